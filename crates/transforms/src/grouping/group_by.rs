use super::accumulate::count_distinct;
use super::aggregate::{Aggregate, Function, Measure, zero};
use super::operator::{Rule, by_runs, over_runs};
use super::running::{count_within_runs, running};
use crate::prelude::*;
use crate::shared::columns::{Named, equality_keys, named};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<GroupBy>(
    &["GroupBy"],
    "Group By",
    "Aggregates each run of consecutive rows with equal keys, so its input is usually sorted.

Sums and averages keep the subject's type: the average of Integers is an Integer. `COUNT_ALL` counts values that are
not null and `COUNT_ANY` counts rows. With `all_rows`, every row comes out with its group's results; `CUM_SUM`,
`CUM_AVG` and `MOVING_AVG` are filled only then. No input gives no row, unless `give_back_row` is set. The variables
`HOP_AGGREGATION_ALL_NULLS_ARE_ZERO` and `HOP_AGGREGATION_MIN_NULL_IS_VALUED` work as in Hop.",
)
.no_effect(&["directory", "prefix", "ignore_aggregate", "field_ignore", "fields/field[]/orderfield"])
.differences(&[
    "An Integer sum that overflows, and a BigNumber average that is cut to the digits of the sum, are Hop's results but \
     come with a warning.",
    "The nearest-rank percentile of only nulls is null. Hop fails.",
]);

#[derive(Deserialize)]
struct GroupBy {
    #[serde(rename = "group/field")]
    keys: Vec<Named>,
    #[serde(rename = "fields/field")]
    aggregates: Vec<Aggregate>,
    all_rows: bool,
    add_linenr: bool,
    linenr_fieldname: String,
    give_back_row: bool,
}

impl Transform for GroupBy {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named(&mut rows, &self.keys)?;
        let keys = equality_keys(&mut rows, &columns)?;
        let subjects =
            self.aggregates.iter().map(|aggregate| aggregate.subject(&mut rows)).collect::<Result<Vec<_>>>()?;
        Ok(if self.all_rows {
            self.keep_rows(rows, keys, &subjects)
        } else {
            self.reduce(rows, &columns, keys, &subjects)
        }?
        .into())
    }
}

impl GroupBy {
    fn reduce(&self, mut rows: Rows, columns: &[Column], keys: Vec<Column>, subjects: &[Column]) -> Result<Rows> {
        let mut measures: Vec<_> = columns.iter().map(|column| Measure::carried(column, Rule::Last)).collect();
        for (aggregate, subject) in self.aggregates.iter().zip(subjects) {
            let (function, like) = (aggregate.function, &subject.field);
            let fresh = Field::new(&aggregate.name, function.result(like.kind));
            let field = match function {
                _ if function.is_count() => fresh,
                _ if function.is_pick() => like.clone().with_name(&aggregate.name),
                _ => fresh.with_size(like.length, like.precision),
            };
            measures.push(match function.is_running() {
                true => {
                    let value = zero(rows.context(), field.kind);
                    Measure::carried(&rows.constant(field, &value)?, Rule::First)
                }
                false => measure(&mut rows, aggregate, subject, field)?,
            });
        }
        by_runs(rows, keys, measures, self.give_back_row)
    }

    fn keep_rows(&self, mut rows: Rows, keys: Vec<Column>, subjects: &[Column]) -> Result<Rows> {
        let (width, mut measures) = (rows.columns.len(), Vec::new());
        for (aggregate, subject) in self.aggregates.iter().zip(subjects) {
            let field = Field::new(&aggregate.name, aggregate.function.result(subject.field.kind))
                .with_mask(&subject.field.mask);
            let field = if aggregate.function.is_count() { field.with_size(10, 0) } else { field };
            if aggregate.function.is_running() {
                let column = running(&mut rows, &keys, aggregate, subject, field)?;
                rows.columns.push(column);
            } else {
                measures.push(measure(&mut rows, aggregate, subject, field)?);
            }
        }
        if self.add_linenr && !self.linenr_fieldname.is_empty() {
            let field = Field::new(&self.linenr_fieldname, ValueType::Integer).with_size(10, 0);
            let column = count_within_runs(&mut rows, &keys, field, 1, 1)?;
            rows.columns.push(column);
        }
        let with_running = rows.columns.len();
        if !measures.is_empty() {
            rows = over_runs(rows, keys, measures)?;
        }
        let mut totals = rows.columns.split_off(with_running).into_iter();
        let mut so_far = rows.columns.split_off(width).into_iter();
        for aggregate in &self.aggregates {
            let results = if aggregate.function.is_running() { &mut so_far } else { &mut totals };
            rows.push(results.next().expect("one column per aggregate"));
        }
        so_far.for_each(|line_number| rows.push(line_number));
        Ok(rows)
    }
}

fn measure(rows: &mut Rows, aggregate: &Aggregate, subject: &Column, field: Field) -> Result<Measure> {
    let mut measure = Measure::new(rows, aggregate.function, subject, &aggregate.parameter, field)?;
    if aggregate.function == Function::CountDistinct {
        measure.accumulator = count_distinct(None);
    }
    Ok(measure)
}

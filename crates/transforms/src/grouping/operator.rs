//! Groups runs of equal keys, into one row each or with every row kept.

use std::ops::Range;

use arrow::array::{BooleanArray, RecordBatch, Scalar};
use arrow::compute::kernels::zip::zip;
use dryhop_engine::Internal;
use futures::TryStreamExt;

use super::aggregate::Measure;
use super::pick::Pick;
pub use super::pick::Rule;
use crate::prelude::*;
use crate::shared::distinct::RunStarts;
use crate::shared::generate::{operate, take, with_fields};

/// Measures, and where the operator's input has their columns.
pub(super) struct Groups {
    pub keys: Range<usize>,
    measures: Vec<(Measure, Range<usize>, Range<usize>)>,
}

impl Groups {
    /// Adds to the layout all that the operator reads.
    pub fn plan(rows: &mut Rows, keys: Vec<Column>, measures: Vec<Measure>) -> Self {
        let mut add = |columns: Vec<Column>| {
            let start = rows.columns.len();
            rows.columns.extend(columns);
            start..rows.columns.len()
        };
        let keys = add(keys);
        let place = |mut measure: Measure| {
            let (arguments, conditions) =
                (add(std::mem::take(&mut measure.arguments)), add(std::mem::take(&mut measure.conditions)));
            (measure, arguments, conditions)
        };
        Self { keys, measures: measures.into_iter().map(place).collect() }
    }

    /// Adds the first value of an Integer column of the input as the last result.
    pub fn carry_first_integer(&mut self, at: usize) {
        let (field, accumulator) = (Field::new("", ValueType::Integer), Pick::boxed(Rule::First, ValueType::Integer));
        let measure = Measure { field, accumulator, arguments: Vec::new(), conditions: Vec::new(), zero: Value::Null };
        self.measures.push((measure, at..at + 1, 0..0));
    }

    pub fn bytes(&self) -> usize {
        self.measures.iter().map(|(measure, ..)| measure.accumulator.bytes()).sum()
    }

    pub fn keep_values(&self) -> bool {
        self.measures.iter().any(|(measure, ..)| measure.accumulator.keeps_values())
    }

    pub fn fields(&self) -> impl Iterator<Item = Field> {
        self.measures.iter().map(|(measure, ..)| measure.field.clone())
    }

    pub fn keys<'a>(&self, batch: &'a RecordBatch) -> &'a [ArrayRef] {
        &batch.columns()[self.keys.clone()]
    }

    pub fn add(&mut self, batch: &RecordBatch, groups: &[u32], count: usize) -> Result<()> {
        for (measure, arguments, conditions) in &mut self.measures {
            let arguments = &batch.columns()[arguments.clone()];
            let conditions =
                batch.columns()[conditions.clone()].iter().map(|flags| arrays::booleans(flags).values().clone());
            match conditions.reduce(|all, next| &all & &next).filter(|wanted| wanted.count_set_bits() < wanted.len()) {
                None => measure.accumulator.add(arguments, groups, count)?,
                Some(wanted) => {
                    let groups: Vec<_> = wanted.set_indices().map(|row| groups[row]).collect();
                    measure.accumulator.add(
                        &take(arguments, Vec::from_iter(wanted.set_indices_u32()))?,
                        &groups,
                        count,
                    )?;
                }
            }
        }
        Ok(())
    }

    pub fn finish(&mut self, count: usize) -> Result<Vec<ArrayRef>> {
        let finish = |(measure, ..): &mut (Measure, _, _)| {
            let results = measure.accumulator.finish(count)?;
            let Some(nulls) = results.nulls().filter(|_| !measure.zero.is_null()) else { return Ok(results) };
            let zero = Scalar::new(Value::array(measure.field.kind, [&measure.zero]));
            zip(&BooleanArray::from(nulls.inner().clone()), &results, &zero).internal()
        };
        self.measures.iter_mut().map(finish).collect()
    }
}

/// Numbers runs so that the one still open from earlier batches is 0.
#[derive(Default)]
struct Runs {
    starts: RunStarts,
    is_open: bool,
}

impl Runs {
    /// Adds a batch, and gives each row's run. All runs before the last are complete.
    fn add(&mut self, groups: &mut Groups, batch: &RecordBatch) -> Result<Vec<u32>> {
        let mut count = u32::from(self.is_open);
        let number = |starts: bool| {
            count += u32::from(starts);
            count - 1
        };
        let runs: Vec<_> = self.starts.of(groups.keys(batch), batch.num_rows())?.iter().map(number).collect();
        self.is_open = count > 0;
        groups.add(batch, &runs, count as usize)?;
        Ok(runs)
    }
}

/// One row of `measures` per run of equal keys.
pub fn by_runs(mut rows: Rows, keys: Vec<Column>, measures: Vec<Measure>, at_least_one: bool) -> Result<Rows> {
    rows.columns.clear();
    let mut groups = Groups::plan(&mut rows, keys, measures);
    operate(rows, "GroupByRuns", with_fields(Vec::new(), groups.fields()), move |mut input, mut out| async move {
        let mut runs = Runs::default();
        while let Some(batch) = input.try_next().await? {
            let complete = runs.add(&mut groups, &batch)?.last().map_or(0, |open| *open as usize);
            out.send(groups.finish(complete)?, complete).await;
        }
        if runs.is_open || at_least_one {
            out.send(groups.finish(1)?, 1).await;
        }
        Ok(())
    })
}

/// Every row, followed by the `measures` of its run. The rows of a long run wait on disk.
pub fn over_runs(mut rows: Rows, keys: Vec<Column>, measures: Vec<Measure>) -> Result<Rows> {
    let (mut fields, layout) = (rows.fields(), Vec::from_iter(0..rows.columns.len()));
    let mut groups = Groups::plan(&mut rows, keys, measures);
    fields.extend(groups.fields());
    let mut waiting = rows.context().spill_queue();
    operate(rows, "WindowOverRuns", fields, move |mut input, mut out| async move {
        let mut runs = Runs::default();
        loop {
            let batch = input.try_next().await?;
            let mut numbers =
                batch.as_ref().map_or(Ok(vec![u32::from(runs.is_open)]), |batch| runs.add(&mut groups, batch))?;
            let Some(&complete) = numbers.last() else { continue };
            let results = groups.finish(complete as usize)?;
            while let Some(early) = (complete > 0).then(|| waiting.pop()).flatten().transpose()? {
                out.send([early.columns(), &take(&results, vec![0; early.num_rows()])?].concat(), early.num_rows())
                    .await;
            }
            let Some(batch) = batch else { return Ok(()) };
            let (batch, done) = (batch.project(&layout).internal()?, numbers.partition_point(|run| *run < complete));
            numbers.truncate(done);
            out.send([batch.slice(0, done).columns(), &take(&results, numbers)?].concat(), done).await;
            waiting.push(batch.slice(done, batch.num_rows() - done))?;
        }
    })
}

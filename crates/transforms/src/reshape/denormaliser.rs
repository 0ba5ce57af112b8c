use arrow::array::{BooleanArray, StringViewArray};
use arrow::buffer::BooleanBuffer;

use crate::grouping::aggregate::{Function, Measure};
use crate::grouping::operator::{Rule, by_runs};
use crate::prelude::*;
use crate::shared::columns::{Named, as_kind, equality_keys, has_value, named, only_where, remove_at};
use crate::shared::java_text::java_text;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Denormaliser>(
    &["Denormaliser"],
    "Row Denormaliser",
    "Turns each run of rows with equal group fields into one row, with a field for each listed value of a key field.

Without an aggregation the last row with that key wins. The other fields come from the run's last row. The target
format says how text is read as a Date; as in Hop, the symbols and the null string do nothing.",
)
.no_effect(&[
    "fields/field[]/target_currency_symbol",
    "fields/field[]/target_decimal_symbol",
    "fields/field[]/target_grouping_symbol",
    "fields/field[]/target_null_string",
])
.differences(&["`CONCAT_COMMA` skips nulls. Hop writes the word `null` for those after the first value."]);

#[derive(Deserialize)]
struct Denormaliser {
    #[serde(rename = "group/field")]
    group: Vec<Named>,
    key_field: String,
    #[serde(rename = "fields/field")]
    targets: Vec<Target>,
}

#[derive(Deserialize)]
struct Target {
    field_name: String,
    key_value: String,
    target_name: String,
    target_type: ValueType,
    target_length: i32,
    target_precision: i32,
    target_format: String,
    target_aggregation_type: Aggregation,
}

#[derive(Deserialize)]
#[serde(rename_all = "SCREAMING_SNAKE_CASE")]
enum Aggregation {
    #[serde(rename = "-", alias = "")]
    Last,
    Sum,
    Average,
    Min,
    Max,
    CountAll,
    ConcatComma,
}

impl Transform for Denormaliser {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let group = named(&mut rows, &self.group)?;
        let keys = equality_keys(&mut rows, &group)?;
        let mut consumed = vec![rows.position(&self.key_field)?];
        let key = rows.columns[consumed[0]].clone();
        let key = match key.field.kind {
            kind @ (ValueType::Integer | ValueType::Number) => {
                rows.derive("java_text", Field::new("key", ValueType::String), &[&key], move |x| {
                    Arc::new(java_text(&x[0], kind))
                })?
            }
            ValueType::Date => rows.text(&key.with_field(Field::new("key", ValueType::Date)))?,
            _ => rows.text(&key)?,
        };
        let (mut pivots, mut fields) = (Vec::new(), Vec::new());
        for target in &self.targets {
            let at = rows.position(&target.field_name)?;
            if at == consumed[0] {
                return Err(Error::new("the key field cannot be a value field too").in_field(&target.field_name));
            }
            consumed.push(at);
            let kind = target.target_type.or(rows.columns[at].field.kind);
            let field = Field::new(&target.target_name, kind).with_size(target.target_length, target.target_precision);
            pivots.push(target.measure(&mut rows, &key, at, kind).map_err(|error| error.in_field(&field.name))?);
            fields.push(field);
        }
        remove_at(&mut rows.columns, &consumed);
        let width = rows.columns.len();
        let measures = rows.columns.iter().map(|column| Measure::carried(column, Rule::Last)).chain(pivots).collect();
        let mut rows = by_runs(rows, keys, measures, false)?;
        for ((mut result, field), target) in rows.columns.split_off(width).into_iter().zip(fields).zip(&self.targets) {
            // Unlike Group By's, a concatenation of nothing is null, and so is not padded.
            if matches!(target.target_aggregation_type, Aggregation::ConcatComma) {
                let is_filled = has_value(&mut rows, &result)?;
                result = only_where(&mut rows, &result, &is_filled)?;
            }
            let result = as_kind(&mut rows, &result, field.kind)?;
            rows.push(result.with_field(field));
        }
        Ok(rows.into())
    }
}

impl Target {
    fn measure(&self, rows: &mut Rows, key: &Column, source: usize, kind: ValueType) -> Result<Measure> {
        let wanted = rows.context().resolve(&self.key_value)?;
        let matches = rows.derive("has_key", Field::new("match", ValueType::Boolean), &[key], move |x| {
            Arc::new(BooleanArray::new(equal_to(arrays::strings(&x[0]), &wanted), None))
        })?;
        let (function, parameter) = match self.target_aggregation_type {
            Aggregation::Last => (Function::LastInclNull, ""),
            Aggregation::Sum => (Function::Sum, ""),
            Aggregation::Average => (Function::Average, ""),
            Aggregation::Min => (Function::Min, ""),
            Aggregation::Max => (Function::Max, ""),
            Aggregation::CountAll => (Function::CountAny, ""),
            Aggregation::ConcatComma => (Function::ConcatString, ","),
        };
        let mut values = only_where(rows, &rows.columns[source].clone(), &matches)?;
        if kind == ValueType::Date && !self.target_format.is_empty() {
            values.field.mask.clone_from(&self.target_format);
        }
        if function != Function::CountAny {
            values = rows.convert(&values, Field::new(&self.target_name, kind))?;
        }
        let mut measure =
            Measure::new(rows, function, &values, parameter, Field::new(&self.target_name, function.result(kind)))?;
        measure.conditions.push(matches);
        Ok(measure)
    }
}

/// An empty key value matches nothing.
fn equal_to(keys: &StringViewArray, wanted: &str) -> BooleanBuffer {
    let wanted = StringViewArray::from_iter([Some(wanted).filter(|wanted| !wanted.is_empty())]);
    let (equal, valid) =
        arrow::compute::kernels::cmp::eq(keys, &arrow::array::Scalar::new(wanted)).expect("both are text").into_parts();
    valid.map_or_else(|| equal.clone(), |valid| &equal & valid.inner())
}

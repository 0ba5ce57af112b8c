use arrow::array::StringViewArray;
use arrow::buffer::BooleanBuffer;
use dryhop_values::{Comparator, Relation};

use super::cursor::Side;
use super::merge::{Pairing, merge};
use super::{require_same_layout, two_inputs};
use crate::prelude::*;
use crate::shared::columns::{as_kind, choose, has_value};
use crate::shared::java_text::java_text;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MergeRows>(
    &["MergeRows"],
    "Merge Rows (diff)",
    "Compares two inputs that are sorted by their keys, and flags each row `identical`, `changed`, `new` or `deleted`.

A row comes from the compare input unless it is deleted. With `align_input_layouts` fields are matched by name, and
take the reference's type; without it both inputs need the same layout. The difference field lists the changes as JSON.",
)
.differences(&[
    "An input that is not sorted gives a warning.",
    "A date in the difference field is a JSON string. Hop writes it without quotes, which is not JSON.",
]);

#[derive(Deserialize)]
struct MergeRows {
    flag_field: String,
    #[serde(rename = "keys/key")]
    keys: Vec<String>,
    #[serde(rename = "values/value")]
    values: Vec<String>,
    reference: String,
    compare: String,
    #[serde(rename = "diff-field")]
    diff_field: String,
    align_input_layouts: bool,
    #[serde(rename = "passthrough-fields/passthrough-field")]
    passed: Vec<Passed>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Passed {
    source_field: String,
    rename_to: String,
    reference_field: bool,
}

impl Transform for MergeRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.flag_field.is_empty() {
            return Err(Error::new("the flag field has no name"));
        }
        let [mut old, mut new] = two_inputs(step, &self.reference, &self.compare)?;
        if !self.align_input_layouts {
            require_same_layout(&old, &new)?;
        }
        let passed = self
            .passed
            .iter()
            .map(|field| if field.reference_field { &mut old } else { &mut new }.column(&field.source_field));
        let passed = passed.collect::<Result<Vec<_>>>()?;
        align(&mut old, &mut new)?;
        let (fields, values) =
            (old.fields(), self.values.iter().map(|name| old.position(name)).collect::<Result<Vec<_>>>()?);

        // Each side is followed by a mark that it is there, and by the fields that it passes through.
        for side in [&mut old, &mut new] {
            let mark = side.constant(Field::new("present", ValueType::Boolean), &Value::Boolean(true))?;
            side.columns.push(mark);
        }
        let mut places = Vec::new();
        for (field, column) in self.passed.iter().zip(&passed) {
            let side = if field.reference_field { &mut old } else { &mut new };
            places.push(side.columns.len());
            side.columns.push(column.clone());
        }
        let (width, old_width) = (fields.len(), old.columns.len());
        let side = |name: &String, rows| Side { name: name.clone(), rows, keys: self.keys.clone() };
        let mut rows = merge(
            step,
            "MergeRows",
            vec![side(&self.reference, old), side(&self.compare, new)],
            vec![true; 2],
            Pairing::OneToOne,
        )?;
        let new = rows.columns.split_off(old_width);
        let old = std::mem::take(&mut rows.columns);

        let is_in_new = has_value(&mut rows, &new[width])?;
        for (at, field) in fields.iter().enumerate() {
            let column = choose(&mut rows, &is_in_new, &new[at], &old[at])?;
            rows.push(column.with_field(field.clone()));
        }
        let changes = Arc::new(Changes::new(values.iter().map(|at| &fields[*at]))?);
        let arguments: Vec<_> = [width].iter().chain(&values).flat_map(|at| [&old[*at], &new[*at]]).collect();
        if !self.diff_field.is_empty() {
            let (changes, field) =
                (Arc::clone(&changes), Field::new(step.resolve(&self.diff_field)?, ValueType::String));
            let column = rows.derive("differences", field, &arguments, move |x| changes.as_json(x))?;
            rows.push(column);
        }
        let flags = rows
            .derive("flag", Field::new(&self.flag_field, ValueType::String), &arguments, move |x| changes.flags(x))?;
        rows.push(flags);
        for ((field, original), at) in self.passed.iter().zip(passed).zip(places) {
            let name = if field.rename_to.is_empty() { &original.field.name } else { &field.rename_to };
            let column = if field.reference_field { &old[at] } else { &new[at] };
            rows.push(column.clone().with_field(original.field.clone().with_name(name)));
        }
        Ok(rows.into())
    }
}

/// Gives both the fields of `old` and then the others of `new`.
fn align(old: &mut Rows, new: &mut Rows) -> Result<()> {
    for field in new.fields() {
        if old.find(&field.name).is_none() {
            let column = old.constant(field, &Value::Null)?;
            old.columns.push(column);
        }
    }
    let like = |field: Field| match new.find(&field.name) {
        Some(at) => as_kind(new, &new.columns[at].clone(), field.kind).map(|column| column.with_field(field)),
        None => new.constant(field, &Value::Null),
    };
    new.columns = old.fields().into_iter().map(like).collect::<Result<_>>()?;
    Ok(())
}

/// Takes pairs of an old and a new column: first the marks, then each compared field.
struct Changes(Vec<(Field, Comparator)>);

impl Changes {
    fn new<'a>(fields: impl Iterator<Item = &'a Field>) -> Result<Self> {
        let compared = |field: &Field| Ok((field.clone(), Comparator::new(field, Relation::NotEqual, field)?));
        fields.map(compared).collect::<Result<_>>().map(Self)
    }

    fn by_field(&self, x: &[ArrayRef]) -> Vec<BooleanBuffer> {
        let differ = |((_, comparator), pair): (&(_, Comparator), &[ArrayRef])| {
            comparator.compare(&pair[0], &pair[1], &mut Faults::default()).values().clone()
        };
        self.0.iter().zip(x[2..].chunks(2)).map(differ).collect()
    }

    fn flags(&self, x: &[ArrayRef]) -> ArrayRef {
        let changed = self.by_field(x);
        let flag = |row| match (x[0].is_valid(row), x[1].is_valid(row)) {
            (false, _) => "new",
            (_, false) => "deleted",
            _ if changed.iter().any(|changed| changed.value(row)) => "changed",
            _ => "identical",
        };
        Arc::new(StringViewArray::from_iter_values((0..x[0].len()).map(flag)))
    }

    fn as_json(&self, x: &[ArrayRef]) -> ArrayRef {
        let changed = self.by_field(x);
        let texts: Vec<_> =
            x[2..].iter().enumerate().map(|(at, values)| java_text(values, self.0[at / 2].0.kind)).collect();
        let quote = |text: &str| serde_json::Value::from(text).to_string().replace('/', "\\/");
        let change = |at: usize, row: usize| {
            let field = &self.0[at].0;
            let [from, to] = [&texts[2 * at], &texts[2 * at + 1]].map(|texts| match texts.value(row) {
                _ if texts.is_null(row) => "null".to_owned(),
                "NaN" | "Infinity" | "-Infinity" if field.kind == ValueType::Number => "null".to_owned(),
                text if field.kind.is_numeric() || field.kind == ValueType::Boolean => text.to_owned(),
                text => quote(text),
            });
            format!(r#"{{{}:{{"from":{from},"to":{to}}}}}"#, quote(&field.name))
        };
        let json = |row| {
            let fields =
                (0..changed.len()).filter(|at| x[0].is_valid(row) && x[1].is_valid(row) && changed[*at].value(row));
            format!(r#"{{"changes":[{}]}}"#, fields.map(|at| change(at, row)).collect::<Vec<_>>().join(","))
        };
        Arc::new(StringViewArray::from_iter_values((0..x[0].len()).map(json)))
    }
}

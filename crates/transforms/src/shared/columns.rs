//! Small steps on columns that many transforms take.

use std::borrow::Cow;

use arrow::array::{BooleanArray, StringViewArray};
use arrow::compute::kernels::zip::zip;
use dryhop_engine::{Table, batch};
use dryhop_values::{Key, Parser, Settings, is_null};

use crate::prelude::*;

/// An entry of a list of field names.
#[derive(Deserialize)]
pub struct Named {
    pub name: String,
}

pub fn named(rows: &mut Rows, names: &[Named]) -> Result<Vec<Column>> {
    names.iter().map(|field| rows.column(&field.name)).collect()
}

/// The named columns, or all if none is named.
pub fn named_or_all(rows: &mut Rows, names: &[Named]) -> Result<Vec<Column>> {
    if names.is_empty() { Ok(rows.columns.clone()) } else { named(rows, names) }
}

/// The position of a field that must be a String.
pub fn string_position(rows: &mut Rows, name: &str) -> Result<usize> {
    let at = rows.position(name)?;
    match rows.columns[at].field.kind {
        ValueType::String => Ok(at),
        kind => Err(Error::new(format!("it must be a String, and is a {kind}")).in_field(name)),
    }
}

/// Keys that are equal where Hop compares the values as equal, by each field's flags.
pub fn equality_keys(rows: &mut Rows, columns: &[Column]) -> Result<Vec<Column>> {
    columns.iter().map(|column| rows.key(column, Key::for_equality(&column.field)?)).collect()
}

/// Keys for where Hop hashes values, so that no flag of the field counts.
pub fn hash_keys(rows: &mut Rows, columns: &[Column]) -> Result<Vec<Column>> {
    columns.iter().map(|column| rows.key(column, Key::for_equality(&Field::new("", column.field.kind))?)).collect()
}

/// A Boolean column: whether Hop counts the value as not null.
pub fn has_value(rows: &mut Rows, column: &Column) -> Result<Column> {
    let kind = column.field.kind;
    let test = move |x: &[ArrayRef]| Arc::new(BooleanArray::from(!is_null(&x[0], kind).values())) as ArrayRef;
    rows.derive("has_value", Field::new(&column.field.name, ValueType::Boolean), &[column], test)
}

/// The column where a Boolean column is true, and null elsewhere. Conversions of it then fail only there.
pub fn only_where(rows: &mut Rows, column: &Column, condition: &Column) -> Result<Column> {
    rows.derive("only_where", column.field.clone(), &[column, condition], |x| {
        let unwanted = arrow::compute::not(arrays::booleans(&x[1])).expect("a Boolean column");
        arrow::compute::nullif(&x[0], &unwanted).expect("equal lengths")
    })
}

/// `then` where a Boolean column is true, and `otherwise` elsewhere, as the field of `then`.
pub fn choose(rows: &mut Rows, condition: &Column, then: &Column, otherwise: &Column) -> Result<Column> {
    rows.derive("choose", then.field.clone(), &[condition, then, otherwise], |x| {
        zip(arrays::booleans(&x[0]), &x[1], &x[2]).expect("one type")
    })
}

/// Converts only if the type differs, so text is not trimmed or padded. The name stays.
pub fn as_kind(rows: &mut Rows, column: &Column, kind: ValueType) -> Result<Column> {
    if column.field.kind == kind {
        rows.decode(column)
    } else {
        rows.convert(column, Field::new(&column.field.name, kind))
    }
}

/// Puts a column in the place of the field at `at`, or adds it under its own name if there is no `at`.
pub fn place(rows: &mut Rows, at: Option<usize>, mut column: Column) {
    let Some(at) = at else { return rows.push(column) };
    column.field.origin.clone_from(&rows.columns[at].field.origin);
    rows.columns[at] = column;
}

/// The input, or one row without fields for a transform that no hop leads to.
pub fn input_or_one_row(step: &mut Step) -> Result<Rows> {
    match step.has_inputs() {
        true => step.input(),
        false => Rows::from_table(step, Table { fields: Vec::new(), batches: vec![batch(Vec::new(), 1)] }),
    }
}

/// Reads pieces of text as `field`. `null_if` and blanks are null, and `if_null` stands in for null.
pub fn read_pieces(rows: &mut Rows, pieces: &Column, field: Field, null_if: &str, if_null: &str) -> Result<Column> {
    let parser = Parser::for_field(&field)?;
    let (null_if, if_null) = (null_if.to_lowercase(), if_null.to_owned());
    let keeps_empty = field.kind == ValueType::String && Settings::current().empty_differs_from_null;
    rows.compute("read", field, &[pieces], move |x, faults| {
        let means_null = |text: &str| match null_if.as_str() {
            "" => Trim::Both.apply(text).is_empty(),
            _ => text.is_empty() || text.trim_end_matches(' ').to_lowercase() == null_if,
        };
        let cleaned = arrays::strings(&x[0]).iter().map(|text| match text {
            Some(text) if !means_null(text) => Some(text),
            _ if !if_null.is_empty() => Some(if_null.as_str()),
            Some(text) if !text.is_empty() => Some(""),
            _ => keeps_empty.then_some(""),
        });
        parser.parse_strings(&cleaned.collect(), faults)
    })
}

/// Applies `edit` to each text that is not null.
pub fn edit_texts(texts: &ArrayRef, edit: impl for<'a> Fn(&'a str) -> Option<Cow<'a, str>>) -> ArrayRef {
    Arc::new(arrays::strings(texts).iter().map(|text| edit(text?)).collect::<StringViewArray>())
}

/// Text read as `field`, in every row. If it cannot be read, the rows fail, so that as in Hop no rows are no error.
pub fn constant_or_fault(rows: &mut Rows, field: Field, text: &str) -> Result<Column> {
    if let Ok(value) = Value::parse(text, &field) {
        return rows.constant(field, &value);
    }
    let text = rows.constant(field.clone().with_kind(ValueType::String), &Value::String(text.to_owned()))?;
    rows.convert(&text, field)
}

/// The positions may repeat and come in any order.
pub fn remove_at(columns: &mut Vec<Column>, positions: &[usize]) {
    let mut at = 0..;
    columns.retain(|_| at.next().is_some_and(|at| !positions.contains(&at)));
}

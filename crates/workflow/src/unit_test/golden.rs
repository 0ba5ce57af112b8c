//! Compares a transform's rows with a golden data set.

use std::sync::Arc;

use arrow::array::{ArrayRef, UInt32Array};
use arrow::compute::{SortColumn, SortOptions, lexsort_to_indices, take};
use dryhop_engine::{Internal, Result, Table, batch};
use dryhop_values::{Comparator, Converter, Faults, Field, Key, Relation, Value};

use super::{Binding, select};

const ROWS_SHOWN: usize = 10;
const NUMBER_TOLERANCE: f64 = 1e-6;

/// A stable sort, by each field's own flags.
pub(super) fn sort(table: Table, keys: &[usize]) -> Result<Table> {
    let rows = table.row_count();
    let key = |&at: &usize| {
        let (field, descending) = (&table.fields[at], table.fields[at].descending);
        let options = Some(SortOptions { descending, nulls_first: !descending });
        Ok(SortColumn { values: Key::for_order(field)?.apply(&table.column(at)?), options })
    };
    let arrival = SortColumn { values: Arc::new(UInt32Array::from_iter_values(0..rows as u32)), options: None };
    let order =
        lexsort_to_indices(&keys.iter().map(key).chain([Ok(arrival)]).collect::<Result<Vec<_>>>()?, None).internal()?;
    let columns =
        (0..table.fields.len()).map(|at| take(&table.column(at)?, &order, None).internal()).collect::<Result<_>>()?;
    Ok(Table { batches: vec![batch(columns, rows)], ..table })
}

/// `None` if the rows agree.
pub(super) fn differences(binding: &Binding, golden: Table, found: Table) -> Result<Option<String>> {
    let (transform, data_set) = (&binding.transform_name, &binding.data_set_name);
    let (expected_rows, found_rows) = (golden.row_count(), found.row_count());
    let counts =
        format!("'{transform}' gave {found_rows} rows, and the golden data set '{data_set}' has {expected_rows}");
    if found_rows == 0 {
        return Ok((expected_rows > 0).then_some(counts));
    }
    let names = binding.field_mappings.iter().map(|mapping| mapping.transform_field.as_str());
    let found = binding.sorted(select(&found, names, &format!("the transform '{transform}'"))?)?;
    let golden = binding.sorted(golden)?;

    let common = expected_rows.min(found_rows);
    let mut unequal = vec![Vec::new(); common];
    for (at, field) in found.fields.iter().enumerate() {
        let (ours, theirs) = (found.column(at)?.slice(0, common), golden.column(at)?.slice(0, common));
        for row in
            unequal_rows(field, &ours, &golden.fields[at], &theirs).map_err(|error| error.in_field(&field.name))?
        {
            unequal[row].push(at);
        }
    }
    let count = unequal.iter().filter(|fields| !fields.is_empty()).count();
    let mut report = match (count, expected_rows == found_rows) {
        (0, true) => return Ok(None),
        (_, true) => {
            format!("{count} of the {found_rows} rows of '{transform}' differ from the golden data set '{data_set}'")
        }
        (_, false) => counts,
    };
    let all: Vec<usize> = (0..found.fields.len()).collect();
    let differing =
        (0..expected_rows.max(found_rows)).filter(|&row| unequal.get(row).is_none_or(|fields| !fields.is_empty()));
    for row in differing.take(ROWS_SHOWN) {
        let names: Vec<_> = unequal.get(row).into_iter().flatten().map(|&at| found.fields[at].name.as_str()).collect();
        report += &format!("\n  row {}{}{}", row + 1, if names.is_empty() { "" } else { ", in " }, names.join(", "));
        for (label, table) in
            [("expected", &golden), ("found   ", &found)].into_iter().filter(|side| row < side.1.row_count())
        {
            report +=
                &format!("\n    {label} {}", all.iter().map(|&at| show(table, at, row)).collect::<Vec<_>>().join(", "));
        }
    }
    Ok(Some(report))
}

fn unequal_rows(field: &Field, found: &ArrayRef, golden_field: &Field, golden: &ArrayRef) -> Result<Vec<usize>> {
    let mut faults = Faults::default();
    let same_type = golden_field.kind == field.kind;
    let golden =
        if same_type { Arc::clone(golden) } else { Converter::new(golden_field, field)?.convert(golden, &mut faults) };
    let equal = Comparator::new(field, Relation::Equal, &golden_field.clone().with_kind(field.kind))?.compare(
        found,
        &golden,
        &mut faults,
    );
    faults.check()?;
    let is_close = |row| match (Value::at(found, field.kind, row), Value::at(&golden, field.kind, row)) {
        (Value::Number(ours), Value::Number(theirs)) => (ours - theirs).abs() <= NUMBER_TOLERANCE,
        _ => false,
    };
    Ok((0..found.len()).filter(|&row| !equal.value(row) && !is_close(row)).collect())
}

/// Without the field's mask, which might hide the difference.
fn show(table: &Table, at: usize, row: usize) -> String {
    let value = Value::at(table.batches[0].column(at), table.fields[at].kind, row);
    let text = match &value {
        Value::String(text) => Some(format!("{text:?}")),
        Value::Date(_) => value.format(&Field::new("", value.kind())).ok().flatten(),
        _ => value.to_java_string(),
    };
    format!("{}={}", table.fields[at].name, text.as_deref().unwrap_or("null"))
}

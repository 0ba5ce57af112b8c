use std::collections::HashSet;

use dryhop_values::masks::Rounding;
use dryhop_values::{Formatter, unused_name};

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SelectValues>(
    &["SelectValues"],
    "Select Values",
    "Selects, renames, reorders and removes fields, and changes their type and format, in that order.

A change of type reads or writes text with the given format and symbols, or else with those that the field had.",
)
.error_code("SELECT001")
.differences(&["A BigNumber too large for an Integer is an error. Hop keeps its low 64 bits.",
"A number becomes a Timestamp as whole nanoseconds, and a Timestamp any number as milliseconds. Hop garbles the milliseconds in some of these conversions."]);

/// A length or precision that leaves the field's own.
const UNCHANGED: i32 = -2;

#[derive(Deserialize)]
struct SelectValues {
    #[serde(rename = "fields/field")]
    selected: Vec<Selection>,
    #[serde(rename = "fields/select_unspecified")]
    select_unspecified: bool,
    #[serde(rename = "fields/remove")]
    removed: Vec<Removal>,
    #[serde(rename = "fields/meta")]
    changes: Vec<Change>,
}

#[derive(Deserialize)]
struct Selection {
    name: String,
    rename: String,
    length: i32,
    precision: i32,
}

#[derive(Deserialize)]
struct Removal {
    name: String,
}

#[derive(Deserialize)]
struct Change {
    #[serde(rename = "")]
    selection: Selection,
    #[serde(rename = "type")]
    kind: ValueType,
    storage_type: String,
    conversion_mask: String,
    date_format_lenient: bool,
    date_format_locale: String,
    date_format_timezone: String,
    lenient_string_to_number: bool,
    decimal_symbol: String,
    grouping_symbol: String,
    currency_symbol: String,
    encoding: String,
    #[serde(rename = "roundingType")]
    rounding: String,
}

impl Transform for SelectValues {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.selected.is_empty() && self.removed.is_empty() && self.changes.is_empty() {
            return Err(Error::new("no field is selected, removed or changed"));
        }
        let mut rows = step.input()?;
        if !self.selected.is_empty() {
            self.select(&mut rows)?;
        }
        for Removal { name } in &self.removed {
            let at = rows.position(name)?;
            rows.columns.remove(at);
        }
        for change in &self.changes {
            let at = rows.position(&change.selection.name)?;
            let mut column = change.apply(&mut rows, at).map_err(|error| error.in_field(&change.selection.name))?;
            column.field.name =
                unused_name(&column.field.name, |name| rows.find(name).is_some_and(|other| other != at));
            rows.columns[at] = column;
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl SelectValues {
    fn select(&self, rows: &mut Rows) -> Result<()> {
        let (mut columns, mut names) = (Vec::new(), HashSet::new());
        let positions = rows.positions(self.selected.iter().map(|selection| selection.name.as_str()))?;
        for (selection, at) in self.selected.iter().zip(positions) {
            let name = if selection.rename.is_empty() { &selection.name } else { &selection.rename };
            if !names.insert(name) {
                return Err(Error::new(format!("the field '{name}' is selected twice under one name")));
            }
            let mut column = rows.columns[at].clone();
            selection.apply(&mut column.field, rows.context());
            columns.push(column);
        }
        if self.select_unspecified {
            let listed = |name: &str| self.selected.iter().any(|selection| selection.name.eq_ignore_ascii_case(name));
            let mut others: Vec<_> =
                rows.columns.iter().filter(|column| !listed(&column.field.name)).cloned().collect();
            others.sort_by(|left, right| left.field.name.encode_utf16().cmp(right.field.name.encode_utf16()));
            columns.extend(others);
        }
        rows.columns.clear();
        rows.push_all(columns);
        Ok(())
    }
}

impl Selection {
    fn apply(&self, field: &mut Field, context: &Context) {
        let old_name = field.name.clone();
        replace_if_set(&mut field.name, &self.rename);
        field.length = if self.length == UNCHANGED { field.length } else { self.length };
        field.precision = if self.precision == UNCHANGED { field.precision } else { self.precision };
        if old_name != field.name || self.length != UNCHANGED || self.precision != UNCHANGED {
            context.name().clone_into(&mut field.origin);
        }
    }
}

impl Change {
    fn apply(&self, rows: &mut Rows, at: usize) -> Result<Column> {
        let mut column = rows.columns[at].clone();
        let source = &mut column.field;
        replace_if_set(&mut source.mask, &self.conversion_mask);
        replace_if_set(&mut source.decimal, &self.decimal_symbol);
        replace_if_set(&mut source.grouping, &self.grouping_symbol);
        replace_if_set(&mut source.currency, &self.currency_symbol);
        replace_if_set(&mut source.encoding, &self.encoding);
        source.rounding = Rounding::from_code(&self.rounding).unwrap_or(source.rounding);
        (source.date_lenient, source.number_lenient) = (self.date_format_lenient, self.lenient_string_to_number);
        source.date_locale.clone_from(&self.date_format_locale);
        source.date_zone.clone_from(&self.date_format_timezone);

        let mut target = source.clone();
        if self.kind.or(source.kind) != source.kind {
            target = Field {
                kind: self.kind,
                precision: source.effective_precision(),
                padded: false,
                descending: false,
                ..target
            };
        }
        self.selection.apply(&mut target, rows.context());
        // A bad mask, locale or zone is this transform's mistake, not that of the next one to use it.
        Formatter::new(&target)?;
        if target.kind != column.field.kind {
            return rows.convert(&column, target);
        }
        let column = if self.storage_type == "normal" { rows.decode(&column)? } else { column };
        Ok(column.with_field(target))
    }
}

fn replace_if_set(setting: &mut String, value: &str) {
    if !value.is_empty() {
        value.clone_into(setting);
    }
}

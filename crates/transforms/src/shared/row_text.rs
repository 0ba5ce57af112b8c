//! Single rows as text, for logs and messages.

use dryhop_values::Formatter;

use crate::prelude::*;

pub struct RowText(Vec<Formatter>);

impl RowText {
    pub fn new(fields: &[Field]) -> Result<Self> {
        let formatter = |field: &Field| Formatter::new(field).map_err(|cause| Error::from(cause).in_field(&field.name));
        fields.iter().map(formatter).collect::<Result<_>>().map(Self)
    }

    /// Each value through its mask, and `null` for null.
    pub fn cells(&self, columns: &[ArrayRef], row: usize) -> impl Iterator<Item = String> {
        self.0.iter().zip(columns).map(move |(formatter, column)| {
            let text = formatter.format(&column.slice(row, 1), &mut Faults::default());
            if text.is_null(0) { "null" } else { text.value(0) }.to_owned()
        })
    }

    /// Hop's form: `[a], [1]`.
    pub fn bracketed(&self, columns: &[ArrayRef], row: usize) -> String {
        self.cells(columns, row).map(|cell| format!("[{cell}]")).collect::<Vec<_>>().join(", ")
    }
}

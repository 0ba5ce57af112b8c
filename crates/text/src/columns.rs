//! From the cells of a column to an Arrow array.

use std::sync::Arc;

use arrow::array::{ArrayRef, NullBufferBuilder, StringViewArray, make_view};
use arrow::buffer::Buffer;
use dryhop_values::{Faults, Field, Parser, Settings, Trim, ValueType, arrays};

use crate::Result;
use crate::split::{Cells, ColumnCells, undouble};

/// How one field is read.
#[derive(Clone, Debug)]
pub struct ColumnRule {
    pub field: Field,
    parser: Parser,
    nulls: NullRule,
}

/// Which cells count as null beside the empty ones. The default is none.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct NullRule {
    /// A cell of blanks is an empty String, or a null of another type.
    pub blank_is_empty: bool,
    pub null_text: String,
    /// Stands in for a null.
    pub default_text: String,
    /// An enclosed empty cell is an empty String, and only a bare one is null.
    pub keeps_enclosed_empty: bool,
}

impl ColumnRule {
    pub fn new(field: Field, nulls: NullRule) -> Result<Self> {
        let parser = Parser::for_field(&field).map_err(|cause| crate::Error::from(cause).in_field(&field.name))?;
        Ok(Self { parser: parser.refusing_misreads(), field, nulls })
    }

    /// Whether a cell can be a bad value.
    pub(crate) fn can_fail(&self) -> bool {
        !matches!(self.field.kind, ValueType::String | ValueType::Boolean | ValueType::Binary)
    }

    pub(crate) fn tracks_enclosures(&self) -> bool {
        self.nulls.keeps_enclosed_empty
    }

    pub(crate) fn read(&self, cells: &Cells, column: usize, faults: &mut Faults) -> ArrayRef {
        let (column, blank_is_empty) = (cells.column(column), self.nulls.blank_is_empty);
        let is_plain = self.nulls == NullRule { blank_is_empty, ..NullRule::default() };
        let is_number_or_date = self.field.kind.is_numeric() || self.field.kind.is_temporal();
        if is_plain && is_number_or_date {
            let cell = |row| Some(column.get(row)).filter(|text| !(blank_is_empty && is_blank(text)));
            return self.parser.parse(cells.rows, cell, faults);
        }
        if is_plain && self.field.kind == ValueType::String {
            return strings(cells, column, self.field.trim, blank_is_empty);
        }
        let texts = strings(cells, column, Trim::None, false);
        let texts = arrays::strings(&texts);
        let cell =
            |row| self.apply_null_rule(texts.value(row), self.nulls.keeps_enclosed_empty && column.was_enclosed(row));
        self.parser.parse(cells.rows, |row| cell(row).map(str::as_bytes), faults)
    }

    fn apply_null_rule<'a>(&'a self, text: &'a str, kept_if_empty: bool) -> Option<&'a str> {
        let NullRule { blank_is_empty, null_text, default_text, keeps_enclosed_empty } = &self.nulls;
        if text.is_empty() && *keeps_enclosed_empty && !kept_if_empty {
            return None;
        }
        // Hop also takes the null text in another case or with blanks after it, and then gives an empty String.
        let like_null = text.trim_end_matches(' ').eq_ignore_ascii_case(null_text);
        match text {
            _ if !default_text.is_empty() && (text.is_empty() || like_null) => Some(default_text),
            "" => (kept_if_empty || Settings::current().empty_differs_from_null).then_some(""),
            _ if text == null_text => None,
            _ if !null_text.is_empty() => Some(if like_null { "" } else { text }),
            _ => Some(if *blank_is_empty && is_blank(text.as_bytes()) { "" } else { text }),
        }
    }
}

#[inline(always)]
fn is_blank(text: &[u8]) -> bool {
    !text.first().is_some_and(u8::is_ascii_graphic) && Trim::Both.apply_bytes(text).is_empty()
}

/// A String column that points into the block instead of copying it.
fn strings(cells: &Cells, column: ColumnCells<'_>, trim: Trim, blank_is_empty: bool) -> ArrayRef {
    let (text, doubled_quote) = (&cells.text[..], cells.doubled_quote());
    let empty_is_null = !Settings::current().empty_differs_from_null;
    let (mut nulls, mut undoubled) = (NullBufferBuilder::new(cells.rows), Vec::new());
    let views = (0..cells.rows).map(|row| {
        let mut cell = column.get(row);
        if cell.is_empty() && empty_is_null {
            nulls.append_n_non_nulls(row - nulls.len());
            nulls.append_null();
        }
        cell = if blank_is_empty && is_blank(cell) { &cell[..0] } else { trim.apply_bytes(cell) };
        if let Some(quote) = doubled_quote.filter(|quote| column.was_enclosed(row) && cell.contains(quote)) {
            let start = undoubled.len();
            undouble(cell, quote, &mut undoubled);
            return make_view(&undoubled[start..], 1, start as u32);
        }
        view(text, cell.as_ptr().addr() - text.as_ptr().addr(), cell.len())
    });
    let views: Vec<u128> = views.collect();
    nulls.append_n_non_nulls(cells.rows - nulls.len());
    let buffers = vec![Buffer::from(cells.text.clone()), Buffer::from_vec(undoubled)];
    if cfg!(debug_assertions) {
        return Arc::new(StringViewArray::new(views.into(), buffers, nulls.finish()));
    }
    // SAFETY: each view lies within its buffer, as it was made from a slice of it. The block is valid UTF-8, and cells
    // are cut and trimmed only at whole characters, so each is too. Tests take the checked path above.
    #[allow(unsafe_code)]
    Arc::new(unsafe { StringViewArray::new_unchecked(views.into(), buffers, nulls.finish()) })
}

/// Arrow's view of a part of buffer 0, without a branch on the length where twelve bytes can be read.
#[inline(always)]
fn view(text: &[u8], start: usize, length: usize) -> u128 {
    let Some(bytes) = text[start..].first_chunk::<12>() else {
        return make_view(&text[start..start + length], 0, start as u32);
    };
    let mut padded = [0; 16];
    padded[4..].copy_from_slice(bytes);
    let head = u128::from_le_bytes(padded);
    let (kept, offset) = if length <= 12 { (length, 0) } else { (4, start) };
    head & (u128::MAX >> (96 - kept * 8)) | (offset as u128) << 96 | length as u128
}

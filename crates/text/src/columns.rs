//! From the cells of a column to an Arrow array.

use std::sync::Arc;

use arrow::array::{ArrayRef, StringViewArray, make_view};
use arrow::buffer::{BooleanBuffer, Buffer};
use dryhop_values::{Faults, Field, Parser, Settings, Trim, ValueType, Windows, arrays};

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

    pub(crate) fn read(&self, cells: &Cells, at: usize, faults: &mut Faults) -> ArrayRef {
        let (column, blank_is_empty) = (cells.column(at), self.nulls.blank_is_empty);
        let is_plain = self.nulls == NullRule { blank_is_empty, ..NullRule::default() };
        let is_number_or_date = self.field.kind.is_numeric() || self.field.kind.is_temporal();
        if is_plain && is_number_or_date {
            let cell = |row| Some(column.get(row)).filter(|text| !(blank_is_empty && is_blank(text)));
            let windows = InBlock { text: &cells.text, column };
            return self.parser.parse_windows(cells.rows, windows, &cell, faults);
        }
        if is_plain && self.field.kind == ValueType::String {
            return strings(cells, at, self.field.trim, blank_is_empty);
        }
        let texts = strings(cells, at, Trim::None, false);
        let texts = arrays::strings(&texts);
        let cell =
            |row| self.apply_null_rule(texts.value(row), self.nulls.keeps_enclosed_empty && column.was_enclosed(row));
        self.parser.parse(cells.rows, &|row| cell(row).map(str::as_bytes), faults)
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

#[derive(Clone, Copy)]
struct InBlock<'a> {
    text: &'a [u8],
    column: ColumnCells<'a>,
}

impl<'a> Windows<'a> for InBlock<'a> {
    #[inline(always)]
    fn at(self, row: usize) -> (&'a [u8], usize) {
        let cell = self.column.range(row);
        (&self.text[cell.start..], cell.end - cell.start)
    }
}

#[inline(always)]
fn is_blank(text: &[u8]) -> bool {
    !text.first().is_some_and(u8::is_ascii_graphic) && Trim::Both.apply_bytes(text).is_empty()
}

/// A String column that points into the block instead of copying it.
fn strings(cells: &Cells, at: usize, trim: Trim, blank_is_empty: bool) -> ArrayRef {
    let (text, column) = (&cells.text[..], cells.column(at));
    let mut views = views(text, column, cells.rows);
    let is_filled = |view: &u128| *view as u32 != 0;
    let has_nulls = !Settings::current().empty_differs_from_null && !views.iter().all(is_filled);
    let nulls = has_nulls.then(|| BooleanBuffer::collect_bool(views.len(), |row| is_filled(&views[row])).into());
    let trimmed = |row: usize| match column.get(row) {
        cell if blank_is_empty && is_blank(cell) => &cell[..0],
        cell => trim.apply_bytes(cell),
    };
    if blank_is_empty || trim != Trim::None {
        for (row, whole) in views.iter_mut().enumerate() {
            let cell = trimmed(row);
            if cell.len() != *whole as u32 as usize {
                *whole = view(text, cell.as_ptr().addr() - text.as_ptr().addr(), cell.len());
            }
        }
    }
    let mut undoubled = Vec::new();
    for (row, quote) in cells.doubled(at) {
        let start = undoubled.len();
        undouble(trimmed(row), quote, &mut undoubled);
        views[row] = make_view(&undoubled[start..], 1, start as u32);
    }
    let buffers = vec![Buffer::from(cells.text.clone()), Buffer::from_vec(undoubled)];
    if cfg!(debug_assertions) {
        return Arc::new(StringViewArray::new(views.into(), buffers, nulls));
    }
    // SAFETY: each view lies within its buffer, as it was made from a slice of it. The block is valid UTF-8, and cells
    // are cut and trimmed only at whole characters, so each is too. Tests take the checked path above.
    #[allow(unsafe_code)]
    Arc::new(unsafe { StringViewArray::new_unchecked(views.into(), buffers, nulls) })
}

#[inline(never)]
fn views(text: &[u8], column: ColumnCells<'_>, rows: usize) -> Vec<u128> {
    let view_of = move |row| {
        let cell = column.range(row);
        view(text, cell.start, cell.end - cell.start)
    };
    (0..rows).map(view_of).collect()
}

/// Arrow's view of a part of buffer 0, without a branch on the length where twelve bytes can be read.
#[inline(always)]
fn view(text: &[u8], start: usize, length: usize) -> u128 {
    /// By length: what a view keeps of the first four bytes, of the next eight, and of the offset.
    static KEPT: [[u64; 4]; 14] = {
        let (mut kept, mut length) = ([[u64::MAX, 0, u64::MAX, 0]; 14], 0);
        while length <= 12 {
            let bytes = (1_u128 << (8 * length)) - 1;
            kept[length] = [(bytes as u64) << 32, (bytes >> 32) as u64, 0, 0];
            length += 1;
        }
        kept
    };
    let Some(bytes) = text.get(start..start + 12) else {
        return make_view(&text[start..start + length], 0, start as u32);
    };
    let word = |at: usize| bytes[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    let (head, tail, kept) = (word(0), word(4), &KEPT[length.min(13)]);
    let (low, high) = (length as u64 | (head << 32) & kept[0], tail & kept[1] | (start as u64) << 32 & kept[2]);
    u128::from(low) | u128::from(high) << 64
}

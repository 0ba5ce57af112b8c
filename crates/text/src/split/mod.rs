//! Cutting a block into cells: by SIMD where the block is regular, and by a general reader where it is not.

mod general;
mod masks;
mod regular;

use std::ops::Range;

use bytes::Bytes;
pub(crate) use general::RecordReader;

use crate::{Dialect, Error, Result};

/// In the text that the general reader makes, the byte after each cell says what the cell was.
const AFTER_PLAIN: u8 = b',';
const AFTER_ENCLOSED: u8 = b'q';
/// A byte that is in no valid text.
const NO_QUOTE: u8 = 0xff;

/// The cells of a block's complete records, `width` to a row.
pub(crate) struct Cells {
    /// Valid UTF-8, which every cell is too.
    pub text: Bytes,
    /// Where each cell ends, after a first entry of -1. The next starts one byte later.
    ends: Vec<u32>,
    pub width: usize,
    pub rows: usize,
    /// Set if cells still have their enclosures.
    quote: Option<u8>,
    /// For each column, the rows whose cell holds doubled enclosures. Empty if none does.
    doubled: Vec<Vec<u32>>,
    /// Whether the last cell of a row may still end in CR.
    has_cr: bool,
    lines: Lines,
    /// The bytes and lines that the records took.
    pub consumed: usize,
    pub line_count: u32,
    /// What looks wrong and is read as Hop reads it: the first of each kind.
    pub oddities: Vec<Error>,
    /// The rows with too many or too few cells, each with their number, if those were asked for.
    pub ragged: Vec<(usize, usize)>,
}

enum Lines {
    /// A line per row, and one more for each break inside an enclosure at these offsets.
    Regular(Vec<u32>),
    /// The line of each row, and its place in the block.
    ByRow(Vec<(u32, Range<usize>)>),
}

/// What the cells are needed for.
#[derive(Clone, Copy)]
pub(crate) struct Shape {
    /// How many cells a record should have.
    pub expected: usize,
    /// How many are read; any more are surplus, and any fewer are empty.
    pub read: usize,
    /// Whether `was_enclosed` will be asked.
    pub tracks_enclosures: bool,
    /// Whether rows of another width are listed, and not warned of.
    pub lists_ragged: bool,
}

/// Lines in errors count from one at the start of `text`.
pub(crate) fn split(text: &Bytes, dialect: &Dialect, shape: Shape, is_last: bool) -> Result<Cells> {
    regular::split(text, dialect, shape).map_or_else(|| general::split(text, dialect, shape, is_last), Ok)
}

/// The cells of one column.
#[derive(Clone, Copy)]
pub(crate) struct ColumnCells<'a> {
    text: &'a [u8],
    ends: &'a [u32],
    width: usize,
    /// `NO_QUOTE` if cells have no enclosures.
    quote: u8,
    strips_cr: bool,
}

impl Cells {
    pub fn column(&self, column: usize) -> ColumnCells<'_> {
        let strips_cr = self.has_cr && column + 1 == self.width;
        ColumnCells {
            text: &self.text,
            ends: self.ends.get(column..).unwrap_or_default(),
            width: self.width,
            quote: self.quote.unwrap_or(NO_QUOTE),
            strips_cr,
        }
    }

    /// The rows whose cell in this column still holds doubled enclosures, each with the enclosure.
    pub fn doubled(&self, column: usize) -> impl Iterator<Item = (usize, u8)> {
        self.doubled.get(column).into_iter().flatten().filter_map(|row| Some((*row as usize, self.quote?)))
    }

    /// A row as it stands in the block, without its line end.
    pub fn record<'a>(&self, block: &'a [u8], row: usize) -> &'a [u8] {
        let range = match &self.lines {
            Lines::ByRow(lines) => lines[row].1.clone(),
            Lines::Regular(_) => {
                self.ends[row * self.width].wrapping_add(1) as usize..self.ends[(row + 1) * self.width] as usize
            }
        };
        block[range.clone()].strip_suffix(b"\r").unwrap_or(&block[range])
    }

    /// The first row that consists of separators alone.
    pub fn first_hollow_row(&self, block: &[u8], separator: &[u8]) -> Option<usize> {
        let is_hollow =
            |record: &[u8]| !record.is_empty() && record.chunks(separator.len()).all(|part| part == separator);
        let may_be = |row: &usize| {
            self.ends[(row + 1) * self.width].wrapping_sub(self.ends[row * self.width]) as usize <= self.width + 1
        };
        (0..if separator.is_empty() { 0 } else { self.rows })
            .filter(may_be)
            .find(|row| is_hollow(self.record(block, *row)))
    }

    /// The line that a row starts on, from zero.
    pub fn line_of(&self, row: usize) -> u32 {
        match &self.lines {
            Lines::ByRow(lines) => lines[row].0,
            Lines::Regular(breaks) => {
                let start = self.ends[row * self.width].wrapping_add(1);
                (row + breaks.partition_point(|at| *at < start)) as u32
            }
        }
    }
}

impl<'a> ColumnCells<'a> {
    /// Without the enclosure.
    #[inline(always)]
    pub fn range(&self, row: usize) -> Range<usize> {
        let ends = &self.ends[row * self.width..][..2];
        let (start, mut end) = (ends[0].wrapping_add(1) as usize, ends[1] as usize);
        if self.strips_cr && end > start && self.text[end - 1] == b'\r' {
            end -= 1;
        }
        let enclosed = usize::from(self.text[start] == self.quote);
        start + enclosed..end - enclosed
    }

    #[inline(always)]
    pub fn get(&self, row: usize) -> &'a [u8] {
        &self.text[self.range(row)]
    }

    pub fn was_enclosed(&self, row: usize) -> bool {
        let at = row * self.width;
        match self.quote {
            NO_QUOTE => self.text[self.ends[at + 1] as usize] == AFTER_ENCLOSED,
            quote => self.text[self.ends[at].wrapping_add(1) as usize] == quote,
        }
    }
}

/// Appends a cell with each doubled enclosure made single.
pub(crate) fn undouble(cell: &[u8], quote: u8, out: &mut Vec<u8>) {
    let mut rest = cell;
    while let Some(at) = memchr::memchr(quote, rest) {
        out.extend_from_slice(&rest[..=at]);
        rest = rest.get(at + 2..).unwrap_or_default();
    }
    out.extend_from_slice(rest);
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    fn table(cells: &Cells) -> Vec<(u32, Vec<Vec<u8>>)> {
        let cell = |row, column| {
            let (cell, mut text) = (cells.column(column).get(row), Vec::new());
            match cells.doubled(column).find(|(doubled, _)| *doubled == row) {
                Some((_, quote)) => undouble(cell, quote, &mut text),
                None => text.extend(cell),
            }
            text
        };
        (0..cells.rows)
            .map(|row| (cells.line_of(row), (0..cells.width).map(|column| cell(row, column)).collect()))
            .collect()
    }

    const SHAPE: Shape = Shape { expected: 3, read: 3, tracks_enclosures: false, lists_ragged: false };

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 500, ..ProptestConfig::default() })]

        #[test]
        fn well_formed_blocks_take_the_fast_path_and_agree(
            text in r#"((([a-cé ]{0,40}|"([a;\n]|""){0,30}");){2}([a-c]{0,9}|"a")\r?\n){1,9}"#
        ) {
            let (text, dialect) = (Bytes::from(text), Dialect::delimited(";", "\""));
            let fast = regular::split(&text, &dialect, SHAPE).expect("the block is regular");
            let general = general::split(&text, &dialect, SHAPE, false).unwrap();
            prop_assert_eq!(table(&fast), table(&general));
            prop_assert_eq!((fast.consumed, fast.line_count), (general.consumed, general.line_count));
        }

        #[test]
        fn whatever_the_fast_path_takes_it_reads_as_the_general_one(text in "(a{0,61}[;\"\r]{0,2};[a\"]{0,2};\"?\r?\n){1,2}") {
            let (text, dialect) = (Bytes::from(text), Dialect::delimited(";", "\""));
            if let Some(fast) = regular::split(&text, &dialect, SHAPE) {
                prop_assert_eq!(table(&fast), table(&general::split(&text, &dialect, SHAPE, false).unwrap()));
            }
        }
    }
}

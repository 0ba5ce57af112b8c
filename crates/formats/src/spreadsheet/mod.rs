//! Reads xlsx, xls and ods workbooks, and writes xlsx and ods.

mod decrypt;
mod ods;
mod read;
#[cfg(test)]
mod tests;
mod xlsx;

use std::borrow::Cow;
use std::io::{Seek, Write};

pub use decrypt::decrypt;
pub use ods::OdsWriter;
pub use read::Workbook;
pub use xlsx::{SheetOptions, XlsxWriter};

use crate::{Error, Result};

const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;
/// Of what is held in memory of a workbook.
const MAX_UNPACKED: u64 = 1 << 30;
/// A sheet that is being written moves to a temporary file at this size.
const SPOOL_IN_MEMORY: usize = 1 << 20;

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Cell<'a> {
    #[default]
    Empty,
    Text(Cow<'a, str>),
    Number(f64),
    Boolean(bool),
    /// Milliseconds on the wall clock.
    Date(i64),
    /// Only from reading: why it has no value, as the end of a sentence about the cell.
    Unusable(String),
    /// Only for writing.
    Formula(Cow<'a, str>),
}

/// A cell to write.
#[derive(Clone, Default)]
pub struct NewCell<'a> {
    pub value: Cell<'a>,
    /// A spreadsheet's display format.
    pub format: &'a str,
    /// The cell whose style it takes, such as `B2` or `Sheet!B2`.
    pub style_of: &'a str,
    pub link: &'a str,
    pub comment: &'a str,
    pub author: &'a str,
}

pub trait Sink: Write + Seek {}

impl<T: Write + Seek> Sink for T {}

/// Writes one sheet from top to bottom.
pub trait SheetWriter: Send {
    fn write_row(&mut self, cells: &[NewCell]) -> Result<()>;
    /// Whether the rows go into a sheet that was there before.
    fn continues_sheet(&self) -> bool;
    fn finish(self: Box<Self>, file: &mut dyn Sink) -> Result<()>;
}

/// The row and column of `B3` or `$B$3`, from zero.
pub fn parse_reference(reference: &str) -> Result<(u32, u32)> {
    let plain = reference.trim().replace('$', "").to_ascii_uppercase();
    let (letters, digits) = plain.split_at(plain.bytes().take_while(u8::is_ascii_uppercase).count().min(3));
    let column = letters.bytes().fold(0, |column, letter| column * 26 + u32::from(letter - b'A') + 1);
    match digits.parse() {
        Ok(row @ 1..=MAX_ROWS) if (1..=MAX_COLUMNS).contains(&column) => Ok((row - 1, column - 1)),
        _ => Err(Error::new(format!("'{reference}' is not a cell such as B3"))),
    }
}

pub fn reference(row: u32, column: u32) -> String {
    let letters = std::iter::successors(Some(column), |column| (column / 26).checked_sub(1));
    let letters: Vec<_> = letters.map(|column| char::from(b'A' + (column % 26) as u8)).collect();
    letters.into_iter().rev().collect::<String>() + &(row + 1).to_string()
}

fn unwritable(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the workbook could not be written: {cause}"))
}

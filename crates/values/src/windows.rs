//! The first pass over a column of text, which reads the cells that are short and plain.

use arrow::array::{Array, StringViewArray};

/// Cells with the bytes that follow them, so that each can be loaded as a whole word.
pub trait Windows<'a>: Copy {
    /// A text that starts with the row's cell, and the cell's length.
    fn at(self, row: usize) -> (&'a [u8], usize);
}

impl<'a> Windows<'a> for &'a StringViewArray {
    #[inline(always)]
    fn at(self, row: usize) -> (&'a [u8], usize) {
        match self.views()[row] as u32 as usize {
            _ if self.is_null(row) => (&[], 0),
            length @ ..=12 => (&self.views().inner()[row * 16 + 4..][..12], length),
            length => (self.value(row).as_bytes(), length),
        }
    }
}

/// Leaves every cell to the second pass.
#[derive(Clone, Copy)]
pub(crate) struct NoWindows;

impl<'a> Windows<'a> for NoWindows {
    fn at(self, _: usize) -> (&'a [u8], usize) {
        (&[], 0)
    }
}

/// Values, and the rows that are still to be read.
pub(crate) struct Column<T> {
    pub values: Vec<T>,
    pub left: Vec<u32>,
}

impl<T: Default + Copy> Column<T> {
    #[inline(never)]
    pub fn of<'a>(rows: usize, windows: impl Windows<'a>, read: impl Fn(&[u8], usize) -> Option<T>) -> Self {
        let (mut values, mut left) = (Vec::with_capacity(rows), Vec::new());
        for row in 0..rows {
            let (rest, length) = windows.at(row);
            let value = read(rest, length);
            values.push(value.unwrap_or_default());
            if value.is_none() {
                left.push(row as u32);
            }
        }
        Self { values, left }
    }
}

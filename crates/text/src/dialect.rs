use crate::TextEncoding;

/// How a text file is cut into records and cells. LF, CRLF and CR all end a line.
#[derive(Clone, Debug, Default)]
pub struct Dialect {
    pub separator: String,
    /// Opens only at the start of a cell; doubled, it stands for itself. Empty for none.
    pub enclosure: String,
    /// Makes the enclosure, the separator or itself plain text. Empty for none.
    pub escape: String,
    /// A line break outside an enclosure is text, except in a record's last cell.
    pub bare_newlines: bool,
    /// Every CR is dropped, so only LF ends a line.
    pub drops_cr: bool,
    pub empty_lines: EmptyLines,
    /// Cells are at fixed places instead of between separators.
    pub fixed: Option<FixedWidths>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum EmptyLines {
    #[default]
    Skip,
    /// Each is a row of nulls.
    Keep,
    /// As `Keep`, except that an LF takes one more line end with it, as in Hop's CSV Input.
    KeepUnpaired,
}

#[derive(Clone, Debug)]
pub struct FixedWidths {
    /// The position and length of each cell.
    pub cells: Vec<(usize, usize)>,
    /// The encoding whose bytes are counted, or `None` to count UTF-16 units.
    pub bytes_of: Option<TextEncoding>,
}

impl Dialect {
    pub fn delimited(separator: &str, enclosure: &str) -> Self {
        Self { separator: separator.to_owned(), enclosure: enclosure.to_owned(), ..Self::default() }
    }

    /// The enclosure, if it is a single byte that counts.
    pub(crate) fn quote_byte(&self) -> Option<u8> {
        match self.enclosure.as_bytes() {
            [quote] if self.fixed.is_none() => Some(*quote),
            _ => None,
        }
    }
}

//! The reader that knows every option and every irregularity. It copies each cell's content.

use bytes::Bytes;
use memchr::{memchr_iter, memchr2, memchr3};

use super::{AFTER_ENCLOSED, AFTER_PLAIN, Cells, Lines, Shape};
use crate::{Dialect, EmptyLines, Error, FixedWidths, MAX_COLUMNS, Result};

/// Reads records one at a time into cells.
pub(crate) struct RecordReader<'a> {
    dialect: &'a Dialect,
    input: &'a [u8],
    is_last: bool,
    /// With bare newlines, the number of cells that a record has.
    cells_per_record: usize,
    pub at: usize,
    /// The cells read, each followed by one byte that says whether it was enclosed.
    text: Vec<u8>,
    ends: Vec<u32>,
    /// Whether a cell had text after its closing enclosure.
    saw_trailing_text: bool,
}

/// Where a record's content ends; its line end follows, up to the reader's position.
pub(crate) struct Ending {
    pub content_end: usize,
    pub lines: u32,
}

impl<'a> RecordReader<'a> {
    pub fn new(dialect: &'a Dialect, input: &'a [u8], is_last: bool) -> Self {
        Self {
            dialect,
            input,
            is_last,
            cells_per_record: 0,
            at: 0,
            text: Vec::new(),
            ends: vec![u32::MAX],
            saw_trailing_text: false,
        }
    }

    /// The cells of all records so far.
    pub fn cells(&self) -> impl Iterator<Item = &[u8]> {
        self.ends.windows(2).map(|pair| &self.text[pair[0].wrapping_add(1) as usize..pair[1] as usize])
    }

    /// `None` at the end of the input, or where the record may go on beyond it.
    pub fn read_record(&mut self) -> Result<Option<Ending>> {
        let (start, cells) = (self.at, self.ends.len());
        let content_end = match &self.dialect.fixed {
            _ if start == self.input.len() => None,
            Some(widths) => Some(self.read_fixed(widths)),
            None => self.read_cells()?,
        };
        let line_end = content_end.and_then(|at| self.line_end_length(at));
        let (Some(content_end), Some(line_end)) = (content_end, line_end) else {
            self.at = start;
            self.keep_cells(cells - 1);
            return Ok(None);
        };
        self.at = content_end + line_end;
        let ends_in_cr = self.input[self.at - 1] == b'\r';
        let lines = memchr_iter(b'\n', &self.input[start..self.at]).count() as u32 + u32::from(ends_in_cr);
        Ok(Some(Ending { content_end, lines }))
    }

    fn line_end_length(&self, at: usize) -> Option<usize> {
        match self.input[at..] {
            [] | [b'\r'] => self.is_last.then_some(self.input.len() - at),
            [b'\r', b'\n', ..] => Some(2),
            [b'\n', b'\n' | b'\r', ..] if self.dialect.empty_lines == EmptyLines::KeepUnpaired => Some(2),
            _ => Some(1),
        }
    }

    fn keep_cells(&mut self, count: usize) {
        self.ends.truncate(count + 1);
        self.text.truncate(self.ends[count].wrapping_add(1) as usize);
    }

    fn end_cell(&mut self, marker: u8) {
        self.ends.push(self.text.len() as u32);
        self.text.push(marker);
    }

    fn is_at(&self, token: &str) -> bool {
        !token.is_empty() && self.input[self.at..].starts_with(token.as_bytes())
    }

    /// Copies the input up to `end`, and moves there.
    fn copy_to(&mut self, end: usize) {
        let part = &self.input[self.at..end];
        match self.dialect.drops_cr && memchr::memchr(b'\r', part).is_some() {
            true => self.text.extend(part.iter().filter(|byte| **byte != b'\r')),
            false => self.text.extend_from_slice(part),
        }
        self.at = end;
    }

    fn at_line_end(&self) -> bool {
        match self.input[self.at..] {
            [] | [b'\n', ..] | [b'\r'] | [b'\r', b'\n', ..] => true,
            [b'\r', ..] => !self.dialect.drops_cr,
            _ => false,
        }
    }

    fn read_cells(&mut self) -> Result<Option<usize>> {
        let (dialect, start) = (self.dialect, self.at);
        for cell in 1..=MAX_COLUMNS {
            let enclosed = match self.is_at(&dialect.enclosure) {
                true => self.read_enclosed()?,
                false => Some(false),
            };
            let Some(enclosed) = enclosed else { return Ok(None) };
            if !enclosed {
                let is_empty_line = self.at == start && self.at_line_end();
                self.read_plain(dialect.bare_newlines && cell < self.cells_per_record && !is_empty_line);
            }
            self.end_cell(if enclosed { AFTER_ENCLOSED } else { AFTER_PLAIN });
            if !self.is_at(&dialect.separator) {
                return Ok(Some(self.at));
            }
            self.at += dialect.separator.len();
        }
        Err(Error::new(format!("a record has more than the limit of {MAX_COLUMNS} columns")))
    }

    fn read_plain(&mut self, takes_newlines: bool) {
        let dialect = self.dialect;
        let (separator, escape) = (dialect.separator.bytes().next().unwrap_or(b'\n'), dialect.escape.bytes().next());
        loop {
            let rest = &self.input[self.at..];
            let stop = memchr3(separator, b'\n', b'\r', rest).unwrap_or(rest.len());
            self.copy_to(self.at + escape.and_then(|escape| memchr::memchr(escape, &rest[..stop])).unwrap_or(stop));
            if self.at == self.input.len() || self.is_at(&dialect.separator) || (self.at_line_end() && !takes_newlines)
            {
                return;
            }
            if !self.read_escaped(&[&dialect.separator, &dialect.escape]) {
                self.copy_to(self.at + 1);
            }
        }
    }

    /// Takes the escape and one of `tokens` after it as that token.
    fn read_escaped(&mut self, tokens: &[&str]) -> bool {
        let after = self.at + self.dialect.escape.len();
        let escaped = |token: &&&str| !token.is_empty() && self.input[after..].starts_with(token.as_bytes());
        let Some(token) = self.is_at(&self.dialect.escape).then(|| tokens.iter().find(escaped)).flatten() else {
            return false;
        };
        self.at = after;
        self.copy_to(after + token.len());
        true
    }

    /// False if the cell only starts like an enclosed one, and must be read as it stands. `None` if it goes on.
    fn read_enclosed(&mut self) -> Result<Option<bool>> {
        let (dialect, start, length) = (self.dialect, self.at, self.text.len());
        let (enclosure, quote) = (dialect.enclosure.as_str(), dialect.enclosure.as_bytes()[0]);
        let escape = dialect.escape.bytes().next().filter(|_| dialect.escape != enclosure);
        self.at += enclosure.len();
        loop {
            let Some(next) = memchr2(quote, escape.unwrap_or(quote), &self.input[self.at..]) else {
                return if self.is_last {
                    Err(Error::new(format!("the {enclosure} that opens a cell is never closed")))
                } else {
                    Ok(None)
                };
            };
            self.copy_to(self.at + next);
            if escape.is_some() && self.read_escaped(&[enclosure, &dialect.escape]) {
                continue;
            }
            if self.is_at(enclosure) {
                self.at += enclosure.len();
                if !self.is_at(enclosure) {
                    break;
                }
                self.copy_to(self.at + enclosure.len());
            } else {
                self.copy_to(self.at + 1);
            }
        }
        while !self.is_at(&dialect.separator) && matches!(self.input.get(self.at), Some(b' ' | b'\t')) {
            self.at += 1;
        }
        if self.at_line_end() || self.is_at(&dialect.separator) {
            return Ok(Some(true));
        }
        if memchr::memchr(b'\n', &self.input[start..self.at]).is_some() {
            return Err(Error::new(format!(
                "the {enclosure} that opens a cell is not closed: the next one is on a later line, inside other text"
            )));
        }
        // Up to the closing enclosure, even a separator belongs to the cell.
        let end = std::mem::replace(&mut self.at, start);
        self.text.truncate(length);
        self.copy_to(end);
        self.saw_trailing_text = true;
        Ok(Some(false))
    }

    fn read_fixed(&mut self, widths: &FixedWidths) -> usize {
        let length = self.text.len();
        loop {
            self.copy_to(memchr2(b'\n', b'\r', &self.input[self.at..]).map_or(self.input.len(), |next| self.at + next));
            if self.at_line_end() {
                break;
            }
            self.at += 1;
        }
        let line = String::from_utf8_lossy(&self.text.split_off(length)).into_owned();
        let width = |c: char| widths.bytes_of.map_or(c.len_utf16(), |encoding| encoding.width(c));
        let offsets: Option<Vec<usize>> = (!line.is_ascii())
            .then(|| line.char_indices().flat_map(|(at, c)| std::iter::repeat_n(at, width(c))).collect());
        let offset = |position: usize| match &offsets {
            Some(offsets) => offsets.get(position).copied().unwrap_or(line.len()),
            None => position.min(line.len()),
        };
        for (position, length) in &widths.cells {
            self.text.extend_from_slice(&line.as_bytes()[offset(*position)..offset(position.saturating_add(*length))]);
            self.end_cell(AFTER_PLAIN);
        }
        self.at
    }
}

pub(super) fn split(text: &Bytes, dialect: &Dialect, shape: Shape, is_last: bool) -> Result<Cells> {
    let mut reader = RecordReader { cells_per_record: shape.expected, ..RecordReader::new(dialect, text, is_last) };
    reader.text.reserve(text.len());
    let (mut lines, mut line, mut oddities) = (Vec::new(), 0_u32, [None, None, None]);
    let mut ragged = Vec::new();

    let here = |error: Error, line: u32| error.at_line(u64::from(line) + 1);
    loop {
        let (start, before) = (reader.at, reader.ends.len() - 1);
        let Some(ending) = reader.read_record().map_err(|error| here(error, line))? else { break };
        let (found, content) = (reader.ends.len() - 1 - before, &text[start..ending.content_end]);
        let is_blank = content.is_empty() || (found == 1 && shape.expected > 1 && content.trim_ascii().is_empty());
        if is_blank && dialect.empty_lines == EmptyLines::Skip {
            reader.keep_cells(before);
        } else {
            let filled = |cell: &usize| reader.ends[*cell + 1] != reader.ends[*cell].wrapping_add(1);
            let is_long = (before + shape.expected..before + found).any(|cell| filled(&cell));
            let mut note = |kind: usize, message: &dyn Fn() -> String| {
                oddities[kind].get_or_insert_with(|| here(Error::new(message()), line));
            };
            let counts = || format!("this row has {found} cells, not {}", shape.expected);
            let is_short = found < shape.expected.min(shape.read) && !is_blank;
            if shape.lists_ragged && (is_long || is_short) {
                ragged.push((lines.len(), found));
            } else if is_long {
                note(0, &|| format!("{}; the rest is dropped, as in Hop. Is a separator not enclosed?", counts()));
            } else if is_short {
                note(1, &|| format!("{}; the missing ones are null, as in Hop", counts()));
            }
            if std::mem::take(&mut reader.saw_trailing_text) {
                note(2, &|| {
                    format!("a cell goes on after its closing {}, so it is read as it stands", dialect.enclosure)
                });
            }
            reader.keep_cells(before + found.min(shape.read));
            (found..shape.read).for_each(|_| reader.end_cell(AFTER_PLAIN));
            lines.push((line, start..ending.content_end));
        }
        line += ending.lines;
    }
    Ok(Cells {
        text: reader.text.into(),
        ends: reader.ends,
        width: shape.read,
        rows: lines.len(),
        quote: None,
        doubled: Vec::new(),
        has_cr: false,
        lines: Lines::ByRow(lines),
        consumed: reader.at,
        line_count: line,
        oddities: oddities.into_iter().flatten().collect(),
        ragged,
    })
}

//! Text File Input's ways of picking lines: filters, pages, wrapped lines and footers. They go line by line.

use std::collections::VecDeque;

use crate::{Block, Dialect, EmptyLines, Line, Result, TextSource};

#[derive(Clone, Debug, Default)]
pub struct LineSelection {
    pub filters: Vec<LineFilter>,
    /// How many more lines each record continues on.
    pub wraps: usize,
    /// At the end of the file, or of each page.
    pub footer_lines: usize,
    pub paging: Option<Paging>,
}

#[derive(Clone, Debug)]
pub struct LineFilter {
    pub text: String,
    /// Where the text must stand, in any case. Without one it may be anywhere, in its own case.
    pub position: Option<usize>,
    /// Keeps only the lines that match, instead of dropping them.
    pub keeps: bool,
    /// A line that it drops ends the file.
    pub ends_file: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Paging {
    pub header_lines: usize,
    pub records: usize,
}

impl LineSelection {
    pub fn takes_all(&self) -> bool {
        self.filters.is_empty() && self.wraps == 0 && self.footer_lines == 0 && self.paging.is_none()
    }
}

impl LineFilter {
    fn matches(&self, line: &str) -> bool {
        let at = |position| line.chars().skip(position).take(self.text.chars().count()).collect::<String>();
        !self.text.is_empty()
            && self.position.map_or_else(
                || line.contains(&self.text),
                |position| at(position).to_lowercase() == self.text.to_lowercase(),
            )
    }
}

/// Makes blocks of the selected lines of a source whose first header has been read.
pub struct Selector {
    selection: LineSelection,
    /// Lines that are held back until it is known that they are not the footer.
    ahead: VecDeque<Line>,
    records_on_page: usize,
    stopped: bool,
    ended: bool,
}

impl Selector {
    pub fn new(selection: LineSelection) -> Self {
        Self { selection, ahead: VecDeque::new(), records_on_page: 0, stopped: false, ended: false }
    }

    pub fn next_block(&mut self, source: &mut TextSource, dialect: &Dialect, size: usize) -> Result<Option<Block>> {
        if self.selection.takes_all() {
            return source.next_block(dialect, size);
        }
        if self.ended {
            return Ok(None);
        }
        let (mut bytes, mut numbers) = (Vec::new(), Vec::new());
        while bytes.len() < size && !self.ended {
            match self.next_record(source, dialect)? {
                Some(Line { number, text }) => {
                    numbers.extend(number..=number + memchr::memchr_iter(b'\n', &text).count() as u64);
                    bytes.extend(text.iter().chain(b"\n"));
                }
                None => self.ended = true,
            }
        }
        // Each block holds whole records, so each may be read as if it were the last.
        Ok(Some(Block { bytes: bytes.into(), is_last: true, line_numbers: Some(numbers) }))
    }

    fn next_record(&mut self, source: &mut TextSource, dialect: &Dialect) -> Result<Option<Line>> {
        if let Some(paging) = self.selection.paging.filter(|paging| self.records_on_page >= paging.records.max(1)) {
            for _ in 0..self.selection.footer_lines + paging.header_lines {
                self.next_kept(source, dialect)?;
            }
            self.records_on_page = 0;
        }
        self.records_on_page += 1;
        let Some(mut record) = self.next_before_footer(source, dialect)? else { return Ok(None) };
        for _ in 0..self.selection.wraps {
            let Some(rest) = self.next_before_footer(source, dialect)? else { break };
            record.text.extend(rest.text);
        }
        Ok(Some(record))
    }

    fn next_before_footer(&mut self, source: &mut TextSource, dialect: &Dialect) -> Result<Option<Line>> {
        let held = if self.selection.paging.is_some() { 0 } else { self.selection.footer_lines };
        while self.ahead.len() <= held {
            let Some(line) = self.next_kept(source, dialect)? else { return Ok(None) };
            self.ahead.push_back(line);
        }
        Ok(self.ahead.pop_front())
    }

    fn next_kept(&mut self, source: &mut TextSource, dialect: &Dialect) -> Result<Option<Line>> {
        // A wrapped record may break inside an enclosure, and a filtered line need not be well formed.
        let plain = Dialect { enclosure: String::new(), ..dialect.clone() };
        while !self.stopped {
            let next = if self.selection.wraps > 0 { source.next_line(&plain) } else { source.next_line(dialect) };
            let Some(line) =
                next.or_else(|error| if error.line.is_some() { source.next_line(&plain) } else { Err(error) })?
            else {
                break;
            };
            let (text, filters) = (String::from_utf8_lossy(&line.text), &self.selection.filters);
            let dropped_by = filters.iter().position(|filter| !filter.keeps && filter.matches(&text));
            self.stopped = dropped_by
                .is_some_and(|at| filters[at..].iter().any(|filter| filter.ends_file && filter.matches(&text)));
            let mut keeping = filters.iter().filter(|filter| filter.keeps).peekable();
            let kept =
                dropped_by.is_none() && (keeping.peek().is_none() || keeping.any(|filter| filter.matches(&text)));
            if kept && !(text.is_empty() && dialect.empty_lines == EmptyLines::Skip) {
                return Ok(Some(line));
            }
        }
        Ok(None)
    }
}

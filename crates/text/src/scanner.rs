use arrow::array::{ArrayRef, new_null_array};
use bytes::Bytes;
use dryhop_values::Faults;

use crate::split::{Shape, split};
use crate::{Block, ColumnRule, Dialect, Error, Layout, MAX_RECORD_BYTES, Result, TextEncoding, record_too_long};

/// Turns the blocks of one file into columns.
pub struct Scanner {
    pub layout: Layout,
    pub encoding: TextEncoding,
    pub rules: std::sync::Arc<[ColumnRule]>,
    /// The fields to give, in ascending order.
    pub wanted: Vec<usize>,
    /// Whether the other fields are checked for bad values too.
    pub checks_all: bool,
    /// Whether a row with too many or too few cells is a bad value, and not only warned of.
    pub rejects_ragged: bool,
}

#[derive(Clone, Debug)]
pub struct BadValue {
    pub row: usize,
    pub field: usize,
    /// Its place in the record; `None` if the whole record is bad.
    pub cell: Option<usize>,
    pub line: u64,
    pub message: String,
    /// The record as it stands in the file. Only the first bad value of a row has it.
    pub record: String,
}

/// The rows of a block. Its lines count from the block's start until it has passed the [`Stitcher`].
#[derive(Default)]
pub struct Scanned {
    pub columns: Vec<ArrayRef>,
    pub rows: usize,
    /// By row and then by field. Each is a null in its column.
    pub bad_values: Vec<BadValue>,
    pub warnings: Vec<Error>,
    consumed: usize,
    line_count: u32,
}

impl Scanner {
    pub fn dialect(&self) -> &Dialect {
        &self.layout.dialect
    }

    /// Scans a block as if a record started at its first byte.
    pub fn scan(&self, block: &Block) -> Result<Scanned> {
        if block.bytes.len() >= MAX_RECORD_BYTES && memchr::memchr2(b'\n', b'\r', &block.bytes).is_none() {
            return Err(record_too_long().at_line(1));
        }
        self.check_encoding(&block.bytes)?;
        let shape = Shape {
            expected: self.layout.width,
            read: self.layout.cells.iter().flatten().max().map_or(0, |last| last + 1),
            tracks_enclosures: self.rules.iter().any(ColumnRule::tracks_enclosures),
            lists_ragged: self.rejects_ragged,
        };
        let mut cells = split(&block.bytes, self.dialect(), shape, block.is_last)?;
        let mut scanned =
            Scanned { rows: cells.rows, consumed: cells.consumed, line_count: cells.line_count, ..Scanned::default() };
        let bad = |row: usize, field: usize, cell: Option<usize>, message: String| BadValue {
            row,
            field,
            cell,
            line: u64::from(cells.line_of(row)) + 1,
            message,
            record: String::new(),
        };
        let ragged = |&(row, found): &(usize, usize)| {
            bad(row, 0, None, format!("this row has {found} cells, not {}", shape.expected))
        };
        scanned.bad_values.extend(cells.ragged.iter().map(ragged));
        for (field, rule) in self.rules.iter().enumerate() {
            let wanted = self.wanted.binary_search(&field).is_ok();
            if !(wanted || (self.checks_all && rule.can_fail())) {
                continue;
            }
            let mut faults = Faults::default();
            let column = match self.layout.cells[field] {
                Some(cell) => rule.read(&cells, cell, &mut faults),
                None => new_null_array(&rule.field.kind.data_type(), cells.rows),
            };
            scanned.columns.extend(wanted.then_some(column));
            let cell = Some(self.layout.cells[field].unwrap_or(field));
            scanned
                .bad_values
                .extend(faults.into_vec().into_iter().map(|fault| bad(fault.row, field, cell, fault.message)));
        }
        scanned.bad_values.sort_by_key(|bad| bad.row);
        for of_row in scanned.bad_values.chunk_by_mut(|one, next| one.row == next.row) {
            of_row[0].record = String::from_utf8_lossy(cells.record(&block.bytes, of_row[0].row)).into_owned();
        }
        scanned.warnings = std::mem::take(&mut cells.oddities);
        scanned.warnings.extend(cells.first_hollow_row(&block.bytes, self.dialect().separator.as_bytes()).map(|row| {
            Error::new("this row is empty but for its separators; it gives a row of nulls, as in Hop")
                .at_line(u64::from(cells.line_of(row)) + 1)
        }));
        Ok(scanned)
    }

    /// Hop would put U+FFFD in place of what it cannot decode, and go on.
    fn check_encoding(&self, text: &[u8]) -> Result<()> {
        let Err(invalid) = simdutf8::compat::from_utf8(text) else { return Ok(()) };
        let line = memchr::memchr_iter(b'\n', &text[..invalid.valid_up_to()]).count() + 1;
        let likely = match self.encoding {
            TextEncoding::Utf8 => format!("; it may be {}", TextEncoding::guess(text).name()),
            _ => String::new(),
        };
        Err(Error::new(format!("the text is not in the encoding {}{likely}", self.encoding.name()))
            .at_line(line as u64))
    }
}

/// Takes the scans of a file's blocks in order, and repairs those that began inside a record.
pub struct Stitcher {
    next_line: u64,
    /// The start of a record that the last block did not finish.
    unfinished: Vec<u8>,
    /// Its length when it was last scanned. It is scanned again only when that has doubled.
    tried: usize,
}

impl Stitcher {
    pub fn starting_at(line: u64) -> Self {
        Self { next_line: line, unfinished: Vec::new(), tried: 0 }
    }

    pub fn next_line(&self) -> u64 {
        self.next_line
    }

    pub fn is_inside_record(&self) -> bool {
        !self.unfinished.is_empty()
    }

    pub fn push(&mut self, scanner: &Scanner, mut block: Block, mut scanned: Result<Scanned>) -> Result<Scanned> {
        if !self.unfinished.is_empty() {
            self.unfinished.extend_from_slice(&block.bytes);
            if self.unfinished.len() < (self.tried * 2).min(MAX_RECORD_BYTES) && !block.is_last {
                return Ok(Scanned::default());
            }
            block.bytes = Bytes::from(std::mem::take(&mut self.unfinished));
            scanned = scanner.scan(&block);
        }
        let first = self.next_line;
        let in_file = |line: u64| {
            let listed = block.line_numbers.as_ref().and_then(|numbers| numbers.get(line as usize - 1));
            listed.copied().unwrap_or(first + line - 1)
        };
        let mut scanned = scanned.map_err(|error| error.map_line(in_file))?;
        scanned.bad_values.iter_mut().for_each(|bad| bad.line = in_file(bad.line));
        scanned.warnings = scanned.warnings.drain(..).map(|warning| warning.map_line(in_file)).collect();
        self.next_line += u64::from(scanned.line_count);
        self.unfinished = block.bytes[scanned.consumed..].to_vec();
        self.tried = self.unfinished.len();
        if self.tried >= MAX_RECORD_BYTES {
            return Err(record_too_long().at_line(self.next_line));
        }
        Ok(scanned)
    }
}

#[cfg(test)]
mod tests {
    use dryhop_values::{Field, ValueType, arrays};
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{EmptyLines, NullRule, TextSource};

    type Rows = Vec<Vec<Option<String>>>;

    fn read(text: &str, dialect: &Dialect, block_size: usize) -> Result<Rows> {
        let rule = ColumnRule::new(Field::new("f", ValueType::String), NullRule::default())?;
        let layout = Layout { dialect: dialect.clone(), width: 2, cells: vec![Some(0), Some(1)], title_lines: 0 };
        let scanner = Scanner {
            layout,
            encoding: TextEncoding::Utf8,
            rules: [rule.clone(), rule].into(),
            wanted: vec![0, 1],
            checks_all: true,
            rejects_ragged: false,
        };
        let mut source =
            TextSource::open(Box::new(std::io::Cursor::new(text.to_owned())), TextEncoding::Utf8, &mut |_| {})?;
        let (mut stitcher, mut rows) = (Stitcher::starting_at(1), Vec::new());
        while let Some(block) = source.next_block(dialect, block_size)? {
            let guess = scanner.scan(&block);
            let scanned = stitcher.push(&scanner, block, guess)?;
            let cell = |column: &ArrayRef, row| arrays::strings(column).iter().nth(row).flatten().map(str::to_owned);
            rows.extend((0..scanned.rows).map(|row| scanned.columns.iter().map(|column| cell(column, row)).collect()));
        }
        Ok(rows)
    }

    #[test]
    fn an_unclosed_quote_names_its_line() {
        let error = read("a;b\n\"x\ny\";b\nc;\"d\ne;f\n", &Dialect::delimited(";", "\""), 4).unwrap_err();
        assert_eq!((error.line, error.message.as_str()), (Some(4), "the \" that opens a cell is never closed"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 600, ..ProptestConfig::default() })]

        #[test]
        fn written_cells_are_read_back(
            rows in prop::collection::vec(prop::collection::vec("[a;\"\né]{1,15}", 2), 0..12),
            end in "\n|\r\n|\r",
            size in 1..80_usize,
        ) {
            let cell = |cell: &String| if cell.contains([';', '"', '\n']) { format!("\"{}\"", cell.replace('"', "\"\"")) } else { cell.clone() };
            let text: String = rows.iter().map(|row| format!("{};{}{end}", cell(&row[0]), cell(&row[1]))).collect();
            let expected: Rows = rows.into_iter().map(|row| row.into_iter().map(Some).collect()).collect();
            prop_assert_eq!(read(&text, &Dialect::delimited(";", "\""), size).unwrap(), expected);
        }

        #[test]
        fn the_block_size_never_changes_the_outcome(
            text in "[aé;;\"\\\\\n\n\r ]{0,40}",
            size in 1..20_usize,
            (bare_newlines, drops_cr, escape) in (any::<bool>(), any::<bool>(), "\\\\?"),
            empty_lines in prop::sample::select(&[EmptyLines::Skip, EmptyLines::Keep, EmptyLines::KeepUnpaired][..]),
        ) {
            let dialect = Dialect { bare_newlines, drops_cr, escape, empty_lines, ..Dialect::delimited(";", "\"") };
            prop_assert_eq!(read(&text, &dialect, size), read(&text, &dialect, 1000));
        }
    }
}

//! Batches to delimited text, as Hop's Text File Output writes it.

mod cells;

use arrow::array::{Array, ArrayRef};
use arrow::buffer::NullBuffer;
use dryhop_values::{ColumnText, Field, Formatter, Trim, Value, ValueType, is_null, pad_or_cut};
use memchr::memmem;

use self::cells::{Cells, Special, append_token};
use crate::{Error, Result};

/// Hop marks unbounded text with a length of 9,999,999, which nobody wants padded.
const MAX_PADDING: usize = 1_000_000;
/// As many as the bits of a word, which says which of them are null.
const LINES_AT_ONCE: usize = 64;
/// A guess at a batch's size from its first rows may be far off.
const MAX_RESERVED: usize = 16 << 20;

#[derive(Clone, Debug, Default)]
pub struct OutputStyle {
    pub separator: String,
    pub enclosure: String,
    pub newline: String,
    /// Every String that is not empty is enclosed.
    pub always_enclose: bool,
    /// A String that holds the separator or the enclosure is enclosed.
    pub enclose_when_needed: bool,
    /// Values are written as Java prints them, without masks and padding.
    pub unformatted: bool,
}

pub struct OutputColumn {
    pub field: Field,
    /// Written for a null or an empty String.
    pub null_text: String,
    /// The column holds the field's text as it was read, and is written as it is.
    pub verbatim: bool,
}

pub struct Writer {
    style: OutputStyle,
    columns: Vec<Plan>,
    special: Special,
}

struct Plan {
    column: OutputColumn,
    formatter: Formatter,
    /// A String is padded or cut to it.
    length: Option<usize>,
    /// Whether every cell takes the general path.
    is_intricate: bool,
}

/// The text of some rows, as UTF-8.
#[derive(Default)]
pub struct Formatted {
    pub bytes: Vec<u8>,
    pub row_ends: Vec<u32>,
    /// Where the file will not read back as the rows were: the first of each kind.
    pub warnings: Vec<Error>,
}

/// One column of a batch.
struct Source<'a> {
    plan: &'a Plan,
    array: &'a ArrayRef,
    text: ColumnText<'a>,
    nulls: Option<NullBuffer>,
}

impl Writer {
    pub fn new(style: OutputStyle, columns: Vec<OutputColumn>) -> Result<Self> {
        let plan = |column: OutputColumn| {
            let field = &column.field;
            let text_field = column.verbatim.then(|| Field::new("", ValueType::String));
            let formatter = Formatter::new(text_field.as_ref().unwrap_or(field))
                .map_err(|cause| Error::from(cause).in_field(&field.name))?;
            let is_string = field.kind == ValueType::String;
            let length = usize::try_from(field.length).ok().filter(|length| is_string && *length <= MAX_PADDING);
            let is_intricate = style.unformatted
                || length.is_some()
                || (is_string && field.trim != Trim::None)
                || (!field.kind.is_textual() && may_hold(field, &style.separator));
            Ok(Plan { column, formatter, length, is_intricate })
        };
        let first = |token: &str| token.bytes().next().unwrap_or(b'\n');
        let special = [first(&style.separator), first(&style.enclosure), b'\n', b'\r'].map(|byte| [byte; 16]);
        Ok(Self { columns: columns.into_iter().map(plan).collect::<Result<_>>()?, style, special })
    }

    /// The line of names. `always_enclose` is given apart, since Hop drops it for padded values but not for names.
    pub fn header(&self, names: &[String], always_enclose: bool) -> Vec<u8> {
        let name = |(name, plan): (&String, &Plan)| {
            let forced = always_enclose && plan.column.field.kind == ValueType::String;
            let (name, mut cell) = (name.as_bytes(), Vec::new());
            match forced || (self.style.enclose_when_needed && self.needs_enclosure(name)) {
                true => self.enclose(name, &mut cell),
                false => cell.extend(name),
            }
            cell
        };
        let names: Vec<_> = names.iter().zip(&self.columns).map(name).collect();
        [&names.join(self.style.separator.as_bytes()), self.style.newline.as_bytes()].concat()
    }

    /// Takes a few rows at a time and fills their lines column by column, so that each loop knows its type.
    pub fn format(&self, arrays: &[ArrayRef], rows: usize) -> Result<Formatted> {
        let sources: Vec<_> = self.columns.iter().zip(arrays).map(|(plan, array)| Source::new(plan, array)).collect();
        let mut out = Formatted { row_ends: Vec::with_capacity(rows), ..Formatted::default() };
        let mut lines = vec![Vec::new(); rows.min(LINES_AT_ONCE)];
        for first in (0..rows).step_by(LINES_AT_ONCE) {
            lines.truncate(rows - first);
            for (at, source) in sources.iter().enumerate() {
                let ending = if at + 1 < sources.len() { &self.style.separator } else { &self.style.newline };
                let cells =
                    Cells { writer: self, source, first, ending: ending.as_bytes(), warnings: &mut out.warnings };
                cells.append_to(&mut lines)?;
            }
            if first == 0 {
                let sample: usize = lines.iter().map(Vec::len).sum();
                out.bytes.reserve((sample / lines.len() * rows * 9 / 8).min(MAX_RESERVED));
            }
            for line in &mut lines {
                out.bytes.extend_from_slice(if sources.is_empty() { self.style.newline.as_bytes() } else { line });
                out.row_ends.push(out.bytes.len() as u32);
                line.clear();
            }
        }
        Ok(out)
    }

    #[inline(never)]
    fn write_generally(
        &self,
        source: &Source<'_>,
        row: usize,
        bytes: &mut Vec<u8>,
        warnings: &mut Vec<Error>,
    ) -> Result<()> {
        let (start, plan, style) = (bytes.len(), source.plan, &self.style);
        let OutputColumn { field, null_text, verbatim } = &plan.column;
        let mut warn = |message: &str| {
            if !warnings.iter().any(|known| known.message == message) {
                warnings.push(Error::new(message).in_field(&field.name));
            }
        };
        if source.is_null(row) && !null_text.is_empty() {
            bytes.extend_from_slice(null_text.as_bytes());
        } else if style.unformatted && !verbatim {
            bytes.extend(Value::at(source.array, field.kind, row).to_java_string().unwrap_or_default().bytes());
        } else if source.array.is_valid(row) || (field.padded && plan.length.is_some_and(|length| length > 0)) {
            if source.array.is_valid(row) {
                source.text.write(row, bytes).map_err(|cause| source.failed(cause))?;
            }
            if let Some(length) = plan.length {
                let solid = bytes[start..].trim_ascii_end().len();
                pad_or_cut(bytes, start, length);
                if bytes[start..].trim_ascii_end().len() < solid {
                    warn("values are cut to the field's length, as in Hop");
                }
            }
        }
        let cell = &bytes[start..];
        if field.kind == ValueType::String && self.encloses(cell) {
            let cell = bytes.split_off(start);
            self.enclose(&cell, bytes);
        } else if self.columns.len() > 1 && contains(cell, &style.separator) {
            warn("a value holds the separator and is not enclosed, as in Hop, so the file will not read back right");
        } else if self.columns.len() > 1 && memchr::memchr2(b'\n', b'\r', cell).is_some() {
            warn(
                "a value holds a line break and is not enclosed, as in Hop; force the enclosure to keep its row together",
            );
        }
        Ok(())
    }

    fn needs_enclosure(&self, cell: &[u8]) -> bool {
        contains(cell, &self.style.separator) || contains(cell, &self.style.enclosure)
    }

    /// Whether this text of a String is enclosed.
    fn encloses(&self, cell: &[u8]) -> bool {
        let style = &self.style;
        let is_wanted = style.always_enclose || (style.enclose_when_needed && self.needs_enclosure(cell));
        is_wanted && !cell.is_empty() && !style.enclosure.is_empty()
    }

    /// Appends the text between enclosures, doubling those in it.
    fn enclose(&self, mut text: &[u8], out: &mut Vec<u8>) {
        let enclosure = self.style.enclosure.as_bytes();
        append_token(enclosure, out);
        while let Some(at) = find(text, enclosure) {
            let (through, rest) = text.split_at(at + enclosure.len());
            out.extend_from_slice(through);
            append_token(enclosure, out);
            text = rest;
        }
        out.extend_from_slice(text);
        append_token(enclosure, out);
    }
}

impl<'a> Source<'a> {
    fn new(plan: &'a Plan, array: &'a ArrayRef) -> Self {
        let nulls = match plan.column.null_text.is_empty() || plan.column.verbatim {
            true => array.nulls().cloned(),
            false => Some(NullBuffer::new(!is_null(array, plan.column.field.kind).values())),
        };
        Self { plan, array, text: plan.formatter.bind(array), nulls: nulls.filter(|nulls| nulls.null_count() > 0) }
    }

    fn is_null(&self, row: usize) -> bool {
        self.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row))
    }

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).in_field(&self.plan.column.field.name)
    }
}

fn find(text: &[u8], token: &[u8]) -> Option<usize> {
    match token {
        [] => None,
        [byte] => memchr::memchr(*byte, text),
        token => memmem::find(text, token),
    }
}

fn contains(text: &[u8], token: &str) -> bool {
    find(text, token.as_bytes()).is_some()
}

/// Whether the text of a number or date could hold the separator.
fn may_hold(field: &Field, separator: &str) -> bool {
    let parts = [&field.output_mask(), field.decimal.as_str(), &field.grouping, &field.currency];
    let system = dryhop_values::masks::Locale::system().symbols();
    let in_text =
        |c: char| c.is_alphanumeric() || c == '-' || c == system.decimal || parts.iter().any(|part| part.contains(c));
    // The `;` of a number mask parts its two halves.
    field.kind == ValueType::Binary
        || separator.chars().next().is_some_and(|c| in_text(c) && !(c == ';' && field.kind.is_numeric()))
}

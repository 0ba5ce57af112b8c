//! Batches to delimited text, as Hop's Text File Output writes it.

use arrow::array::{Array, ArrayRef, StringViewArray};
use arrow::buffer::NullBuffer;
use dryhop_values::{ColumnText, Field, Formatter, Trim, Value, ValueType, is_null, pad_or_cut};
use memchr::memmem;

use crate::{Error, Result};

/// Hop marks unbounded text with a length of 9,999,999, which nobody wants padded.
const MAX_PADDING: usize = 1_000_000;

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
    /// The first bytes of what makes a String need a closer look.
    special: [u8; 4],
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
                || (is_string && (style.always_enclose || field.trim != Trim::None))
                || (!field.kind.is_textual() && may_hold(field, &style.separator));
            Ok(Plan { column, formatter, length, is_intricate })
        };
        let first = |token: &str| token.bytes().next().unwrap_or(b'\n');
        let special = [first(&style.separator), first(&style.enclosure), b'\n', b'\r'];
        Ok(Self { columns: columns.into_iter().map(plan).collect::<Result<_>>()?, style, special })
    }

    /// The line of names. `always_enclose` is given apart, since Hop drops it for padded values but not for names.
    pub fn header(&self, names: &[String], always_enclose: bool) -> Vec<u8> {
        let name = |(name, plan): (&String, &Plan)| {
            let forced = always_enclose && plan.column.field.kind == ValueType::String;
            let mut cell = name.clone().into_bytes();
            if forced || (self.style.enclose_when_needed && self.needs_enclosure(&cell)) {
                self.enclose(&mut cell, 0);
            }
            cell
        };
        let names: Vec<_> = names.iter().zip(&self.columns).map(name).collect();
        [&names.join(self.style.separator.as_bytes()), self.style.newline.as_bytes()].concat()
    }

    pub fn format(&self, arrays: &[ArrayRef], rows: usize) -> Result<Formatted> {
        let sources: Vec<_> = self.columns.iter().zip(arrays).map(|(plan, array)| Source::new(plan, array)).collect();
        let (separator, newline) = (Token::new(&self.style.separator), Token::new(&self.style.newline));
        let bytes = Vec::with_capacity(rows * (sources.len() * 12 + 2) + 64);
        let mut out = Formatted { bytes, row_ends: Vec::with_capacity(rows), warnings: Vec::new() };
        for row in 0..rows {
            for source in &sources {
                if source.plan.is_intricate || source.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)) {
                    self.write_generally(source, row, &mut out)?;
                } else if let ColumnText::Text(text, _) = source.text {
                    if !append_plain(text, row, self.special, &mut out.bytes) {
                        self.write_generally(source, row, &mut out)?;
                    }
                } else {
                    source.text.write(row, &mut out.bytes).map_err(|cause| source.failed(cause))?;
                }
                separator.append_to(&mut out.bytes);
            }
            out.bytes.truncate(out.bytes.len() - separator.text.len() * usize::from(!sources.is_empty()));
            newline.append_to(&mut out.bytes);
            out.row_ends.push(out.bytes.len() as u32);
        }
        Ok(out)
    }

    #[inline(never)]
    fn write_generally(&self, source: &Source<'_>, row: usize, out: &mut Formatted) -> Result<()> {
        let (start, plan, style) = (out.bytes.len(), source.plan, &self.style);
        let OutputColumn { field, null_text, verbatim } = &plan.column;
        let mut warn = |message: &str| {
            if !out.warnings.iter().any(|known| known.message == message) {
                out.warnings.push(Error::new(message).in_field(&field.name));
            }
        };
        let (bytes, is_null) = (&mut out.bytes, source.nulls.as_ref().is_some_and(|nulls| nulls.is_null(row)));
        if is_null && !null_text.is_empty() {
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
        let encloses = style.always_enclose || (style.enclose_when_needed && self.needs_enclosure(cell));
        if field.kind == ValueType::String && encloses && !cell.is_empty() && !style.enclosure.is_empty() {
            self.enclose(bytes, start);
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

    /// Encloses the text from `start` on, doubling the enclosures in it.
    fn enclose(&self, bytes: &mut Vec<u8>, start: usize) {
        let enclosure = self.style.enclosure.as_bytes();
        if contains(&bytes[start..], &self.style.enclosure) {
            let doubled = String::from_utf8_lossy(&bytes[start..])
                .replace(&self.style.enclosure, &self.style.enclosure.repeat(2));
            bytes.splice(start.., doubled.into_bytes());
        }
        bytes.splice(start..start, enclosure.iter().copied());
        bytes.extend_from_slice(enclosure);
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

    fn failed(&self, cause: impl std::fmt::Display) -> Error {
        Error::new(cause).in_field(&self.plan.column.field.name)
    }
}

fn contains(text: &[u8], token: &str) -> bool {
    match token.as_bytes() {
        [] => false,
        [byte] => text.contains(byte),
        token => memmem::find(text, token).is_some(),
    }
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

/// A separator or line end, which is nearly always short enough to be copied without a call.
struct Token<'a> {
    text: &'a [u8],
    short: [u8; 2],
}

impl<'a> Token<'a> {
    fn new(text: &'a str) -> Self {
        Self { text: text.as_bytes(), short: [0, 1].map(|at| text.as_bytes().get(at).copied().unwrap_or(0)) }
    }

    #[inline(always)]
    fn append_to(&self, out: &mut Vec<u8>) {
        match self.text.len() {
            1 => out.push(self.short[0]),
            2 => out.extend_from_slice(&self.short),
            _ => out.extend_from_slice(self.text),
        }
    }
}

/// Appends a value unless it holds a `special` byte. Short ones are tested and copied as fixed-size vectors.
#[inline(always)]
fn append_plain(text: &StringViewArray, row: usize, special: [u8; 4], out: &mut Vec<u8>) -> bool {
    let view = text.views()[row];
    let length = view as u32 as usize;
    if length <= 12 {
        return append_fixed(&(view >> 32).to_le_bytes(), length, special, out);
    }
    let rest = &text.data_buffers()[(view >> 64) as u32 as usize][(view >> 96) as usize..];
    if let Some(window) = rest.first_chunk::<48>().filter(|_| length <= 48) {
        return append_fixed(window, length, special, out);
    }
    let value = &rest[..length];
    let is_plain =
        memchr::memchr2(special[0], special[1], value).or(memchr::memchr2(special[2], special[3], value)).is_none();
    out.extend_from_slice(if is_plain { value } else { &[] });
    is_plain
}

#[inline(always)]
fn append_fixed<const N: usize>(window: &[u8; N], length: usize, special: [u8; 4], out: &mut Vec<u8>) -> bool {
    let mut found = 0;
    for (at, byte) in window.iter().enumerate() {
        let is_special = (*byte == special[0]) | (*byte == special[1]) | (*byte == special[2]) | (*byte == special[3]);
        found |= u8::from(is_special & ((at as u8) < length as u8));
    }
    let start = out.len();
    out.extend_from_slice(window);
    out.truncate(if found == 0 { start + length } else { start });
    found == 0
}

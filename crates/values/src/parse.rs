use std::str::FromStr;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BinaryArray, BooleanArray, NullBufferBuilder, PrimitiveArray, StringViewArray};
use arrow::datatypes::{ArrowPrimitiveType, Float64Type, Int64Type, TimestampMillisecondType, TimestampNanosecondType};
use bigdecimal::BigDecimal;

use crate::masks::{DateMask, Locale, NumberMask, Zone};
use crate::windows::{Column, NoWindows, Windows};
use crate::{Faults, Field, Result, Settings, Trim, ValueError, ValueType, arrays};

/// Exponents beyond this would take megabytes to write out.
const MAX_BIG_SCALE: u64 = 100_000;

/// Hop's reading of text as a Boolean: anything else is false, never an error.
pub fn text_is_true(text: &[u8]) -> bool {
    [&b"Y"[..], b"YES", b"TRUE", b"1"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Reads text as values of one type, with the masks compiled once.
#[derive(Clone, Debug)]
pub struct Parser {
    target: Target,
    kind: ValueType,
    trim: Trim,
    /// Text after a number is ignored.
    lenient: bool,
    refuses_misreads: bool,
    /// How the text was expected to look, for messages.
    expectation: String,
}

#[derive(Clone, Debug)]
enum Target {
    Text,
    Binary,
    Boolean,
    Integer(NumberMask),
    Number(NumberMask),
    BigNumber(NumberMask),
    Date(DateMask),
    Timestamp { jdbc: Box<DateMask>, mask: DateMask },
}

/// Gives the text of a row, or `None` for a null.
type Cell<'a, 'f> = &'f dyn Fn(usize) -> Option<&'a [u8]>;

impl Parser {
    /// Reads text as `field`, with that field's own mask, symbols and trim type.
    pub fn for_field(field: &Field) -> Result<Self> {
        Self::new(field, field)
    }

    /// Hop takes the mask and symbols from the `source` of a conversion, except for a Timestamp.
    pub fn new(source: &Field, to: &Field) -> Result<Self> {
        let number = || source.number_mask(&source.mask);
        let target = match to.kind {
            ValueType::Integer => Target::Integer(number()?),
            ValueType::Number => Target::Number(number()?),
            ValueType::BigNumber => Target::BigNumber(number()?),
            ValueType::Boolean => Target::Boolean,
            ValueType::Binary => Target::Binary,
            ValueType::Date => Target::Date(source.date_mask(ValueType::Date)?),
            ValueType::Timestamp => Target::Timestamp {
                jdbc: Box::new(DateMask::compile("yyyy-MM-dd HH:mm:ss", &Locale::default(), Zone::system(), true)?),
                mask: to.date_mask(ValueType::Timestamp)?,
            },
            ValueType::Serializable | ValueType::AvroRecord => {
                return Err(ValueError(format!("text cannot be read as {}", to.kind)));
            }
            _ => Target::Text,
        };
        let expectation = expectation(if to.kind == ValueType::Timestamp { to } else { source }, to.kind);
        Ok(Self {
            target,
            kind: to.kind,
            trim: source.trim,
            lenient: source.number_lenient,
            refuses_misreads: false,
            expectation,
        })
    }

    /// For text from a file. Refuses what Java reads as something that nobody meant: a year of one or two digits
    /// under `yyyy`, a grouping symbol that must have been a decimal one, as in `12,5`, and the reverse in an Integer.
    pub fn refusing_misreads(self) -> Self {
        Self { refuses_misreads: true, ..self }
    }

    pub fn kind(&self) -> ValueType {
        self.kind
    }

    pub fn parse_strings(&self, text: &StringViewArray, faults: &mut Faults) -> ArrayRef {
        self.parse_windows(text.len(), text, &|row| text.is_valid(row).then(|| text.value(row).as_bytes()), faults)
    }

    /// As `parse`, and faster. Only cells that are no short and plain numbers or dates are asked of `cell`.
    #[inline]
    pub fn parse_windows<'a>(
        &self,
        rows: usize,
        windows: impl Windows<'a>,
        cell: Cell<'a, '_>,
        faults: &mut Faults,
    ) -> ArrayRef {
        let filled = &|row| self.filled(cell, row);
        match &self.target {
            Target::Integer(mask) => {
                let quick = Column::of(rows, windows, |rest, length| mask.parse_short_i64(rest, length));
                self.complete::<Int64Type>(quick, filled, faults, |text| self.whole(text, mask, mask.parse_i64(text)))
            }
            Target::Number(mask) => {
                let quick = Column::of(rows, windows, |rest, length| mask.parse_short_f64(rest, length));
                self.complete::<Float64Type>(quick, filled, faults, |text| self.whole(text, mask, mask.parse_f64(text)))
            }
            Target::Date(mask) => {
                let quick =
                    Column::of(rows, windows, |rest, length| mask.parse_fixed(self.trim.apply_bytes(&rest[..length])));
                self.complete::<TimestampMillisecondType>(quick, filled, faults, |text| {
                    Some(mask.parse(text)?.0).filter(|at| !self.has_short_year(*at, text))
                })
            }
            _ => self.parse(rows, cell, faults),
        }
    }

    fn filled<'a>(&self, cell: Cell<'a, '_>, row: usize) -> Option<&'a [u8]> {
        cell(row).map(|text| self.trim.apply_bytes(text)).filter(|text| !text.is_empty())
    }

    /// Reads `rows` cells of UTF-8. An empty cell is null, except as text.
    pub fn parse<'a>(&self, rows: usize, cell: Cell<'a, '_>, faults: &mut Faults) -> ArrayRef {
        let trimmed = |row| cell(row).map(|text| self.trim.apply_bytes(text));
        let filled = &|row| self.filled(cell, row);
        match &self.target {
            Target::Integer(_) | Target::Number(_) | Target::Date(_) => {
                self.parse_windows(rows, NoWindows, cell, faults)
            }
            Target::Timestamp { jdbc, mask } => {
                let unread = Column { values: vec![0; rows], left: (0..rows as u32).collect() };
                self.complete::<TimestampNanosecondType>(unread, filled, faults, |text| {
                    jdbc_timestamp(jdbc, text).or_else(|| Some(mask.parse_nanos(text)?.0))
                })
            }
            Target::BigNumber(mask) => Arc::new(arrays::big_number_array((0..rows).map(|row| {
                let text = filled(row)?;
                let literal =
                    || BigDecimal::from_str(str::from_utf8(text).ok().filter(|text| !text.contains('_'))?).ok();
                let value = self.whole(text, mask, mask.parse_big(text)).or_else(literal);
                let value = value.filter(|value| value.fractional_digit_count().unsigned_abs() <= MAX_BIG_SCALE);
                value.or_else(|| self.refuse(row, text, faults))
            }))),
            Target::Boolean => Arc::new((0..rows).map(|row| filled(row).map(text_is_true)).collect::<BooleanArray>()),
            Target::Binary => Arc::new((0..rows).map(cell).collect::<BinaryArray>()),
            Target::Text if matches!(self.kind, ValueType::String | ValueType::None) => {
                Arc::new((0..rows).map(|row| trimmed(row).map(String::from_utf8_lossy)).collect::<StringViewArray>())
            }
            Target::Text => {
                let canonical = |row| {
                    let text = filled(row)?;
                    canonical_text(self.kind, text).or_else(|| self.refuse(row, text, faults))
                };
                Arc::new((0..rows).map(canonical).collect::<StringViewArray>())
            }
        }
    }

    #[inline]
    fn has_short_year(&self, millis: i64, text: &[u8]) -> bool {
        const YEAR_100: i64 = -59_011_632_000_000;
        millis < YEAR_100 && self.refuses_misreads && !text.windows(4).any(|run| run.iter().all(u8::is_ascii_digit))
    }

    fn loses_thousands(&self, text: &[u8]) -> bool {
        matches!(&self.target, Target::Integer(mask) if mask.misplaces_decimal(text))
    }

    #[inline]
    fn whole<T>(&self, text: &[u8], mask: &NumberMask, parsed: Option<(T, usize)>) -> Option<T> {
        if self.refuses_misreads && (mask.misplaces_grouping(text) || self.loses_thousands(text)) {
            return None;
        }
        parsed.filter(|(_, used)| *used == text.len() || self.lenient).map(|(value, _)| value)
    }

    /// Reads the rows that are left.
    fn complete<T: ArrowPrimitiveType>(
        &self,
        Column { mut values, left }: Column<T::Native>,
        cell: Cell<'_, '_>,
        faults: &mut Faults,
        read: impl Fn(&[u8]) -> Option<T::Native>,
    ) -> ArrayRef {
        let mut nulls = NullBufferBuilder::new(values.len());
        nulls.append_n_non_nulls(values.len());
        for row in left.into_iter().map(|row| row as usize) {
            match cell(row).and_then(|text| read(text).or_else(|| self.refuse(row, text, faults))) {
                Some(value) => values[row] = value,
                None => nulls.set_bit(row, false),
            }
        }
        Arc::new(PrimitiveArray::<T>::new(values.into(), nulls.finish()))
    }

    #[cold]
    fn refuse<T>(&self, row: usize, text: &[u8], faults: &mut Faults) -> Option<T> {
        let shown: String = String::from_utf8_lossy(text).chars().take(100).collect();
        let cause = match &self.target {
            Target::Date(mask) if mask.parse(text).is_some() => {
                ": the year has only two digits, and the mask asks for four"
            }
            Target::Integer(mask) | Target::Number(mask) | Target::BigNumber(mask) if mask.misplaces_grouping(text) => {
                ": its grouping symbol stands where a decimal symbol would"
            }
            _ if self.loses_thousands(text) => {
                ": its decimal symbol stands where a grouping symbol would; if it has decimals, give the mask some"
            }
            _ => "",
        };
        faults.add(row, format!("cannot read '{}' as {}{cause}", shown.escape_debug(), self.expectation));
        None
    }
}

fn expectation(format: &Field, kind: ValueType) -> String {
    let default = if kind.is_temporal() { Settings::current().default_mask(kind) } else { "" };
    let mask = if format.mask.is_empty() { default } else { &format.mask };
    let mut settings = vec![("mask", mask)];
    if kind.is_numeric() {
        settings.extend([("decimal symbol", format.decimal.as_str()), ("grouping symbol", &format.grouping)]);
    }
    settings.retain(|(_, value)| !value.is_empty());
    let mut settings: Vec<_> = settings.iter().map(|(name, value)| format!("{name} '{value}'")).collect();
    if kind == ValueType::Timestamp {
        settings.push("years 1678 to 2261".to_owned());
    }
    if settings.is_empty() { kind.to_string() } else { format!("{kind} ({})", settings.join(", ")) }
}

/// `yyyy-[m]m-[d]d hh:mm:ss[.f...]`, which Hop tries before a Timestamp's mask.
fn jdbc_timestamp(mask: &DateMask, text: &[u8]) -> Option<i64> {
    let (date, _) = str::from_utf8(text).ok()?.split_once(' ')?;
    let mut parts = date.split('-');
    let (year, month, day) = (parts.next()?, parts.next()?.parse::<u8>().ok()?, parts.next()?.parse::<u8>().ok()?);
    if year.len() != 4 || !(1..=12).contains(&month) || !(1..=31).contains(&day) {
        return None;
    }
    let (millis, used) = mask.parse(text)?;
    let nanos = match &text[used..] {
        [] => 0,
        [b'.', digits @ ..] if (1..=9).contains(&digits.len()) && digits.iter().all(u8::is_ascii_digit) => {
            str::from_utf8(digits).ok()?.parse::<i64>().ok()? * 10_i64.pow(9 - digits.len() as u32)
        }
        _ => return None,
    };
    millis.checked_mul(1_000_000)?.checked_add(nanos)
}

/// JSON with quotes around the bare names of members, which Hop takes.
fn quote_names(json: &str) -> String {
    let (mut out, mut rest) = (String::new(), json);
    let (mut in_string, mut escaped) = (false, false);
    while let Some(c) = rest.chars().next() {
        let ends_word = |c: char| in_string || !(c.is_alphanumeric() || "_$@#*+-".contains(c));
        let word = rest.find(ends_word).unwrap_or(rest.len());
        let (taken, after) = rest.split_at(word.max(c.len_utf8()));
        let is_name = word > 0 && after.trim_start().starts_with(':');
        out.extend(if is_name { ["\"", taken, "\""] } else { ["", taken, ""] });
        (in_string, escaped) = (in_string != (c == '"' && !escaped), c == '\\' && !escaped);
        rest = after;
    }
    out
}

/// The one spelling of a JSON, UUID or address value. Host names are not looked up.
fn canonical_text(kind: ValueType, text: &[u8]) -> Option<String> {
    let text = str::from_utf8(text).ok()?;
    match kind {
        ValueType::Json => serde_json::from_str::<serde_json::Value>(text)
            .or_else(|_| serde_json::from_str(&quote_names(text)))
            .ok()
            .map(|json| json.to_string()),
        ValueType::Uuid => uuid::Uuid::try_parse(text.trim()).ok().map(|id| id.to_string()),
        _ => match text.parse().ok()? {
            std::net::IpAddr::V4(address) => Some(address.to_string()),
            std::net::IpAddr::V6(address) => Some(address.segments().map(|part| format!("{part:x}")).join(":")),
        },
    }
}

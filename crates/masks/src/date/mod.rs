//! `SimpleDateFormat` patterns.

mod fixed;
mod format;
mod parse;
mod resolve;

use crate::locale::Locale;
use crate::{MaskError, Zone};

#[derive(Clone, Debug)]
enum Part {
    Text(String),
    /// A pattern letter and how often it is repeated.
    Field(u8, usize),
    /// The zone's names in standard and in summer time.
    ZoneName([String; 2]),
}

impl Part {
    fn is_numeric(&self) -> bool {
        match *self {
            Part::Field(b'M' | b'L', width) => width <= 2,
            Part::Field(letter, _) => !b"GEaZX".contains(&letter),
            _ => false,
        }
    }
}

/// What a run of more than three `S` stands for. Up to three are always a count of milliseconds.
#[derive(Clone, Copy, PartialEq)]
enum LongFraction {
    Milliseconds,
    Decimals,
}

#[derive(Clone, Debug)]
pub struct DateMask {
    parts: Vec<Part>,
    locale: Locale,
    zone: Zone,
    lenient: bool,
    /// Two-digit years fall in the hundred years from this instant.
    century_start: i64,
    fixed: Option<fixed::Layout>,
}

impl DateMask {
    pub fn compile(pattern: &str, locale: &Locale, zone: Zone, lenient: bool) -> Result<DateMask, MaskError> {
        let parts =
            read_pattern(pattern, zone).map_err(|cause| MaskError(format!("the date mask '{pattern}' {cause}")))?;
        let now = crate::calendar::DateTime::from_instant(chrono::Utc::now().timestamp_millis(), zone);
        let century_start = now.add_months(-80 * 12).to_instant(zone);
        Ok(DateMask { fixed: fixed::Layout::of(&parts), parts, locale: locale.clone(), zone, lenient, century_start })
    }

    #[inline(always)]
    pub fn format(&self, ms: i64, out: &mut Vec<u8>) {
        if !self.fixed.as_ref().is_some_and(|layout| layout.format(ms, self.zone, out)) {
            self.write(ms, 0, LongFraction::Milliseconds, out);
        }
    }

    /// The instant and the bytes it took. Text may follow.
    #[inline]
    pub fn parse(&self, text: &[u8]) -> Option<(i64, usize)> {
        let fast = self.parse_fixed(text).map(|ms| (ms, text.len()));
        fast.or_else(|| self.read(text, LongFraction::Milliseconds).map(|(ms, _, length)| (ms, length)))
    }

    /// The instant if the text has every digit in its place, and nothing after. `None` leaves it to `parse`.
    #[inline(always)]
    pub fn parse_fixed(&self, text: &[u8]) -> Option<i64> {
        self.fixed.as_ref()?.parse(text, self.zone)
    }

    /// As `format`, but more than three `S` are the decimals of the second.
    #[inline]
    pub fn format_nanos(&self, ns: i64, out: &mut Vec<u8>) {
        let ms = ns.div_euclid(1_000_000);
        if !self.fixed.as_ref().is_some_and(|layout| layout.format(ms, self.zone, out)) {
            self.write(ms, ns.rem_euclid(1_000_000) as u32, LongFraction::Decimals, out);
        }
    }

    /// As `parse`, but more than three `S` are the decimals of the second. None outside the years 1677 to 2262.
    #[inline]
    pub fn parse_nanos(&self, text: &[u8]) -> Option<(i64, usize)> {
        let fast = self.parse_fixed(text).map(|ms| (ms, 0, text.len()));
        let (ms, ns, length) = fast.or_else(|| self.read(text, LongFraction::Decimals))?;
        Some(((i128::from(ms) * 1_000_000 + i128::from(ns)).try_into().ok()?, length))
    }

    #[cfg(test)]
    pub(crate) fn without_fast_paths(&self) -> DateMask {
        DateMask { fixed: None, ..self.clone() }
    }
}

fn read_pattern(pattern: &str, zone: Zone) -> Result<Vec<Part>, String> {
    let mut parts = Vec::new();
    let mut chars = pattern.chars().peekable();
    let mut quoted = false;
    while let Some(c) = chars.next() {
        if c == '\'' && chars.next_if_eq(&'\'').is_none() {
            quoted = !quoted;
        } else if quoted || !c.is_ascii_alphabetic() {
            match parts.last_mut() {
                Some(Part::Text(text)) => text.push(c),
                _ => parts.push(Part::Text(c.into())),
            }
        } else {
            let width = 1 + std::iter::from_fn(|| chars.next_if_eq(&c)).count();
            parts.push(match c {
                'X' if width > 3 => return Err("has more than three X".into()),
                'z' => Part::ZoneName(zone.display_names(width >= 4)),
                _ if "GyMdkHmsSEDFwWahKZYuXL".contains(c) => Part::Field(c as u8, width),
                _ => return Err(format!("has the unknown letter '{c}'; put text in single quotes")),
            });
        }
    }
    if quoted {
        return Err("has an unclosed quote".into());
    }
    // A month that is the only field has the name that stands alone.
    let mut fields = parts.iter_mut().filter(|part| !matches!(part, Part::Text(_)));
    if let (Some(Part::Field(letter @ b'M', _)), None) = (fields.next(), fields.next()) {
        *letter = b'L';
    }
    Ok(parts)
}

//! Reads the fields of a date by any mask.

use super::resolve::{Fields, Offset};
use super::{DateMask, LongFraction, Part};
use crate::calendar::DateTime;

impl DateMask {
    /// Milliseconds, the nanoseconds below them, and the bytes taken.
    pub(super) fn read(&self, text: &[u8], fraction: LongFraction) -> Option<(i64, u32, usize)> {
        let mut fields = Fields::default();
        let (mut at, mut nanos) = (0, 0);
        for (index, part) in self.parts.iter().enumerate() {
            if let Part::Text(literal) = part {
                at += self.read_literal(&text[at..], literal)?;
                continue;
            }
            let blanks = text[at..].iter().position(|byte| !b" \t".contains(byte))?;
            let rest = &text[at + blanks..];
            let length = match *part {
                Part::Field(b'S', width @ 4..) if fraction == LongFraction::Decimals => {
                    let count = rest.iter().take(width).take_while(|byte| byte.is_ascii_digit()).count();
                    let digits = rest[..count].iter().chain(&[b'0'; 9]).take(9);
                    let value = digits.fold(0, |value, digit| value * 10 + u32::from(digit - b'0'));
                    fields.set(b'S', (value / 1_000_000).into());
                    nanos = value % 1_000_000;
                    (count > 0).then_some(count)?
                }
                Part::Field(letter, width) if part.is_numeric() => {
                    // Only the width tells where a number ends that another follows directly.
                    let abuts = self.parts.get(index + 1).is_some_and(Part::is_numeric);
                    let digits = if abuts { text.get(at + blanks..at + width)? } else { rest };
                    self.read_number(digits, letter, width, &mut fields)?
                }
                Part::Field(b'X', width) => read_iso_offset(rest, width, &mut fields)?,
                Part::Field(letter, _) if letter != b'Z' => self.read_name(rest, letter, &mut fields)?,
                _ => self.read_zone(rest, &mut fields)?,
            };
            at += blanks + length;
        }
        // Java takes a parse that moved nowhere for a failure.
        (at > 0).then_some((self.resolve(fields)?, nanos, at))
    }

    fn read_literal(&self, text: &[u8], literal: &str) -> Option<usize> {
        if text.starts_with(literal.as_bytes()) {
            return Some(literal.len());
        }
        let is_space = |c: char| c.is_whitespace() && !c.is_control();
        common_start(text, literal, |a, b| a == b || (self.lenient && is_space(a) && is_space(b)))
    }

    fn read_number(&self, text: &[u8], letter: u8, width: usize, fields: &mut Fields) -> Option<usize> {
        let sign = usize::from(text.first() == Some(&b'-'));
        let count = text[sign..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        let value = i64::from(std::str::from_utf8(&text[..sign + count]).ok()?.parse::<i32>().ok()?);
        let within = |last: i64| self.lenient || (1..=last).contains(&value);
        match letter {
            b'y' | b'Y' if width <= 2 && count == 2 && sign == 0 => {
                let first = DateTime::from_instant(self.century_start, self.zone).year;
                fields.in_first_year = value == first % 100;
                fields.set(letter, first + (value - first).rem_euclid(100));
            }
            b'k' => within(24).then(|| fields.set(b'H', if value == 24 { 0 } else { value }))?,
            b'h' => within(12).then(|| fields.set(b'K', if value == 12 { 0 } else { value }))?,
            b'u' => {
                within(7).then(|| fields.set(b'E', if (1..=7).contains(&value) { value % 7 + 1 } else { value }))?
            }
            b'L' => fields.set(b'M', value),
            _ => fields.set(letter, value),
        }
        Some(sign + count)
    }

    fn read_name(&self, text: &[u8], letter: u8, fields: &mut Fields) -> Option<usize> {
        let names = self.locale.data();
        let (letter, lists, first) = match letter {
            b'G' => (letter, std::slice::from_ref(&names.eras), 0),
            b'a' => (letter, std::slice::from_ref(&names.halves), 0),
            b'E' => (letter, &names.days[..], 1),
            _ => (b'M', &names.months[..], 1),
        };
        let same_letter = |a: char, b: char| {
            if a.is_ascii() && b.is_ascii() {
                a.eq_ignore_ascii_case(&b)
            } else {
                a.to_lowercase().eq(b.to_lowercase())
            }
        };
        let candidates = lists.iter().flat_map(|list| list.iter().zip(first..));
        let (length, value) =
            candidates.filter_map(|(name, value)| Some((common_start(text, name, same_letter)?, value))).max()?;
        fields.set(letter, value);
        Some(length)
    }

    /// `+0100`, `GMT`, `GMT+1:00` or a name.
    fn read_zone(&self, text: &[u8], fields: &mut Fields) -> Option<usize> {
        let after_gmt = text.get(..3).is_some_and(|start| start.eq_ignore_ascii_case(b"GMT"));
        let start = if after_gmt { 3 } else { 0 };
        if matches!(text.get(start), Some(b'+' | b'-')) {
            let hour_digits = if text.get(start + 2).is_some_and(u8::is_ascii_digit) { 2 } else { 1 };
            return Some(start + read_offset(&text[start..], hour_digits, Some(after_gmt), fields)?);
        }
        if after_gmt {
            fields.offset = Offset::Millis(0);
            return Some(3);
        }
        let (zone, summer, length) = self.zone.read_name(text)?;
        fields.offset = Offset::Named(zone, summer);
        Some(length)
    }
}

fn read_iso_offset(text: &[u8], width: usize, fields: &mut Fields) -> Option<usize> {
    if text.starts_with(b"Z") {
        fields.offset = Offset::Millis(0);
        return Some(1);
    }
    read_offset(text, 2, (width > 1).then_some(width == 3), fields)
}

/// A sign and hours, then minutes unless `colon` is None.
fn read_offset(text: &[u8], hour_digits: usize, colon: Option<bool>, fields: &mut Fields) -> Option<usize> {
    let number = |at: usize, count: usize| {
        text.get(at..at + count)?.iter().try_fold(0, |n, d| d.is_ascii_digit().then(|| n * 10 + i64::from(d - b'0')))
    };
    let sign = [(b'+', 1), (b'-', -1)].iter().find(|(symbol, _)| text.first() == Some(symbol))?.1;
    let (hours, mut minutes, mut length) = (number(1, hour_digits)?, 0, 1 + hour_digits);
    if let Some(colon) = colon {
        if colon && text.get(length) != Some(&b':') {
            return None;
        }
        minutes = number(length + usize::from(colon), 2)?;
        length += 2 + usize::from(colon);
    }
    fields.offset = Offset::Millis(sign * (hours * 60 + minutes) * 60_000);
    (hours < 24 && minutes < 60).then_some(length)
}

/// The length of the start of `text` that spells `word`.
fn common_start(text: &[u8], word: &str, same: impl Fn(char, char) -> bool) -> Option<usize> {
    word.chars().try_fold(0, |at, wanted| {
        let found = match *text.get(at)? {
            byte if byte.is_ascii() => byte.into(),
            _ => text[at..text.len().min(at + 4)].utf8_chunks().next()?.valid().chars().next()?,
        };
        same(found, wanted).then(|| at + found.len_utf8())
    })
}

//! Reads numbers by a mask. Each function gives the value and the bytes it took.

use bigdecimal::{BigDecimal, num_bigint::BigInt};

use super::{NumberMask, POWERS_OF_TEN};

/// Writing a BigNumber out takes a digit for each power of ten, so a short text must not ask for gigabytes.
const MAX_BIG_EXPONENT: i64 = 100_000;

/// A number of at most 18 digits.
struct Plain {
    negative: bool,
    unscaled: u64,
    scale: usize,
    length: usize,
}

/// `digits` times ten to the `exponent`.
struct Scanned {
    negative: bool,
    infinite: bool,
    digits: String,
    exponent: i64,
    length: usize,
}

impl Scanned {
    fn magnitude(&self) -> f64 {
        if self.infinite { f64::INFINITY } else { format!("0{}e{}", self.digits, self.exponent).parse().unwrap_or(0.0) }
    }

    /// The magnitude, if it is a whole number of at most 38 digits.
    fn whole(&self) -> Option<i128> {
        let significant = self.digits.trim_end_matches('0');
        let zeros = u32::try_from(self.exponent + (self.digits.len() - significant.len()) as i64).ok()?;
        significant.parse::<i128>().ok()?.checked_mul(10i128.checked_pow(zeros)?)
    }
}

impl NumberMask {
    #[inline]
    pub fn parse_f64(&self, text: &[u8]) -> Option<(f64, usize)> {
        match self.scan_plain(text) {
            // Both operands are exact, so the quotient is correctly rounded.
            Some(plain) if plain.unscaled < 1 << 53 => {
                let value = plain.unscaled as i64 as f64 / POWERS_OF_TEN[plain.scale] as i64 as f64;
                Some((if plain.negative { -value } else { value }, plain.length))
            }
            _ => self.parse_any_f64(text),
        }
    }

    /// Drops a fraction. None for a value outside i64.
    #[inline]
    pub fn parse_i64(&self, text: &[u8]) -> Option<(i64, usize)> {
        match self.scan_plain(text) {
            Some(Plain { negative, unscaled, scale: 0, length }) => {
                Some((if negative { -(unscaled as i64) } else { unscaled as i64 }, length))
            }
            _ => self.parse_any_i64(text),
        }
    }

    /// Keeps the scale of the text. None for an exponent beyond 100,000.
    pub fn parse_big(&self, text: &[u8]) -> Option<(BigDecimal, usize)> {
        if let Some(Plain { negative, unscaled, scale, length }) = self.scan_plain(text) {
            let unscaled = if negative { -(unscaled as i64) } else { unscaled as i64 };
            return Some((BigDecimal::new(unscaled.into(), scale as i64), length));
        }
        let mut number = self.scan(text).filter(|n| !n.infinite && n.exponent.abs() <= MAX_BIG_EXPONENT)?;
        for _ in 0..self.shape.shift {
            if !number.digits.is_empty() && number.digits.strip_suffix('0').is_none() {
                number.exponent -= 1;
            } else {
                number.digits.pop();
            }
        }
        let unscaled: BigInt = number.digits.parse().unwrap_or_default();
        Some((BigDecimal::new(if number.negative { -unscaled } else { unscaled }, -number.exponent), number.length))
    }

    /// Whether the last grouping symbol is followed by digits that are no whole group. Parsing ignores that.
    #[inline]
    pub fn misplaces_grouping(&self, text: &[u8]) -> bool {
        let (symbol, size) = (self.grouping.as_bytes(), self.shape.group_size);
        if size == 0 || symbol.is_empty() || self.grouping == self.decimal {
            return false;
        }
        let Some(at) = text.windows(symbol.len()).rposition(|part| part[0] == symbol[0] && part == symbol) else {
            return false;
        };
        let digits = text[at + symbol.len()..].iter().take_while(|byte| byte.is_ascii_digit()).count();
        at > 0 && text[at - 1].is_ascii_digit() && ![0, 3, size].contains(&digits)
    }

    /// Whether a mask without decimals meets what looks like thousands, such as `2.001`, with its decimal symbol.
    pub fn misplaces_decimal(&self, text: &[u8]) -> bool {
        let text = str::from_utf8(text).unwrap_or_default();
        let Some((whole, rest)) = text.trim_start_matches('-').split_once(&self.decimal) else { return false };
        let are_digits = whole.bytes().chain(rest.bytes()).all(|byte| byte.is_ascii_digit());
        let is_group = (1..=3).contains(&whole.len()) && !whole.starts_with('0') && rest.len() == 3;
        are_digits && is_group && (self.shape.max_fraction == 0 || self.is_general)
    }

    fn parse_any_f64(&self, text: &[u8]) -> Option<(f64, usize)> {
        if text.starts_with(b"NaN") {
            return Some((f64::NAN, 3));
        }
        let number = self.scan(text)?;
        let value = number.magnitude() / POWERS_OF_TEN[self.shape.shift as usize] as f64;
        Some((if number.negative { -value } else { value }, number.length))
    }

    fn parse_any_i64(&self, text: &[u8]) -> Option<(i64, usize)> {
        let number = self.scan(text)?;
        let magnitude = number.whole().unwrap_or_else(|| number.magnitude() as i128);
        let magnitude = magnitude / i128::from(POWERS_OF_TEN[self.shape.shift as usize]);
        Some(((if number.negative { -magnitude } else { magnitude }).try_into().ok()?, number.length))
    }

    /// None leaves the text to `scan`.
    #[inline]
    fn scan_plain(&self, text: &[u8]) -> Option<Plain> {
        let symbols = self.plain_input?;
        let negative = *text.first()? == b'-';
        let (mut unscaled, mut count, mut point) = (0u64, 0, usize::MAX);
        for &byte in &text[usize::from(negative)..] {
            let digit = byte.wrapping_sub(b'0');
            if digit < 10 {
                unscaled = unscaled.wrapping_mul(10).wrapping_add(digit.into());
                count += 1;
            } else if point != usize::MAX {
                return None;
            } else if byte == symbols.decimal {
                point = count;
            } else if byte != symbols.grouping || byte == super::NO_BYTE {
                return None;
            }
        }
        let is_whole_text = count <= 18 && text[text.len() - 1].is_ascii_digit();
        is_whole_text.then(|| Plain { negative, unscaled, scale: count.saturating_sub(point), length: text.len() })
    }

    fn scan(&self, text: &[u8]) -> Option<Scanned> {
        let (positive, negative) = (&self.shape.positive, &self.shape.negative);
        let (signs, mut at) = longest_affix(text, [Some(&positive.prefix), Some(&negative.prefix)])?;
        let mut number = Scanned { negative: false, infinite: false, digits: String::new(), exponent: 0, length: 0 };
        if text[at..].starts_with("∞".as_bytes()) {
            number.infinite = true;
            at += "∞".len();
        } else {
            at += self.scan_digits(&text[at..], &mut number)?;
        }
        let suffixes = [signs[0].then_some(&positive.suffix), signs[1].then_some(&negative.suffix)];
        let (signs, length) = longest_affix(&text[at..], suffixes)?;
        (signs[0] != signs[1]).then_some(Scanned { negative: signs[1], length: at + length, ..number })
    }

    fn scan_digits(&self, text: &[u8], number: &mut Scanned) -> Option<usize> {
        let (mut at, mut any_digit, mut in_fraction) = (0, false, false);
        // A grouping symbol belongs to the number only if a digit follows.
        let mut dangling_group = None;
        while let Some(&byte) = text.get(at) {
            let rest = &text[at..];
            if byte.is_ascii_digit() {
                if byte != b'0' || !number.digits.is_empty() {
                    number.digits.push(byte.into());
                }
                number.exponent -= i64::from(in_fraction);
                (at, any_digit, dangling_group) = (at + 1, true, None);
            } else if !in_fraction && rest.starts_with(self.decimal.as_bytes()) {
                (at, in_fraction) = (at + self.decimal.len(), true);
            } else if !in_fraction && self.shape.group_size > 0 && rest.starts_with(self.grouping.as_bytes()) {
                (at, dangling_group) = (at + self.grouping.len(), Some(at));
            } else {
                if let Some((exponent, length)) = rest.strip_prefix(b"E").and_then(scan_exponent) {
                    number.exponent += exponent;
                    at += 1 + length;
                }
                break;
            }
        }
        any_digit.then_some(dangling_group.unwrap_or(at))
    }
}

/// Which of the positive and negative affix start the text, if only the longer counts, and its length.
fn longest_affix(text: &[u8], affixes: [Option<&String>; 2]) -> Option<([bool; 2], usize)> {
    let lengths = affixes.map(|affix| affix.filter(|affix| text.starts_with(affix.as_bytes())).map(String::len));
    let longest = lengths[0].max(lengths[1])?;
    Some((lengths.map(|length| length == Some(longest)), longest))
}

fn scan_exponent(text: &[u8]) -> Option<(i64, usize)> {
    let sign = usize::from(text.first() == Some(&b'-'));
    let digits = text[sign..].iter().take_while(|byte| byte.is_ascii_digit());
    let (value, count) = digits.fold((0, 0), |(v, n), digit| ((v * 10 + i64::from(digit - b'0')).min(1 << 31), n + 1));
    (count > 0).then_some((if sign == 1 { -value } else { value }, sign + count))
}

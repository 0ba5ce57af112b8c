//! Writes numbers by a mask.

use bigdecimal::{BigDecimal, num_bigint::Sign};

use super::{Digits, NumberMask, POWERS_OF_TEN, PlainSymbols, Rounding};
use crate::{DIGIT_PAIRS, MaskError, push_padded};

impl NumberMask {
    #[inline(always)]
    pub fn format_f64(&self, value: f64, out: &mut Vec<u8>) -> Result<(), MaskError> {
        match &self.word_output {
            Some(words) if words.write_f64(value, out) => Ok(()),
            _ => self.format_long_f64(value, out),
        }
    }

    #[inline(always)]
    pub fn format_i64(&self, value: i64, out: &mut Vec<u8>) -> Result<(), MaskError> {
        match &self.word_output {
            Some(words) if words.write_i64(value, out) => Ok(()),
            _ => self.format_long_i64(value, out),
        }
    }

    fn format_long_f64(&self, value: f64, out: &mut Vec<u8>) -> Result<(), MaskError> {
        match self.plain_output {
            Some(symbols) if value.abs() < self.exact_below => {
                let (whole, fraction) = self.split_exactly(value.abs());
                self.write_plain(value.is_sign_negative(), whole, fraction, symbols, out);
                Ok(())
            }
            _ => self.format_any_f64(value, out),
        }
    }

    fn format_long_i64(&self, value: i64, out: &mut Vec<u8>) -> Result<(), MaskError> {
        if let Some(symbols) = self.plain_output {
            self.write_plain(value < 0, value.unsigned_abs(), 0, symbols, out);
            return Ok(());
        }
        let mut buffer = [0; 20];
        let mut text = itoa::Buffer::new();
        let text = text.format(value.unsigned_abs()).as_bytes();
        buffer[..text.len()].copy_from_slice(text);
        let point = text.len() as i64 + i64::from(self.shape.shift);
        self.write(value < 0, Digits::new(&mut buffer[..text.len()], point), out)
    }

    pub fn format_big(&self, value: &BigDecimal, out: &mut Vec<u8>) -> Result<(), MaskError> {
        let (unscaled, scale) = value.as_bigint_and_scale();
        let mut text = unscaled.magnitude().to_string().into_bytes();
        let point = text.len() as i64 - scale + i64::from(self.shape.shift);
        self.write(unscaled.sign() == Sign::Minus, Digits::new(&mut text, point), out)
    }

    /// The whole part and the `max_fraction` fraction digits of a value below `exact_below`, rounded.
    #[inline]
    fn split_exactly(&self, value: f64) -> (u64, u64) {
        let bits = value.to_bits();
        let shift = 1075 - (bits >> 52) as u32;
        if shift > 120 {
            return (0, 0);
        }
        let unit = POWERS_OF_TEN[self.shape.max_fraction];
        let scaled = u128::from(bits & ((1 << 52) - 1) | 1 << 52) * u128::from(unit);
        let tie_goes_up = match self.rounding {
            Rounding::HalfEven => (scaled >> shift) & 1,
            rounding => u128::from(rounding == Rounding::HalfUp),
        };
        let rounded = ((scaled + (1 << (shift - 1)) - 1 + tie_goes_up) >> shift) as u64;
        let whole = value as i64 as u64;
        let fraction = rounded - whole * unit;
        if fraction == unit { (whole + 1, 0) } else { (whole, fraction) }
    }

    /// Fills a buffer backwards from `END`, so that one copy of fixed size can append it.
    #[inline]
    fn write_plain(&self, negative: bool, mut whole: u64, mut fraction: u64, symbols: PlainSymbols, out: &mut Vec<u8>) {
        const END: usize = 64;
        let shape = &self.shape;
        let mut buffer = [b'0'; 2 * END];
        let mut at = END;
        let mut width = if fraction == 0 { shape.min_fraction } else { shape.max_fraction };
        while width >= shape.min_fraction + 4 && fraction.is_multiple_of(10_000) {
            (fraction, width) = (fraction / 10_000, width - 4);
        }
        while width > shape.min_fraction && fraction.is_multiple_of(10) {
            (fraction, width) = (fraction / 10, width - 1);
        }
        if width > 0 {
            write_backwards(fraction, &mut buffer, at);
            at -= width + 1;
            buffer[at] = symbols.decimal;
        }
        let min_whole = shape.min_whole.max(usize::from(width == 0));
        if shape.group_size == 0 {
            at = write_backwards(whole, &mut buffer, at).min(at - min_whole);
        } else {
            let (mut written, mut in_group) = (0, 0);
            while whole > 0 || written < min_whole {
                if in_group == shape.group_size {
                    (at, in_group) = (at - 1, 0);
                    buffer[at] = symbols.grouping;
                }
                (at, written, in_group) = (at - 1, written + 1, in_group + 1);
                buffer[at] = b'0' + (whole % 10) as u8;
                whole /= 10;
            }
        }
        buffer[at - 1] = b'-';
        at -= usize::from(negative);
        let length = out.len() + END - at;
        if END - at <= 32 && out.capacity() - out.len() >= 32 {
            out.extend_from_slice(&buffer[at..at + 32]);
            out.truncate(length);
        } else {
            out.extend_from_slice(&buffer[at..END]);
        }
    }

    fn format_any_f64(&self, value: f64, out: &mut Vec<u8>) -> Result<(), MaskError> {
        let negative = value.is_sign_negative();
        let value = value.abs() * POWERS_OF_TEN[self.shape.shift as usize] as f64;
        if value.is_nan() {
            out.extend_from_slice(b"NaN");
        } else if value.is_infinite() {
            let affixes = if negative { &self.shape.negative } else { &self.shape.positive };
            out.extend_from_slice(format!("{}∞{}", affixes.prefix, affixes.suffix).as_bytes());
        } else {
            self.write(negative, Digits::of_double(value, &mut [0; 24]), out)?;
        }
        Ok(())
    }

    fn write(&self, negative: bool, mut digits: Digits, out: &mut Vec<u8>) -> Result<(), MaskError> {
        let shape = &self.shape;
        let scientific = shape.exponent_digits > 0;
        let keep = shape.max_fraction as i64 + if scientific { shape.max_whole as i64 } else { digits.point };
        if !digits.round(keep, self.rounding, negative) {
            return Err(MaskError("the value has more digits than its mask, and rounding is 'unnecessary'".into()));
        }
        let affixes = if negative { &shape.negative } else { &shape.positive };
        out.extend_from_slice(affixes.prefix.as_bytes());
        if scientific {
            self.write_scientific(&digits, out);
        } else {
            self.write_fixed(&digits, out);
        }
        out.extend_from_slice(affixes.suffix.as_bytes());
        Ok(())
    }

    fn write_fixed(&self, digits: &Digits, out: &mut Vec<u8>) {
        let shape = &self.shape;
        let fraction = (digits.count() - digits.point).max(shape.min_fraction as i64);
        let whole = digits.point.max(shape.min_whole as i64).max(i64::from(fraction == 0));
        for place in (0..whole).rev() {
            out.push(digits.at(digits.point - 1 - place));
            if shape.group_size > 0 && place > 0 && place % shape.group_size as i64 == 0 {
                out.extend_from_slice(self.grouping.as_bytes());
            }
        }
        if fraction > 0 || shape.always_point {
            out.extend_from_slice(self.decimal.as_bytes());
        }
        out.extend((0..fraction).map(|place| digits.at(digits.point + place)));
    }

    fn write_scientific(&self, digits: &Digits, out: &mut Vec<u8>) {
        let shape = &self.shape;
        // Optional whole digits ask for engineering notation: the exponent is a multiple of their count.
        let whole = if shape.max_whole > shape.min_whole.max(1) {
            if digits.count() == 0 { 1 } else { (digits.point - 1).rem_euclid(shape.max_whole as i64) + 1 }
        } else {
            shape.min_whole as i64
        };
        let total = digits.count().max(whole).max((shape.min_whole + shape.min_fraction) as i64);
        out.extend((0..whole).map(|at| digits.at(at)));
        if total > whole || shape.always_point {
            out.extend_from_slice(self.decimal.as_bytes());
        }
        out.extend((whole..total).map(|at| digits.at(at)));
        let exponent = if digits.count() == 0 { 0 } else { digits.point - whole };
        out.extend_from_slice(if exponent < 0 { b"E-" } else { b"E" });
        push_padded(exponent.unsigned_abs(), shape.exponent_digits, out);
    }
}

/// Writes `value` to end before `at`, and returns where it starts. Zero has no digits.
#[inline]
fn write_backwards(mut value: u64, buffer: &mut [u8; 128], mut at: usize) -> usize {
    while value >= 10 {
        at -= 2;
        buffer[at..at + 2].copy_from_slice(&DIGIT_PAIRS[(value % 100) as usize]);
        value /= 100;
    }
    buffer[at - 1] = b'0' + value as u8;
    at - usize::from(value > 0)
}

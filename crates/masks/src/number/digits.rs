//! A decimal number as a run of digits, and its rounding.

use std::cmp::Ordering;

use super::Rounding;

/// The value `0.digits` times ten to the `point`, without leading or trailing zeros.
pub(crate) struct Digits<'a> {
    digits: &'a mut [u8],
    pub point: i64,
    /// The double that the digits are the shortest spelling of; it decides what looks like a tie.
    double: Option<f64>,
}

impl<'a> Digits<'a> {
    pub fn new(digits: &'a mut [u8], point: i64) -> Self {
        let start = digits.iter().take_while(|&&digit| digit == b'0').count();
        let mut number = Digits { digits: &mut digits[start..], point: point - start as i64, double: None };
        number.cut(number.digits.len());
        number
    }

    /// `value` is finite and not negative.
    pub fn of_double(value: f64, buffer: &'a mut [u8; 24]) -> Self {
        let mut text = ryu::Buffer::new();
        let text = text.format_finite(value);
        let (mantissa, exponent) = text.split_once('e').map_or((text, 0), |(m, e)| (m, e.parse().unwrap_or(0)));
        let (whole, fraction) = mantissa.split_once('.').unwrap_or((mantissa, ""));
        let count = whole.len() + fraction.len();
        buffer[..whole.len()].copy_from_slice(whole.as_bytes());
        buffer[whole.len()..count].copy_from_slice(fraction.as_bytes());
        Digits { double: Some(value), ..Digits::new(&mut buffer[..count], whole.len() as i64 + exponent) }
    }

    pub fn count(&self) -> i64 {
        self.digits.len() as i64
    }

    /// The digit at an index; zeros lie on both sides.
    #[inline]
    pub fn at(&self, index: i64) -> u8 {
        self.digits.get(index as usize).copied().unwrap_or(b'0')
    }

    fn cut(&mut self, count: usize) {
        let count = self.digits[..count].iter().rposition(|&digit| digit != b'0').map_or(0, |last| last + 1);
        self.digits = &mut std::mem::take(&mut self.digits)[..count];
        if count == 0 {
            self.point = 0;
        }
    }

    /// Keeps the first `keep` digits, which may be fewer than none. False if `Unnecessary` would have to round.
    pub fn round(&mut self, keep: i64, rounding: Rounding, negative: bool) -> bool {
        if keep >= self.count() || self.digits.is_empty() {
            return true;
        }
        let up = match rounding {
            // Java drops a value that lies more than a place below the last digit, whatever the rounding.
            _ if keep < 0 => false,
            Rounding::Unnecessary => return false,
            Rounding::Up => true,
            Rounding::Down => false,
            Rounding::Ceiling => !negative,
            Rounding::Floor => negative,
            _ => match self.rest_against_half(keep) {
                Ordering::Equal if rounding == Rounding::HalfEven => self.at(keep - 1) % 2 == 1,
                Ordering::Equal => rounding == Rounding::HalfUp,
                order => order.is_gt(),
            },
        };
        let kept = keep.max(0) as usize;
        if !up {
            self.cut(kept);
        } else if let Some(last) = self.digits[..kept].iter().rposition(|&digit| digit != b'9') {
            self.digits[last] += 1;
            self.cut(last + 1);
        } else {
            self.digits[0] = b'1';
            self.point += 1;
            self.cut(1);
        }
        true
    }

    fn rest_against_half(&self, keep: i64) -> Ordering {
        self.at(keep).cmp(&b'5').then(self.count().cmp(&(keep + 1))).then_with(|| {
            let Some(double) = self.double else { return Ordering::Equal };
            // Java takes the digits of a whole double for inexact, and so never sees a tie in them.
            if double.fract() == 0.0 {
                return Ordering::Greater;
            }
            // No double has more than 767 significant digits.
            let exact = format!("{double:.767e}").replace('.', "");
            let exact = exact.split('e').next().unwrap_or_default().trim_end_matches('0');
            exact.as_bytes().cmp(self.digits)
        })
    }
}

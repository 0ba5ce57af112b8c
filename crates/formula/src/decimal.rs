//! A number as a spreadsheet shows it, in 15 digits. POI multiplies, divides and rounds in this form.

use std::fmt;

use bigdecimal::{BigDecimal, RoundingMode};

/// `digits` times ten to the `exponent`, without trailing zeros.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Decimal {
    digits: i64,
    exponent: i32,
}

const POWERS: [f64; 23] = {
    let mut powers = [1.0; 23];
    let mut n = 1;
    while n < 23 {
        powers[n] = powers[n - 1] * 10.0;
        n += 1;
    }
    powers
};

impl Decimal {
    pub fn of(number: f64) -> Decimal {
        // Most data has a few decimals, and is found without printing it.
        let short = [0, 2, 6].into_iter().find_map(|scale| {
            let scaled = (number * POWERS[scale]).round();
            (scaled.abs() < 1e15 && scaled / POWERS[scale] == number).then_some((scaled as i64, -(scale as i32)))
        });
        let (mut digits, mut exponent) = short.unwrap_or_else(|| {
            let text = format!("{number:.14e}").replace('.', "");
            let (digits, exponent) = text.split_once('e').unwrap_or_default();
            (digits.parse().unwrap_or(0), exponent.parse().unwrap_or(14) - 14)
        });
        while digits != 0 && digits % 10 == 0 {
            (digits, exponent) = (digits / 10, exponent + 1);
        }
        Decimal { digits, exponent }
    }

    pub fn times(self, other: Decimal) -> f64 {
        nearest_double(i128::from(self.digits) * i128::from(other.digits), self.exponent + other.exponent)
    }

    /// `other` is not zero.
    pub fn divided_by(self, other: Decimal) -> f64 {
        let exponent = self.exponent - other.exponent;
        let scale = |digits: i64, by: i32| digits as f64 * POWERS.get(by.max(0) as usize).unwrap_or(&f64::INFINITY);
        let (dividend, divisor) = (scale(self.digits, exponent), scale(other.digits, -exponent));
        if dividend.abs().max(divisor.abs()) < 9e15 {
            return dividend / divisor;
        }
        let shift = 37 - self.digits.unsigned_abs().max(1).ilog10();
        nearest_double(i128::from(self.digits) * 10i128.pow(shift) / i128::from(other.digits), exponent - shift as i32)
    }

    pub fn big(self) -> BigDecimal {
        BigDecimal::new(self.digits.into(), -i64::from(self.exponent))
    }

    /// Takes `HalfUp`, `Up` or `Down`.
    pub fn round(self, places: i32, mode: RoundingMode) -> f64 {
        let places = places.clamp(-400, 400);
        let Ok(dropped @ 1..) = u32::try_from(-places - self.exponent) else {
            return nearest_double(self.digits.into(), self.exponent);
        };
        let unit = 10i64.pow(dropped.min(17));
        let push = match mode {
            RoundingMode::Down => 0,
            RoundingMode::Up => unit - 1,
            _ => unit / 2,
        };
        nearest_double(((self.digits + push * self.digits.signum()) / unit).into(), -places)
    }
}

fn nearest_double(digits: i128, exponent: i32) -> f64 {
    match POWERS.get(exponent.unsigned_abs() as usize).filter(|_| digits.abs() < 1 << 53) {
        Some(power) if exponent < 0 => digits as i64 as f64 / power,
        Some(power) => digits as i64 as f64 * power,
        None => format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN),
    }
}

/// With an exponent when the plain form would take more than 20 characters.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (sign, digits) = (if self.digits < 0 { "-" } else { "" }, self.digits.unsigned_abs().to_string());
        let point = digits.len() as i32 + self.exponent;
        if point > 20 || self.exponent < -18 {
            let (first, rest) = digits.split_at(1);
            write!(f, "{sign}{first}{}{rest}E{:+03}", if rest.is_empty() { "" } else { "." }, point - 1)
        } else if self.exponent >= 0 {
            write!(f, "{sign}{digits}{}", "0".repeat(self.exponent as usize))
        } else if point > 0 {
            write!(f, "{sign}{}.{}", &digits[..point as usize], &digits[point as usize..])
        } else {
            write!(f, "{sign}0.{}{digits}", "0".repeat(-point as usize))
        }
    }
}

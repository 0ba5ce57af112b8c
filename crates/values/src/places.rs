//! Rounding to decimal places. Hop rounds the decimal that a Number prints as, so 1.005 goes up although the double
//! is below it.

use std::cmp::Ordering;

use bigdecimal::num_bigint::Sign;
use bigdecimal::{BigDecimal, RoundingMode as Java};

use crate::big_from_f64;

/// More places than this change no Number, and would make a BigNumber huge.
const MOST_PLACES: i64 = 10_000;
const POWERS_OF_TEN: [f64; 16] = [1e0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mode {
    /// Ties go towards positive infinity.
    HalfCeiling,
    Other(Java),
}

impl Mode {
    /// By the number that Calculator gives it.
    pub fn numbered(number: f64) -> Result<Self, String> {
        let modes = [Java::Up, Java::Down, Java::Ceiling, Java::Floor, Java::HalfUp, Java::HalfDown, Java::HalfEven];
        match number as i64 {
            -1 => Ok(Self::HalfCeiling),
            id @ 0..=6 => Ok(Self::Other(modes[id as usize])),
            id => Err(format!("{id} is not a rounding mode: they go from -1 to 6")),
        }
    }

    #[inline]
    fn for_sign(self, negative: bool) -> Java {
        match self {
            Self::HalfCeiling if negative => Java::HalfDown,
            Self::HalfCeiling => Java::HalfUp,
            Self::Other(mode) => mode,
        }
    }
}

pub fn round_big(value: &BigDecimal, places: i64, mode: Mode) -> BigDecimal {
    value.with_scale_round(places.clamp(-MOST_PLACES, MOST_PLACES), mode.for_sign(value.sign() == Sign::Minus))
}

#[cold]
fn round_through_decimal(value: f64, places: i64, mode: Mode) -> f64 {
    let rounded = big_from_f64(value).ok().map(|big| round_big(&big, places, mode).to_scientific_notation());
    rounded.and_then(|literal| literal.parse().ok()).unwrap_or(value)
}

/// Below 1e14 units a boundary has at most 15 digits. The double nearest to it then prints as exactly that
/// boundary, so comparing doubles compares the decimals.
#[inline]
pub fn round_number(value: f64, places: i64, mode: Mode) -> f64 {
    let Some(&scale) = POWERS_OF_TEN.get(places as usize).filter(|scale| value.abs() * **scale < 1e14) else {
        return round_through_decimal(value, places, mode);
    };
    let (size, negative) = (value.abs(), value < 0.0);
    let scaled = size * scale;
    let nearest = (scaled + 0.5) as i64;
    let units = match mode.for_sign(negative) {
        Java::HalfUp | Java::HalfDown | Java::HalfEven if (scaled - nearest as f64).abs() < 0.45 => nearest,
        tie @ (Java::HalfUp | Java::HalfDown | Java::HalfEven) => {
            let below = scaled as i64;
            below
                + match size.total_cmp(&((below as f64 + 0.5) / scale)) {
                    Ordering::Equal => i64::from(tie == Java::HalfUp || (tie == Java::HalfEven && below % 2 == 1)),
                    side => i64::from(side == Ordering::Greater),
                }
        }
        direction => {
            let away = direction == Java::Up || direction == if negative { Java::Floor } else { Java::Ceiling };
            let boundary = nearest as f64 / scale;
            nearest + i64::from(away && size > boundary) - i64::from(!away && size < boundary)
        }
    };
    (if negative { -units } else { units }) as f64 / scale
}

#[cfg(test)]
mod tests {
    use rand::rngs::StdRng;
    use rand::{Rng, SeedableRng};

    use super::*;

    #[test]
    fn the_fast_path_rounds_as_decimals_do() {
        let mut random = StdRng::seed_from_u64(7);
        for _ in 0..20_000 {
            let digits = random.random_range(1..17);
            let units = random.random_range(-10_i64.pow(digits)..10_i64.pow(digits)) / 5 * 5;
            let near = units as f64 / POWERS_OF_TEN[random.random_range(0..7)];
            let value = [near, near.next_up(), near.next_down()][random.random_range(0..3)];
            let (places, mode) =
                (random.random_range(0..6), Mode::numbered(random.random_range(-1..7).into()).unwrap());
            let (fast, exact) = (round_number(value, places, mode), round_through_decimal(value, places, mode));
            assert_eq!(fast.to_bits(), exact.to_bits(), "{value} to {places} places, {mode:?}: {fast}, not {exact}");
        }
    }
}

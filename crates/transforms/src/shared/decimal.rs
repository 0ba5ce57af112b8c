//! BigNumber arithmetic. Hop rounds products and quotients to the digits of the longer operand.

use bigdecimal::{BigDecimal, RoundingMode, Zero};

/// A result, and whether Hop's rounding changed it by more than a Number's own precision would.
pub struct Rounded {
    pub value: BigDecimal,
    pub lossy: bool,
}

pub const LOSSY: &str = "a BigNumber result was rounded to the digits of its longer operand, as in Hop, where \
                         25 x 25 is 620; give an operand more decimals to keep more digits";

fn to_operand_digits(exact: &BigDecimal, a: &BigDecimal, b: &BigDecimal) -> BigDecimal {
    let excess = exact.digits().saturating_sub(a.digits().max(b.digits())) as i64;
    exact.with_scale_round(exact.fractional_digit_count() - excess, RoundingMode::HalfEven)
}

fn finish(rounded: BigDecimal, scale: i64, exact: &BigDecimal) -> Rounded {
    let value = rounded.with_scale_round(if rounded.is_integer() { 0 } else { scale }, RoundingMode::HalfEven);
    Rounded { lossy: value != *exact && value.digits() < 16, value }
}

pub fn multiply(a: &BigDecimal, b: &BigDecimal) -> Rounded {
    let exact = a * b;
    finish(to_operand_digits(&exact, a, b), a.fractional_digit_count().max(b.fractional_digit_count()), &exact)
}

/// `None` for a division by zero.
pub fn divide(a: &BigDecimal, b: &BigDecimal) -> Option<Rounded> {
    if b.is_zero() {
        return None;
    }
    let exact = (a / b).normalized();
    let preferred = a.fractional_digit_count() - b.fractional_digit_count();
    let rounded = to_operand_digits(&exact.with_scale(exact.fractional_digit_count().max(preferred)), a, b);
    let scale = rounded.fractional_digit_count();
    Some(finish(rounded, scale, &exact))
}

/// The exact sum, with the larger of the two scales.
pub fn add(a: &BigDecimal, b: &BigDecimal) -> BigDecimal {
    (a + b).with_scale(a.fractional_digit_count().max(b.fractional_digit_count()))
}

//! Numbers as Java's `toString` writes them.

use bigdecimal::BigDecimal;

use crate::number::Digits;

/// `Double.toString`: plain from 0.001 to below ten million, else with an exponent.
pub fn java_double(value: f64, out: &mut Vec<u8>) {
    if value.is_nan() {
        return out.extend_from_slice(b"NaN");
    }
    if value.is_sign_negative() {
        out.push(b'-');
    }
    let value = value.abs();
    if value.is_infinite() {
        return out.extend_from_slice(b"Infinity");
    }
    if value == 0.0 || (1e-3..1e7).contains(&value) {
        return out.extend_from_slice(ryu::Buffer::new().format_finite(value).as_bytes());
    }
    // Java writes at least two digits, and the closest two, which shows only in the smallest values.
    if value < 1e-322 {
        return out.extend_from_slice(format!("{value:.1E}").as_bytes());
    }
    let mut buffer = [0; 24];
    let digits = Digits::of_double(value, &mut buffer);
    out.extend_from_slice(&[digits.at(0), b'.']);
    out.extend((1..digits.count().max(2)).map(|at| digits.at(at)));
    out.push(b'E');
    out.extend_from_slice(itoa::Buffer::new().format(digits.point - 1).as_bytes());
}

/// `BigDecimal.toString`: with an exponent when the scale is negative or the value is below 0.000001.
pub fn java_big(value: &BigDecimal) -> String {
    let (unscaled, scale) = value.as_bigint_and_scale();
    let digits = unscaled.magnitude().to_string();
    let sign = if unscaled.sign() == bigdecimal::num_bigint::Sign::Minus { "-" } else { "" };
    let point = digits.len() as i64 - scale;
    if scale == 0 {
        format!("{sign}{digits}")
    } else if scale < 0 || point < -5 {
        let (first, rest) = digits.split_at(1);
        format!("{sign}{first}{}{rest}E{:+}", if rest.is_empty() { "" } else { "." }, point - 1)
    } else if point > 0 {
        let (whole, fraction) = digits.split_at(point as usize);
        format!("{sign}{whole}.{fraction}")
    } else {
        format!("{sign}0.{}{digits}", "0".repeat(-point as usize))
    }
}

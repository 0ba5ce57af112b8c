//! Java's `DecimalFormat` and `SimpleDateFormat` patterns, compiled once and applied to UTF-8 bytes.

pub mod calendar;
mod date;
mod java;
mod locale;
mod number;
#[cfg(test)]
mod tests;
mod zone;

pub use date::DateMask;
pub use java::{java_big, java_double};
pub use locale::{Locale, Symbols};
pub use number::{NumberMask, Rounding};
pub use zone::Zone;

/// A malformed pattern, an unknown locale or zone, or a value that a mask refuses to round.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MaskError(pub String);

impl std::fmt::Display for MaskError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for MaskError {}

/// Appends `value` with leading zeros up to `width`.
#[inline]
fn push_padded(value: u64, width: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(value).as_bytes();
    out.resize(out.len() + width.saturating_sub(digits.len()), b'0');
    out.extend_from_slice(digits);
}

/// The two ASCII digits of each number below 100.
static DIGIT_PAIRS: [[u8; 2]; 100] = {
    let mut pairs = [[0; 2]; 100];
    let mut n = 0;
    while n < 100 {
        pairs[n] = [b'0' + (n / 10) as u8, b'0' + (n % 10) as u8];
        n += 1;
    }
    pairs
};

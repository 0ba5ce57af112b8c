//! The fastest paths: short numbers without grouping, read and written eight digits at a time in a machine word.
//! A word holds a digit's value in each byte, and the first digit in its lowest.

use super::{NumberMask, POWERS_OF_TEN, Rounding, Shape};

const ZEROS: u64 = u64::from_le_bytes([b'0'; 8]);
const WORD: u64 = 100_000_000;
/// The decimal symbol takes the eighth byte.
const FRACTION_DIGITS: usize = 7;

/// How a mask without grouping writes numbers of up to eight whole digits.
#[derive(Clone, Copy, Debug)]
pub(super) struct WordFormat {
    decimal: u8,
    min_whole: usize,
    min_fraction: usize,
    /// The fraction digits that are computed, and ten to that.
    digits: usize,
    unit: u64,
    /// Whether the mask has no more fraction digits than that, and rounds to the nearest.
    rounds: bool,
}

impl WordFormat {
    pub fn of(shape: &Shape, decimal: u8, rounding: Rounding) -> Option<Self> {
        let digits = shape.max_fraction.min(FRACTION_DIGITS);
        (shape.group_size == 0 && shape.min_whole <= 8 && shape.min_fraction <= digits).then(|| Self {
            decimal,
            min_whole: shape.min_whole,
            min_fraction: shape.min_fraction,
            digits,
            unit: POWERS_OF_TEN[digits],
            rounds: digits == shape.max_fraction && rounding.is_to_nearest(),
        })
    }

    /// False leaves the value to a slower path.
    #[inline(always)]
    pub fn write_i64(&self, value: i64, out: &mut Vec<u8>) -> bool {
        let size = value.unsigned_abs();
        if size >= WORD * WORD || self.min_fraction > 0 {
            return false;
        }
        let (head, tail) = match size < WORD {
            true => (without_zeros(spread(size), self.min_whole.max(1)), (0, 0)),
            false => (without_zeros(spread(size / WORD), 1), (spread(size % WORD) | ZEROS, 8)),
        };
        append(value < 0, head, tail, out);
        true
    }

    /// Below 1e15 units, a decimal that gives the value back is the one that Java prints; and the product is off by
    /// too little to pass a tie.
    #[inline(always)]
    pub fn write_f64(&self, value: f64, out: &mut Vec<u8>) -> bool {
        let (size, unit) = (value.abs(), self.unit as i64 as f64);
        if size.is_nan() || size >= (WORD - 1) as f64 {
            return false;
        }
        let units = nearest(size * unit);
        if !(if self.rounds { (size * unit - units.0).abs() < 0.375 } else { units.0 / unit == size }) {
            return false;
        }
        let (whole, last) = match units.1 < WORD {
            true => (spread(units.1) << (8 * self.digits), spread(units.1)),
            false => (spread(units.1 / self.unit), spread(units.1 % self.unit)),
        };
        let fraction = last >> (8 * (FRACTION_DIGITS - self.digits));
        let width = (FRACTION_DIGITS - (fraction | 1).leading_zeros() as usize / 8).max(self.min_fraction);
        let tail = ((fraction | ZEROS) & !0xff | u64::from(self.decimal), width + usize::from(width > 0));
        append(value.is_sign_negative(), without_zeros(whole, self.min_whole.max(usize::from(width == 0))), tail, out);
        true
    }
}

/// The whole number nearest to a value below 2^51. The addition leaves it in the low bits.
#[inline(always)]
fn nearest(value: f64) -> (f64, u64) {
    const SHIFT: f64 = (3_u64 << 51) as f64;
    let shifted = value + SHIFT;
    (shifted - SHIFT, shifted.to_bits().wrapping_sub(SHIFT.to_bits()))
}

/// The eight digits of a value below `WORD`. Each step halves all groups of digits at once.
#[inline(always)]
fn spread(value: u64) -> u64 {
    let value = value as u32;
    let fours = u64::from(value / 10_000) | u64::from(value % 10_000) << 32;
    let hundreds = ((fours * 10_486) >> 20) & 0x0000_007f_0000_007f;
    let twos = hundreds | (fours - hundreds * 100) << 16;
    let tens = ((twos * 103) >> 10) & 0x000f_000f_000f_000f;
    tens | (twos - tens * 10) << 8
}

/// The reverse of `spread`.
#[inline(always)]
fn gather(digits: u64) -> u64 {
    let twos = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff_00ff_00ff;
    let fours = (twos.wrapping_mul(100 << 16 | 1) >> 16) & 0x0000_ffff_0000_ffff;
    fours.wrapping_mul(10_000 << 32 | 1) >> 32
}

/// The text of the digits, with leading zeros only up to `least`, and its length.
#[inline(always)]
fn without_zeros(digits: u64, least: usize) -> (u64, usize) {
    let length = (8 - digits.trailing_zeros() as usize / 8).max(least).min(8);
    ((digits | ZEROS).wrapping_shr(64 - 8 * length as u32), length)
}

#[inline(always)]
fn append(negative: bool, head: (u64, usize), tail: (u64, usize), out: &mut Vec<u8>) {
    let (start, sign) = (out.len(), usize::from(negative));
    out.extend_from_slice(&[b'-'; 32]);
    let room = &mut out[start..start + 32];
    room[sign..][..8].copy_from_slice(&head.0.to_le_bytes());
    room[sign + head.1..][..8].copy_from_slice(&tail.0.to_le_bytes());
    out.truncate(start + sign + head.1 + tail.1);
}

/// An optional minus and at most 16 more bytes: the value of all but the last eight, and those eight.
struct Words {
    negative: bool,
    head: u64,
    tail: u64,
}

impl Words {
    #[inline(always)]
    fn read(rest: &[u8], length: usize) -> Option<Self> {
        let negative = *rest.first()? == b'-';
        let (rest, length) = (&rest[usize::from(negative)..], length.wrapping_sub(negative.into()));
        let word = |at: usize| Some(u64::from_le_bytes(*rest.get(at..)?.first_chunk()?) ^ ZEROS);
        let first = word(0).filter(|first| (*first as u8) < 10)?;
        match length {
            1..=8 => Some(Self { negative, head: 0, tail: first << (64 - 8 * length) }),
            9..=16 => {
                let head = Some(first << (128 - 8 * length)).filter(|head| other_than_digits(*head) == 0)?;
                Some(Self { negative, head: gather(head), tail: word(length - 8)? })
            }
            _ => None,
        }
    }
}

/// The top bit of each byte that is no digit, and perhaps of the byte after one that is not ASCII.
#[inline(always)]
fn other_than_digits(word: u64) -> u64 {
    (word.wrapping_add(u64::from_le_bytes([0x76; 8])) | word) & u64::from_le_bytes([0x80; 8])
}

impl NumberMask {
    /// The first `length` bytes of `rest` as a whole number, or `None` to leave them to `parse_i64`. The bytes after
    /// them are loaded too, which saves a branch on the length.
    #[inline(always)]
    pub fn parse_short_i64(&self, rest: &[u8], length: usize) -> Option<i64> {
        let Words { negative, head, tail } = self.plain_input.and(Words::read(rest, length))?;
        let size = (other_than_digits(tail) == 0).then(|| (head * WORD + gather(tail)) as i64)?;
        Some(if negative { -size } else { size })
    }

    /// As `parse_short_i64`, with up to seven decimals.
    #[inline(always)]
    pub fn parse_short_f64(&self, rest: &[u8], length: usize) -> Option<f64> {
        let (decimal, Words { negative, head, tail }) = (self.plain_input?.decimal, Words::read(rest, length)?);
        // Each is zero if there is no decimal symbol.
        let point = other_than_digits(tail) >> 7;
        let up_to_point = (point << 8).wrapping_sub(u64::from(point != 0));
        let symbol = point.wrapping_mul(u64::from(decimal ^ b'0'));
        if point & point.wrapping_sub(1) != 0 || tail & point.wrapping_mul(0xff) != symbol || point >> 56 != 0 {
            return None;
        }
        let digits = (tail << 8) & up_to_point | tail & !up_to_point;
        let units = head * (if point == 0 { WORD } else { WORD / 10 }) + gather(digits);
        const DIVISORS: [f64; 9] = [1e7, 1e6, 1e5, 1e4, 1e3, 1e2, 1e1, 1.0, 1.0];
        let size = units as i64 as f64 / DIVISORS[point.trailing_zeros() as usize / 8];
        Some(f64::from_bits(size.to_bits() | u64::from(negative) << 63))
    }
}

//! The writer's fast paths: a loop for each common type.

use arrow::array::StringViewArray;
use dryhop_values::masks::MaskError;
use dryhop_values::{ColumnText, ValueType};

use super::{Source, Writer};
use crate::{Error, Result};

/// The first bytes of what makes a String need a closer look, each repeated to fill a vector.
pub(super) type Special = [[u8; 16]; 4];

/// The cells of one column, from the row `first` on.
pub(super) struct Cells<'a> {
    pub writer: &'a Writer,
    pub source: &'a Source<'a>,
    pub first: usize,
    /// The separator or the line end.
    pub ending: &'a [u8],
    pub warnings: &'a mut Vec<Error>,
}

impl Cells<'_> {
    /// Appends a cell and its ending to each of at most 64 lines.
    pub fn append_to(self, lines: &mut [Vec<u8>]) -> Result<()> {
        let (writer, source, first) = (self.writer, self.source, self.first);
        match source.text {
            _ if source.plan.is_intricate => self.each(lines, first.., |_, _| Ok(false)),
            ColumnText::Integer(values, mask) => {
                self.each(lines, &values[first..], |value, line| mask.format_i64(*value, line).map(|()| true))
            }
            ColumnText::Number(values, mask) => {
                self.each(lines, &values[first..], |value, line| mask.format_f64(*value, line).map(|()| true))
            }
            ColumnText::Date(values, mask) => self.each(lines, &values[first..], |value, line| {
                mask.format(*value, line);
                Ok(true)
            }),
            ColumnText::Text(text, _) => {
                let is_string = source.plan.column.field.kind == ValueType::String;
                let (special, may_be_plain) = (&writer.special, !(is_string && writer.style.always_enclose));
                self.each(lines, text.views()[first..].iter().zip(first..), move |(view, row), line| {
                    let is_plain = may_be_plain && append_plain(text, *view, special, line);
                    Ok(is_plain || (is_string && append_enclosed(writer, text, row, line)))
                })
            }
            text => self.each(lines, first.., |row, line| text.write(row, line).map(|()| true)),
        }
    }

    /// Nulls, and values for which `write` says false, take the general path.
    #[inline(never)]
    fn each<T>(
        self,
        lines: &mut [Vec<u8>],
        values: impl IntoIterator<Item = T>,
        write: impl Fn(T, &mut Vec<u8>) -> Result<bool, MaskError>,
    ) -> Result<()> {
        let Self { writer, source, first, ending, warnings } = self;
        let valid = source.nulls.as_ref().map(|nulls| nulls.inner().slice(first, lines.len()));
        let valid = valid.and_then(|valid| valid.bit_chunks().iter_padded().next()).unwrap_or(u64::MAX);
        for (at, (line, value)) in lines.iter_mut().zip(values).enumerate() {
            if valid >> at & 1 == 0 || !write(value, line).map_err(|cause| source.failed(cause))? {
                writer.write_generally(source, first + at, line, warnings)?;
            }
            append_token(ending, line);
        }
        Ok(())
    }
}

/// A separator, enclosure or line end is nearly always one byte, which needs no call.
#[inline(always)]
pub(super) fn append_token(token: &[u8], out: &mut Vec<u8>) {
    match token {
        [byte] => out.push(*byte),
        _ => out.extend_from_slice(token),
    }
}

#[inline(never)]
fn append_enclosed(writer: &Writer, text: &StringViewArray, row: usize, out: &mut Vec<u8>) -> bool {
    let (value, view) = (text.value(row).as_bytes(), text.views()[row]);
    if !writer.encloses(value) {
        return false;
    }
    let mut inline = [0; 32];
    inline[..16].copy_from_slice(&(view >> 32).to_le_bytes());
    let mut rest = if value.len() <= 12 { &inline } else { rest_of(text, view) };
    let mut left = value.len();
    let (&[quote], true) = (writer.style.enclosure.as_bytes(), rest.len() >= left + 16) else {
        writer.enclose(value, out);
        return true;
    };
    out.push(quote);
    while let Some(window) = rest.first_chunk::<16>().filter(|_| left > 0) {
        let (at, end) = (first_of(window, &[[quote; 16]; 4]), out.len());
        let taken = left.min(at + 1).min(16);
        out.extend_from_slice(window);
        out.truncate(end + taken);
        if at < taken {
            out.push(quote);
        }
        (rest, left) = (&rest[taken..], left - taken);
    }
    out.push(quote);
    true
}

/// The text of a view that is too long to hold it, with whatever follows in its buffer.
#[inline(always)]
fn rest_of(text: &StringViewArray, view: u128) -> &[u8] {
    &text.data_buffers()[(view >> 64) as u32 as usize][(view >> 96) as usize..]
}

/// Appends a value unless it holds a `special` byte. Short ones are tested and copied as fixed-size vectors.
#[inline(always)]
fn append_plain(text: &StringViewArray, view: u128, special: &Special, out: &mut Vec<u8>) -> bool {
    let length = view as u32 as usize;
    if length <= 12 {
        return append_fixed(&(view >> 32).to_le_bytes(), length, special, out);
    }
    let rest = rest_of(text, view);
    if let Some(window) = rest.first_chunk::<48>().filter(|_| length <= 48) {
        return append_fixed(window, length, special, out);
    }
    let (value, [a, b, c, d]) = (&rest[..length], special);
    let is_plain = memchr::memchr2(a[0], b[0], value).or_else(|| memchr::memchr2(c[0], d[0], value)).is_none();
    out.extend_from_slice(if is_plain { value } else { &[] });
    is_plain
}

#[inline(always)]
fn append_fixed<const N: usize>(window: &[u8; N], length: usize, special: &Special, out: &mut Vec<u8>) -> bool {
    if first_of(window, special) < length {
        return false;
    }
    let end = out.len() + length;
    out.extend_from_slice(window);
    out.truncate(end);
    true
}

/// The place of the first of the bytes in a window of up to 64, or else 64.
#[cfg(target_arch = "x86_64")]
#[inline(always)]
#[allow(unsafe_code)]
fn first_of<const N: usize>(window: &[u8; N], bytes: &Special) -> usize {
    use std::arch::x86_64::{_mm_cmpeq_epi8, _mm_loadu_si128, _mm_movemask_epi8, _mm_or_si128};
    let mut found = 0;
    for (at, chunk) in window.as_chunks::<16>().0.iter().enumerate() {
        // SAFETY: each load reads an array of its own size, and all need only SSE2, which every x86-64 processor has.
        let bits = unsafe {
            let vector = |bytes: &[u8; 16]| _mm_loadu_si128(bytes.as_ptr().cast());
            let is = |at: usize| _mm_cmpeq_epi8(vector(chunk), vector(&bytes[at]));
            _mm_movemask_epi8(_mm_or_si128(_mm_or_si128(is(0), is(1)), _mm_or_si128(is(2), is(3))))
        };
        found |= (bits as u64) << (16 * at);
    }
    found.trailing_zeros() as usize
}

#[cfg(not(target_arch = "x86_64"))]
use portable_first_of as first_of;

#[cfg(any(test, not(target_arch = "x86_64")))]
#[inline(always)]
fn portable_first_of<const N: usize>(window: &[u8; N], bytes: &Special) -> usize {
    let place =
        |(byte, at): (&u8, u8)| if bytes.iter().fold(false, |is, one| is | (one[0] == *byte)) { at } else { 64 };
    window.iter().zip(0..).map(place).fold(64, u8::min).into()
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use arrow::array::{ArrayRef, Float64Array, Int64Array, TimestampMillisecondArray};
    use dryhop_values::Field;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::{OutputColumn, OutputStyle};

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 100, ..ProptestConfig::default() })]

        #[test]
        fn simd_finds_what_the_portable_search_does(window in "[a-z]{0,48}[;\"\n\r]?[a;]{48}") {
            let window: &[u8; 48] = window.as_bytes().first_chunk().unwrap();
            let special = b";\"\n\r".map(|byte| [byte; 16]);
            prop_assert_eq!(first_of(window, &special), portable_first_of(window, &special));
        }

        #[test]
        fn the_loops_write_what_the_general_path_does(
            rows in prop::collection::vec((prop::option::of("[a-zé]{0,55}[;\"\n|]{0,3}(a{0,20}\"?)?"), any::<Option<i32>>()), 1..150),
            (separator, enclosure, newline) in (";|\\|\\|", "\"|\\|;|", "\r?\n"),
            (always_enclose, enclose_when_needed, null_text) in (any::<bool>(), any::<bool>(), "(none)?"),
        ) {
            let numbers = || rows.iter().map(|row| row.1.map(i64::from));
            let arrays: [ArrayRef; 4] = [
                Arc::new(rows.iter().map(|row| row.0.as_deref()).collect::<StringViewArray>()),
                Arc::new(numbers().collect::<Int64Array>()),
                Arc::new(numbers().map(|number| Some(number? as f64 / 8.0)).collect::<Float64Array>()),
                Arc::new(numbers().map(|number| Some(number? * 999)).collect::<TimestampMillisecondArray>()),
            ];
            let arrays = arrays.map(|array| array.slice(1, rows.len() - 1));
            let columns = [ValueType::String, ValueType::Integer, ValueType::Number, ValueType::Date]
                .map(|kind| OutputColumn { field: Field::new("f", kind), null_text: null_text.clone(), verbatim: false });
            let style = OutputStyle { separator, enclosure, newline, always_enclose, enclose_when_needed, unformatted: false };
            let mut writer = Writer::new(style, columns.into()).unwrap();
            let fast = writer.format(&arrays, rows.len() - 1).unwrap();
            writer.columns.iter_mut().for_each(|plan| plan.is_intricate = true);
            let general = writer.format(&arrays, rows.len() - 1).unwrap();
            prop_assert_eq!((fast.bytes, fast.row_ends, fast.warnings), (general.bytes, general.row_ends, general.warnings));
        }
    }
}

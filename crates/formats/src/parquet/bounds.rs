use arrow::array::{BinaryViewArray, MAX_INLINE_VIEW_LEN};
use parquet::basic::Type;
use parquet::data_type::ByteArray;
use parquet::file::statistics::Statistics;

use super::column::Values;

/// Longer bounds would bloat the footer.
const LONGEST: usize = 256;

/// The least and greatest value of a column chunk. Only the pair of its type is ever set.
#[derive(Default)]
pub struct Bounds {
    integers: Option<(i64, i64)>,
    numbers: Option<(f64, f64)>,
    bytes: Option<(Vec<u8>, Vec<u8>)>,
    bits: Option<(bool, bool)>,
}

fn widen<T: PartialOrd + Clone>(bounds: Option<(T, T)>, value: T) -> Option<(T, T)> {
    Some(match bounds {
        None => (value.clone(), value),
        Some((least, most)) if value < least => (value, most),
        Some((least, most)) if value > most => (least, value),
        Some(bounds) => bounds,
    })
}

/// The least and the greatest. Most values are ruled out by their first twelve bytes, as one number.
fn ends(values: &BinaryViewArray) -> Option<(&[u8], &[u8])> {
    let head = |at: usize| match values.views()[at] {
        view if view as u32 <= MAX_INLINE_VIEW_LEN => (view >> 32).swap_bytes(),
        _ => {
            let mut bytes = [0; 16];
            bytes[..MAX_INLINE_VIEW_LEN as usize].copy_from_slice(&values.value(at)[..MAX_INLINE_VIEW_LEN as usize]);
            u128::from_be_bytes(bytes)
        }
    };
    let first = values.views().first().map(|_| (head(0), values.value(0)))?;
    let (mut least, mut most) = (first, first);
    for at in 1..values.views().len() {
        let head = head(at);
        if head <= least.0 || head >= most.0 {
            let value = (head, values.value(at));
            (least, most) = (least.min(value), most.max(value));
        }
    }
    Some((least.1, most.1))
}

impl Bounds {
    pub fn include(&mut self, values: &Values) {
        match values {
            Values::Integers(values) => self.integers = values.iter().copied().fold(self.integers, widen),
            Values::Numbers(values) => {
                self.numbers = values.iter().copied().filter(|value| !value.is_nan()).fold(self.numbers, widen);
            }
            Values::Bytes(values) => {
                let ends = ends(values).into_iter().flat_map(<[_; 2]>::from);
                self.bytes = ends.map(<[u8]>::to_vec).fold(self.bytes.take(), widen);
            }
            Values::Bits(values) => self.bits = values.iter().fold(self.bits, widen),
        }
    }

    pub fn statistics(self, kind: Type, nulls: u64) -> Statistics {
        fn of<T: parquet::data_type::AsBytes>(bounds: Option<(T, T)>, nulls: u64, make: Make<T>) -> Statistics {
            let (least, most) = bounds.filter(|(a, b)| a.as_bytes().len().max(b.as_bytes().len()) <= LONGEST).unzip();
            make(least, most, None, Some(nulls), false)
        }
        // The format wants bounds that take in both zeros.
        let signed = |(least, most): (f64, f64)| (if least == 0.0 { -0.0 } else { least }, most + 0.0);
        let owned = |(least, most): (Vec<u8>, Vec<u8>)| (ByteArray::from(least), ByteArray::from(most));
        match kind {
            Type::INT64 => of(self.integers, nulls, Statistics::int64),
            Type::DOUBLE => of(self.numbers.map(signed), nulls, Statistics::double),
            Type::BOOLEAN => of(self.bits, nulls, Statistics::boolean),
            _ => of(self.bytes.map(owned), nulls, Statistics::byte_array),
        }
    }
}

type Make<T> = fn(Option<T>, Option<T>, Option<u64>, Option<u64>, bool) -> Statistics;

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 500, ..ProptestConfig::default() })]

        #[test]
        fn the_ends_are_those_of_plain_comparison(texts in prop::collection::vec("(a{10})?[\0aé]{0,4}", 0..8)) {
            let bytes = || texts.iter().map(String::as_bytes);
            let values = BinaryViewArray::from_iter_values(bytes());
            prop_assert_eq!(ends(&values), bytes().min().zip(bytes().max()));
        }
    }
}

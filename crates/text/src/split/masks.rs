//! Bit masks of the bytes that give a text its structure, 64 bytes at a time, in the best way that a processor has.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Masks {
    pub separator: u64,
    pub quote: u64,
    pub lf: u64,
    pub cr: u64,
}

/// Work that is compiled once for each kind of processor.
pub trait WithMasks: Sized {
    type Output;

    /// `find` takes a chunk, the separator and the quote. `list` is as [`list_bits`].
    fn run(self, find: impl Fn(&[u8; 64], u8, u8) -> Masks, list: impl Fn(&mut Vec<u32>, u32, u64)) -> Self::Output;

    fn run_fastest(self) -> Self::Output {
        #[cfg(target_arch = "x86_64")]
        let done = x86::if_avx512(self).or_else(x86::if_avx2);
        #[cfg(not(target_arch = "x86_64"))]
        let done = Err(self);
        done.unwrap_or_else(|work: Self| work.run(portable, list_bits))
    }
}

#[inline(always)]
fn portable(chunk: &[u8; 64], separator: u8, quote: u8) -> Masks {
    let find = |wanted: u8| {
        let words = chunk.as_chunks::<8>().0.iter().enumerate();
        words.fold(0, |mask, (at, word)| {
            const LOW_SEVEN: u64 = 0x7f7f_7f7f_7f7f_7f7f;
            let difference = u64::from_le_bytes(*word) ^ u64::from_le_bytes([wanted; 8]);
            let equal = !(((difference & LOW_SEVEN) + LOW_SEVEN) | difference | LOW_SEVEN);
            // The multiplication gathers the top bit of each byte into the top byte.
            mask | ((equal >> 7).wrapping_mul(0x0102_0408_1020_4080) >> 56) << (at * 8)
        })
    };
    Masks { separator: find(separator), quote: find(quote), lf: find(b'\n'), cr: find(b'\r') }
}

/// Appends `base` plus the place of each set bit. It writes eight at a time and drops the surplus, since a loop per bit
/// would be mispredicted in every chunk.
#[inline(always)]
fn list_bits(positions: &mut Vec<u32>, base: u32, mut bits: u64) {
    let length = positions.len() + bits.count_ones() as usize;
    loop {
        let mut eight = [0; 8];
        for position in &mut eight {
            *position = base + bits.trailing_zeros();
            bits &= bits.wrapping_sub(1);
        }
        positions.extend_from_slice(&eight);
        if bits == 0 {
            return positions.truncate(length);
        }
    }
}

#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
mod x86 {
    use std::arch::x86_64::*;

    use super::{Masks, WithMasks, list_bits};

    pub fn if_avx2<W: WithMasks>(work: W) -> Result<W::Output, W> {
        #[target_feature(enable = "avx2,bmi1,popcnt")]
        fn run<W: WithMasks>(work: W) -> W::Output {
            work.run(|chunk, separator, quote| avx2(chunk, separator, quote), list_bits)
        }
        if !has_avx2() {
            return Err(work);
        }
        // SAFETY: the processor has the features that `run` is compiled for, as was just checked.
        Ok(unsafe { run(work) })
    }

    pub fn if_avx512<W: WithMasks>(work: W) -> Result<W::Output, W> {
        #[target_feature(enable = "avx512bw,avx512vbmi2,bmi1,popcnt")]
        fn run<W: WithMasks>(work: W) -> W::Output {
            work.run(
                |chunk, separator, quote| avx512(chunk, separator, quote),
                |out, base, bits| compress(out, base, bits),
            )
        }
        if !(has_avx2() && is_x86_feature_detected!("avx512bw") && is_x86_feature_detected!("avx512vbmi2")) {
            return Err(work);
        }
        // SAFETY: as in `if_avx2`.
        Ok(unsafe { run(work) })
    }

    fn has_avx2() -> bool {
        is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")
    }

    #[target_feature(enable = "avx2")]
    #[inline]
    fn avx2(chunk: &[u8; 64], separator: u8, quote: u8) -> Masks {
        // SAFETY: both types are 64 bytes, of which any pattern is valid.
        let halves = unsafe { std::mem::transmute::<[u8; 64], [__m256i; 2]>(*chunk) };
        let find = |wanted: u8| {
            let half = |at: usize| {
                u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(halves[at], _mm256_set1_epi8(wanted as i8))) as u32)
            };
            half(0) | half(1) << 32
        };
        Masks { separator: find(separator), quote: find(quote), lf: find(b'\n'), cr: find(b'\r') }
    }

    #[target_feature(enable = "avx512bw")]
    #[inline]
    fn avx512(chunk: &[u8; 64], separator: u8, quote: u8) -> Masks {
        // SAFETY: as in `avx2`.
        let chunk = unsafe { std::mem::transmute::<[u8; 64], __m512i>(*chunk) };
        let find = |wanted: u8| _mm512_cmpeq_epi8_mask(chunk, _mm512_set1_epi8(wanted as i8));
        Masks { separator: find(separator), quote: find(quote), lf: find(b'\n'), cr: find(b'\r') }
    }

    /// `list_bits`, sixteen at a time.
    #[target_feature(enable = "avx512bw,avx512vbmi2,popcnt")]
    #[inline]
    fn compress(positions: &mut Vec<u32>, base: u32, bits: u64) {
        let eight = |first: i64| 0x0706_0504_0302_0100 + first * 0x0101_0101_0101_0101;
        let all =
            _mm512_setr_epi64(eight(0), eight(8), eight(16), eight(24), eight(32), eight(40), eight(48), eight(56));
        let (mut places, length) =
            (_mm512_maskz_compress_epi8(bits, all), positions.len() + bits.count_ones() as usize);
        loop {
            let sixteen = _mm512_cvtepu8_epi32(_mm512_castsi512_si128(places));
            let sixteen = _mm512_add_epi32(sixteen, _mm512_set1_epi32(base as i32));
            // SAFETY: as in `avx2`.
            positions.extend_from_slice(&unsafe { std::mem::transmute::<__m512i, [u32; 16]>(sixteen) });
            if positions.len() >= length {
                return positions.truncate(length);
            }
            places = _mm512_alignr_epi32::<4>(places, places);
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[derive(Clone, Copy)]
    struct Find([u8; 64], u64);

    impl WithMasks for Find {
        type Output = (Masks, Vec<u32>);

        fn run(
            self,
            find: impl Fn(&[u8; 64], u8, u8) -> Masks,
            list: impl Fn(&mut Vec<u32>, u32, u64),
        ) -> Self::Output {
            let mut positions = vec![7];
            list(&mut positions, 640, self.1);
            (find(&self.0, b';', b'"'), positions)
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 500, ..ProptestConfig::default() })]

        #[test]
        fn every_way_that_this_processor_has_finds_the_same(
            chunk in prop::collection::vec(prop::sample::select(&b"a;\"\r\n\xe9"[..]), 64),
            (random, shift, is_full) in (any::<u64>(), 0..=64_u32, any::<bool>()),
        ) {
            let work = Find(chunk.try_into().unwrap(), if is_full { u64::MAX } else { random }.unbounded_shl(shift));
            let bits = |wanted| (0..64).map(|at| u64::from(work.0[at] == wanted) << at).sum();
            let masks = Masks { separator: bits(b';'), quote: bits(b'"'), lf: bits(b'\n'), cr: bits(b'\r') };
            let positions = [7].into_iter().chain((0..64).filter(|at| work.1 >> at & 1 == 1).map(|at| 640 + at));
            let expected = (masks, positions.collect());
            prop_assert_eq!(&work.run(portable, list_bits), &expected);
            #[cfg(target_arch = "x86_64")]
            for found in [x86::if_avx2(work), x86::if_avx512(work)].into_iter().flatten() {
                prop_assert_eq!(&found, &expected);
            }
        }
    }
}

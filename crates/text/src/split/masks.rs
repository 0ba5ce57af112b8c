//! Bit masks of the bytes that give a text its structure, 64 bytes at a time.

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Masks {
    pub separator: u64,
    pub quote: u64,
    pub lf: u64,
    pub cr: u64,
}

#[inline(always)]
pub fn portable(chunk: &[u8; 64], separator: u8, quote: u8) -> Masks {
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

#[cfg(target_arch = "x86_64")]
#[target_feature(enable = "avx2")]
#[inline]
pub fn avx2(chunk: &[u8; 64], separator: u8, quote: u8) -> Masks {
    use std::arch::x86_64::{_mm256_cmpeq_epi8, _mm256_movemask_epi8, _mm256_set1_epi8, _mm256_setr_epi64x};
    let word = |at: usize| i64::from_le_bytes(chunk.as_chunks::<8>().0[at]);
    // Not with `map`, which is compiled without AVX2 and so cannot inline its closure.
    let halves = [
        _mm256_setr_epi64x(word(0), word(1), word(2), word(3)),
        _mm256_setr_epi64x(word(4), word(5), word(6), word(7)),
    ];
    let find = |wanted: u8| {
        let half = |at: usize| {
            u64::from(_mm256_movemask_epi8(_mm256_cmpeq_epi8(halves[at], _mm256_set1_epi8(wanted as i8))) as u32)
        };
        half(0) | half(1) << 32
    };
    Masks { separator: find(separator), quote: find(quote), lf: find(b'\n'), cr: find(b'\r') }
}

/// Runs `work` compiled for AVX2, with the function that uses it, if this processor has it.
#[cfg(target_arch = "x86_64")]
#[allow(unsafe_code)]
pub fn if_avx2<W: WithMasks>(work: W) -> Result<W::Output, W> {
    #[target_feature(enable = "avx2,bmi1,popcnt")]
    fn run<W: WithMasks>(work: W) -> W::Output {
        work.run(|chunk, separator, quote| avx2(chunk, separator, quote))
    }
    if !(is_x86_feature_detected!("avx2") && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("popcnt")) {
        return Err(work);
    }
    // SAFETY: the processor has the three features that `run` is compiled for, as was just checked.
    Ok(unsafe { run(work) })
}

#[cfg(not(target_arch = "x86_64"))]
pub fn if_avx2<W: WithMasks>(work: W) -> Result<W::Output, W> {
    Err(work)
}

/// Work that is compiled once for each way of finding masks.
pub trait WithMasks: Sized {
    type Output;

    fn run(self, find: impl Fn(&[u8; 64], u8, u8) -> Masks) -> Self::Output;

    fn run_fastest(self) -> Self::Output {
        if_avx2(self).unwrap_or_else(|work| work.run(portable))
    }
}

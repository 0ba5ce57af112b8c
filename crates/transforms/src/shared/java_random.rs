//! The generator that `java.util.Random` specifies, so that a seed gives Hop's values.

pub struct JavaRandom(u64);

const MULTIPLIER: u64 = 0x5_DEEC_E66D;
const MASK: u64 = (1 << 48) - 1;

impl JavaRandom {
    pub fn new(seed: i64) -> Self {
        Self((seed as u64 ^ MULTIPLIER) & MASK)
    }

    fn bits(&mut self, count: u32) -> i64 {
        self.0 = self.0.wrapping_mul(MULTIPLIER).wrapping_add(11) & MASK;
        i64::from((self.0 >> (48 - count)) as i32)
    }

    pub fn int(&mut self) -> i64 {
        self.bits(32)
    }

    pub fn long(&mut self) -> i64 {
        (self.bits(32) << 32).wrapping_add(self.bits(32))
    }

    pub fn double(&mut self) -> f64 {
        ((self.bits(26) << 27) + self.bits(27)) as f64 / (1_u64 << 53) as f64
    }
}

use std::hash::{BuildHasher, Hash};

use arrow::array::MAX_INLINE_VIEW_LEN;
use foldhash::HashMap;
use hashbrown::HashTable;

use super::column::{Values, write_bytes};

/// After this many values, a column whose values hardly repeat goes on without a dictionary.
const SAMPLE: usize = 16_000;
/// Places in a dictionary have 32 bits.
const MOST_BYTES: usize = 1 << 30;
const UNKNOWN: u32 = u32::MAX;

/// The distinct values of a column chunk.
#[derive(Default)]
pub struct Dictionary {
    /// The body of the dictionary page.
    pub plain: Vec<u8>,
    pub count: u32,
    seen: usize,
    words: HashMap<u64, u32>,
    /// Texts that fit in their views, by those.
    short: HashMap<u128, u32>,
    long: HashTable<Long>,
}

/// A longer text, by the place of its length in `plain`. It is small, so that the table stays in a core's cache.
#[derive(Clone, Copy)]
struct Long {
    hash: u32,
    start: u32,
    index: u32,
}

impl Long {
    #[inline(always)]
    fn is(&self, text: &[u8], plain: &[u8]) -> bool {
        let stored = plain[self.start as usize..].split_first_chunk();
        let stored = stored.and_then(|(length, rest)| rest.get(..u32::from_le_bytes(*length) as usize));
        stored.is_some_and(|stored| same_long(stored, text))
    }
}

/// The table takes its control bits from the top of a hash, and its slot from the bottom.
fn widen(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

/// Texts of a usual length are compared as four overlapping words, without a call.
#[inline(always)]
fn same_long(one: &[u8], other: &[u8]) -> bool {
    let length = one.len();
    if length != other.len() || !(8..=32).contains(&length) {
        return one == other;
    }
    let word = |text: &[u8], at: usize| text[at..].first_chunk().map_or(0, |word| u64::from_le_bytes(*word));
    let places = [0, 8.min(length - 8), length.saturating_sub(16), length - 8];
    places.into_iter().fold(0, |differing, at| differing | word(one, at) ^ word(other, at)) == 0
}

pub struct Interned {
    pub indices: Vec<u32>,
    /// The places of the values that were new.
    pub added: Vec<u32>,
}

impl Dictionary {
    /// `None` if the dictionary would not pay or would pass `limit` bytes. Its page then stays as it was, and it must
    /// be given no more.
    pub fn intern(&mut self, values: &Values, limit: usize) -> Option<Interned> {
        let (size, first, mut added) = (self.plain.len(), self.count, Vec::new());
        let indices = match values {
            Values::Integers(values) => self.intern_words(values.iter().map(|value| *value as u64), &mut added),
            Values::Numbers(values) => self.intern_words(values.iter().map(|value| value.to_bits()), &mut added),
            Values::Bytes(values) => self.intern_bytes(values, &mut added),
            Values::Bits(_) => return None,
        };
        (self.count, self.seen) = (first + added.len() as u32, self.seen + indices.len());
        if self.plain.len() > limit.min(MOST_BYTES)
            || (self.seen >= SAMPLE && self.count as usize > self.seen / 20 * 19)
        {
            self.plain.truncate(size);
            *self = Self { plain: std::mem::take(&mut self.plain), count: first, ..Self::default() };
            return None;
        }
        Some(Interned { indices, added })
    }

    /// Looks all up before it adds any, so that no branch keeps the look-ups from overlapping.
    fn intern_words(&mut self, words: impl Iterator<Item = u64> + Clone, added: &mut Vec<u32>) -> Vec<u32> {
        let mut indices: Vec<_> = words.clone().map(|word| self.words.get(&word).map_or(UNKNOWN, |at| *at)).collect();
        for ((index, word), at) in indices.iter_mut().zip(words).zip(0..).filter(|((index, _), _)| **index == UNKNOWN) {
            *index = index_of(&mut self.words, word, || {
                self.plain.extend(word.to_le_bytes());
                added.push(at);
                self.count + added.len() as u32 - 1
            });
        }
        indices
    }

    /// Hashes, looks up and compares in passes of their own, for the same reason.
    fn intern_bytes(&mut self, values: &arrow::array::BinaryViewArray, added: &mut Vec<u32>) -> Vec<u32> {
        let (views, hasher) = (values.views(), self.short.hasher().clone());
        let (is_long, hash_at) =
            (|at: &usize| views[*at] as u32 > MAX_INLINE_VIEW_LEN, |at| hasher.hash_one(values.value(at)) as u32);
        let short = |at| (!is_long(&at)).then(|| self.short.get(&views[at])).flatten().map_or(UNKNOWN, |index| *index);
        let mut indices: Vec<_> = (0..views.len()).map(short).collect();
        let hashes: Vec<_> = (0..views.len()).filter(is_long).map(|at| (at, hash_at(at))).collect();
        let guess = |&(at, hash): &(usize, u32)| Some((at, *self.long.find(widen(hash), |entry| entry.hash == hash)?));
        for (at, entry) in hashes.iter().filter_map(guess).collect::<Vec<_>>() {
            indices[at] = if entry.is(values.value(at), &self.plain) { entry.index } else { UNKNOWN };
        }
        for (at, index) in indices.iter_mut().enumerate().filter(|(_, index)| **index == UNKNOWN) {
            let mut add = |plain: &mut Vec<u8>| {
                write_bytes(values, at, plain);
                added.push(at as u32);
                self.count + added.len() as u32 - 1
            };
            if !is_long(&at) {
                *index = index_of(&mut self.short, views[at], || add(&mut self.plain));
                continue;
            }
            let (hash, start) = (hash_at(at), self.plain.len() as u32);
            let is_it = |entry: &Long| entry.hash == hash && entry.is(values.value(at), &self.plain);
            let entry = self.long.entry(widen(hash), is_it, |entry| widen(entry.hash));
            *index = entry.or_insert_with(|| Long { hash, start, index: add(&mut self.plain) }).get().index;
        }
        indices
    }
}

#[inline(always)]
fn index_of<K: Hash + Eq>(known: &mut HashMap<K, u32>, key: K, add: impl FnOnce() -> u32) -> u32 {
    match known.get(&key) {
        Some(index) => *index,
        None => *known.entry(key).or_insert(add()),
    }
}

#[cfg(test)]
mod tests {
    use super::same_long;

    #[test]
    fn texts_that_differ_in_any_one_byte_are_told_apart() {
        for length in 0..40 {
            let text = vec![b'a'; length];
            assert!(same_long(&text, &text) && !same_long(&text, &vec![b'a'; length + 1]));
            for at in 0..length {
                let mut other = text.clone();
                other[at] = b'b';
                assert!(!same_long(&text, &other), "byte {at} of {length}");
            }
        }
    }
}

use std::hash::{BuildHasher, Hash};

use foldhash::HashMap;
use hashbrown::HashTable;

use super::column::{Values, write_bytes};

/// After this many values, a column whose values hardly repeat goes on without a dictionary.
const SAMPLE: usize = 16_000;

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

/// A longer text, by its place in `plain`.
#[derive(Clone, Copy)]
struct Long {
    hash: u64,
    start: usize,
    length: u32,
    index: u32,
}

impl Long {
    fn is(&self, text: &[u8], plain: &[u8]) -> bool {
        plain[self.start..][..self.length as usize] == *text
    }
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
        if self.plain.len() > limit || (self.seen >= SAMPLE && self.count as usize > self.seen / 20 * 19) {
            self.plain.truncate(size);
            *self = Self { plain: std::mem::take(&mut self.plain), count: first, ..Self::default() };
            return None;
        }
        Some(Interned { indices, added })
    }

    /// Looks all up before it adds any, so that no branch keeps the look-ups from overlapping.
    fn intern_words(&mut self, words: impl Iterator<Item = u64> + Clone, added: &mut Vec<u32>) -> Vec<u32> {
        let mut indices: Vec<_> = words.clone().map(|word| self.words.get(&word).map_or(u32::MAX, |at| *at)).collect();
        for ((index, word), at) in indices.iter_mut().zip(words).zip(0..).filter(|((index, _), _)| **index == u32::MAX)
        {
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
        let long = values.lengths().enumerate().filter(|(_, length)| *length > 12);
        let hashes: Vec<_> = long.map(|(at, _)| self.short.hasher().hash_one(values.value(at))).collect();
        let guess = |hash: &u64| (*hash, self.long.find(*hash, |entry| entry.hash == *hash).copied());
        let mut guesses = hashes.iter().map(guess).collect::<Vec<_>>().into_iter();
        let mut indices = Vec::with_capacity(values.views().len());
        for (at, view) in values.views().iter().enumerate() {
            let mut add = |plain: &mut Vec<u8>| {
                write_bytes(values, at, plain);
                added.push(at as u32);
                self.count + added.len() as u32 - 1
            };
            let Some((hash, guess)) = (*view as u32 > 12).then(|| guesses.next()).flatten() else {
                indices.push(index_of(&mut self.short, *view, || add(&mut self.plain)));
                continue;
            };
            let is_it = |entry: &Long| entry.is(values.value(at), &self.plain);
            let known = guess.filter(is_it).or_else(|| self.long.find(hash, is_it).copied());
            indices.push(known.map(|entry| entry.index).unwrap_or_else(|| {
                let entry =
                    Long { hash, start: self.plain.len() + 4, length: *view as u32, index: add(&mut self.plain) };
                self.long.insert_unique(hash, entry, |entry| entry.hash).get().index
            }));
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

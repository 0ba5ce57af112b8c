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
    /// For the other texts: where they start in `plain`, their length and their index.
    long: HashTable<(usize, u32, u32)>,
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

    fn intern_words(&mut self, words: impl Iterator<Item = u64>, added: &mut Vec<u32>) -> Vec<u32> {
        let index = |(word, at): (u64, u32)| {
            index_of(&mut self.words, word, || {
                self.plain.extend(word.to_le_bytes());
                added.push(at);
                self.count + added.len() as u32 - 1
            })
        };
        words.zip(0..).map(index).collect()
    }

    fn intern_bytes(&mut self, values: &arrow::array::BinaryViewArray, added: &mut Vec<u32>) -> Vec<u32> {
        let hasher = self.short.hasher().clone();
        let index = |(view, at): (&u128, u32)| {
            let mut add = |plain: &mut Vec<u8>| {
                write_bytes(values.value(at as usize), plain);
                added.push(at);
                self.count + added.len() as u32 - 1
            };
            if *view as u32 <= 12 {
                return index_of(&mut self.short, *view, || add(&mut self.plain));
            }
            let value = values.value(at as usize);
            let hash = hasher.hash_one(value);
            if let Some(entry) = self.long.find(hash, |entry| text_of(&self.plain, entry) == value) {
                return entry.2;
            }
            let entry = (self.plain.len() + 4, value.len() as u32, add(&mut self.plain));
            self.long.insert_unique(hash, entry, |entry| hasher.hash_one(text_of(&self.plain, entry)));
            entry.2
        };
        values.views().iter().zip(0..).map(index).collect()
    }
}

#[inline(always)]
fn index_of<K: Hash + Eq>(known: &mut HashMap<K, u32>, key: K, add: impl FnOnce() -> u32) -> u32 {
    match known.get(&key) {
        Some(index) => *index,
        None => *known.entry(key).or_insert(add()),
    }
}

fn text_of<'a>(plain: &'a [u8], (start, length, _): &(usize, u32, u32)) -> &'a [u8] {
    &plain[*start..][..*length as usize]
}

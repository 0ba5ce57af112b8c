//! Numbers distinct keys in the order of their first appearance.
//!
//! Each value of a key becomes one 128-bit code: a number itself, or Arrow's view of a short text, which holds the
//! text. A longer text is stored once, and its code holds its number.

use std::hash::{BuildHasher, Hasher};

use arrow::array::{AsArray, BinaryViewArray, MAX_INLINE_VIEW_LEN, make_view};
use arrow::datatypes::DataType;
use arrow::row::{RowConverter, SortField};
use dryhop_engine::Internal;
use foldhash::fast::RandomState;
use hashbrown::HashTable;

use crate::prelude::*;

type Code = u128;
/// The lowest 32 bits of a view are its length, so neither of these is a text.
const NULL: Code = Code::MAX;
const UNKNOWN_TEXT: Code = Code::MAX - 1;

/// Takes the arrays that `Rows::key` gives. Without any, all rows have the same key.
#[derive(Default)]
pub struct KeyTable {
    /// Those of each key, one key after the other.
    codes: Vec<Code>,
    numbers: HashTable<u32>,
    long_texts: LongTexts,
    hasher: RandomState,
}

impl KeyTable {
    /// How many distinct keys there have been.
    pub fn count(&self) -> usize {
        self.numbers.len()
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.codes.as_slice()) + self.numbers.allocation_size() + self.long_texts.bytes()
    }

    /// Keeps the room, which spares the next keys the rehashing of a table that grows.
    pub fn clear(&mut self) {
        self.codes.clear();
        self.numbers.clear();
        self.long_texts.bytes.clear();
        self.long_texts.places.clear();
    }

    /// The number of each row's key; a new key gets the next one.
    pub fn insert(&mut self, keys: &[ArrayRef], rows: usize) -> Result<Vec<u32>> {
        if self.count() + rows > u32::MAX as usize {
            return Err(Error::new("there are more than four billion distinct keys"));
        }
        let (given, width) = (encode(keys, rows, |text| self.long_texts.insert(text))?, keys.len().max(1));
        let number = |key: &[Code]| {
            let hash = hash(&self.hasher, key);
            self.number_of(key, hash).unwrap_or_else(|| self.add(key, hash))
        };
        Ok(given.chunks_exact(width).map(number).collect())
    }

    pub fn find(&self, keys: &[ArrayRef], rows: usize) -> Result<Vec<Option<u32>>> {
        let given = encode(keys, rows, |text| self.long_texts.find(text))?;
        Ok(given.chunks_exact(keys.len().max(1)).map(|key| self.number_of(key, hash(&self.hasher, key))).collect())
    }

    #[inline]
    fn number_of(&self, key: &[Code], hash: u64) -> Option<u32> {
        let known = |number: u32| &self.codes[number as usize * key.len()..];
        self.numbers.find(hash, |number| key.iter().zip(known(*number)).all(|(given, known)| given == known)).copied()
    }

    fn add(&mut self, key: &[Code], its_hash: u64) -> u32 {
        let number = self.count() as u32;
        self.codes.extend_from_slice(key);
        let rehash = |number: &u32| hash(&self.hasher, &self.codes[*number as usize * key.len()..][..key.len()]);
        self.numbers.insert_unique(its_hash, number, rehash);
        number
    }
}

/// Hashes keys without keeping them. Each has a seed of its own.
#[derive(Default)]
pub struct KeyHasher(RandomState);

impl KeyHasher {
    pub fn hashes(&self, keys: &[ArrayRef], rows: usize) -> Result<Vec<u64>> {
        let codes = encode(keys, rows, |text| self.0.hash_one(text).into())?;
        Ok(codes.chunks_exact(keys.len().max(1)).map(|key| hash(&self.0, key)).collect())
    }
}

#[inline]
fn hash(hasher: &RandomState, key: &[Code]) -> u64 {
    let mut hasher = hasher.build_hasher();
    key.iter().for_each(|code| hasher.write_u128(*code));
    hasher.finish()
}

/// The codes of each row, one row after the other.
fn encode(keys: &[ArrayRef], rows: usize, mut long_text: impl FnMut(&[u8]) -> Code) -> Result<Vec<Code>> {
    let mut codes = vec![NULL; rows * keys.len().max(1)];
    for (at, key) in keys.iter().enumerate() {
        let slots = codes.iter_mut().skip(at).step_by(keys.len());
        match key.data_type() {
            DataType::BinaryView => encode_views(key.as_binary_view(), slots, &mut long_text),
            DataType::Utf8View => encode_views(&key.as_string_view().clone().to_binary_view(), slots, &mut long_text),
            DataType::Binary => slots.zip(arrays::binaries(key)).for_each(|(slot, bytes)| match bytes {
                Some(bytes) if bytes.len() > MAX_INLINE_VIEW_LEN as usize => *slot = long_text(bytes),
                bytes => *slot = make_view(bytes.unwrap_or_default(), 0, 0),
            }),
            DataType::Boolean => slots.zip(key.as_boolean().values()).for_each(|(slot, value)| *slot = value.into()),
            number if number.primitive_width() == Some(8) => {
                slots.zip(key.to_data().buffer::<u64>(0)).for_each(|(slot, value)| *slot = (*value).into());
            }
            other => return Err(Error::new(format!("internal error: a key of the type {other}"))),
        }
        if let Some(valid) = key.nulls().filter(|valid| valid.null_count() > 0) {
            (!valid.inner()).set_indices().for_each(|row| codes[row * keys.len() + at] = NULL);
        }
    }
    Ok(codes)
}

fn encode_views<'a>(
    texts: &BinaryViewArray,
    slots: impl Iterator<Item = &'a mut Code>,
    long_text: &mut impl FnMut(&[u8]) -> Code,
) {
    for (row, (slot, view)) in slots.zip(texts.views()).enumerate() {
        let is_long = *view as u32 > MAX_INLINE_VIEW_LEN && texts.is_valid(row);
        *slot = if is_long { long_text(texts.value(row)) } else { *view };
    }
}

#[derive(Default)]
struct LongTexts {
    bytes: Vec<u8>,
    /// Where each starts in `bytes`, and its length.
    places: HashTable<(usize, u32)>,
    hasher: RandomState,
}

impl LongTexts {
    fn bytes(&self) -> usize {
        self.bytes.len() + self.places.allocation_size()
    }

    fn find(&self, text: &[u8]) -> Code {
        let place = self.places.find(self.hasher.hash_one(text), |place| text_at(&self.bytes, *place) == text);
        place.map_or(UNKNOWN_TEXT, |place| code_of(*place))
    }

    fn insert(&mut self, text: &[u8]) -> Code {
        let entry = self.places.entry(
            self.hasher.hash_one(text),
            |place| text_at(&self.bytes, *place) == text,
            |place| self.hasher.hash_one(text_at(&self.bytes, *place)),
        );
        let added = entry.or_insert_with(|| {
            self.bytes.extend_from_slice(text);
            (self.bytes.len() - text.len(), text.len() as u32)
        });
        code_of(*added.get())
    }
}

fn text_at(bytes: &[u8], (start, length): (usize, u32)) -> &[u8] {
    &bytes[start..][..length as usize]
}

fn code_of((start, length): (usize, u32)) -> Code {
    (start as Code) << 32 | Code::from(length)
}

/// Turns such keys into bytes that compare as they do, with null first.
pub fn row_converter(keys: &[ArrayRef]) -> Result<RowConverter> {
    RowConverter::new(keys.iter().map(|key| SortField::new(key.data_type().clone())).collect()).internal()
}

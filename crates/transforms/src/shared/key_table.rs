//! Numbers distinct keys in the order of their first appearance.

use std::hash::BuildHasher;

use arrow::row::{RowConverter, SortField};
use dryhop_engine::Internal;
use hashbrown::HashTable;

use crate::prelude::*;

/// Takes the arrays that `Rows::key` gives. Without any, all rows have the same key.
#[derive(Default)]
pub struct KeyTable {
    known: Option<(RowConverter, arrow::row::Rows)>,
    numbers: HashTable<(u64, u32)>,
    hasher: foldhash::fast::RandomState,
    count: usize,
}

impl KeyTable {
    /// How many distinct keys there have been.
    pub fn count(&self) -> usize {
        self.count
    }

    /// The number of each row's key; a new key gets the next one.
    pub fn insert(&mut self, keys: &[ArrayRef], rows: usize) -> Result<Vec<u32>> {
        if keys.is_empty() {
            self.count = self.count.max(rows.min(1));
            return Ok(vec![0; rows]);
        }
        if self.count + rows > u32::MAX as usize {
            return Err(Error::new("there are more than four billion distinct keys"));
        }
        let (converter, known) = match &mut self.known {
            Some(known) => known,
            none => {
                let converter = row_converter(keys)?;
                let known = converter.empty_rows(0, 0);
                none.insert((converter, known))
            }
        };
        let number = |key: arrow::row::Row<'_>| {
            let hash = self.hasher.hash_one(key.data());
            let entry =
                self.numbers.entry(hash, |(seen, at)| *seen == hash && known.row(*at as usize) == key, |entry| entry.0);
            let added = entry.or_insert_with(|| {
                known.push(key);
                (hash, known.num_rows() as u32 - 1)
            });
            added.get().1
        };
        let numbers = converter.convert_columns(keys).internal()?.iter().map(number).collect();
        self.count = self.numbers.len();
        Ok(numbers)
    }

    pub fn find(&self, keys: &[ArrayRef], rows: usize) -> Result<Vec<Option<u32>>> {
        let Some((converter, known)) = &self.known else { return Ok(vec![(self.count > 0).then_some(0); rows]) };
        let number = |key: arrow::row::Row<'_>| {
            let hash = self.hasher.hash_one(key.data());
            self.numbers.find(hash, |(seen, at)| *seen == hash && known.row(*at as usize) == key).map(|entry| entry.1)
        };
        Ok(converter.convert_columns(keys).internal()?.iter().map(number).collect())
    }
}

/// Turns such keys into bytes that compare as they do, with null first.
pub fn row_converter(keys: &[ArrayRef]) -> Result<RowConverter> {
    RowConverter::new(keys.iter().map(|key| SortField::new(key.data_type().clone())).collect()).internal()
}

//! Aggregates whose result is one of the group's values, of any type.

use std::cmp::Ordering;

use arrow::array::new_null_array;
use arrow::compute::interleave;
use dryhop_engine::Internal;
use dryhop_engine::spill::footprint;

use super::accumulate::Accumulator;
use crate::prelude::*;
use crate::shared::generate::{compact, take};
use crate::shared::key_table::row_converter;

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    First,
    Last,
    /// The first value whose key, the second argument, compares so with all others.
    Extreme(Ordering),
}

/// A chunk and a row in it. The first chunk holds the null of groups that have no value yet.
type Place = (usize, usize);
const NOTHING: Place = (0, 0);

pub struct Pick {
    rule: Rule,
    chunks: Vec<ArrayRef>,
    held_rows: usize,
    held_bytes: usize,
    places: Vec<Place>,
    /// How many groups have a value.
    filled: usize,
    /// Per group, for `Rule::Extreme`: the best key, in the one of these that suits its type.
    number_keys: Vec<Option<Option<i64>>>,
    text_keys: Vec<Vec<u8>>,
}

impl Pick {
    pub fn boxed(rule: Rule, kind: ValueType) -> Box<dyn Accumulator> {
        let chunks = vec![new_null_array(&kind.data_type(), 1)];
        Box::new(Self {
            rule,
            chunks,
            held_rows: 0,
            held_bytes: 0,
            places: Vec::new(),
            filled: 0,
            number_keys: Vec::new(),
            text_keys: Vec::new(),
        })
    }

    fn gather(&self, places: &[Place]) -> Result<ArrayRef> {
        interleave(&self.chunks.iter().map(AsRef::as_ref).collect::<Vec<_>>(), places).internal()
    }

    /// Lets go of the values that later ones have replaced.
    fn tidy(&mut self) -> Result<()> {
        let kept = compact(&self.gather(&self.places)?);
        self.held_bytes = footprint(&kept);
        self.chunks.splice(1.., [kept]);
        self.places
            .iter_mut()
            .enumerate()
            .filter(|(_, place)| **place != NOTHING)
            .for_each(|(group, place)| *place = (1, group));
        self.held_rows = self.places.len();
        Ok(())
    }

    /// The rows whose keys are better than all before them in their group. Null is below every key.
    fn improving(&mut self, wanted: Ordering, keys: &ArrayRef, groups: &[u32]) -> Result<Vec<u32>> {
        let (rows, mut improving) = ((0..).zip(groups.iter().map(|group| *group as usize)), Vec::new());
        if keys.data_type().primitive_width() == Some(size_of::<i64>()) {
            self.number_keys.resize(self.places.len(), None);
            let data = keys.to_data();
            for ((row, group), key) in rows.zip(data.buffer::<i64>(0)) {
                let (key, best) = (data.is_valid(row as usize).then_some(*key), &mut self.number_keys[group]);
                if best.is_none_or(|best| key.cmp(&best) == wanted) {
                    *best = Some(key);
                    improving.push(row);
                }
            }
            return Ok(improving);
        }
        self.text_keys.resize_with(self.places.len(), Vec::new);
        let keys = std::slice::from_ref(keys);
        for ((row, group), key) in rows.zip(&row_converter(keys)?.convert_columns(keys).internal()?) {
            let best = &mut self.text_keys[group];
            if best.is_empty() || key.data().cmp(best) == wanted {
                key.data().clone_into(best);
                improving.push(row);
            }
        }
        Ok(improving)
    }

    /// Takes the value of each of the rows in turn, or with `Rule::First` that of each group's first.
    fn choose(&mut self, values: &ArrayRef, rows: impl Iterator<Item = u32>, groups: &[u32]) -> Result<()> {
        let (chunk, mut winners) = (self.chunks.len(), Vec::new());
        for row in rows {
            let place = &mut self.places[groups[row as usize] as usize];
            if self.rule == Rule::First && *place != NOTHING {
                continue;
            }
            if place.0 == chunk {
                winners[place.1] = row;
            } else {
                self.filled += usize::from(*place == NOTHING);
                *place = (chunk, winners.len());
                winners.push(row);
            }
        }
        if !winners.is_empty() {
            self.held_rows += winners.len();
            self.chunks.push(compact(&take(std::slice::from_ref(values), winners)?[0]));
            self.held_bytes += footprint(&self.chunks[chunk]);
        }
        Ok(())
    }
}

impl Accumulator for Pick {
    fn add(&mut self, arguments: &[ArrayRef], groups: &[u32], count: usize) -> Result<()> {
        self.places.resize(count, NOTHING);
        match self.rule {
            Rule::First if self.filled == count => {}
            Rule::First | Rule::Last => self.choose(&arguments[0], 0..groups.len() as u32, groups)?,
            Rule::Extreme(wanted) => {
                let rows = self.improving(wanted, &arguments[1], groups)?;
                self.choose(&arguments[0], rows.into_iter(), groups)?;
            }
        }
        if self.held_rows > 2 * count + 256 { self.tidy() } else { Ok(()) }
    }

    fn finish(&mut self, count: usize) -> Result<ArrayRef> {
        fn drop_first<T>(all: &mut Vec<T>, count: usize) {
            *all = all.drain(count.min(all.len())..).collect();
        }
        self.places.resize(self.places.len().max(count), NOTHING);
        let values = self.gather(&self.places[..count])?;
        drop_first(&mut self.places, count);
        drop_first(&mut self.number_keys, count);
        drop_first(&mut self.text_keys, count);
        self.filled = self.places.iter().filter(|place| **place != NOTHING).count();
        self.tidy()?;
        Ok(values)
    }

    fn bytes(&self) -> usize {
        // A key takes about as much as its value.
        let text_keys = if self.text_keys.is_empty() { 0 } else { self.held_bytes };
        let by_group = size_of_val(&*self.places) + size_of_val(&*self.number_keys) + size_of_val(&*self.text_keys);
        self.held_bytes + by_group + text_keys
    }
}

//! Aggregates whose result is one of the group's values, of any type.

use std::cmp::Ordering;

use arrow::array::new_null_array;
use arrow::compute::interleave;
use dryhop_engine::Internal;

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
    places: Vec<Place>,
    /// Per group, for `Rule::Extreme`.
    keys: Vec<Vec<u8>>,
}

impl Pick {
    pub fn boxed(rule: Rule, kind: ValueType) -> Box<dyn Accumulator> {
        let chunks = vec![new_null_array(&kind.data_type(), 1)];
        Box::new(Self { rule, chunks, held_rows: 0, places: Vec::new(), keys: Vec::new() })
    }

    fn gather(&self, places: &[Place]) -> Result<ArrayRef> {
        interleave(&self.chunks.iter().map(AsRef::as_ref).collect::<Vec<_>>(), places).internal()
    }

    /// Lets go of the values that later ones have replaced.
    fn tidy(&mut self) -> Result<()> {
        let kept = compact(&self.gather(&self.places)?);
        self.chunks.splice(1.., [kept]);
        self.places
            .iter_mut()
            .enumerate()
            .filter(|(_, place)| **place != NOTHING)
            .for_each(|(group, place)| *place = (1, group));
        self.held_rows = self.places.len();
        Ok(())
    }
}

impl Accumulator for Pick {
    fn add(&mut self, arguments: &[ArrayRef], groups: &[u32], count: usize) -> Result<()> {
        self.places.resize(count, NOTHING);
        let keys = match self.rule {
            Rule::Extreme(_) => {
                self.keys.resize_with(count, Vec::new);
                Some(row_converter(&arguments[1..])?.convert_columns(&arguments[1..]).internal()?)
            }
            _ => None,
        };
        let (chunk, mut winners) = (self.chunks.len(), Vec::new());
        for (row, group) in groups.iter().map(|group| *group as usize).enumerate() {
            let place = &mut self.places[group];
            match (self.rule, &keys) {
                (Rule::First, _) if *place != NOTHING => continue,
                (Rule::Extreme(wanted), Some(keys)) => {
                    let (key, best) = (keys.row(row).data(), &mut self.keys[group]);
                    if *place != NOTHING && key.cmp(best) != wanted {
                        continue;
                    }
                    key.clone_into(best);
                }
                _ => {}
            }
            if place.0 == chunk {
                winners[place.1] = row as u32;
            } else {
                *place = (chunk, winners.len());
                winners.push(row as u32);
            }
        }
        if !winners.is_empty() {
            self.held_rows += winners.len();
            self.chunks.push(compact(&take(&arguments[..1], winners)?[0]));
        }
        if self.held_rows > 2 * count + 256 { self.tidy() } else { Ok(()) }
    }

    fn finish(&mut self, count: usize) -> Result<ArrayRef> {
        self.places.resize(self.places.len().max(count), NOTHING);
        let values = self.gather(&self.places[..count])?;
        self.places.drain(..count);
        self.keys.drain(..count.min(self.keys.len()));
        Ok(values)
    }
}

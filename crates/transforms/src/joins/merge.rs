//! The join of any number of sorted inputs, in one pass over each.

use dryhop_engine::spill::Replay;
use dryhop_engine::{Batches, batch};
use futures::{StreamExt, TryStreamExt, stream};

use super::cross::cross;
use super::cursor::{Cursor, NO_ROW, Place, Side, Sorted, gather};
use crate::prelude::*;
use crate::shared::generate::{Sender, generate, with_fields};

/// How rows with the same key are combined.
#[derive(Clone, Copy, PartialEq)]
pub enum Pairing {
    /// Each with each; the last input changes fastest.
    FirstMajor,
    /// Each with each; the first input changes fastest.
    LastMajor,
    /// The first with the first, the second with the second.
    OneToOne,
}

/// The fields of all sides. `outer` says for each whether its rows come out without a match.
pub fn merge(context: &Context, label: &str, sides: Vec<Side>, outer: Vec<bool>, pairing: Pairing) -> Result<Rows> {
    let (sorted, inputs) = Sorted::plan(context, sides)?;
    let (fields, size) = (with_fields(Vec::new(), sorted.layouts().flatten().cloned()), context.batch_size());
    let owner = context.clone();
    Rows::operate(context, label, inputs, fields, move |inputs| {
        generate(size, move |out| async move {
            let cursors = sorted.open(inputs).await?;
            Merge { context: owner, chosen: vec![Vec::new(); cursors.len()], cursors, out }.run(&outer, pairing).await
        })
    })
}

struct Merge {
    context: Context,
    cursors: Vec<Cursor>,
    /// For each side, its part of each row that has not been sent yet.
    chosen: Vec<Vec<Place>>,
    out: Sender,
}

impl Merge {
    async fn run(mut self, outer: &[bool], pairing: Pairing) -> Result<()> {
        let (mut lowest, mut matches) = (Vec::new(), vec![Vec::new(); self.cursors.len()]);
        let mut turning = Vec::from_iter(0..self.cursors.len());
        if pairing == Pairing::FirstMajor {
            turning.reverse();
        }
        let mut dials = vec![0; self.cursors.len()];
        while let Some(key) = self.cursors.iter().filter_map(Cursor::key).min().filter(|_| self.can_give_more(outer)) {
            key.data().clone_into(&mut lowest);
            let most = if pairing == Pairing::OneToOne { 1 } else { self.out.batch_size };
            for (cursor, matches) in self.cursors.iter_mut().zip(&mut matches) {
                cursor.advance_over(&lowest, most, matches).await?;
            }
            let found = || matches.iter().map(|matches| !matches.is_empty());
            let mut more = found().all(|found| found) || found().zip(outer).any(|(found, outer)| found && *outer);
            if more && pairing != Pairing::OneToOne && self.cursors.iter().any(|cursor| cursor.is_at(&lowest)) {
                self.send_crowd(&lowest, &matches, pairing).await?;
                more = false;
            }
            while more {
                for ((chosen, matches), dial) in self.chosen.iter_mut().zip(&matches).zip(&dials) {
                    chosen.push(matches.get(*dial).copied().unwrap_or(NO_ROW));
                }
                if self.chosen[0].len() >= self.out.batch_size {
                    self.send().await?;
                }
                // Like an odometer: the first dial that does not roll over ends the carry.
                more = turning.iter().any(|side| {
                    dials[*side] = (dials[*side] + 1) % matches[*side].len().max(1);
                    dials[*side] != 0
                });
            }
            if self.cursors.iter().any(Cursor::holds_many) {
                self.send().await?;
                self.cursors.iter_mut().for_each(Cursor::release);
            }
        }
        self.send().await?;
        for cursor in &mut self.cursors {
            cursor.skip_rest().await?;
        }
        Ok(())
    }

    /// Joins the rows of a key that has more than a batch of them, and perhaps more than fit in memory.
    async fn send_crowd(&mut self, key: &[u8], first: &[Vec<Place>], pairing: Pairing) -> Result<()> {
        self.send().await?;
        let (size, mut sides) = (self.out.batch_size, Vec::new());
        for (cursor, first) in self.cursors.iter_mut().zip(first) {
            let places = if first.is_empty() { vec![NO_ROW] } else { first.clone() };
            let (width, state) = (cursor.held()[0].len(), (cursor, places, key));
            let matches = stream::try_unfold(state, move |(cursor, mut places, key)| async move {
                if places.is_empty() {
                    return Ok(None);
                }
                let rows = batch(gather(cursor.held(), &places)?, places.len());
                cursor.release();
                cursor.advance_over(key, size, &mut places).await?;
                Ok(Some((rows, (cursor, places, key))))
            });
            sides.push((Replay::of(&self.context, matches.boxed()).await?, width));
        }
        if pairing == Pairing::LastMajor {
            sides.reverse();
        }
        let widths: Vec<_> = sides.iter().map(|(_, width)| *width).collect();
        let one_row: Batches = stream::iter([Ok(batch(Vec::new(), 1))]).boxed();
        let mut joined = sides.into_iter().fold(one_row, |major, (minor, _)| cross(major, minor, size));
        while let Some(rows) = joined.try_next().await? {
            let mut columns = rows.columns().iter().cloned();
            let mut sides: Vec<Vec<_>> = widths.iter().map(|width| columns.by_ref().take(*width).collect()).collect();
            if pairing == Pairing::LastMajor {
                sides.reverse();
            }
            self.out.send(sides.concat(), rows.num_rows()).await;
        }
        Ok(())
    }

    fn can_give_more(&self, outer: &[bool]) -> bool {
        let open = || self.cursors.iter().map(|cursor| cursor.key().is_some());
        open().all(|open| open) || open().zip(outer).any(|(open, outer)| open && *outer)
    }

    async fn send(&mut self) -> Result<()> {
        let (mut columns, rows) = (Vec::new(), self.chosen[0].len());
        for (cursor, chosen) in self.cursors.iter().zip(&mut self.chosen) {
            columns.extend(gather(cursor.held(), chosen)?);
            chosen.clear();
        }
        self.out.send(columns, rows).await;
        Ok(())
    }
}

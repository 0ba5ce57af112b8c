//! The join of any number of sorted inputs, in one pass over each.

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
    Rows::operate(context, label, inputs, fields, move |inputs| {
        generate(size, move |out| async move {
            let cursors = sorted.open(inputs).await?;
            Merge { chosen: vec![Vec::new(); cursors.len()], cursors, out }.run(&outer, pairing).await
        })
    })
}

struct Merge {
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
            for (cursor, matches) in self.cursors.iter_mut().zip(&mut matches) {
                matches.clear();
                while cursor.key().is_some_and(|key| key.data() == lowest)
                    && (pairing != Pairing::OneToOne || matches.is_empty())
                {
                    matches.push(cursor.advance().await?);
                }
            }
            let found = || matches.iter().map(|matches| !matches.is_empty());
            let mut more = found().all(|found| found) || found().zip(outer).any(|(found, outer)| found && *outer);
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

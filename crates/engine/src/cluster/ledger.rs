//! Which splits are done. Each task guesses that a record starts with its split, and at the number of its first line.
//! A result counts only when the splits before it have borne out what it relied on; otherwise the task runs again.

use std::collections::VecDeque;

use super::Split;
use super::wire::Report;
use crate::spill::Stored;

/// All that a task gave.
pub(super) struct Finished {
    pub report: Box<Report>,
    /// By channel, in order.
    pub rows: Vec<(String, Stored)>,
}

pub(super) struct Ledger {
    /// Those not yet given out, in order.
    entries: VecDeque<(Split, Option<Finished>)>,
    /// The true number of the first line of the first entry.
    first_line: u64,
}

impl Ledger {
    pub fn new(splits: Vec<Split>) -> Self {
        Self { entries: splits.into_iter().map(|split| (split, None)).collect(), first_line: 1 }
    }

    /// Those of the next `count` splits that must run, each with its number for `record`.
    pub fn to_run(&self, count: usize) -> Vec<(usize, Split)> {
        let next = self.entries.iter().take(count).enumerate();
        next.filter(|(_, (_, finished))| finished.is_none()).map(|(at, (split, _))| (at, split.clone())).collect()
    }

    pub fn record(&mut self, finished: Finished) {
        if let Some((_, result)) = self.entries.get_mut(finished.report.task) {
            *result = Some(finished);
        }
    }

    /// Takes out the results that count, in order. Numbers from `to_run` are void afterwards.
    pub fn take_confirmed(&mut self, count: usize) -> Vec<(Split, Finished)> {
        self.void_wrong_guesses(count);
        let mut confirmed = Vec::new();
        while let Some((split, Some(finished))) = self.entries.pop_front_if(|(_, finished)| finished.is_some()) {
            self.first_line = line_after(self.first_line, &split, &finished);
            confirmed.push((split, finished));
        }
        confirmed
    }

    fn void_wrong_guesses(&mut self, count: usize) {
        let (mut at, mut first_line) = (0, Some(self.first_line));
        while at < self.entries.len().min(count) {
            let (split, result) = &mut self.entries[at];
            at += 1;
            first_line = first_line.or((split.bytes.start == 0).then_some(1));
            let Some(finished) = result else {
                split.first_line = first_line.take().unwrap_or(split.first_line);
                continue;
            };
            let (progress, failed) = (finished.report.progress.clone(), !finished.report.errors.is_empty());
            let is_cut_badly = progress.ends_inside_record && !failed && !split.ends_file();
            let next_line =
                first_line.filter(|_| !failed && !is_cut_badly).map(|line| line_after(line, split, finished));
            if is_cut_badly || (progress.cites_lines && first_line.is_some_and(|line| line != split.first_line)) {
                (*result, split.first_line) = (None, first_line.unwrap_or(split.first_line));
            }
            if is_cut_badly && let Some((next, _)) = self.entries.remove(at) {
                self.entries[at - 1].0.bytes.end = next.bytes.end;
            }
            first_line = next_line;
        }
    }
}

/// The first line of the next split, if `first_line` is the true one of this.
fn line_after(first_line: u64, split: &Split, finished: &Finished) -> u64 {
    if split.ends_file() { 1 } else { first_line + finished.report.progress.next_line.saturating_sub(split.first_line) }
}

//! Cuts sorted runs into chunks that follow one another in the order of the keys, so that each can be sorted alone.

use std::collections::VecDeque;

use arrow::array::{Array, AsArray, BinaryArray, RecordBatch};

use super::file::Kept;
use crate::Result;

/// Rows in order, with their keys in the last column.
pub(super) type Run = Vec<Kept>;

pub(super) fn keys_of(batch: &RecordBatch) -> &BinaryArray {
    batch.column(batch.num_columns() - 1).as_binary()
}

/// Each chunk is a stretch of every run, in the order of the runs.
pub(super) struct Chunks {
    cursors: Vec<Cursor>,
    rows: usize,
}

struct Cursor {
    unread: std::vec::IntoIter<Kept>,
    /// The next rows, with the keys of each batch.
    loaded: VecDeque<(RecordBatch, BinaryArray)>,
    loaded_rows: usize,
}

impl Chunks {
    /// Chunks have at most about `rows` rows.
    pub fn new(runs: Vec<Run>, rows: usize) -> Self {
        let cursor = |run: Run| Cursor { unread: run.into_iter(), loaded: VecDeque::new(), loaded_rows: 0 };
        Self { cursors: runs.into_iter().map(cursor).collect(), rows }
    }

    /// Looks equally far into every run. The least key at the end of such a window is safe to go up to; of rows
    /// with that very key, those of later runs wait, which keeps the sort stable.
    fn cut(&mut self) -> Result<Vec<RecordBatch>> {
        let window = self.rows.div_ceil(self.cursors.len());
        self.cursors.iter_mut().try_for_each(|cursor| cursor.load(window + 1))?;
        let going_on = self.cursors.iter().enumerate().filter(|(_, cursor)| cursor.loaded_rows > window);
        let bound = going_on.map(|(run, cursor)| (cursor.key(window - 1), run)).min();
        let length = |(run, cursor): (usize, &Cursor)| {
            let within = cursor.loaded_rows.min(window);
            bound.map_or(within, |bound| first_above(within, |row| (cursor.key(row), run) > bound))
        };
        let lengths: Vec<_> = self.cursors.iter().enumerate().map(length).collect();
        let mut chunk = Vec::new();
        self.cursors.iter_mut().zip(lengths).for_each(|(cursor, length)| cursor.take(length, &mut chunk));
        self.cursors.retain(|cursor| cursor.loaded_rows > 0);
        Ok(chunk)
    }
}

impl Iterator for Chunks {
    type Item = Result<Vec<RecordBatch>>;

    fn next(&mut self) -> Option<Self::Item> {
        (!self.cursors.is_empty()).then(|| self.cut().inspect_err(|_| self.cursors.clear()))
    }
}

fn first_above(length: usize, is_above: impl Fn(usize) -> bool) -> usize {
    let (mut low, mut high) = (0, length);
    while low < high {
        let middle = low.midpoint(high);
        (low, high) = if is_above(middle) { (low, middle) } else { (middle + 1, high) };
    }
    low
}

impl Cursor {
    fn load(&mut self, rows: usize) -> Result<()> {
        while self.loaded_rows < rows
            && let Some(batch) = self.unread.next().map(Kept::load).transpose()?
        {
            self.loaded_rows += batch.num_rows();
            self.loaded.push_back((batch.clone(), keys_of(&batch).clone()));
        }
        Ok(())
    }

    /// The key of a loaded row.
    fn key(&self, mut row: usize) -> &[u8] {
        for (_, keys) in &self.loaded {
            match row.checked_sub(keys.len()) {
                Some(further) => row = further,
                None => return keys.value(row),
            }
        }
        &[]
    }

    fn take(&mut self, mut rows: usize, chunk: &mut Vec<RecordBatch>) {
        self.loaded_rows -= rows;
        while rows > 0
            && let Some((batch, keys)) = self.loaded.pop_front()
        {
            let (taken, left) = (rows.min(keys.len()), keys.len().saturating_sub(rows));
            chunk.push(batch.slice(0, taken));
            rows -= taken;
            if left > 0 {
                self.loaded.push_front((batch.slice(taken, left), keys.slice(taken, left)));
            }
        }
    }
}

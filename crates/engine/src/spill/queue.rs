use std::collections::VecDeque;

use arrow::array::RecordBatch;

use super::file::{SpillFile, Stored, encode};
use super::footprint::for_keeping;
use crate::{Options, Result};

/// Enough for the batches that the threads work on, so that a reader who keeps up never meets the disk.
const BYTES_PER_THREAD: usize = 8 << 20;
const LEAST_THREADS: usize = 4;
const SHARE_OF_LIMIT: usize = 16;
const MEMORY_BATCHES: usize = 1024;

/// A queue of batches that holds a bounded amount in memory, and the rest on disk.
pub struct SpillQueue {
    /// Always older than what is on disk.
    memory: VecDeque<(RecordBatch, usize)>,
    memory_bytes: usize,
    room: usize,
    file: SpillFile,
    on_disk: VecDeque<Stored>,
}

impl SpillQueue {
    pub fn new(options: &Options) -> Self {
        let room =
            (options.threads.max(LEAST_THREADS) * BYTES_PER_THREAD).min(options.memory.for_rows() / SHARE_OF_LIMIT);
        Self { memory: VecDeque::new(), memory_bytes: 0, room, file: SpillFile::default(), on_disk: VecDeque::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.memory.is_empty() && self.on_disk.is_empty()
    }

    /// Whether the next batch would go to disk.
    pub fn is_full(&self) -> bool {
        self.memory_bytes > self.room || self.memory.len() >= MEMORY_BATCHES || !self.on_disk.is_empty()
    }

    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        if self.is_full() {
            self.on_disk.push_back(self.file.append(&encode(&batch)?)?);
        } else {
            let (batch, bytes) = for_keeping(batch)?;
            self.memory_bytes += bytes;
            self.memory.push_back((batch, bytes));
        }
        Ok(())
    }

    pub fn pop(&mut self) -> Option<Result<RecordBatch>> {
        let Some((batch, bytes)) = self.memory.pop_front() else { return Some(self.on_disk.pop_front()?.batch()) };
        self.memory_bytes -= bytes;
        Some(Ok(batch))
    }

    pub fn clear(&mut self) {
        (self.memory, self.memory_bytes, self.file, self.on_disk) = Default::default();
    }
}

//! Where runs of equal keys begin, in a stream of batches.

use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp::distinct;
use dryhop_engine::Internal;

use crate::prelude::*;

/// Compares each row's keys (see `Rows::key`) with those of the row before, also across batches.
#[derive(Default)]
pub struct RunStarts {
    last_row: Option<Vec<ArrayRef>>,
}

impl RunStarts {
    /// True for the first row of the stream and for each whose keys differ from the row before.
    pub fn of(&mut self, keys: &[ArrayRef], rows: usize) -> Result<BooleanBuffer> {
        let Some(others) = rows.checked_sub(1) else { return Ok(BooleanBuffer::new_unset(0)) };
        let (mut first, mut rest) = (self.last_row.is_none(), BooleanBuffer::new_unset(others));
        for (at, key) in keys.iter().enumerate() {
            rest = &rest | distinct(&key.slice(0, others), &key.slice(1, others)).internal()?.values();
            if let Some(last_row) = &self.last_row {
                first |= distinct(&last_row[at], &key.slice(0, 1)).internal()?.value(0);
            }
        }
        self.last_row = Some(keys.iter().map(|key| key.slice(others, 1)).collect());
        Ok([first].into_iter().chain(&rest).collect())
    }
}

//! How work by key goes on when its table outgrows memory: the rows are numbered, sorted by key, worked on in that
//! order, and put back in the order of their numbers. The number is the last column.

use std::ops::Range;

use arrow::array::{Int64Array, RecordBatch};
use dryhop_engine::spill::{SortColumn, sort};
use dryhop_engine::{Batches, batch};
use futures::stream::BoxStream;

use crate::prelude::*;

/// Counts rows from zero.
#[derive(Default)]
pub struct Numbering {
    pub next: i64,
}

impl Numbering {
    pub fn add_to(&mut self, mut columns: Vec<ArrayRef>, rows: usize) -> RecordBatch {
        columns.push(Arc::new(Int64Array::from_iter_values(self.next..self.next + rows as i64)));
        self.next += rows as i64;
        batch(columns, rows)
    }
}

pub fn numbers(batch: &RecordBatch) -> &[i64] {
    arrays::integers(batch.column(batch.num_columns() - 1)).values()
}

/// Rows that agree in the columns stay in their order.
pub async fn sorted_by(
    context: &Context,
    rows: BoxStream<'_, Result<RecordBatch>>,
    columns: Range<usize>,
) -> Result<Batches> {
    sort(context, rows, columns.map(SortColumn::ascending).collect()).await
}

/// The rows of a batch that `find` gave no number for.
pub fn not_found(found: &[Option<u32>]) -> Vec<u32> {
    (0..found.len() as u32).filter(|row| found[*row as usize].is_none()).collect()
}

//! Inputs that an operator wants whole.

use arrow::array::RecordBatch;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use super::Reservation;
use super::file::{Kept, SpillFile, encode};
use super::footprint::for_keeping;
use crate::{Context, Internal, Result};

/// An input after as much of it was read as fits in memory.
pub enum ReadAhead<'a> {
    Whole(Vec<RecordBatch>, Reservation),
    /// All its rows, from the first.
    TooLarge(BoxStream<'a, Result<RecordBatch>>),
}

impl<'a> ReadAhead<'a> {
    /// `weight` is how many times the size of the rows the operator will need for them.
    pub async fn of(context: &Context, mut input: BoxStream<'a, Result<RecordBatch>>, weight: usize) -> Result<Self> {
        let (mut batches, mut total, mut held) = (Vec::new(), 0, context.reserve_memory());
        while let Some(batch) = input.try_next().await? {
            let (batch, bytes) = for_keeping(batch)?;
            batches.push(batch);
            total += bytes;
            if !held.fits(total * weight) {
                return Ok(Self::TooLarge(futures::stream::iter(batches.into_iter().map(Ok)).chain(input).boxed()));
            }
        }
        Ok(Self::Whole(batches, held))
    }
}

/// Rows that can be read again and again: as one batch if they fit in memory, and else from disk.
pub struct Replay {
    pieces: Vec<Kept>,
    _held: Option<Reservation>,
}

impl Replay {
    pub async fn of(context: &Context, input: BoxStream<'_, Result<RecordBatch>>) -> Result<Self> {
        match ReadAhead::of(context, input, 2).await? {
            ReadAhead::Whole(batches, held) => {
                let whole = batches.first().map(|first| arrow::compute::concat_batches(first.schema_ref(), &batches));
                Ok(Self { pieces: Vec::from_iter(whole.transpose().internal()?.map(Kept::Memory)), _held: Some(held) })
            }
            ReadAhead::TooLarge(mut input) => {
                let (mut file, mut pieces) = (SpillFile::default(), Vec::new());
                while let Some(batch) = input.try_next().await? {
                    pieces.push(Kept::Disk(file.append(&encode(&batch)?)?));
                }
                Ok(Self { pieces, _held: None })
            }
        }
    }

    pub fn batch_count(&self) -> usize {
        self.pieces.len()
    }

    pub fn batch(&self, at: usize) -> Result<RecordBatch> {
        self.pieces[at].clone().load()
    }
}

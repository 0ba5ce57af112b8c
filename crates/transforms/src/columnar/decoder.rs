//! Decodes the row groups of a Parquet file on all cores, and gives their rows in order.

use arrow::array::RecordBatch;
use datafusion::common::runtime::SpawnedTask;
use dryhop_engine::{Batches, batch};
use futures::{StreamExt, TryStreamExt, stream};
use parquet::arrow::arrow_reader::ArrowReaderMetadata;
use parquet::arrow::{ParquetRecordBatchStreamBuilder, ProjectionMask};
use tokio::sync::mpsc;

use super::parquet_types::read_as;
use super::ranges::RangeReader;
use crate::prelude::*;

/// How many columns of a batch may be decoded ahead of the reader, over all row groups.
const COLUMNS_AHEAD: usize = 256;
/// A row group is fetched whole, so larger ones are fetched fewer at a time.
const BYTES_AHEAD: i64 = 128 << 20;

pub struct Decoder {
    pub context: Context,
    pub bytes: RangeReader,
    pub file: ArrowReaderMetadata,
    pub projection: ProjectionMask,
    pub sources: Vec<Source>,
}

pub struct Source {
    /// Among those of the projection.
    pub column: usize,
    pub is_int96: bool,
    pub field: Field,
}

pub fn unreadable(cause: parquet::errors::ParquetError) -> Error {
    Error::new(format!("cannot read it as Parquet: {cause}"))
}

impl Decoder {
    pub fn batches(self: Arc<Self>) -> Batches {
        let groups = self.file.metadata().row_groups();
        let largest = groups.iter().map(|group| group.compressed_size()).max().unwrap_or(0);
        // One more than the cores, since a group gives no rows while it is fetched and its first pages are unpacked.
        let at_once = ((BYTES_AHEAD / largest.max(1)) as usize).clamp(1, self.context.session().options.threads + 1);
        let (count, ahead) = (groups.len(), (COLUMNS_AHEAD / at_once / self.sources.len().max(1)).max(1));
        let start = move |group: usize| {
            let ((sender, mut receiver), decoder) = (mpsc::channel(ahead), Arc::clone(&self));
            let task = SpawnedTask::spawn(async move { decoder.decode(group, sender).await });
            let end = stream::once(task).filter_map(|end| async { end.map_err(Error::new).flatten().err().map(Err) });
            stream::poll_fn(move |waker| receiver.poll_recv(waker)).map(Ok).chain(end)
        };
        let mut started: std::collections::VecDeque<_> = (0..count.min(at_once - 1)).map(&start).collect();
        let next = move |group: usize| {
            started.extend(Some(group + at_once - 1).filter(|ahead| *ahead < count).map(&start));
            started.pop_front()
        };
        stream::iter((0..count).filter_map(next)).flatten().boxed()
    }

    async fn decode(&self, group: usize, out: mpsc::Sender<RecordBatch>) -> Result<()> {
        let mut batches = ParquetRecordBatchStreamBuilder::new_with_metadata(self.bytes.clone(), self.file.clone())
            .with_row_groups(vec![group])
            .with_projection(self.projection.clone())
            .with_batch_size(self.context.batch_size())
            .build()
            .map_err(unreadable)?;
        while let Some(stored) = batches.try_next().await.map_err(unreadable)? {
            let convert = |Source { column, is_int96, field }: &Source| {
                read_as(stored.column(*column), *is_int96, field).map_err(|error| error.in_field(&field.name))
            };
            let columns = self.sources.iter().map(convert).collect::<Result<_>>()?;
            if out.send(batch(columns, stored.num_rows())).await.is_err() {
                break;
            }
            // Lets the reader go on, which may wait for this core.
            tokio::task::yield_now().await;
        }
        Ok(())
    }
}

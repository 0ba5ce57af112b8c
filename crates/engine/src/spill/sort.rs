//! A stable sort of any number of rows, on all cores.
//!
//! The input is sorted in bundles that fit a core's cache. These runs stay in memory while they may, and are else
//! merged into one run on disk. The output is the merge of all runs.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch};
use arrow::compute::SortOptions;
use arrow::row::{RowConverter, SortField};
use dryhop_values::Key;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::bundles::{Place, bundle_bytes, bundles, gather};
use super::file::{Kept, SpillFile, encode};
use super::footprint::{compact, footprint};
use super::merge::{Chunks, Run, keys_of};
use super::order::stable_order;
use crate::{Batches, Context, Internal, Result, batch};

/// What is read of a run on disk at once.
const PIECE_BYTES: usize = 256 << 10;
/// Each run on disk is an open file.
const MOST_MERGED_FILES: usize = 128;

/// A column to sort by. Null is below every value.
#[derive(Clone)]
pub struct SortColumn {
    pub at: usize,
    /// What to compare in the place of the values.
    pub key: Option<Key>,
    pub descending: bool,
}

impl SortColumn {
    pub fn ascending(at: usize) -> Self {
        Self { at, key: None, descending: false }
    }
}

/// Reads all of `input`, and gives its rows in order.
pub async fn sort(
    context: &Context,
    input: BoxStream<'_, Result<RecordBatch>>,
    by: Vec<SortColumn>,
) -> Result<Batches> {
    let mut merger = Merger::new(context, by.clone());
    let mut runs = context.map_in_parallel(bundles(input, merger.bundle_bytes), move |bundle| make_run(bundle, &by));
    let (mut in_memory, mut bytes, mut held) = (Vec::new(), 0, context.reserve_memory());
    while let Some((run, run_bytes)) = runs.try_next().await? {
        (merger.rows, merger.bytes) = (merger.rows + run.num_rows(), merger.bytes + run_bytes);
        in_memory.push(vec![Kept::Memory(run)]);
        bytes += run_bytes;
        if !held.fits(bytes) {
            let merged = merger.merge_to_disk(std::mem::take(&mut in_memory)).await?;
            merger.keep(merged).await?;
            bytes = 0;
            held.set(0);
        }
    }
    let release = stream::once(async move { drop(held) }).filter_map(|()| std::future::ready(None));
    Ok(merger.finish_with(in_memory).chain(release).boxed())
}

/// Keeps sorted runs on disk, and merges them.
pub struct Merger {
    by: Arc<[SortColumn]>,
    context: Context,
    bundle_bytes: usize,
    piece_bytes: usize,
    fan_in: usize,
    /// From the oldest, each with the number of merges on disk that made it.
    on_disk: Vec<(usize, Run)>,
    /// Of all the input so far.
    rows: usize,
    bytes: usize,
}

impl Merger {
    pub fn new(context: &Context, by: Vec<SortColumn>) -> Self {
        let room = context.session().options.memory.for_rows();
        let piece_bytes = (room / 1024).clamp(1, PIECE_BYTES);
        Self {
            by: by.into(),
            context: context.clone(),
            bundle_bytes: bundle_bytes(context),
            piece_bytes,
            fan_in: (room / 8 / piece_bytes).clamp(2, MOST_MERGED_FILES),
            on_disk: Vec::new(),
            rows: 0,
            bytes: 0,
        }
    }

    /// Takes rows that are in order among themselves.
    pub async fn add_sorted(&mut self, rows: RecordBatch) -> Result<()> {
        (self.rows, self.bytes) =
            (self.rows + rows.num_rows(), self.bytes + rows.columns().iter().map(footprint).sum::<usize>());
        let (by, size, count) = (Arc::clone(&self.by), self.rows_in(self.piece_bytes), rows.num_rows());
        let pieces =
            stream::iter((0..count).step_by(size)).map(move |start| Ok(rows.slice(start, size.min(count - start))));
        let run = store(self.context.map_in_parallel(pieces, move |piece| Ok(vec![encode(&with_keys(&piece, &by)?)?])))
            .await?;
        if run.is_empty() { Ok(()) } else { self.keep(run).await }
    }

    pub fn finish(self) -> Batches {
        self.finish_with(Vec::new())
    }

    /// `in_memory` are the youngest runs.
    fn finish_with(mut self, in_memory: Vec<Run>) -> Batches {
        let all = std::mem::take(&mut self.on_disk).into_iter().map(|(_, run)| run).chain(in_memory).collect();
        let size = self.context.batch_size();
        let sorted = self.context.map_in_parallel(self.chunks(all), move |chunk| {
            let width = chunk.first().map_or(0, |part| part.num_columns() - 1);
            places_in_order(&chunk).chunks(size).map(|places| gather(&chunk, width, places)).collect::<Result<Vec<_>>>()
        });
        sorted.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().boxed()
    }

    fn rows_in(&self, bytes: usize) -> usize {
        (bytes / (self.bytes / self.rows.max(1)).max(1)).max(self.least_rows())
    }

    /// Fewer would cost more to handle than they save.
    fn least_rows(&self) -> usize {
        self.context.batch_size().min(16)
    }

    fn chunks(&self, runs: Vec<Run>) -> BoxStream<'static, Result<Vec<RecordBatch>>> {
        let rows = self.rows_in(self.bundle_bytes).max(runs.len() * self.least_rows());
        stream::iter(Chunks::new(runs, rows)).boxed()
    }

    /// Adds a run on disk, and merges the youngest ones there while they are too many of one size.
    async fn keep(&mut self, mut run: Run) -> Result<()> {
        for level in 0.. {
            self.on_disk.push((level, run));
            let alike = self.on_disk.iter().rev().take_while(|(other, _)| *other == level).count();
            if alike < self.fan_in {
                break;
            }
            let runs = self.on_disk.split_off(self.on_disk.len() - alike).into_iter().map(|(_, run)| run).collect();
            run = self.merge_to_disk(runs).await?;
        }
        Ok(())
    }

    async fn merge_to_disk(&self, runs: Vec<Run>) -> Result<Run> {
        let piece_rows = self.rows_in(self.piece_bytes);
        let encoded = self.context.map_in_parallel(self.chunks(runs), move |chunk| {
            let piece = |places: &[Place]| encode(&gather(&chunk, chunk[0].num_columns(), places)?);
            places_in_order(&chunk).chunks(piece_rows).map(piece).collect()
        });
        store(encoded).await
    }
}

async fn store(mut encoded: BoxStream<'static, Result<Vec<Vec<u8>>>>) -> Result<Run> {
    let (mut file, mut run) = (SpillFile::default(), Run::new());
    while let Some(pieces) = encoded.try_next().await? {
        for piece in pieces {
            run.push(Kept::Disk(file.append(&piece)?));
        }
    }
    Ok(run)
}

/// The bundle in order and with its keys, and its size.
fn make_run(bundle: Vec<RecordBatch>, by: &[SortColumn]) -> Result<(RecordBatch, usize)> {
    let parts = bundle.iter().map(|part| with_keys(part, by)).collect::<Result<Vec<_>>>()?;
    let sorted = gather(&parts, parts[0].num_columns(), &places_in_order(&parts))?;
    // Text is copied in its new order, which frees the input's blocks and lets the merge read straight on.
    let columns: Vec<_> = sorted.columns().iter().map(compact).collect();
    let bytes = columns.iter().map(footprint).sum();
    Ok((batch(columns, sorted.num_rows()), bytes))
}

fn with_keys(rows: &RecordBatch, by: &[SortColumn]) -> Result<RecordBatch> {
    let (mut keys, mut fields): (Vec<ArrayRef>, _) = (Vec::new(), Vec::new());
    for SortColumn { at, key, descending } in by {
        let key = key.as_ref().map_or_else(|| Arc::clone(rows.column(*at)), |key| key.apply(rows.column(*at)));
        let options = SortOptions { descending: *descending, nulls_first: !descending };
        fields.push(SortField::new_with_options(key.data_type().clone(), options));
        keys.push(key);
    }
    let bytes = RowConverter::new(fields).and_then(|converter| converter.convert_columns(&keys)?.try_into_binary());
    Ok(batch([rows.columns(), &[Arc::new(bytes.internal()?) as ArrayRef]].concat(), rows.num_rows()))
}

fn places_in_order(parts: &[RecordBatch]) -> Vec<Place> {
    let rows = parts.iter().map(RecordBatch::num_rows).sum();
    let (mut keys, mut places) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
    for (at, part) in parts.iter().map(keys_of).enumerate() {
        keys.extend((0..part.len()).map(|row| part.value(row)));
        places.extend((0..part.len() as u32).map(|row| (at as u32, row)));
    }
    stable_order(&keys).map(|row| (places[row].0 as usize, places[row].1 as usize)).collect()
}

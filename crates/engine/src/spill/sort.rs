//! A stable sort of any number of rows, on all cores.
//!
//! The input is sorted in bundles that fit a core's cache. These runs stay in memory while they may, and are else
//! merged into one run on disk. The output is the merge of all runs.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, RecordBatch};
use arrow::compute::{SortOptions, interleave};
use arrow::row::{RowConverter, SortField};
use dryhop_values::Key;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::file::{Kept, SpillFile, encode};
use super::footprint::{compact, footprint, for_keeping};
use super::merge::{Chunks, Run, keys_of};
use super::order::stable_order;
use crate::{Batches, Context, Internal, Result, batch};

const BUNDLE_BYTES: usize = 8 << 20;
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
    let mut sorter = Sorter::new(context);
    let mut runs = context.map_in_parallel(bundles(input, sorter.bundle_bytes), move |bundle| make_run(bundle, &by));
    let (mut in_memory, mut bytes, mut held) = (Vec::new(), 0, context.reserve_memory());
    while let Some((run, run_bytes)) = runs.try_next().await? {
        (sorter.rows, sorter.bytes) = (sorter.rows + run.num_rows(), sorter.bytes + run_bytes);
        in_memory.push(vec![Kept::Memory(run)]);
        bytes += run_bytes;
        if !held.fits(bytes) {
            sorter.spill(std::mem::take(&mut in_memory)).await?;
            bytes = 0;
            held.set(0);
        }
    }
    let all = std::mem::take(&mut sorter.on_disk).into_iter().map(|(_, run)| run).chain(in_memory).collect();
    let (chunks, size) = (sorter.chunks(all), context.batch_size());
    let sorted = context.map_in_parallel(chunks, move |chunk| {
        let width = chunk.first().map_or(0, |part| part.num_columns() - 1);
        places_in_order(&chunk).chunks(size).map(|places| gather(&chunk, width, places)).collect::<Result<Vec<_>>>()
    });
    let release = stream::once(async move { drop(held) }).filter_map(|()| std::future::ready(None));
    Ok(sorted.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().chain(release).boxed())
}

struct Sorter {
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

impl Sorter {
    fn new(context: &Context) -> Self {
        let options = &context.session().options;
        let limit = options.memory.limit();
        // Each thread has two bundles under way, and a sorted copy of one.
        let bundle_bytes = (limit / 16 / options.threads).clamp(1, BUNDLE_BYTES);
        let piece_bytes = (limit / 512).clamp(1, PIECE_BYTES);
        let fan_in = (limit / 8 / piece_bytes).clamp(2, MOST_MERGED_FILES);
        Self { context: context.clone(), bundle_bytes, piece_bytes, fan_in, on_disk: Vec::new(), rows: 0, bytes: 0 }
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

    /// Merges the runs into one on disk, and then the youngest ones there while they are too many of one size.
    async fn spill(&mut self, mut runs: Vec<Run>) -> Result<()> {
        for level in 0.. {
            let merged = self.write(runs).await?;
            self.on_disk.push((level, merged));
            let alike = self.on_disk.iter().rev().take_while(|(other, _)| *other == level).count();
            if alike < self.fan_in {
                break;
            }
            runs = self.on_disk.split_off(self.on_disk.len() - alike).into_iter().map(|(_, run)| run).collect();
        }
        Ok(())
    }

    async fn write(&self, runs: Vec<Run>) -> Result<Run> {
        let piece_rows = self.rows_in(self.piece_bytes);
        let mut encoded = self.context.map_in_parallel(self.chunks(runs), move |chunk| {
            let piece = |places: &[Place]| encode(&gather(&chunk, chunk[0].num_columns(), places)?);
            places_in_order(&chunk).chunks(piece_rows).map(piece).collect::<Result<Vec<_>>>()
        });
        let (mut file, mut run) = (SpillFile::default(), Run::new());
        while let Some(pieces) = encoded.try_next().await? {
            for piece in pieces {
                run.push(Kept::Disk(file.append(&piece)?));
            }
        }
        Ok(run)
    }
}

fn bundles(input: BoxStream<'_, Result<RecordBatch>>, size: usize) -> BoxStream<'_, Result<Vec<RecordBatch>>> {
    let bundles = stream::try_unfold(input.fuse().boxed(), move |mut input| async move {
        let (mut bundle, mut total) = (Vec::new(), 0);
        while total < size
            && let Some(batch) = input.try_next().await?
        {
            if batch.num_rows() > 0 {
                let (batch, bytes) = for_keeping(batch)?;
                total += bytes + batch.num_rows();
                bundle.push(batch);
            }
        }
        Ok((!bundle.is_empty()).then_some((bundle, input)))
    });
    bundles.boxed()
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

/// A batch, and a row in it.
type Place = (usize, usize);

fn places_in_order(parts: &[RecordBatch]) -> Vec<Place> {
    let rows = parts.iter().map(RecordBatch::num_rows).sum();
    let (mut keys, mut places) = (Vec::with_capacity(rows), Vec::with_capacity(rows));
    for (at, part) in parts.iter().map(keys_of).enumerate() {
        keys.extend((0..part.len()).map(|row| part.value(row)));
        places.extend((0..part.len() as u32).map(|row| (at as u32, row)));
    }
    stable_order(&keys).map(|row| (places[row].0 as usize, places[row].1 as usize)).collect()
}

/// The first `width` columns of the rows at `places`.
fn gather(parts: &[RecordBatch], width: usize, places: &[Place]) -> Result<RecordBatch> {
    let column = |at| interleave(&Vec::from_iter(parts.iter().map(|part| part.column(at).as_ref())), places).internal();
    Ok(batch((0..width).map(column).collect::<Result<_>>()?, places.len()))
}

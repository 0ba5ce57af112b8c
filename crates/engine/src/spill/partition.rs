//! Deals rows by their hashes to partitions on disk.

use arrow::array::RecordBatch;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::bundles::{bundle_bytes, bundles, gather};
use super::file::{SpillFile, Stored, encode};
use crate::{Batches, Context, Result};

/// Fewer than a [`Merger`](super::Merger) takes in one pass.
const MOST_PARTITIONS: usize = 100;
const LEAST_PIECE_BYTES: usize = 16 << 10;

/// Reads all of `input`, and gives the partitions that have rows. Each keeps its rows' order.
pub async fn partition(
    context: &Context,
    input: BoxStream<'_, Result<RecordBatch>>,
    hashes: impl Fn(&RecordBatch) -> Result<Vec<u64>> + Send + Sync + 'static,
) -> Result<Vec<Batches>> {
    let size = bundle_bytes(context);
    let count = (size / LEAST_PIECE_BYTES).clamp(2, MOST_PARTITIONS);
    let mut dealt = context.map_in_parallel(bundles(input, size), move |bundle| {
        let mut hands = vec![Vec::new(); count];
        for (at, rows) in bundle.iter().enumerate() {
            for (row, hash) in hashes(rows)?.into_iter().enumerate() {
                hands[(((hash >> 32) * count as u64) >> 32) as usize].push((at, row));
            }
        }
        let hands = hands.iter().enumerate().filter(|(_, places)| !places.is_empty());
        let piece =
            |(hand, places): (usize, &Vec<_>)| Ok((hand, encode(&gather(&bundle, bundle[0].num_columns(), places)?)?));
        hands.map(piece).collect::<Result<Vec<_>>>()
    });
    let (mut file, mut partitions) = (SpillFile::default(), vec![Vec::new(); count]);
    while let Some(pieces) = dealt.try_next().await? {
        for (hand, bytes) in pieces {
            partitions[hand].push(file.append(&bytes)?);
        }
    }
    let read = |pieces: Vec<Stored>| {
        let largest = pieces.iter().map(Stored::length).max().unwrap_or(1);
        let groups = stream::iter(pieces).chunks((size / 4).div_ceil(largest).max(1)).map(Ok);
        let loaded =
            context.map_in_parallel(groups, |group| group.iter().map(Stored::batch).collect::<Result<Vec<_>>>());
        loaded.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().boxed()
    };
    Ok(partitions.into_iter().filter(|pieces| !pieces.is_empty()).map(read).collect())
}

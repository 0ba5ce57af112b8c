//! Batches in bundles of a size that is worth a task, and that a core's cache holds.

use arrow::array::RecordBatch;
use arrow::compute::interleave;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::footprint::for_keeping;
use crate::{Context, Internal, Result, batch};

const MOST_BYTES: usize = 8 << 20;
/// Each thread has two bundles under way, and working on one takes several times its size.
const BUNDLES_PER_THREAD: usize = 48;

/// A batch, and a row in it.
pub(super) type Place = (usize, usize);

pub(super) fn bundle_bytes(context: &Context) -> usize {
    let options = &context.session().options;
    (options.memory.for_rows() / BUNDLES_PER_THREAD / options.threads).clamp(1, MOST_BYTES)
}

/// No bundle and no batch in it is empty.
pub(super) fn bundles(
    input: BoxStream<'_, Result<RecordBatch>>,
    size: usize,
) -> BoxStream<'_, Result<Vec<RecordBatch>>> {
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

/// The first `width` columns of the rows at `places`.
pub(super) fn gather(bundle: &[RecordBatch], width: usize, places: &[Place]) -> Result<RecordBatch> {
    let column =
        |at| interleave(&Vec::from_iter(bundle.iter().map(|part| part.column(at).as_ref())), places).internal();
    Ok(batch((0..width).map(column).collect::<Result<_>>()?, places.len()))
}

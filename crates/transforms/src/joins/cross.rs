//! Every row of one input with every row of another.

use arrow::array::RecordBatch;
use dryhop_engine::Batches;
use dryhop_engine::spill::Replay;
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::generate::{Sender, generate, take};

/// The columns of `major` and then those of `minor`, which changes fastest.
pub fn cross(mut major: Batches, minor: Replay, batch_size: usize) -> Batches {
    generate(batch_size, |mut out| async move {
        while let Some(rows) = major.try_next().await? {
            // One row must meet all batches of `minor` before the next meets any.
            let at_once = if minor.batch_count() > 1 { 1 } else { rows.num_rows().max(1) };
            for start in (0..rows.num_rows()).step_by(at_once) {
                for piece in 0..minor.batch_count() {
                    send_pairs(&rows.slice(start, at_once), &minor.batch(piece)?, &mut out).await?;
                }
            }
        }
        Ok(())
    })
}

async fn send_pairs(major: &RecordBatch, minor: &RecordBatch, out: &mut Sender) -> Result<()> {
    let (count, pairs) = (minor.num_rows(), major.num_rows() * minor.num_rows());
    for start in (0..pairs).step_by(out.batch_size) {
        let range = start..pairs.min(start + out.batch_size);
        let (left, right): (Vec<_>, Vec<_>) =
            range.clone().map(|pair| ((pair / count) as u32, (pair % count) as u32)).unzip();
        out.send([take(major.columns(), left)?, take(minor.columns(), right)?].concat(), range.len()).await;
    }
    Ok(())
}

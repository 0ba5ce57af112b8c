use dryhop_engine::{Batches, SpillQueue, batches_from};
use futures::{StreamExt, TryStreamExt, stream};

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Blocking>(
    &["BlockingTransform"],
    "Blocking Transform",
    "Waits for the end of its input, and then gives all rows or only the last. Waiting rows spill to a temporary file.",
)
.no_effect(&["directory", "prefix", "cache_size", "compress"]);

#[derive(Deserialize)]
struct Blocking {
    pass_all_rows: bool,
}

impl Transform for Blocking {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        match self.pass_all_rows.then(|| step.spill_queue()) {
            Some(held) => rows.gate("block", |batches| hold_until(batches, held, None))?,
            None => rows.gate("block", last_row)?,
        }
        Ok(rows.into())
    }
}

fn last_row(batches: Batches) -> Batches {
    batches_from(async move {
        let last = batches.try_fold(None, |last, batch| async move {
            Ok(batch.num_rows().checked_sub(1).map(|row| batch.slice(row, 1)).or(last))
        });
        Ok(stream::iter(last.await?).map(Ok).boxed())
    })
}

/// Gives nothing before `release`, or without one before the input has ended. Meanwhile it goes on reading, since what
/// it waits for may be feeding it.
pub(super) fn hold_until(
    batches: Batches,
    mut held: SpillQueue,
    release: Option<futures::future::BoxFuture<'static, ()>>,
) -> Batches {
    batches_from(async move {
        let mut batches = batches.fuse();
        let holding = async {
            while let Some(batch) = batches.try_next().await? {
                held.push(batch)?;
            }
            Ok::<_, Error>(())
        };
        match release {
            None => holding.await?,
            Some(mut release) => tokio::select! {
                () = &mut release => {}
                ended = holding => {
                    ended?;
                    release.await;
                }
            },
        }
        Ok(stream::iter(std::iter::from_fn(move || held.pop())).chain(batches).boxed())
    })
}

//! Lets an output consume rows while they flow on.

use std::sync::Arc;
use std::task::Poll;

use futures::channel::mpsc;
use futures::future::BoxFuture;
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt};

use crate::{Batches, Context, Internal, Result, batches_from};

type Consumer = Box<dyn FnOnce(Batches) -> BoxFuture<'static, Result<()>> + Send>;

pub(crate) fn tap(context: Context, input: Batches, positions: Vec<usize>, consume: Consumer) -> Batches {
    batches_from(async move {
        let (sender, mut receiver) = mpsc::channel(1);
        let (done, finished) = futures::channel::oneshot::channel();
        // The end is sent as `None`. If the channel closes without it, the input failed, and the consumer must not
        // take its rows for complete.
        let received = futures::stream::poll_fn(move |cx| match receiver.poll_next_unpin(cx) {
            Poll::Ready(Some(batch)) => Poll::Ready(Option::map(batch, Ok)),
            _ => Poll::Pending,
        });
        let (mut work, owner) = (consume(received.fuse().boxed()), context.clone());
        context.run.spawn(async move {
            std::future::poll_fn(|cx| owner.meter.time(|| work.poll_unpin(cx)))
                .await
                .map_err(|error| owner.claim(error))?;
            let _ = done.send(());
            Ok(())
        });
        let state = (input, sender, finished, Arc::clone(&context.run), positions);
        let forward =
            futures::stream::try_unfold(state, |(mut input, mut sender, finished, run, positions)| async move {
                let batch = input.try_next().await?;
                // A consumer that has stopped reading needs no more.
                let _ =
                    sender.feed(batch.as_ref().map(|batch| batch.project(&positions)).transpose().internal()?).await;
                if let Some(batch) = batch {
                    return Ok(Some((batch, (input, sender, finished, run, positions))));
                }
                if finished.await.is_err() {
                    run.stop.cancelled().await;
                    return Err(run.cause_of_stop());
                }
                Ok(None)
            });
        Ok(forward.boxed())
    })
}

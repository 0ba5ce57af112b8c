//! Runs the readers and writers of documents, whose libraries do not `await`, on a thread of their own.

use arrow::array::RecordBatch;
use dryhop_engine::{Batches, batches_from};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt, stream};
use tokio::runtime::Handle;
use tokio::sync::mpsc;

use crate::prelude::*;

/// Waits for `work`, unless the run stops first. Only for a blocking thread.
pub fn wait<T>(context: &Context, work: impl Future<Output = Result<T>>) -> Result<T> {
    Handle::current()
        .block_on(context.run.stop.run_until_cancelled(work))
        .unwrap_or_else(|| Err(context.run.cause_of_stop()))
}

/// The batches of a stream, for a blocking thread.
pub fn each_batch<T>(context: &Context, mut batches: BoxStream<'static, Result<T>>) -> impl Iterator<Item = Result<T>> {
    std::iter::from_fn(move || wait(context, batches.try_next()).transpose())
}

pub async fn run(work: impl FnOnce() -> Result<()> + Send + 'static) -> Result<()> {
    tokio::task::spawn_blocking(work).await.map_err(Error::new)?
}

pub struct Emitter(mpsc::Sender<RecordBatch>);

impl Emitter {
    /// Fails when nobody reads any more, which ends the work unnoticed.
    pub fn emit(&self, batch: RecordBatch) -> Result<()> {
        self.0.blocking_send(batch).map_err(|_| Error::new("nobody reads its rows"))
    }
}

/// The batches that `work` emits. It starts when the first is asked for.
pub fn produce(work: impl FnOnce(Emitter) -> Result<()> + Send + 'static) -> Batches {
    batches_from(async move {
        let (sender, mut receiver) = mpsc::channel(1);
        let working = tokio::task::spawn_blocking(move || work(Emitter(sender)));
        let failure = stream::once(working)
            .filter_map(|ended| async { ended.map_err(Error::new).and_then(|done| done).err().map(Err) });
        Ok(stream::poll_fn(move |waker| receiver.poll_recv(waker)).map(Ok).chain(failure).boxed())
    })
}

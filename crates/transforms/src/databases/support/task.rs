use arrow::array::RecordBatch;
use datafusion::common::runtime::SpawnedTask;
use dryhop_engine::{Batches, batches_from};
use futures::StreamExt;
use tokio::sync::mpsc;

use crate::prelude::*;

pub struct Outlet {
    channel: mpsc::Sender<RecordBatch>,
    batch_size: usize,
}

impl Outlet {
    pub async fn send(&self, rows: RecordBatch) {
        for start in (0..rows.num_rows()).step_by(self.batch_size) {
            // When the receiver goes, so does the task that sends.
            let _ = self.channel.send(rows.slice(start, self.batch_size.min(rows.num_rows() - start))).await;
        }
    }
}

/// The batches that `body` sends. Once the first is asked for, it runs by itself, at most `ahead` batches ahead.
pub fn in_task<F>(batch_size: usize, ahead: usize, body: impl FnOnce(Outlet) -> F + Send + 'static) -> Batches
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    batches_from(async move {
        let (channel, mut batches) = mpsc::channel(ahead);
        let task = SpawnedTask::spawn(body(Outlet { channel, batch_size }));
        let failure = futures::stream::once(task)
            .filter_map(|end| std::future::ready(end.map_err(Error::new).flatten().err().map(Err)));
        Ok(futures::stream::poll_fn(move |waker| batches.poll_recv(waker)).map(Ok).chain(failure).boxed())
    })
}

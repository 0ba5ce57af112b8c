//! Runs one plan once for several readers, each at its own pace.

use std::collections::BTreeSet;
use std::sync::Arc;
use std::time::Duration;

use arrow::array::RecordBatch;
use futures::StreamExt;
use parking_lot::Mutex;
use tokio::sync::Notify;

use crate::spill::SpillQueue;
use crate::{Batches, Error, Internal, Result, Rows, Run};

/// How long a reader may starve for a full queue of another, before that queue goes to disk.
const PATIENCE: Duration = Duration::from_millis(25);

pub(crate) struct FanOut {
    source: tokio::sync::Mutex<Source>,
    width: usize,
    state: Mutex<State>,
    changed: Notify,
}

enum Source {
    Unplanned(Box<Rows>),
    Planned(Batches),
    Started,
}

#[derive(Default)]
struct State {
    readers: Vec<Reader>,
    /// The source's columns that its batches hold.
    produced: Vec<usize>,
    end: Option<Result<(), Error>>,
}

struct Reader {
    /// Unknown until the reader's own plan is made.
    columns: Option<Vec<usize>>,
    queue: SpillQueue,
    starving: bool,
    /// It took nothing while another starved, as one side of a diamond does.
    stalled: bool,
    gone: bool,
}

/// One reader's end. Dropping it frees its queue.
pub(crate) struct Branch {
    fan_out: Arc<FanOut>,
    run: Arc<Run>,
    index: usize,
}

impl FanOut {
    pub fn split(source: Rows, count: usize) -> Vec<Branch> {
        let run = Arc::clone(&source.context().run);
        let queues = (0..count).map(|_| source.context().spill_queue());
        let readers = queues.map(|queue| Reader { columns: None, queue, starving: false, stalled: false, gone: false });
        let state = State { readers: readers.collect(), ..State::default() };
        let fan_out = Arc::new(Self {
            width: source.columns.len(),
            source: Source::Unplanned(Box::new(source)).into(),
            state: state.into(),
            changed: Notify::new(),
        });
        run.add_fan_out(Arc::clone(&fan_out));
        (0..count).map(|index| Branch { fan_out: Arc::clone(&fan_out), run: Arc::clone(&run), index }).collect()
    }

    /// Plans the source, for the columns that its readers are known to need.
    pub async fn prepare(&self) -> Result<()> {
        let mut source = self.source.lock().await;
        *source = match std::mem::replace(&mut *source, Source::Started) {
            Source::Unplanned(mut rows) => {
                rows.columns = self.settle_columns().into_iter().map(|at| rows.columns[at].clone()).collect();
                Source::Planned(rows.execute().await?)
            }
            other => other,
        };
        Ok(())
    }

    fn settle_columns(&self) -> Vec<usize> {
        let mut state = self.state.lock();
        let needs = state.readers.iter().filter(|reader| !reader.gone);
        let needed: BTreeSet<_> =
            needs.flat_map(|reader| reader.columns.clone().unwrap_or_else(|| (0..self.width).collect())).collect();
        state.produced = needed.into_iter().collect();
        state.produced.clone()
    }

    async fn start(self: &Arc<Self>, run: &Arc<Run>) -> Result<()> {
        self.prepare().await?;
        if let Source::Planned(batches) = std::mem::replace(&mut *self.source.lock().await, Source::Started) {
            let fan_out = Arc::clone(self);
            run.spawn(async move {
                let end = fan_out.produce(batches).await;
                fan_out.update(|state| state.end = Some(end));
                Ok(())
            });
        }
        Ok(())
    }

    async fn produce(&self, mut batches: Batches) -> Result<()> {
        while self.wait_for_room().await {
            let Some(batch) = batches.next().await.transpose()? else { break };
            self.update(|state| {
                let mut live = state.readers.iter_mut().filter(|reader| !reader.gone);
                live.try_for_each(|reader| reader.queue.push(batch.clone()))
            })?;
        }
        Ok(())
    }

    /// False when no reader is left.
    async fn wait_for_room(&self) -> bool {
        loop {
            let changed = self.changed.notified();
            let someone_starves = {
                let state = self.state.lock();
                let live = || state.readers.iter().filter(|reader| !reader.gone);
                let starving = live().any(|reader| reader.starving && reader.queue.is_empty());
                if live().all(|reader| !reader.queue.is_full() || (starving && reader.stalled)) {
                    return live().next().is_some();
                }
                starving
            };
            if !someone_starves {
                changed.await;
            } else if tokio::time::timeout(PATIENCE, changed).await.is_err() {
                self.state.lock().readers.iter_mut().for_each(|reader| reader.stalled = reader.queue.is_full());
            }
        }
    }

    fn update<T>(&self, change: impl FnOnce(&mut State) -> T) -> T {
        let result = change(&mut self.state.lock());
        self.changed.notify_waiters();
        result
    }
}

impl Branch {
    /// The given columns of every row.
    pub fn open(self, columns: Vec<usize>) -> Batches {
        self.fan_out.state.lock().readers[self.index].columns = Some(columns.clone());
        crate::batches_from(async move {
            // Started as a task of the run, since this stream may not be polled again while others wait.
            let (fan_out, run) = (Arc::clone(&self.fan_out), Arc::clone(&self.run));
            self.run.spawn(async move { fan_out.start(&run).await });
            let read = |(branch, columns): (Self, Vec<usize>)| async move {
                Ok(branch.next(&columns).await?.map(|batch| (batch, (branch, columns))))
            };
            Ok(futures::stream::try_unfold((self, columns), read).boxed())
        })
    }

    async fn next(&self, columns: &[usize]) -> Result<Option<RecordBatch>> {
        loop {
            let changed = {
                let mut state = self.fan_out.state.lock();
                let reader = &mut state.readers[self.index];
                let batch = reader.queue.pop().transpose()?;
                let was_starving = std::mem::replace(&mut reader.starving, batch.is_none());
                reader.stalled = false;
                if batch.is_some() || !was_starving {
                    self.fan_out.changed.notify_waiters();
                }
                if let Some(batch) = batch {
                    let positions: Vec<_> =
                        columns.iter().map(|column| state.produced.partition_point(|at| at < column)).collect();
                    return batch.project(&positions).internal().map(Some);
                }
                if let Some(end) = &state.end {
                    return end.clone().map(|()| None);
                }
                self.fan_out.changed.notified()
            };
            if self.run.stop.run_until_cancelled(changed).await.is_none() {
                return Err(self.run.cause_of_stop());
            }
        }
    }
}

impl Drop for Branch {
    fn drop(&mut self) {
        self.fan_out.update(|state| {
            state.readers[self.index].gone = true;
            state.readers[self.index].queue.clear();
        });
    }
}

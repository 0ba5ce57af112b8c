use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Hash)]
pub enum Counter {
    /// Rows from other transforms.
    Read,
    /// Rows to other transforms.
    Written,
    Rejected,
    /// Lines from and to files, which only some transforms count.
    Input,
    Output,
    /// For the progress bar: the size of the files opened, and how much of it has been read.
    BytesExpected,
    BytesRead,
}

/// The rows and processor time of one copy of a transform, or of a whole pipeline.
#[derive(Debug, Default)]
pub struct Meter {
    pub name: String,
    pub type_id: String,
    pub copy: usize,
    counts: [AtomicU64; 7],
    nanos: AtomicU64,
    /// The transforms of a pipeline, or of the template that a transform runs.
    children: Mutex<Vec<Arc<Meter>>>,
    done: CancellationToken,
}

thread_local! {
    /// The time that meters inside the current one have already taken for themselves.
    static NESTED: Cell<Duration> = const { Cell::new(Duration::ZERO) };
}

impl Meter {
    pub fn new(name: &str, type_id: &str, copy: usize) -> Self {
        Self { name: name.to_owned(), type_id: type_id.to_owned(), copy, ..Self::default() }
    }

    pub fn adopt(&self, child: Arc<Self>) {
        self.children.lock().push(child);
    }

    pub fn children(&self) -> Vec<Arc<Self>> {
        self.children.lock().clone()
    }

    pub fn add(&self, counter: Counter, amount: u64) {
        self.counts[counter as usize].fetch_add(amount, Relaxed);
    }

    pub fn get(&self, counter: Counter) -> u64 {
        self.counts[counter as usize].load(Relaxed)
    }

    /// The sum over this meter and all below it.
    pub fn total(&self, counter: Counter) -> u64 {
        self.get(counter) + self.children().iter().map(|child| child.total(counter)).sum::<u64>()
    }

    pub fn busy(&self) -> Duration {
        Duration::from_nanos(self.nanos.load(Relaxed))
    }

    /// Charges the time of `work` to this meter, less what other meters take within it.
    pub fn time<T>(&self, work: impl FnOnce() -> T) -> T {
        let (outer, start) = (NESTED.take(), Instant::now());
        let result = work();
        let elapsed = start.elapsed();
        self.nanos.fetch_add(elapsed.saturating_sub(NESTED.replace(outer + elapsed)).as_nanos() as u64, Relaxed);
        result
    }

    pub(crate) fn mark_finished(&self) {
        self.done.cancel();
    }

    /// Waits until the transform has given its last row.
    pub async fn finished(&self) {
        self.done.cancelled().await;
    }
}

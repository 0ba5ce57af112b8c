use std::sync::atomic::AtomicUsize;
use std::sync::{Arc, OnceLock};

use datafusion::common::runtime::SpawnedTask;
use dryhop_document::{Element, Pipeline, Variables};
use futures::stream::BoxStream;
use futures::{FutureExt, Stream, StreamExt};
use parking_lot::Mutex;

use crate::cluster::Site;
use crate::rows::{Destination, Diverted};
use crate::spill::{Reservation, SpillQueue};
use crate::storage::{OutputFile, Storage, WriteOptions};
use crate::{Error, Job, Level, Meter, Result, Run, Session};

/// One copy of a transform within a run. A clone is cheap, for closures and streams to keep.
#[derive(Clone)]
pub struct Context(Arc<ContextData>);

pub struct ContextData {
    pub run: Arc<Run>,
    pub pipeline: Arc<Pipeline>,
    pub variables: Variables,
    pub meter: Arc<Meter>,
    /// That of the pipeline; its children are this transform's siblings.
    pub pipeline_meter: Arc<Meter>,
    pub copy: usize,
    pub copies: usize,
    /// How many pipelines and workflows this one runs within.
    pub depth: usize,
    /// The pipelines that this one is spliced into, from the outermost, and then itself.
    pub chain: Vec<Arc<Pipeline>>,
    /// The transform that this pipeline is spliced into.
    pub parent: Option<Context>,
    /// Among the children of the pipeline's root.
    pub(crate) position: Option<usize>,
    pub(crate) diverted: Option<Mutex<Diverted>>,
    /// Its rows end up as the settings of another transform.
    pub(crate) gives_metadata: bool,
    pub(crate) error_code: &'static str,
    /// Set before lowering, if it runs on a cluster.
    pub(crate) site: OnceLock<Site>,
    /// How many it has made.
    pub(crate) relays: AtomicUsize,
}

impl std::ops::Deref for Context {
    type Target = ContextData;

    fn deref(&self) -> &ContextData {
        &self.0
    }
}

impl Context {
    pub(crate) fn new(data: ContextData) -> Self {
        Self(Arc::new(data))
    }

    /// Stands for the caller of a run.
    pub(crate) fn of_pipeline(run: &Arc<Run>, pipeline: &Arc<Pipeline>, variables: &Variables, depth: usize) -> Self {
        Self::new(ContextData {
            run: Arc::clone(run),
            pipeline: Arc::clone(pipeline),
            variables: variables.clone(),
            meter: Arc::clone(&run.meter),
            pipeline_meter: Arc::clone(&run.meter),
            copy: 0,
            copies: 1,
            depth,
            chain: Vec::new(),
            parent: None,
            position: None,
            diverted: None,
            gives_metadata: false,
            error_code: "",
            site: OnceLock::new(),
            relays: AtomicUsize::new(0),
        })
    }

    pub fn name(&self) -> &str {
        &self.meter.name
    }

    /// The transform's XML.
    pub fn element(&self) -> Option<&Element> {
        self.pipeline.root().elements().get(self.position?)
    }

    pub fn session(&self) -> &Arc<Session> {
        &self.run.session
    }

    pub fn storage(&self) -> &Storage {
        &self.run.storage
    }

    pub fn batch_size(&self) -> usize {
        self.run.session.options.batch_size
    }

    /// For an operator that holds rows, to learn when it must spill.
    pub fn reserve_memory(&self) -> Reservation {
        self.session().options.memory.reserve()
    }

    pub fn spill_queue(&self) -> SpillQueue {
        SpillQueue::new(&self.session().options)
    }

    /// Expands variables.
    pub fn resolve(&self, text: &str) -> Result<String> {
        self.variables.resolve(text)
    }

    /// A setting that holds a whole number or a variable for one. `None` if it is empty.
    pub fn resolve_integer(&self, setting: &str, text: &str) -> Result<Option<i64>> {
        let resolved = self.resolve(text)?;
        let parse =
            |text: &str| text.parse().map_err(|_| Error::new(format!("{setting} needs a whole number, not '{text}'")));
        Some(resolved.trim()).filter(|text| !text.is_empty()).map(parse).transpose()
    }

    /// Whether rows that fail go to an error hop, or to the rejects file in its place, instead of failing the run.
    pub fn has_error_hop(&self) -> bool {
        self.diverted.is_some()
    }

    /// Whether the pipeline itself has an error hop from here, which changes what some transforms count as an error.
    pub fn has_own_error_hop(&self) -> bool {
        self.diverted.as_ref().is_some_and(|diverted| matches!(diverted.lock().destination, Destination::Hop(_)))
    }

    /// Rejected rows are routed when the transform has been lowered. What is planned later must fail the run instead.
    pub(crate) fn can_divert(&self) -> bool {
        self.diverted.as_ref().is_some_and(|diverted| diverted.lock().rows.is_some())
    }

    /// Names this transform in an error that has no owner yet.
    pub fn claim(&self, error: Error) -> Error {
        let unowned = error.transform.is_none() && !self.run.stop.is_cancelled();
        let Some(element) = self.element().filter(|_| unowned) else { return error };
        self.placed_within_parents(element.claim(&self.pipeline.location, error))
    }

    /// Says which transforms the pipeline is spliced into.
    pub(crate) fn placed_within_parents(&self, error: Error) -> Error {
        let parents = std::iter::successors(self.parent.as_ref(), |context| context.parent.as_ref());
        parents.filter(|parent| parent.position.is_some()).take(3).fold(error, |error, parent| {
            error.with_note(format!("it runs within '{}' of {}", parent.name(), parent.pipeline.name()))
        })
    }

    pub fn log(&self, level: Level, text: &str) {
        if self.run.log.shows(level) && self.run.has_effects() {
            self.run.log.write(level, &self.subject(), text);
        }
    }

    /// Says that Hop would lose or corrupt data here without a word. With `--strict` it is an error.
    pub fn warn(&self, warning: Error) -> Result<()> {
        self.run.warn(&self.subject(), self.claim(warning))
    }

    fn subject(&self) -> String {
        format!("{}.{}", self.name(), self.copy)
    }

    /// Stages a file, which appears under its name when the whole run has succeeded.
    pub async fn create_file(&self, location: &str, options: WriteOptions) -> Result<OutputFile> {
        if !self.run.has_effects() {
            return Err(Error::new("a query or check may not write files").in_file(location));
        }
        self.run.outputs.create(self.storage(), location, options).await
    }

    /// Makes `job` part of this transform's work: it shares the log, and stops when this run does.
    pub fn adopt(&self, job: Job) -> Job {
        Job {
            log: self.run.log.clone(),
            stop: self.run.stop.clone(),
            mode: self.run.mode,
            depth: self.depth + 1,
            outer_storage: Some(self.run.storage.clone()),
            ..job
        }
    }

    /// Does `work` on the items on all cores, and gives the results in the items' order.
    pub fn map_in_parallel<'a, T: Send + 'static, U: Send + 'static>(
        &self,
        items: impl Stream<Item = Result<T>> + Send + 'a,
        work: impl Fn(T) -> Result<U> + Send + Sync + 'static,
    ) -> BoxStream<'a, Result<U>> {
        let meter = Arc::clone(&self.meter);
        in_parallel(self.session().options.threads, items, |_| true, move |item| meter.time(|| work(item)))
    }
}

/// Items that are not `worth_a_task` are done on the spot.
pub(crate) fn in_parallel<'a, T: Send + 'static, U: Send + 'static>(
    threads: usize,
    items: impl Stream<Item = Result<T>> + Send + 'a,
    worth_a_task: impl Fn(&T) -> bool + Send + 'static,
    work: impl Fn(T) -> Result<U> + Send + Sync + 'static,
) -> BoxStream<'a, Result<U>> {
    if threads == 1 {
        return items.map(move |item| work(item?)).boxed();
    }
    let work = Arc::new(work);
    let started = items.map(move |item| {
        let work = Arc::clone(&work);
        if item.as_ref().is_ok_and(&worth_a_task) {
            SpawnedTask::spawn(async move { work(item?) })
                .map(|done| done.unwrap_or_else(|_| Err(panicked())))
                .left_future()
        } else {
            std::future::ready(item.and_then(|item| work(item))).right_future()
        }
    });
    // Twice the threads, so that no core waits while the oldest item is still being worked on.
    started.buffered(threads * 2).boxed()
}

pub(crate) fn panicked() -> Error {
    Error::new("internal error: a task of the run ended unexpectedly")
}

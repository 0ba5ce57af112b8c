use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};
use std::time::SystemTime;

use dryhop_document::{Pipeline, paths};
use dryhop_inject::Change;
use dryhop_values::Field;
use futures::FutureExt;
use indexmap::IndexSet;
use parking_lot::Mutex;
use tokio_util::sync::CancellationToken;
use tokio_util::task::TaskTracker;

use crate::cluster::Dispatch;
use crate::fanout::FanOut;
use crate::pending::{Pending, PendingSet};
use crate::rejects::Spool;
use crate::storage::{Outputs, Storage};
use crate::{Batches, Error, Explanation, Extensions, Job, Level, Log, Meter, Mode, Place, Result, Rows, Session};

/// One run of a pipeline with the templates spliced into it: they fail, stop and publish together.
pub struct Run {
    pub session: Arc<Session>,
    pub mode: Mode,
    pub log: Log,
    pub extensions: Extensions,
    pub meter: Arc<Meter>,
    pub started: SystemTime,
    /// Cancelled when the run fails or is stopped. Cancelling it stops the run without an error or an output.
    pub stop: CancellationToken,
    pub(crate) outputs: Arc<Outputs>,
    pub(crate) storage: Storage,
    pub(crate) pending: PendingSet,
    pub(crate) rejects: Mutex<Vec<Arc<Spool>>>,
    dispatches: Mutex<Vec<Arc<Dispatch>>>,
    sources_stopped: AtomicBool,
    next_id: AtomicUsize,
    tasks: TaskTracker,
    plans: Mutex<Plans>,
    record: Mutex<Record>,
}

#[derive(Default)]
struct Plans {
    /// Rows that nobody reads. They are computed for their effects and errors.
    roots: Vec<Rows>,
    fan_outs: Vec<Arc<FanOut>>,
}

#[derive(Default)]
struct Record {
    errors: Vec<Error>,
    warnings: Vec<Error>,
    result_files: IndexSet<String>,
    explanations: Vec<Explanation>,
    compiled: Vec<Compiled>,
    changes: Vec<(Arc<Meter>, Vec<Change>)>,
}

/// A pipeline as it was compiled, after any injection.
#[derive(Clone)]
pub struct Compiled {
    pub pipeline: Arc<Pipeline>,
    /// That of the run, or of the transform that the pipeline is spliced into.
    pub owner: Arc<Meter>,
    /// The output fields by transform.
    pub layouts: Vec<(String, Vec<Field>)>,
    /// By transform, if there is a cluster.
    pub places: Vec<(String, Place)>,
}

impl Run {
    pub(crate) fn new(session: &Arc<Session>, job: &Job) -> Self {
        let outputs = Arc::new(Outputs::new(job.claims.clone()));
        Self {
            session: Arc::clone(session),
            mode: job.mode,
            log: job.log.clone(),
            extensions: job.extensions.clone(),
            meter: Arc::new(Meter::new(job.pipeline.name(), "", 0)),
            started: SystemTime::now(),
            stop: job.stop.child_token(),
            storage: job.outer_storage.as_ref().unwrap_or(&session.storage).clone().within(&outputs),
            outputs,
            rejects: Mutex::default(),
            pending: PendingSet::default(),
            dispatches: Mutex::default(),
            sources_stopped: AtomicBool::new(false),
            next_id: AtomicUsize::new(1),
            tasks: TaskTracker::new(),
            plans: Mutex::default(),
            record: Mutex::default(),
        }
    }

    /// Whether files, variables and the like may be changed. If not, an output passes its rows on and does no more.
    pub fn has_effects(&self) -> bool {
        self.mode == Mode::Run
    }

    /// The run's one `T`.
    pub fn pending<T: Pending + Default>(&self) -> Arc<T> {
        self.pending.get()
    }

    /// Ends every source, so that the rows under way are finished and published.
    pub fn stop_sources(&self) {
        self.sources_stopped.store(true, Relaxed);
    }

    pub fn sources_stopped(&self) -> bool {
        self.sources_stopped.load(Relaxed)
    }

    /// Fails the run. Only the first cause is kept, since later ones follow from the stop.
    pub fn fail(&self, error: Error) {
        let mut record = self.record.lock();
        if error != stopped()
            && !record.errors.contains(&error)
            && (record.errors.is_empty() || !self.stop.is_cancelled())
        {
            record.errors.push(error);
        }
        self.stop.cancel();
    }

    /// Notes a problem found in planning, which goes on so that it finds the others too.
    pub fn report(&self, error: Error) {
        let errors = &mut self.record.lock().errors;
        if !errors.contains(&error) {
            errors.push(error);
        }
    }

    /// The error for a stream to end with when the run has stopped under it.
    pub fn cause_of_stop(&self) -> Error {
        self.record.lock().errors.first().cloned().unwrap_or_else(stopped)
    }

    pub fn has_failed(&self) -> bool {
        !self.record.lock().errors.is_empty()
    }

    /// Logs a warning once, or with `--strict` gives it back as an error.
    pub fn warn(&self, subject: &str, warning: Error) -> Result<()> {
        if self.session.options.strict {
            return Err(warning.with_note("--strict makes this warning an error"));
        }
        let warnings = &mut self.record.lock().warnings;
        if !warnings.contains(&warning) {
            self.log.write(Level::Minimal, subject, &format!("WARNING: {warning}"));
            warnings.push(warning);
        }
        Ok(())
    }

    pub(crate) fn forget_warnings(&self) {
        self.record.lock().warnings.clear();
    }

    /// The errors and the warnings so far.
    pub fn problems(&self) -> (Vec<Error>, Vec<Error>) {
        let record = self.record.lock();
        (record.errors.clone(), record.warnings.clone())
    }

    pub fn add_result_file(&self, location: &str) {
        self.record.lock().result_files.insert(paths::normalize(location));
    }

    pub fn result_files(&self) -> Vec<String> {
        self.record.lock().result_files.iter().cloned().collect()
    }

    /// Runs work that the run waits for, and fails with.
    pub fn spawn(self: &Arc<Self>, work: impl Future<Output = Result<()>> + Send + 'static) {
        let run = Arc::clone(self);
        self.tasks.spawn(async move {
            let work = AssertUnwindSafe(work).catch_unwind();
            match run.stop.run_until_cancelled(work).await {
                Some(Ok(Err(error))) if !run.stop.is_cancelled() => run.fail(error),
                Some(Err(_)) => run.fail(crate::context::panicked()),
                _ => {}
            }
        });
    }

    pub(crate) async fn wait_for_tasks(&self) {
        self.tasks.close();
        self.tasks.wait().await;
    }

    /// Numbers the columns and nodes of plans. Equal pipelines get equal numbers, and so share cached plans.
    pub(crate) fn next_id(&self) -> usize {
        self.next_id.fetch_add(1, Relaxed)
    }

    pub(crate) fn add_root(&self, rows: Rows) {
        self.plans.lock().roots.push(rows);
    }

    pub(crate) fn add_fan_out(&self, fan_out: Arc<FanOut>) {
        self.plans.lock().fan_outs.push(fan_out);
    }

    pub(crate) fn add_dispatch(&self, dispatch: Arc<Dispatch>) {
        self.dispatches.lock().push(dispatch);
    }

    /// Removes what a cluster's tasks wrote.
    pub(crate) async fn remove_parts(&self) {
        let dispatches = std::mem::take(&mut *self.dispatches.lock());
        for dispatch in dispatches {
            dispatch.remove_parts(self).await;
        }
    }

    /// Plans from the ends of the pipeline backwards, so that each fan-out knows the columns that are needed of it.
    pub(crate) async fn plan_roots(&self) -> Result<Vec<Batches>> {
        let Plans { roots, fan_outs } = std::mem::take(&mut *self.plans.lock());
        let mut streams = Vec::new();
        for root in roots {
            streams.push(root.execute().await?);
        }
        for fan_out in fan_outs.iter().rev() {
            fan_out.prepare().await?;
        }
        Ok(streams)
    }

    /// Stops all work and lets go of the plans, which refer back to the run.
    pub(crate) fn shut_down(&self) {
        self.stop.cancel();
        let plans = std::mem::take(&mut *self.plans.lock());
        drop(plans);
        self.dispatches.lock().iter().for_each(|dispatch| dispatch.release());
    }

    pub(crate) fn explain(&self, explanation: impl FnOnce() -> Explanation) {
        if self.mode == Mode::Check {
            self.record.lock().explanations.push(explanation());
        }
    }

    /// The plans made so far. Only a check keeps them.
    pub fn explanations(&self) -> Vec<Explanation> {
        self.record.lock().explanations.clone()
    }

    pub(crate) fn add_compiled(&self, compiled: Compiled) {
        self.record.lock().compiled.push(compiled);
    }

    /// Templates come before the pipelines that hold them.
    pub fn compiled(&self) -> Vec<Compiled> {
        self.record.lock().compiled.clone()
    }

    /// Notes what the transform of that meter injected.
    pub fn add_changes(&self, owner: &Arc<Meter>, changes: Vec<Change>) {
        self.record.lock().changes.push((Arc::clone(owner), changes));
    }

    pub fn changes(&self, owner: &Arc<Meter>) -> Vec<Change> {
        let record = self.record.lock();
        record
            .changes
            .iter()
            .filter(|(meter, _)| Arc::ptr_eq(meter, owner))
            .flat_map(|(_, changes)| changes.clone())
            .collect()
    }
}

fn stopped() -> Error {
    Error::new("the run was stopped")
}

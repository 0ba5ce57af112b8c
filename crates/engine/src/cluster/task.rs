//! An executor's side: runs a fragment on one split.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use futures::TryStreamExt;
use parking_lot::Mutex;
use tokio::sync::mpsc::Sender;

use super::fragment::SCHEMA_DEFINITIONS;
use super::wire::{COUNTERS, Header, Part, Report, Task, frame, from_json};
use super::{Fragment, Progress, Split, parts};
use crate::spill::encode;
use crate::{Batches, Context, Counter, Error, Job, Level, Mode, Options, Outcome, RejectsFile, Result, Rows, Session};

/// One task, as the transforms of its run see it.
pub(crate) struct Assignment {
    pub fragment: Fragment,
    pub(super) progress: Mutex<Progress>,
    split: Split,
    output: Sender<Vec<u8>>,
    frames: AtomicUsize,
    log: Arc<Mutex<Vec<String>>>,
    parts: Mutex<Vec<Part>>,
    /// The rows that leave the fragment, by channel.
    exits: Mutex<Vec<(String, Rows)>>,
}

/// Runs one task of a [`Request`](super::Request), sends its output in pieces, and gives a line for the log. What is
/// wrong with the pipeline or its data is part of the output, not an error here. Of `own` it uses the storage, the
/// transforms and the memory limit.
pub async fn run_task(
    own: &Session,
    executor: &str,
    fragment: &str,
    task: &str,
    output: Sender<Vec<u8>>,
) -> Result<String> {
    let Task { number, split } = from_json(task.as_bytes())?;
    let assignment = Arc::new(Assignment {
        fragment: from_json(fragment.as_bytes())?,
        progress: Mutex::default(),
        split,
        output,
        frames: AtomicUsize::new(0),
        log: Arc::default(),
        parts: Mutex::default(),
        exits: Mutex::default(),
    });
    let mut report = Report { task: number, executor: executor.to_owned(), ..Report::default() };
    let Split { bytes, file, .. } = &assignment.split;
    let mut summary = format!("Read bytes {bytes:?} of {}", file.location);
    match assignment.run(own, executor).await {
        Ok(Outcome { stopped: true, errors, .. }) if errors.is_empty() => {
            return Err(Error::new("the task was stopped"));
        }
        Ok(Outcome { errors, warnings, meter, result_files, .. }) => {
            let members =
                meter.children().into_iter().filter(|meter| assignment.fragment.members.contains(&meter.name));
            report.counts =
                members.map(|meter| (meter.name.clone(), COUNTERS.map(|counter| meter.get(counter)))).collect();
            (report.errors, report.warnings, report.result_files) = (errors, warnings, result_files);
            summary += &format!(": {} rows", meter.total(Counter::Input));
        }
        Err(error) => report.errors.push(error),
    }
    for problem in report.errors.iter_mut().chain(&mut report.warnings) {
        *problem = assignment.fragment.for_client(problem.clone());
    }
    report.log = std::mem::take(&mut assignment.log.lock());
    report.parts = std::mem::take(&mut assignment.parts.lock());
    for part in &report.parts {
        // The client may have removed it already, and does not hear of this task any more.
        let _ = parts::remove_if_unwanted(&own.storage, part).await;
    }
    (report.frames, report.progress) = (assignment.frames.load(Relaxed), assignment.progress.lock().clone());
    summary.extend((!report.errors.is_empty()).then_some(", with an error for the client"));
    assignment.put(frame(&Header::Report(Box::new(report)), &[])?).await.map(|()| summary)
}

impl Assignment {
    async fn run(self: &Arc<Self>, own: &Session, executor: &str) -> Result<Outcome> {
        let fragment = &self.fragment;
        fragment.check_environment(executor)?;
        for folder in fragment.channels.values().filter_map(|wanted| wanted.folder.as_ref()) {
            parts::check_wanted(&own.storage, folder).await?;
        }
        let mut job = Job::new(Arc::new(fragment.pipeline()), fragment.variables(), |_| None)?;
        (job.variables, job.reads) = (fragment.variables(), fragment.reads.clone());
        job.mode = if fragment.is_query { Mode::Query } else { Mode::Run };
        job.outer_storage = Some(own.storage.clone());
        job.extensions.insert(Arc::clone(self));
        if self.split.bytes.start == 0 {
            let (log, reader) = (Arc::clone(&self.log), format!("{}.0", fragment.members[0]));
            job.log = job.log.with_listener(move |line| {
                log.lock().extend((line.level == Level::Basic && line.subject == reader).then(|| line.text.to_owned()));
            });
        }
        let execution = job.prepare(&self.session(own)).await;
        // The client has lowered the same transforms.
        execution.run.forget_warnings();
        let exits = std::mem::take(&mut *self.exits.lock());
        let mut streams = Vec::new();
        for (channel, rows) in exits {
            streams.push((rows.context().clone(), channel, rows.execute().await?));
        }
        let send = |(context, channel, batches): (Context, String, Batches)| async move {
            self.send(&context, &channel, batches).await
        };
        Ok(execution
            .finish(async { futures::future::try_join_all(streams.into_iter().map(send)).await.map(drop) })
            .await)
    }

    fn session(&self, own: &Session) -> Arc<Session> {
        let (fragment, mut project) = (&self.fragment, own.project.clone());
        for definition in &fragment.schema_definitions {
            project.metadata.replace(SCHEMA_DEFINITIONS, definition.clone());
        }
        let options = Options {
            batch_size: fragment.batch_size,
            strict: fragment.strict,
            rejects: fragment.lists_rejects.then(|| Arc::new(RejectsFile::of_client())),
            ..own.options.clone()
        };
        Session::new(project, options, own.registry.clone())
    }

    pub(super) fn splits_of(&self, reader: &str) -> Vec<Split> {
        self.fragment.helper_files.get(reader).cloned().unwrap_or_else(|| vec![self.split.clone()])
    }

    pub(super) fn add_exit(&self, channel: String, mut rows: Rows) {
        let Some(wanted) = self.fragment.channels.get(&channel) else { return rows.discard() };
        if let Some(columns) = &wanted.columns {
            rows.columns = columns.iter().filter_map(|at| rows.columns.get(*at).cloned()).collect();
        }
        self.exits.lock().push((channel, rows));
    }

    pub(super) async fn send(&self, context: &Context, channel: &str, mut batches: Batches) -> Result<()> {
        let Some(wanted) = self.fragment.channels.get(channel) else { return Ok(()) };
        if let Some(folder) = &wanted.folder {
            let part = parts::write(&context.run.outputs, context.storage(), folder, channel, batches).await?;
            self.parts.lock().push(part);
            return Ok(());
        }
        while let Some(batch) = batches.try_next().await? {
            self.put(frame(&Header::Rows { channel: channel.to_owned() }, &encode(&batch)?)?).await?;
            self.frames.fetch_add(1, Relaxed);
        }
        Ok(())
    }

    async fn put(&self, frame: Vec<u8>) -> Result<()> {
        self.output.send(frame).await.map_err(|_| Error::new("the task was called off"))
    }
}

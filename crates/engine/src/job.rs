use std::any::{Any, TypeId};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dryhop_document::{Pipeline, Variables, apply_parameters};
use dryhop_values::Field;
use futures::TryStreamExt;
use tokio_util::sync::CancellationToken;

use crate::compile::{Splice, compile};
use crate::storage::{Claims, Storage};
use crate::{Batches, Context, Error, Log, Meter, Result, Rows, Run, Session, Table};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Mode {
    /// Every transform sees every row, as in Hop, and has its effects.
    #[default]
    Run,
    /// Only what the rows that are read depend on is computed, and nothing is written.
    Query,
    /// As `Run` without effects. Planning goes on past a problem, to collect them all, and reads only metadata.
    Check,
}

/// Things that a caller hands to transforms, one of each type: a workflow's result rows, say.
#[derive(Clone, Default)]
pub struct Extensions(HashMap<TypeId, Arc<dyn Any + Send + Sync>>);

impl Extensions {
    pub fn insert<T: Any + Send + Sync>(&mut self, value: Arc<T>) {
        self.0.insert(TypeId::of::<T>(), value);
    }

    pub fn get<T: Any + Send + Sync>(&self) -> Option<Arc<T>> {
        Arc::clone(self.0.get(&TypeId::of::<T>())?).downcast().ok()
    }
}

/// Rows from outside, as one more input of a transform.
pub struct Feed {
    pub transform: String,
    pub fields: Vec<Field>,
    pub batches: Batches,
}

/// One pipeline to run, and everything that it is given.
pub struct Job {
    pub pipeline: Arc<Pipeline>,
    /// Final: the parameters and internal variables are set.
    pub variables: Variables,
    pub mode: Mode,
    pub feeds: Vec<Feed>,
    /// The transforms whose rows the caller wants.
    pub reads: Vec<String>,
    pub log: Log,
    pub extensions: Extensions,
    /// Cancel it to stop the run.
    pub stop: CancellationToken,
    /// How many pipelines and workflows this one runs within.
    pub depth: usize,
    /// Shared by jobs that must not write the same file, with this job's name among them.
    pub claims: Option<(Arc<Claims>, String)>,
    /// That of the run which this one is part of, and whose outputs it may read.
    pub outer_storage: Option<Storage>,
}

impl Job {
    /// Sets the internal variables, and each parameter from `given` or by its default.
    pub fn new(
        pipeline: Arc<Pipeline>,
        mut variables: Variables,
        given: impl Fn(&str) -> Option<String>,
    ) -> Result<Self> {
        apply_parameters(&pipeline.parameters()?, given, &mut variables);
        pipeline.set_internal_variables(&mut variables);
        variables.set("Internal.Pipeline.ID", &uuid::Uuid::new_v4().to_string());
        Ok(Self {
            pipeline,
            variables,
            mode: Mode::Run,
            feeds: Vec::new(),
            reads: Vec::new(),
            log: Log::default(),
            extensions: Extensions::default(),
            stop: CancellationToken::new(),
            depth: 0,
            claims: None,
            outer_storage: None,
        })
    }

    /// Runs to the end, collects the rows of `reads`, and publishes the outputs if all went well.
    pub async fn run(self, session: &Arc<Session>) -> Outcome {
        let mut execution = self.prepare(session).await;
        let reads = std::mem::take(&mut execution.reads);
        let mut tables = Vec::new();
        let collect = async {
            tables = futures::future::try_join_all(reads.into_iter().map(Rows::collect)).await?;
            Ok(())
        };
        let outcome = execution.finish(collect).await;
        Outcome { tables, ..outcome }
    }

    /// The files that the pipeline's own transforms will replace, as far as their settings tell.
    pub fn planned_files(&self, session: &Arc<Session>) -> Result<Vec<String>> {
        let context =
            Context::of_pipeline(&Arc::new(Run::new(session, self)), &self.pipeline, &self.variables, self.depth);
        crate::compile::planned_files(&context)
    }

    /// Compiles the pipeline. Problems are kept in the execution's run.
    pub async fn prepare(mut self, session: &Arc<Session>) -> Execution {
        let run = Arc::new(Run::new(session, &self));
        let mut execution = Execution { run: Arc::clone(&run), reads: Vec::new(), started: Instant::now() };
        let context = Context::of_pipeline(&run, &self.pipeline, &self.variables, self.depth);
        let feed = |feed: Feed| Ok((feed.transform, Rows::source(&context, "feed", feed.fields, feed.batches)?));
        let feeds: Result<_> = std::mem::take(&mut self.feeds).into_iter().map(feed).collect();
        let compiling = async {
            compile(
                &context,
                Splice { pipeline: self.pipeline, variables: self.variables, feeds: feeds?, reads: self.reads },
            )
            .await
        };
        match run.stop.run_until_cancelled(compiling).await {
            Some(Ok(reads)) => execution.reads = reads,
            Some(Err(error)) => run.fail(error),
            None => {}
        }
        execution
    }
}

/// A compiled pipeline. Dropping it stops the run and publishes nothing.
pub struct Execution {
    pub run: Arc<Run>,
    /// The rows of the job's `reads`; none if it did not compile.
    pub reads: Vec<Rows>,
    started: Instant,
}

impl Execution {
    /// Runs the pipeline beside `reading`, which consumes the rows taken from `reads`, and then publishes.
    pub async fn finish(mut self, reading: impl Future<Output = Result<()>>) -> Outcome {
        let run = Arc::clone(&self.run);
        self.reads.drain(..).for_each(Rows::discard);
        let work = async {
            if run.mode != Mode::Query {
                for root in run.plan_roots().await? {
                    run.spawn(root.try_for_each(|_| async { Ok(()) }));
                }
            }
            reading.await?;
            run.wait_for_tasks().await;
            Ok(())
        };
        if let Some(Err(error)) = run.stop.run_until_cancelled(work).await {
            run.fail(error);
        }
        let stopped = run.stop.is_cancelled();
        run.shut_down();
        run.wait_for_tasks().await;
        run.remove_parts().await;
        if let Some(rejects) = run.session.options.rejects.as_ref().filter(|_| !stopped && !run.has_failed()) {
            rejects.take_over(&run).await.unwrap_or_else(|error| run.fail(error));
        }
        if !stopped
            && !run.has_failed()
            && let Err(error) = run.pending.commit().await
        {
            run.fail(error);
        }
        if stopped || run.has_failed() {
            run.outputs.abandon().await;
        } else if let Err(error) = run.outputs.publish().await {
            run.fail(error);
        }
        let written = run.outputs.published().await;
        let (errors, warnings) = run.problems();
        let (meter, result_files) = (Arc::clone(&run.meter), run.result_files());
        Outcome {
            errors,
            warnings,
            stopped,
            meter,
            elapsed: self.started.elapsed(),
            written,
            result_files,
            tables: Vec::new(),
        }
    }

    /// Makes the plans that the run consists of, without running them.
    pub async fn plan(mut self) -> Result<()> {
        self.reads.drain(..).for_each(Rows::discard);
        self.run.plan_roots().await.map(drop)
    }
}

impl Drop for Execution {
    fn drop(&mut self) {
        self.run.shut_down();
        self.run.pending.release();
    }
}

pub struct Outcome {
    /// Not yet logged.
    pub errors: Vec<Error>,
    /// Already logged.
    pub warnings: Vec<Error>,
    /// It did not run to its end, with or without an error, and published only what it read back.
    pub stopped: bool,
    /// The pipeline's; its children are the transforms.
    pub meter: Arc<Meter>,
    pub elapsed: Duration,
    /// The files that were published.
    pub written: Vec<String>,
    /// The files that transforms added to the result, for a workflow.
    pub result_files: Vec<String>,
    /// The rows of the job's `reads`.
    pub tables: Vec<Table>,
}

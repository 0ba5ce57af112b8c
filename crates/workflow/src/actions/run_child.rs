//! The actions that run a pipeline or another workflow, once or for each result row.

use std::io::Write;
use std::sync::Arc;

use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Job, Log, Table};
use dryhop_transforms::flow::exchange::{Exchange, LogText, child_job, first_text, position};
use futures::FutureExt;
use futures::future::BoxFuture;

use super::prelude::*;
use crate::run::first_of;
use crate::{Workflow, WorkflowJob};

#[derive(Deserialize)]
pub struct RunPipeline {
    #[serde(rename = "")]
    call: Call,
    clear_rows: bool,
    clear_files: bool,
}

#[derive(Deserialize)]
pub struct RunWorkflow {
    #[serde(rename = "")]
    call: Call,
    params_from_previous: bool,
}

#[derive(Deserialize)]
struct Call {
    filename: String,
    run_configuration: String,
    exec_per_row: bool,
    wait_until_finished: bool,
    #[serde(rename = "parameters/pass_all_parameters")]
    pass_all_parameters: bool,
    #[serde(rename = "parameters/parameter")]
    parameters: Vec<Parameter>,
    set_logfile: bool,
    set_append_logfile: bool,
    create_parent_folder: bool,
    logfile: String,
    logext: String,
    add_date: bool,
    add_time: bool,
    loglevel: Level,
}

#[derive(Deserialize)]
struct Parameter {
    name: String,
    value: String,
    stream_name: String,
}

impl Parameter {
    /// The text of its field in the row, if it names a field. Without a row that is empty.
    fn field_text(&self, row: Option<&Table>) -> Result<Option<String>> {
        match (self.stream_name.trim(), row) {
            ("", _) => Ok(None),
            (_, None) => Ok(Some(String::new())),
            (_, Some(row)) => first_text(row, position(row, &self.stream_name)?).map(Some),
        }
    }
}

type Running = BoxFuture<'static, Result<RunResult>>;

#[derive(Clone, Copy)]
enum Child<'a> {
    Pipeline(&'a RunPipeline),
    Workflow(&'a RunWorkflow),
}

impl Call {
    fn named_parameters(&self) -> impl Iterator<Item = &Parameter> {
        self.parameters.iter().filter(|parameter| !parameter.name.is_empty())
    }

    async fn run(&self, child: Child<'_>, step: &Step, result: &mut RunResult) -> Result<bool> {
        if !self.set_logfile {
            return self.repeat(child, step, result, step.log.clone()).await;
        }
        let mut location = step.location(&self.logfile)?;
        for (mask, _) in [("_yyyyMMdd", self.add_date), ("_HHmmss", self.add_time)].into_iter().filter(|part| part.1) {
            location += &now_as(mask)?;
        }
        if !self.logext.is_empty() {
            location += &format!(".{}", step.resolve(&self.logext)?);
        }
        let options = WriteOptions { append: self.set_append_logfile, create_parents: self.create_parent_folder };
        step.storage().write(&location, Default::default(), options).await?;

        // A local log grows line by line, so that it can be followed and outlives a kill.
        let (log, text) = (step.log.clone().with_level(self.loglevel), LogText::default());
        let log = match paths::local_path(&location) {
            Some(path) => {
                let file = std::fs::File::options()
                    .append(true)
                    .open(path)
                    .map_err(|cause| Error::new(cause).in_file(&location))?;
                log.with_listener(move |line| {
                    drop((&file).write_all(format!("{}\n", line.to_string().trim_end()).as_bytes()))
                })
            }
            None => text.listen(log),
        };
        let succeeded = self.repeat(child, step, result, log).await;
        let rest = text.take();
        if !rest.is_empty() {
            step.storage().write(&location, rest.into(), WriteOptions { append: true, ..options }).await?;
        }
        step.add_file(&location, result);
        result.files.entry(paths::normalize(&location)).and_modify(|file| file.kind = "Log");
        succeeded
    }

    async fn repeat(&self, child: Child<'_>, step: &Step, result: &mut RunResult, log: Log) -> Result<bool> {
        let rows: Vec<_> = if self.exec_per_row { result.single_rows().map(Some).collect() } else { vec![None] };
        for row in rows {
            let running = match child {
                Child::Pipeline(action) => action.start(step, result, row.as_ref(), log.clone()).await?,
                Child::Workflow(action) => action.start(step, result, row.as_ref(), log.clone()).await?,
            };
            if !self.wait_until_finished {
                step.run.progress.lock().background.push(tokio::spawn(running));
                continue;
            }
            let ended = running.await?;
            let errors = ended.errors.max((!ended.succeeded || step.is_stopped()).into());
            (result.errors, result.lines) = (errors, ended.lines);
            result.log.clear();
            result.files.extend(ended.files);
            if !ended.rows.is_empty() {
                result.rows = ended.rows;
            }
            if errors > 0 {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl Action for RunPipeline {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        self.call.run(Child::Pipeline(self), step, result).await
    }
}

impl RunPipeline {
    /// Prepares one run. `row` is the result row that it is for.
    async fn start(&self, step: &Step, result: &mut RunResult, row: Option<&Table>, log: Log) -> Result<Running> {
        let (call, session) = (&self.call, Arc::clone(&step.run.session));
        if self.clear_rows || row.is_some() {
            result.rows = Vec::from_iter(row.cloned());
        }
        if self.clear_files {
            result.files.clear();
        }
        let mut variables = step.variables.clone();
        session.project.metadata.apply_run_configuration(
            "pipeline",
            &step.resolve(&call.run_configuration)?,
            &mut variables,
        )?;
        let mut mapped = Vec::new();
        for parameter in call.named_parameters() {
            // As in Hop, a value beats a field.
            if let Some(text) = parameter.field_text(row)?.filter(|_| parameter.value.trim().is_empty()) {
                variables.set(&parameter.name, &text);
            }
            mapped.push((parameter.name.clone(), variables.resolve(&parameter.value)?));
        }
        let pipeline = session.load(&step.location(&call.filename)?).await?;
        let job = child_job(pipeline, variables, &mapped, call.pass_all_parameters)?;
        let job = Job { log, stop: step.run.stop.child_token(), depth: step.run.depth + 1, ..job };
        let job = Job { extensions: step.run.extensions.clone(), ..job };
        let exchange = Exchange::new(Some(Arc::clone(&step.run.scope)), result);
        Ok(async move { Ok(exchange.run(job, &session).await?.0) }.boxed())
    }
}

impl Action for RunWorkflow {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        self.call.run(Child::Workflow(self), step, result).await
    }
}

impl RunWorkflow {
    async fn start(&self, step: &Step, result: &mut RunResult, row: Option<&Table>, log: Log) -> Result<Running> {
        let (call, run) = (&self.call, &step.run);
        if let Some(row) = row {
            result.rows = vec![row.clone()];
        }
        let mut job = WorkflowJob::new(
            Workflow::load(&run.session, &step.location(&call.filename)?).await?,
            step.variables.clone(),
        );
        let configuration = step.resolve(&call.run_configuration)?;
        run.session.project.metadata.apply_run_configuration("workflow", &configuration, &mut job.variables)?;
        if call.pass_all_parameters || self.params_from_previous {
            job.parameters = run.parameters.clone();
        }
        for parameter in call.named_parameters() {
            let value = parameter.field_text(row)?.map_or_else(|| step.resolve(&parameter.value), Ok)?;
            if !value.is_empty() || !call.pass_all_parameters {
                job.parameters.insert(parameter.name.clone(), value);
            }
        }
        job.extensions = run.extensions.clone();
        let (parent, previous) = (Some(Arc::clone(&run.scope)), result.clone());
        let running = WorkflowJob { log, parent, previous, stop: run.stop.clone(), depth: run.depth + 1, ..job }
            .run(&run.session);
        Ok(async move { tokio::spawn(running).await.map_err(Error::new)?.map_err(first_of) }.boxed())
    }
}

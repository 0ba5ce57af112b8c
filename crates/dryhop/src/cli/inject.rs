//! `dryhop inject`.

use std::sync::Arc;

use clap::Args;
use dryhop_document::{Error, Pipeline, Result};
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Feed, Level};
use dryhop_transforms::injection::save_injected;
use dryhop_workbench::injection::injecting_pipeline;
use dryhop_workbench::{Workspace, each, stream_input};
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::injecting::Injecting;
use super::rows_out::{self, Format};
use super::{Exit, console, progress, summary};

#[derive(Args)]
pub struct Arguments {
    /// The template's .hpl file
    template: String,
    #[command(flatten)]
    injecting: Injecting,
    /// Save the injected pipeline, before it runs
    #[arg(long, value_name = "FILE")]
    save: Option<String>,
    /// Save the pipeline that makes the same injection in Hop
    #[arg(long, value_name = "FILE", conflicts_with = "each")]
    save_parent: Option<String>,
    /// Inject and save, and run nothing
    #[arg(long, conflicts_with_all = ["read_from", "stream_to"])]
    no_run: bool,
    /// Write that transform's rows to standard output
    #[arg(long, value_name = "TRANSFORM", conflicts_with = "each")]
    read_from: Option<String>,
    /// The form of those rows [default: table on a terminal, else csv]
    #[arg(long, requires = "read_from")]
    format: Option<Format>,
    /// Feed that transform with CSV or an Arrow stream from standard input
    #[arg(long, value_name = "TRANSFORM", conflicts_with = "each")]
    stream_to: Option<String>,
    /// Feed it from this file instead
    #[arg(long, value_name = "FILE", requires = "stream_to")]
    input: Option<String>,
    /// Inject once per row of a CSV file or sheet, its columns as variables; or once per file of a quoted glob, as ${FILE}, ${FILE_NAME}, ${FILE_STEM} and ${FILE_FOLDER}
    #[arg(long, value_name = "TABLE|GLOB")]
    each: Option<String>,
    /// Write how each injection ended as JSON
    #[arg(long, value_name = "FILE", requires = "each")]
    report: Option<String>,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    // Rows on standard output leave no room for the log there.
    let log = if arguments.read_from.is_some() { console::log_to_stderr() } else { console::log() };
    let workspace = common.open(Some(&arguments.template), log, stop)?;
    let (template, sources) = (workspace.load(&arguments.template).await?, arguments.injecting.clone().sources());
    if let Some(table) = &arguments.each {
        let items = each::items(table, &workspace).await?;
        let plan = each::Plan { template, sources, save: arguments.save, runs: !arguments.no_run, workspace };
        return super::each::run(plan, &items, arguments.report.as_deref()).await;
    }
    let injected = sources.inject(&template, &workspace).await?;
    if !injected.errors.is_empty() {
        injected.errors.iter().for_each(|error| _ = console::fail(error));
        return Ok(Exit::Failure);
    }
    let mut job = workspace.job(Arc::clone(&injected.pipeline))?;
    let storage = &workspace.session.storage;
    if let Some(location) = &arguments.save {
        save_injected(storage, &job.pipeline, &job.variables.resolve(location)?, true).await?;
    }
    if let Some(location) = &arguments.save_parent {
        let location = job.variables.resolve(location)?;
        let read_from = arguments.read_from.as_deref().unwrap_or_default();
        let xml = injecting_pipeline(&template, &injected, &job.variables, read_from, &location)?;
        storage.write(&location, xml.into(), WriteOptions { append: false, create_parents: true }).await?;
    }
    if arguments.no_run {
        return Ok(Exit::Success);
    }
    if let Some(target) = &arguments.stream_to {
        job.feeds.push(feed(&job.pipeline, target, arguments.input.as_deref(), &workspace).await?);
    }
    job.reads.extend(arguments.read_from.clone());
    let mut execution = job.prepare(&workspace.session).await;
    let (rows, format) = (execution.reads.pop(), arguments.format.unwrap_or_else(Format::usual));
    let shows_table = arguments.read_from.is_none() && workspace.log.shows(Level::Basic);
    let bar = arguments.read_from.is_none().then(|| progress::of_run(&execution.run.meter));
    let outcome = execution
        .finish(async {
            match rows {
                Some(rows) => rows_out::write_rows(rows, format).await,
                None => Ok(()),
            }
        })
        .await;
    drop(bar);
    Ok(summary::conclude(&outcome, &workspace.log, shows_table))
}

async fn feed(pipeline: &Pipeline, target: &str, input: Option<&str>, workspace: &Workspace) -> Result<Feed> {
    let target = pipeline.transform(target)?;
    match input.filter(|input| *input != "-").map(|input| workspace.variables.resolve(input)).transpose()? {
        Some(location) => {
            stream_input::feed(workspace.session.storage.open(&location).await?.bytes, &location, target, workspace)
                .await
        }
        None if std::io::IsTerminal::is_terminal(&std::io::stdin()) => {
            Err(Error::new("--stream-to needs rows on standard input, or --input"))
        }
        None => {
            let opening = stream_input::feed(Box::new(std::io::stdin()), "/dev/stdin", target, workspace);
            workspace
                .stop
                .run_until_cancelled(opening)
                .await
                .unwrap_or_else(|| Err(Error::new("the input had not begun")))
        }
    }
}

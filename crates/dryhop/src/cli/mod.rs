//! The command line. Only this module prints and exits.

mod check;
mod common;
mod console;
mod each;
mod explain;
mod import;
mod inject;
mod injecting;
mod keys;
mod preview;
mod problems;
mod progress;
mod rows_out;
mod run;
mod sniff;
mod sql;
mod summary;
mod test;
mod workflow;

use std::ffi::OsString;
use std::process::ExitCode;
use std::sync::Arc;

use clap::{CommandFactory, Parser, Subcommand};
use common::Common;
use dryhop_document::{Error, Result};
use dryhop_engine::{RejectsFile, STACK_BYTES};
use dryhop_workbench::cluster::check_ready;
use tokio_util::sync::CancellationToken;

/// Hop-run's exit codes, and the shell's for an interrupt.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Exit {
    Success = 0,
    Failure = 1,
    Internal = 2,
    Usage = 9,
    Interrupted = 130,
}

/// Apache Hop's metadata injection, on Arrow and DataFusion.
#[derive(Parser)]
#[command(name = "dryhop", version, propagate_version = true)]
struct Cli {
    #[command(subcommand)]
    command: Command,
    #[command(flatten)]
    common: Common,
}

#[derive(Subcommand)]
enum Command {
    /// Inject values into a template and run it
    Inject(inject::Arguments),
    /// List the keys that a template can be injected by
    Keys(keys::Arguments),
    /// Work out a text file's layout
    Sniff(sniff::Arguments),
    /// Find every problem of a pipeline or project, without moving data
    Check(check::Arguments),
    /// Show what injection changes, each transform's fields and the plans
    Explain(explain::Arguments),
    /// Show a transform's first rows, and write nothing
    Preview(preview::Arguments),
    /// Query pipelines and files with SQL
    Sql(sql::Arguments),
    /// Convert a folder of Kettle files to a Hop project
    Import(import::Arguments),
    /// Print a completion script for a shell
    Completions { shell: clap_complete::Shell },
    /// Run a pipeline or workflow. Takes hop-run's flags
    #[command(display_name = "dryhop")]
    Run(run::Arguments),
    /// Run a project's pipeline unit tests
    Test(test::Arguments),
}

impl Command {
    async fn execute(self, common: Common, stop: CancellationToken) -> Result<Exit> {
        match self {
            Self::Inject(arguments) => inject::execute(arguments, &common, stop).await,
            Self::Keys(arguments) => keys::execute(arguments, &common, stop).await,
            Self::Sniff(arguments) => sniff::execute(arguments, &common, stop).await,
            Self::Check(arguments) => check::execute(arguments, &common, stop).await,
            Self::Explain(arguments) => explain::execute(arguments, &common, stop).await,
            Self::Preview(arguments) => preview::execute(arguments, &common, stop).await,
            Self::Sql(arguments) => sql::execute(arguments, &common, stop).await,
            Self::Import(arguments) => import::execute(arguments, &common, stop).await,
            Self::Completions { shell } => {
                let mut script = Vec::new();
                clap_complete::generate(shell, &mut Cli::command(), "dryhop", &mut script);
                console::print(&String::from_utf8_lossy(&script));
                Ok(Exit::Success)
            }
            Self::Run(arguments) => run::execute(arguments, &common, stop).await,
            Self::Test(arguments) => test::execute(arguments, &common, stop).await,
        }
    }
}

impl Cli {
    async fn execute(mut self, stop: CancellationToken) -> Result<Exit> {
        match (self.common.cluster(), &self.command) {
            (None, _) | (_, Command::Explain(_)) => {}
            (Some(cluster), Command::Run(_) | Command::Inject(_) | Command::Sql(_)) => {
                tokio::task::spawn_blocking(move || check_ready(&cluster)).await.map_err(Error::new)??;
            }
            _ => return Err(Error::new("--cluster is for run, inject, sql and explain")),
        }
        let Some(location) = self.common.rejects.clone() else { return self.command.execute(self.common, stop).await };
        let rejects = Arc::new(RejectsFile::create(&location).await?);
        self.common.rejects_file = Some(Arc::clone(&rejects));
        let exit = self.command.execute(self.common, stop).await;
        if let Some(rows @ 1..) = rejects.publish().await? {
            console::note(&format!("Rows rejected: {rows}. They are in {location}."));
        }
        exit
    }
}

pub fn main() -> ExitCode {
    let arguments: Vec<OsString> = std::env::args_os().map(run::spell_out).collect();
    let exit = match Cli::try_parse_from(&arguments) {
        Ok(cli) => execute(cli),
        Err(message) => {
            let _ = message.print();
            match message.use_stderr() {
                true => Exit::Usage,
                // Scripts that call hop-run get 1 for its help.
                false if arguments.get(1).is_some_and(|command| command == "run") => Exit::Failure,
                false => Exit::Success,
            }
        }
    };
    ExitCode::from(exit as u8)
}

fn execute(cli: Cli) -> Exit {
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = match builder.worker_threads(cli.common.threads()).thread_stack_size(STACK_BYTES).enable_all().build()
    {
        Ok(runtime) => runtime,
        Err(cause) => return console::fail(&cause.into()),
    };
    let stop = CancellationToken::new();
    let is_shell = matches!(&cli.command, Command::Sql(arguments) if arguments.opens_shell());
    let mut command = runtime.spawn(cli.execute(stop.clone()));
    let exit = runtime.block_on(async {
        tokio::select! {
            done = &mut command => done.map_or(Exit::Internal, |done| done.unwrap_or_else(|error| console::fail(&error))),
            () = interrupted(), if !is_shell => {
                stop.cancel();
                // The command removes what it has staged. A second interrupt does not wait for that.
                tokio::select! { _ = command => {}, () = interrupted() => {} }
                console::note("Interrupted.");
                Exit::Interrupted
            }
        }
    });
    // Waiting for the threads could hang on a read of standard input. Detaching them as they end can crash glibc
    // (its bug 19951), which frees a stack this large at once. So they end with the process.
    std::mem::forget(runtime);
    exit
}

async fn interrupted() {
    #[cfg(unix)]
    if let Ok(mut terminated) = tokio::signal::unix::signal(tokio::signal::unix::SignalKind::terminate()) {
        return tokio::select! { _ = tokio::signal::ctrl_c() => {}, _ = terminated.recv() => {} };
    }
    if tokio::signal::ctrl_c().await.is_err() {
        std::future::pending().await
    }
}

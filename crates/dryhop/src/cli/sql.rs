//! `dryhop sql`, and its shell.

use std::io::{IsTerminal, Read};

use clap::Args;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::DFParser;
use dryhop_document::{Error, Result, decode_text};
use dryhop_engine::{Internal, from_datafusion};
use futures::{StreamExt, TryStreamExt};
use rustyline::DefaultEditor;
use rustyline::error::ReadlineError;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::rows_out::{self, Format};
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// Statements, parted by semicolons [default: a shell, or standard input]
    query: Option<String>,
    /// Read the statements from a file
    #[arg(short, long, conflicts_with = "query")]
    file: Option<String>,
    /// The form of the results [default: table on a terminal, else csv]
    #[arg(long)]
    format: Option<Format>,
}

impl Arguments {
    pub fn opens_shell(&self) -> bool {
        self.query.is_none() && self.file.is_none() && std::io::stdin().is_terminal()
    }
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(Some("."), console::log_to_stderr(), stop.clone())?;
    let (context, format) =
        (dryhop_workbench::query::context(&workspace)?, arguments.format.unwrap_or_else(Format::usual));
    if arguments.opens_shell() {
        return shell(&context, format).await;
    }
    let run = async {
        let bytes = match (arguments.query, &arguments.file) {
            (Some(query), _) => query.into_bytes(),
            (None, Some(file)) => workspace.session.storage.read(file).await?.into(),
            (None, None) => tokio::task::spawn_blocking(read_stdin).await.map_err(Error::new)??,
        };
        run_statements(&context, &decode_text(&bytes)?, format).await
    };
    stop.run_until_cancelled(run).await.transpose().map(|_| Exit::Success)
}

fn read_stdin() -> std::io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::io::stdin().read_to_end(&mut bytes).map(|_| bytes)
}

async fn run_statements(context: &SessionContext, text: &str, format: Format) -> Result<()> {
    for statement in DFParser::parse_sql(text).internal()? {
        let plan = context.state().statement_to_plan(statement).await.internal()?;
        let rows = context.execute_logical_plan(plan).await.internal()?.execute_stream().await.internal()?;
        match rows.schema() {
            schema if schema.fields().is_empty() => rows.try_for_each(|_| async { Ok(()) }).await.internal()?,
            schema => rows_out::write(schema, rows.map_err(from_datafusion).boxed(), format).await?,
        }
    }
    Ok(())
}

/// Ctrl-C ends the statement, and Ctrl-D the shell.
async fn shell(context: &SessionContext, format: Format) -> Result<Exit> {
    let mut editor = DefaultEditor::new().map_err(Error::new)?;
    let history = std::env::home_dir().unwrap_or_default().join(".dryhop_history");
    // There is none at first, and a shell works without.
    let _ = editor.load_history(&history);
    console::note(
        "End a statement with ; and the shell with Ctrl-D. Try: SELECT * FROM pipeline('file.hpl', 'Transform') LIMIT 5;",
    );
    let mut statement = String::new();
    loop {
        match tokio::task::block_in_place(|| {
            editor.readline(if statement.is_empty() { "dryhop> " } else { "   ...> " })
        }) {
            Ok(line)
                if statement.is_empty() && ["exit", "quit", "\\q"].contains(&line.trim().trim_end_matches(';')) =>
            {
                return Ok(Exit::Success);
            }
            Ok(line) if statement.is_empty() && line.trim().is_empty() => continue,
            Ok(line) => statement.extend([&line, "\n"]),
            Err(ReadlineError::Interrupted) => statement.clear(),
            Err(ReadlineError::Eof) => return Ok(Exit::Success),
            Err(cause) => return Err(Error::new(cause)),
        }
        if statement.trim_end().ends_with(';') {
            let text = std::mem::take(&mut statement);
            let _ = editor.add_history_entry(text.trim_end()).and_then(|_| editor.append_history(&history));
            tokio::select! {
                done = run_statements(context, &text, format) => done.unwrap_or_else(|error| _ = console::fail(&error)),
                _ = tokio::signal::ctrl_c() => console::note("Interrupted."),
            }
        }
    }
}

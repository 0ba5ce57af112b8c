//! `dryhop preview`.

use clap::Args;
use dryhop_document::Result;
use dryhop_engine::Mode;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::injecting::Injecting;
use super::rows_out::{self, Format};
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// The .hpl file
    file: String,
    transform: String,
    #[command(flatten)]
    injecting: Injecting,
    /// How many rows to show
    #[arg(short = 'n', long, default_value_t = 20)]
    rows: u32,
    #[arg(long, default_value = "table")]
    format: Format,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(Some(&arguments.file), console::log_to_stderr(), stop)?;
    let injected = arguments.injecting.sources().inject(&workspace.load(&arguments.file).await?, &workspace).await?;
    let mut job = workspace.job(injected.sound()?)?;
    (job.mode, job.reads) = (Mode::Query, vec![arguments.transform]);
    let mut execution = job.prepare(&workspace.session).await;
    let rows = execution.reads.pop();
    let show = async {
        let Some(mut rows) = rows else { return Ok(()) };
        rows.limit(arguments.rows as usize)?;
        rows_out::write_rows(rows, arguments.format).await
    };
    Ok(execution.finish(show).await.errors.iter().fold(Exit::Success, |_, error| console::fail(error)))
}

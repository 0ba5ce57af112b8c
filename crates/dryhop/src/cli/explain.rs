//! `dryhop explain`.

use clap::Args;
use dryhop_document::Result;
use dryhop_engine::Log;
use dryhop_engine::storage::WriteOptions;
use dryhop_workbench::explain::explain;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::injecting::Injecting;
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// The .hpl file
    file: String,
    #[command(flatten)]
    injecting: Injecting,
    /// Make one self-contained page with the graphs, in FILE or else on standard output
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    html: Option<String>,
    /// Also compute every row, for counts and times. The pipeline's outputs are not written
    #[arg(long)]
    analyze: bool,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(Some(&arguments.file), Log::default(), stop)?;
    let injected = arguments.injecting.sources().inject(&workspace.load(&arguments.file).await?, &workspace).await?;
    let explained = explain(injected, arguments.analyze, &workspace).await?;
    match arguments.html.as_deref() {
        None => console::print(&explained.to_text()),
        Some("-") => console::print(&explained.to_html()),
        Some(location) => {
            let options = WriteOptions { append: false, create_parents: true };
            workspace.session.storage.write(location, explained.to_html().into(), options).await?;
        }
    }
    explained.warnings.iter().for_each(console::warn);
    Ok(explained.errors.iter().fold(Exit::Success, |_, error| console::fail(error)))
}

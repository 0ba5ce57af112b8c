//! `dryhop import`.

use clap::Args;
use dryhop_document::{Result, paths};
use dryhop_workbench::import::import;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// The folder with the .ktr and .kjb files
    source: String,
    /// The folder for the project, which must be new or empty. Other files are copied there too
    target: String,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(None, console::log(), stop)?;
    let imported = import(&arguments.source, &arguments.target, &workspace).await?;
    let (converted, copied, target) = (imported.converted, imported.copied, paths::display(&arguments.target));
    console::print(&format!("Files converted: {converted}. Files copied: {copied}. The project is in {target}.\n"));
    Ok(Exit::Success)
}

//! `dryhop run`.

use std::ffi::OsString;

use clap::{ArgAction, Args};
use dryhop_document::{Error, Result, paths};
use dryhop_engine::Level;
use dryhop_workbench::Workspace;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::{Exit, console, progress, summary};

#[derive(Args)]
#[command(disable_version_flag = true)]
pub struct Arguments {
    /// The .hpl, .hwf, .ktr or .kjb file, local or on S3
    #[arg(value_name = "FILE", required_unless_present = "file", conflicts_with = "file")]
    positional: Option<String>,
    /// The same, as hop-run takes it
    #[arg(short, long)]
    file: Option<String>,
    /// A local run configuration, for its variables
    #[arg(short, long = "runconfig", value_name = "NAME", default_value = "", hide_default_value = true)]
    run_configuration: String,
    /// Also write the log to a file (also -lf)
    #[arg(long = "logfile", value_name = "FILE")]
    log_file: Option<String>,
    /// A JSON file of exported metadata
    #[arg(short, long, value_name = "FILE")]
    metadata_export: Option<String>,
    /// The action that a workflow starts at
    #[arg(short = 'a', long = "startaction", value_name = "NAME")]
    start_action: Option<String>,
    /// Print the options in use, without the values of parameters
    #[arg(short = 'o', long = "printoptions")]
    print_options: bool,
    /// Accepted for hop-run's sake (also -au). A transform that dryhop lacks is still an error
    #[arg(long)]
    allow_unsupported: bool,
    /// Print version
    #[arg(short = 'v', short_alias = 'V', long, action = ArgAction::Version)]
    version: (),
}

/// Hop-run has flags of two letters after one dash.
pub fn spell_out(argument: OsString) -> OsString {
    let Some(text) = argument.to_str() else { return argument };
    let (flag, value) = text.split_at(text.find('=').unwrap_or(text.len()));
    match flag {
        "-ps" => format!("--parameters-separator{value}").into(),
        "-lf" => format!("--logfile{value}").into(),
        "-au" => "--allow-unsupported".into(),
        _ => argument,
    }
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let named = arguments.positional.as_ref().or(arguments.file.as_ref()).cloned().unwrap_or_default();
    let mut project = common.project(Some(&named))?;
    let mut variables = project.variables.clone();
    if let Some(export) = &arguments.metadata_export {
        project.metadata.add_export(variables.resolve(export)?.as_ref())?;
    }
    let mut file = variables.resolve(&named)?;
    // As in Hop, a relative name may also be below the project's home.
    if let Some(home) = project.home.as_ref().filter(|_| paths::local_path(&file).is_some_and(|path| !path.exists())) {
        let below = paths::resolve_against(home, &file);
        file = if paths::local_path(&below).is_none_or(|path| path.exists()) { below } else { file };
    }
    let kind = match paths::extension(&file).to_ascii_lowercase().as_str() {
        "hpl" | "ktr" => "pipeline",
        "hwf" | "kjb" => "workflow",
        _ => {
            return Err(Error::new(
                "the name of a pipeline ends in .hpl or .ktr, and that of a workflow in .hwf or .kjb",
            )
            .in_file(&file));
        }
    };
    let run_configuration = variables.resolve(&arguments.run_configuration)?;
    project.metadata.apply_run_configuration(kind, &run_configuration, &mut variables)?;
    let log = match &arguments.log_file {
        Some(path) => console::also_to_file(console::log(), &variables.resolve(path)?)?,
        None => console::log(),
    };
    let workspace = common.workspace(project, variables, log, stop)?;
    if arguments.print_options {
        print_options(&file, &run_configuration, &workspace);
    }
    if kind == "workflow" {
        return super::workflow::run(&file, arguments.start_action, &workspace).await;
    }
    run_pipeline(&file, &workspace).await
}

fn print_options(file: &str, run_configuration: &str, workspace: &Workspace) {
    let project = &workspace.session.project;
    let home = project.home.as_deref().unwrap_or_default();
    let given = workspace.variables.iter().filter(|(name, value)| project.variables.get(name) != Some(value));
    let given: Vec<_> = given.map(|(name, _)| name).collect();
    let (file, level, given) = (paths::display(file), workspace.log.level, given.join(", "));
    console::print(&format!(
        "File: {file}\nProject: {home}\nRun configuration: {run_configuration}\nLog level: {level:?}\nParameters: {given}\n"
    ));
}

async fn run_pipeline(file: &str, workspace: &Workspace) -> Result<Exit> {
    let pipeline = workspace.session.load(file).await?;
    workspace.log.write(Level::Basic, pipeline.name(), "Execution started");
    let execution = workspace.job(pipeline)?.prepare(&workspace.session).await;
    let bar = progress::of_run(&execution.run.meter);
    let outcome = execution.finish(async { Ok(()) }).await;
    drop(bar);
    Ok(summary::conclude(&outcome, &workspace.log, workspace.log.shows(Level::Basic)))
}

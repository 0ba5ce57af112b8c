//! `dryhop check`.

use clap::Args;
use dryhop_document::{Error, Result, paths};
use dryhop_engine::Log;
use dryhop_workbench::check::{Checked, check_file, check_project};
use serde_json::{Value, json};
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::injecting::Injecting;
use super::{Exit, console, problems};

#[derive(Args)]
pub struct Arguments {
    /// A pipeline, a workflow, or a project's folder or name [default: the project, or else this folder]
    #[arg(value_name = "FILE|PROJECT")]
    target: Option<String>,
    #[command(flatten)]
    injecting: Injecting,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    // Warnings are collected as warnings, so that none hides a later problem.
    let (strict, mut common) = (common.strict, common.clone());
    common.strict = false;
    let is_name = |target: &&String| {
        paths::extension(target).is_empty() && paths::local_path(target).is_some_and(|path| !path.exists())
    };
    let project_name = arguments.target.as_ref().filter(is_name);
    common.project = common.project.or(project_name.cloned());
    let given = arguments.target.as_deref().filter(|_| project_name.is_none());
    let workspace = common.open(Some(given.unwrap_or(".")), Log::default(), stop)?;
    let home = workspace.session.project.home.as_deref();
    let target = workspace.variables.resolve(given.or(home).unwrap_or("."))?;
    let is_project =
        given.is_none() || workspace.session.storage.stat(&target).await?.is_some_and(|found| found.is_folder);
    let mut files = match is_project {
        true => check_project(&target, &workspace).await?,
        false => vec![check_file(&target, &arguments.injecting.sources(), &workspace).await],
    };
    if files.is_empty() {
        return Err(Error::new("there is no pipeline or workflow here").in_file(&target));
    }
    if strict {
        files.iter_mut().for_each(|file| file.errors.append(&mut file.warnings));
    }
    if arguments.json {
        console::print(&format!(
            "{:#}\n",
            json!({ "version": 1, "files": files.iter().map(to_json).collect::<Vec<_>>() })
        ));
    } else {
        let mut shown = Vec::new();
        for file in &files {
            for problem in file
                .errors
                .iter()
                .map(|error| (error, true))
                .chain(file.warnings.iter().map(|warning| (warning, false)))
            {
                if !shown.contains(&problem) {
                    console::print_styled(&problems::render(problem.0, problem.1, &workspace.session.storage).await);
                    shown.push(problem);
                }
            }
        }
        console::print(&verdicts(
            &files,
            is_project,
            shown.iter().filter(|(_, is_error)| *is_error).count(),
            shown.len(),
        ));
    }
    Ok(if files.iter().all(|file| file.errors.is_empty()) { Exit::Success } else { Exit::Failure })
}

fn status(file: &Checked) -> &'static str {
    match &file.errors[..] {
        [] if file.is_template => "template",
        [] => "runs",
        errors if errors.iter().all(|error| error.unsupported) => "unsupported",
        _ => "fails",
    }
}

fn to_json(file: &Checked) -> Value {
    let list = |problems: &[Error]| problems.iter().map(problems::to_json).collect::<Vec<_>>();
    json!({ "file": paths::display(&file.location), "status": status(file), "errors": list(&file.errors), "warnings": list(&file.warnings) })
}

fn verdicts(files: &[Checked], is_project: bool, errors: usize, problems: usize) -> String {
    let count = |count: usize, noun: &str| format!("{count} {noun}{}", if count == 1 { "" } else { "s" });
    let totals = format!("{}, {}", count(errors, "error"), count(problems - errors, "warning"));
    if !is_project {
        return format!("{}: {totals}\n", paths::display(&files[0].location));
    }
    let lines: String =
        files.iter().map(|file| format!("{:<12} {}\n", status(file), paths::display(&file.location))).collect();
    let sound = files.iter().filter(|file| file.errors.is_empty()).count();
    format!("{lines}\n{sound} of {} will run; {totals}\n", count(files.len(), "file"))
}

//! Finds every problem of a pipeline or a project in one pass. It reads metadata, and no data.

use std::collections::HashSet;
use std::sync::Arc;

use dryhop_document::{Pipeline, paths};
use dryhop_engine::{Log, Mode, check_support};
use dryhop_transforms::injection::read_mappings;
use dryhop_workflow::Workflow;

use crate::injection::Sources;
use crate::{Error, Result, Workspace};

const PIPELINES: [&str; 2] = ["hpl", "ktr"];
const WORKFLOWS: [&str; 2] = ["hwf", "kjb"];

#[derive(Debug)]
pub struct Checked {
    pub location: String,
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
    /// Another pipeline of the project injects into it, so that it was checked there, and here only for its transforms.
    pub is_template: bool,
}

impl Checked {
    pub fn failed(location: &str, errors: Vec<Error>) -> Self {
        Self { location: paths::normalize(location), errors, warnings: Vec::new(), is_template: false }
    }
}

pub async fn check_file(location: &str, sources: &Sources, workspace: &Workspace) -> Checked {
    let check = async {
        if has_extension(location, WORKFLOWS) {
            let workflow = Workflow::load(&workspace.session, &workspace.variables.resolve(location)?).await?;
            return Ok(Checked::failed(location, workflow.check()));
        }
        let injected = sources.inject(&workspace.load(location).await?, workspace).await?;
        let mut job = workspace.job(injected.pipeline)?;
        (job.mode, job.log) = (Mode::Check, Log::default());
        let execution = job.prepare(&workspace.session).await;
        let (errors, warnings) = execution.run.problems();
        Ok(Checked { warnings, ..Checked::failed(location, [injected.errors, errors].concat()) })
    };
    let mut checked = check.await.unwrap_or_else(|error: Error| Checked::failed(location, vec![error]));
    for problems in [&mut checked.errors, &mut checked.warnings] {
        problems.sort_by(|left, right| (&left.file, left.line).cmp(&(&right.file, right.line)));
    }
    checked
}

fn has_extension(file: &str, extensions: [&str; 2]) -> bool {
    extensions.iter().any(|extension| paths::extension(file).eq_ignore_ascii_case(extension))
}

/// The files with those extensions at or below a folder, without those in hidden folders.
async fn files_below(folder: &str, extensions: [&str; 2], workspace: &Workspace) -> Result<Vec<String>> {
    let start = paths::normalize(folder).len();
    let files = workspace
        .session
        .storage
        .list(folder, true)
        .await?
        .into_iter()
        .filter(|file| !file.is_folder)
        .map(|file| file.location);
    Ok(files.filter(|file| has_extension(file, extensions) && !file[start..].contains("/.")).collect())
}

pub async fn check_project(folder: &str, workspace: &Workspace) -> Result<Vec<Checked>> {
    let files = files_below(folder, PIPELINES, workspace).await?;
    let mut templates = HashSet::new();
    for file in &files {
        templates
            .extend(workspace.load(file).await.map(|pipeline| templates_of(&pipeline, workspace)).unwrap_or_default());
    }
    let mut all = Vec::new();
    for file in &files {
        all.push(match workspace.load(file).await.ok().filter(|_| templates.contains(file)) {
            Some(template) => Checked {
                is_template: true,
                ..Checked::failed(file, check_support(&template, &workspace.session.registry))
            },
            None => check_file(file, &Sources::default(), workspace).await,
        });
    }
    for file in files_below(folder, WORKFLOWS, workspace).await? {
        all.push(check_file(&file, &Sources::default(), workspace).await);
    }
    Ok(all)
}

fn templates_of(pipeline: &Arc<Pipeline>, workspace: &Workspace) -> Vec<String> {
    let Ok(job) = workspace.job(Arc::clone(pipeline)) else { return Vec::new() };
    let injectors = pipeline.transforms().filter(|transform| transform.value("type") == "MetaInject");
    let templates = injectors.filter_map(|injector| read_mappings(pipeline, injector, &job.variables).ok());
    templates
        .map(|(location, _)| paths::normalize(&location))
        .filter(|template| *template != pipeline.location)
        .collect()
}

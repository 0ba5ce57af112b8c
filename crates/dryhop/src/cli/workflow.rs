//! `dryhop run` for a workflow.

use dryhop_document::Result;
use dryhop_workbench::Workspace;
use dryhop_workflow::{Workflow, WorkflowJob};

use super::{Exit, console};

pub async fn run(file: &str, start_action: Option<String>, workspace: &Workspace) -> Result<Exit> {
    let mut job = WorkflowJob::new(Workflow::load(&workspace.session, file).await?, workspace.variables.clone());
    // As in hop-run, a variable fills the parameter of its name.
    job.parameters = workspace.variables.iter().map(|(name, value)| (name.into(), value.into())).collect();
    (job.start_action, job.log, job.stop) = (start_action, workspace.log.clone(), workspace.stop.clone());
    job.extensions = workspace.extensions.clone();
    match job.run(&workspace.session).await {
        Ok(result) if result.succeeded => return Ok(Exit::Success),
        Ok(_) => {}
        Err(errors) => errors.iter().for_each(|error| _ = console::fail(error)),
    }
    Ok(Exit::Failure)
}

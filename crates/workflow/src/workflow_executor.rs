use dryhop_engine::{Context, Descriptor, Error, Log, Output, Result, Step, Table, Transform};
use dryhop_transforms::flow::exchange::{Exchange, RunResult, Scope, first_text, position};
use dryhop_transforms::flow::executor::{Child, Executor, Flavour, VariableMapping};
use serde::Deserialize;

use crate::run::first_of;
use crate::{Workflow, WorkflowJob};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<WorkflowExecutor>(
    &["WorkflowExecutor"],
    "Workflow Executor",
    "Runs a workflow for each row, or for each group of rows.

Groups are made as by Pipeline Executor, and become the workflow's result rows. Parameters come from a group's first
row, which also starts each row of execution results. Result rows take the declared names by position, and must have
the declared types. A workflow that fails does not fail the pipeline. A query cannot run one.",
)
.differences(&["A failed workflow is a warning unless a transform gets the execution results."])
.no_effect(&["inherit_all_vars"]);

#[derive(Deserialize)]
struct WorkflowExecutor {
    #[serde(rename = "")]
    executor: Executor,
    // Also the transform's own element; serde wants each name once.
    #[serde(rename = "/")]
    call: Call,
}

#[derive(Clone, Deserialize)]
struct Call {
    run_configuration: String,
    #[serde(rename = "parameters/variablemapping")]
    parameters: Vec<VariableMapping>,
}

impl Transform for WorkflowExecutor {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for parameter in self.call.parameters.iter().filter(|p| !p.variable.is_empty() && !p.field.is_empty()) {
            rows.position(&step.resolve(&parameter.field)?)?;
        }
        self.executor.lower(step, rows, self.call.clone(), Flavour::Workflow).await
    }

    async fn inspect(&self, context: &Context) -> Vec<Error> {
        let problems = async {
            let Some(location) = self.executor.location(context)? else { return Ok(Vec::new()) };
            Ok(Workflow::load(context.session(), &location).await?.check())
        };
        problems.await.unwrap_or_else(|error: Error| vec![error])
    }

    fn runs_inputs_to_plan(&self) -> bool {
        self.executor.runs_inputs_to_plan()
    }
}

impl Child for Call {
    async fn run(&self, context: &Context, location: &str, group: Table, log: Log) -> Result<RunResult> {
        if !context.run.has_effects() {
            return Err(Error::new("a query may not run a workflow, which could change files"));
        }
        context.storage().reveal_all().await?;
        let session = context.session();
        let mut job = WorkflowJob::new(Workflow::load(session, location).await?, context.variables.clone());
        let configuration = context.resolve(&self.run_configuration)?;
        session.project.metadata.apply_run_configuration("workflow", &configuration, &mut job.variables)?;
        for VariableMapping { variable, field, input } in self.parameters.iter().filter(|p| !p.variable.is_empty()) {
            let value = match field.as_str() {
                "" => context.resolve(input)?,
                field => first_text(&group, position(&group, &context.resolve(field)?)?)?,
            };
            if !job.workflow.parameters()?.iter().any(|declared| declared.name == *variable) {
                job.variables.set(variable, &value);
            }
            job.parameters.insert(variable.clone(), value);
        }
        job.extensions = context.run.extensions.clone();
        job.previous.rows = vec![group];
        // The pipeline counts as the workflow's parent, though its transforms never see a variable set there.
        let parent = Some(Scope::new(context.variables.clone(), Exchange::workflow_of(context)));
        let job = WorkflowJob { log, parent, stop: context.run.stop.clone(), depth: context.depth + 1, ..job };
        tokio::spawn(job.run(session)).await.map_err(Error::new)?.map_err(first_of)
    }
}

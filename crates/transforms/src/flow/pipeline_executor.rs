use dryhop_document::same_name;
use dryhop_engine::{Job, Log, Table, check_support};

use super::exchange::{Exchange, RunResult, child_job, first_text, position};
use super::executor::{Child, Executor, Flavour, VariableMapping};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<PipelineExecutor>(
    &["PipelineExecutor"],
    "Pipeline Executor",
    "Runs another pipeline for each row, or for each group of rows.

A group has `group_size` rows (0 for all), or equal values in `group_field`, or lasts `group_time` milliseconds. The
child reads it with Get Rows From Result, and takes its parameters from the group's last row. Each run publishes its
own files. A child that fails does not fail the parent. Result rows keep the child's layout and are held in memory;
`check` knows only the declared one.",
)
.differences(&[
    "A failed child is a warning unless a transform gets the execution results.",
    "A parameter from a field that does not exist is a warning.",
    "A group always ends where the file name in a field changes, and its parameters always come from its own last row.",
]);

#[derive(Deserialize)]
struct PipelineExecutor {
    #[serde(rename = "")]
    executor: Executor,
    // Also the transform's own element; serde wants each name once.
    #[serde(rename = "/")]
    call: Call,
    executors_output_transform: String,
}

#[derive(Clone, Deserialize)]
struct Call {
    run_configuration: String,
    #[serde(rename = "parameters/variable_mapping")]
    parameters: Vec<VariableMapping>,
    inherit_all_vars: bool,
}

impl Transform for PipelineExecutor {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for parameter in self.call.parameters.iter().filter(|parameter| !parameter.field.trim().is_empty()) {
            if let Err(unknown) = rows.position(&parameter.field) {
                step.warn(unknown.with_note(format!("as in Hop, {} gets its static value", parameter.variable)))?;
            }
        }
        let mut passed = None;
        if step.next_transforms.iter().any(|next| same_name(next, &self.executors_output_transform)) {
            let mut both = rows.share(2)?;
            (passed, rows) = (both.pop(), both.remove(0));
        }
        let mut output = self.executor.lower(step, rows, self.call.clone(), Flavour::Pipeline).await?;
        output.targets.extend(passed.map(|rows| (self.executors_output_transform.clone(), rows)));
        Ok(output)
    }

    async fn inspect(&self, context: &Context) -> Vec<Error> {
        let problems = async {
            let Some(location) = self.executor.location(context)? else { return Ok(Vec::new()) };
            Ok(check_support(&*context.session().load(&location).await?, &context.session().registry))
        };
        problems.await.unwrap_or_else(|error: Error| vec![error])
    }

    fn runs_inputs_to_plan(&self) -> bool {
        self.executor.runs_inputs_to_plan()
    }
}

impl Child for Call {
    async fn run(&self, context: &Context, location: &str, group: Table, log: Log) -> Result<RunResult> {
        let session = context.session();
        let last = group.batches.last().map(|batch| batch.slice(batch.num_rows() - 1, 1));
        let last = Table { fields: group.fields.clone(), batches: Vec::from_iter(last) };
        let mut variables = context.variables.clone();
        let configuration = context.resolve(&self.run_configuration)?;
        session.project.metadata.apply_run_configuration("pipeline", &configuration, &mut variables)?;

        let mut mapped = Vec::new();
        for VariableMapping { variable, field, input } in self.parameters.iter().filter(|p| !p.variable.is_empty()) {
            let value = position(&last, field).ok().map(|at| first_text(&last, at)).transpose()?;
            let value = context.resolve(value.as_ref().filter(|value| !value.trim().is_empty()).unwrap_or(input))?;
            if !field.trim().is_empty() {
                variables.set(variable, &value);
            }
            mapped.push((variable.clone(), value));
        }
        let job = context.adopt(child_job(session.load(location).await?, variables, &mapped, self.inherit_all_vars)?);
        let job = Job { log, extensions: context.run.extensions.clone(), stop: job.stop.child_token(), ..job };
        let previous = RunResult { rows: vec![group], ..RunResult::default() };
        Ok(Exchange::new(Exchange::workflow_of(context), &previous).run(job, session).await?.0)
    }
}

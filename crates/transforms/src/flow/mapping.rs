//! Simple Mapping, and the two transforms that are the ends of its sub-pipeline.

use dryhop_document::Pipeline;
use dryhop_engine::{Splice, check_support};

use super::exchange::child_job;
use super::executor::{ResultField, VariableMapping};
use crate::prelude::*;

pub const SIMPLE_MAPPING: Descriptor = Descriptor::new::<SimpleMapping>(
    &["SimpleMapping"],
    "Simple Mapping",
    "Sends its rows through another pipeline, from that one's Mapping Input to its Mapping Output.

The sub-pipeline is compiled into the parent's plan, and fails and publishes with it. Fields may be renamed on the
way in and out.",
)
.no_effect(&[
    "mappings/input/mapping/input_transform",
    "mappings/input/mapping/output_transform",
    "mappings/input/mapping/description",
    "mappings/input/mapping/main_path",
    "mappings/output/mapping/input_transform",
    "mappings/output/mapping/output_transform",
    "mappings/output/mapping/description",
    "mappings/output/mapping/main_path",
    "mappings/output/mapping/rename_on_output",
]);

pub const INPUT: Descriptor = Descriptor::new::<MappingInput>(
    &["MappingInput"],
    "Mapping Input",
    "Gives a sub-pipeline the rows of its Simple Mapping, with all their fields. The listed fields describe them.",
);

pub const OUTPUT: Descriptor = Descriptor::new::<MappingOutput>(
    &["MappingOutput"],
    "Mapping Output",
    "Gives a sub-pipeline's rows back to its Simple Mapping.",
);

#[derive(Deserialize)]
struct SimpleMapping {
    filename: String,
    #[serde(rename = "runConfiguration")]
    run_configuration: String,
    #[serde(rename = "mappings/input/mapping/connector")]
    input_renames: Vec<Rename>,
    #[serde(rename = "mappings/input/mapping/rename_on_output")]
    renames_back: bool,
    #[serde(rename = "mappings/output/mapping/connector")]
    output_renames: Vec<Rename>,
    #[serde(rename = "mappings/parameters/variablemapping")]
    parameters: Vec<VariableMapping>,
    #[serde(rename = "mappings/parameters/inherit_all_vars")]
    inherit_all: bool,
}

/// Whichever way the rows go, `parent` is the old name and `child` the new.
#[derive(Deserialize)]
struct Rename {
    parent: String,
    child: String,
}

fn rename(rows: &mut Rows, from: &str, to: &str) {
    if let Some(at) = rows.find(from) {
        rows.columns[at].field.name = to.to_owned();
    }
}

fn only_transform(pipeline: &Pipeline, descriptor: &Descriptor) -> Result<String> {
    let found: Vec<_> =
        pipeline.transforms().filter(|transform| transform.value("type") == descriptor.ids[0]).collect();
    match found[..] {
        [only] => Ok(only.value("name").to_owned()),
        _ => Err(Error::new(format!("a mapping needs one {}, not {}", descriptor.name, found.len()))
            .in_file(&pipeline.location)),
    }
}

impl Transform for SimpleMapping {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        self.input_renames.iter().for_each(|names| rename(&mut rows, &names.parent, &names.child));

        let pipeline = step.session().load(&step.resolve(&self.filename)?).await?;
        let (input, output) = (only_transform(&pipeline, &INPUT)?, only_transform(&pipeline, &OUTPUT)?);
        let mut variables = step.variables.clone();
        let configuration = step.resolve(&self.run_configuration)?;
        if !configuration.is_empty() {
            step.session().project.metadata.apply_run_configuration("pipeline", &configuration, &mut variables)?;
        }
        let named = self.parameters.iter().filter(|parameter| !parameter.variable.is_empty());
        let mapped = named.map(|p| Ok((p.variable.clone(), step.resolve(&p.input)?))).collect::<Result<Vec<_>>>()?;
        let variables = child_job(Arc::clone(&pipeline), variables, &mapped, self.inherit_all)?.variables;
        let mut rows = step
            .splice(Splice { pipeline, variables, feeds: vec![(input, rows)], reads: vec![output] })
            .await?
            .remove(0);

        for names in self.input_renames.iter().filter(|_| self.renames_back) {
            rename(&mut rows, &names.child, &names.parent);
        }
        self.output_renames.iter().for_each(|names| rename(&mut rows, &names.parent, &names.child));
        Ok(rows.into())
    }

    async fn inspect(&self, context: &Context) -> Vec<Error> {
        let session = context.session();
        let problems =
            async { Ok(check_support(&*session.load(&context.resolve(&self.filename)?).await?, &session.registry)) };
        problems.await.unwrap_or_else(|error: Error| vec![error])
    }
}

#[derive(Deserialize)]
struct MappingInput {
    #[serde(rename = "fields/field")]
    fields: Vec<ResultField>,
}

impl Transform for MappingInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if step.has_inputs() {
            return Ok(step.input()?.into());
        }
        Ok(Rows::unknown(step, self.fields.iter().map(ResultField::field).collect())?.into())
    }
}

#[derive(Deserialize)]
struct MappingOutput {}

impl Transform for MappingOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        Ok(step.input()?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

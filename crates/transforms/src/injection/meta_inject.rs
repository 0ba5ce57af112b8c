use dryhop_document::{Element, Pipeline, apply_parameters, paths, same_name, suggestion};
use dryhop_engine::{Input, Level, Mode, Splice, Table, check_support};
use dryhop_inject::{Assignment, Given, Values, find_key, inject};
use dryhop_values::find_field;
use futures::StreamExt;
use indexmap::IndexMap;

use super::saving::{FOLDER_VARIABLES, save_injected};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MetaInject>(
    &["MetaInject"],
    "Metadata Injection",
    "Fills a template pipeline's settings from its input rows and from constants, and runs it.

[Metadata injection](../injection.md) has the rules.",
)
.no_effect(&["mappings/mapping[]/target_detail"])
.differences(&[
    "An unknown key, source or target is a warning with the nearest match. Hop ignores most of them.",
    "A run that is skipped for an empty metadata stream is a warning.",
    "The template runs when the streaming source is the only input. Hop skips it.",
    "Template transforms without a hop are injected too. Hop runs them as they are.",
    "The target file is saved before the run, so also when that fails.",
    "`GROUP.KEY`, `PIPELINE_SPECIFICATION_METHOD` and `${Internal.Transform.Current.Directory}` work as Hop's manual says.",
    "Reading from a transform gives the rows of all its copies. Hop gives those of the first.",
]);

#[derive(Deserialize)]
struct MetaInject {
    filename: String,
    #[serde(rename = "source_transform")]
    read_from: String,
    #[serde(rename = "source_output_fields/source_output_field")]
    declared_output: Vec<DeclaredField>,
    #[serde(rename = "mappings/mapping")]
    mappings: Vec<Mapping>,
    target_file: String,
    create_parent_folder: bool,
    no_execution: bool,
    allow_empty_stream_on_execution: bool,
    stream_source_transform: String,
    stream_target_transform: String,
    run_configuration: String,
}

#[derive(Deserialize)]
struct DeclaredField {
    source_output_field_name: String,
    source_output_field_type: ValueType,
    source_output_field_length: i32,
    source_output_field_precision: i32,
}

#[derive(Clone, Debug, Deserialize)]
pub struct Mapping {
    /// Empty for a constant, which `source_field` then holds.
    pub source_transform: String,
    pub source_field: String,
    #[serde(rename = "target_transform_name")]
    pub target_transform: String,
    #[serde(rename = "target_attribute_key")]
    pub key: String,
}

/// The template that a Metadata Injection transform of `holder` names, and its mappings.
pub fn read_mappings(
    holder: &Pipeline,
    transform: &Element,
    variables: &dryhop_document::Variables,
) -> Result<(String, Vec<Mapping>)> {
    let settings: MetaInject = transform.read()?;
    Ok((settings.template_location(holder, variables)?, settings.mappings))
}

/// A value as Hop hands it to its injector.
pub fn given(value: Value) -> Given {
    match value {
        Value::Integer(value) => Given::Integer(value),
        Value::Boolean(value) => Given::Boolean(value),
        other => other.to_java_string().map_or(Given::Null, Given::Text),
    }
}

impl Transform for MetaInject {
    async fn inspect(&self, context: &Context) -> Vec<Error> {
        let template = match self.load_template(context).await {
            Ok(template) => template,
            Err(error) => return vec![error],
        };
        let mut problems: Vec<_> =
            self.stale_mappings(context, &template).filter_map(|stale| context.warn(stale).err()).collect();
        // A template that is to be saved is injected first, even if it then cannot run.
        if !self.no_execution && self.target_file.is_empty() && context.run.mode == Mode::Run {
            problems.extend(check_support(&template, &context.session().registry));
        }
        let metadata = &context.session().project.metadata;
        if !self.run_configuration.is_empty() {
            let name = context.resolve(&self.run_configuration).unwrap_or_default();
            problems.extend(metadata.apply_run_configuration("pipeline", &name, &mut context.variables.clone()).err());
        }
        problems
    }

    async fn lower(&self, step: &mut Step) -> Result<Output> {
        match self.inject_and_splice(step).await {
            Ok(Some(rows)) => Ok(rows.into()),
            Ok(None) => Ok(Rows::unknown(step, self.declared_fields())?.into()),
            // The declared fields let a check go on to the rest of the parent.
            Err(error) if step.run.mode == Mode::Check && !self.declared_output.is_empty() => {
                step.run.report(step.claim(error));
                Ok(Rows::empty(step, self.declared_fields())?.into())
            }
            Err(error) => Err(error),
        }
    }

    fn runs_inputs_to_plan(&self) -> bool {
        true
    }

    fn takes_as_metadata(&self, input: &str) -> bool {
        !same_name(input, &self.stream_source_transform)
    }
}

impl MetaInject {
    fn template_location(&self, holder: &Pipeline, variables: &dryhop_document::Variables) -> Result<String> {
        let (mut variables, folder) = (variables.clone(), paths::parent(&holder.location));
        FOLDER_VARIABLES.iter().for_each(|name| variables.set(name, &paths::uri(&folder)));
        match variables.resolve(&self.filename)? {
            name if name.is_empty() => Err(Error::new("no template is set")),
            // Hop looks in the working folder only.
            name if paths::local_path(&name).is_some_and(|path| !path.exists()) && !name.starts_with("${") => {
                Ok(paths::resolve_against(&folder, &name))
            }
            name => Ok(name),
        }
    }

    async fn load_template(&self, context: &Context) -> Result<Arc<Pipeline>> {
        context.session().load(&self.template_location(&context.pipeline, &context.variables)?).await
    }

    fn stale_mappings<'a>(&'a self, context: &'a Context, template: &'a Pipeline) -> impl Iterator<Item = Error> + 'a {
        let hops = context.pipeline.hops().into_iter().filter(|hop| hop.enabled && same_name(&hop.to, context.name()));
        let sources: Vec<_> =
            hops.map(|hop| hop.from).filter(|from| !same_name(from, &self.stream_source_transform)).collect();
        self.mappings.iter().filter_map(move |mapping| {
            let source = &mapping.source_transform;
            let unknown_source = (!source.is_empty() && !sources.contains(source)).then(|| {
                let nearest = suggestion(source, sources.iter().map(String::as_str));
                Error::new(format!("'{source}' is not an input with metadata{nearest}"))
            });
            let stale = find_key(template, &mapping.target_transform, &mapping.key).err().or(unknown_source)?;
            Some(stale.with_note(format!(
                "as in Hop, the mapping to {}.{} is ignored",
                mapping.target_transform, mapping.key
            )))
        })
    }

    /// `None` where the template gives no rows.
    async fn inject_and_splice(&self, step: &mut Step) -> Result<Option<Rows>> {
        let stream = (!self.stream_source_transform.is_empty())
            .then(|| step.input_from(&self.stream_source_transform))
            .transpose()?;
        let sources = collect_sources(step).await?;
        let injected = if self.may_go_on(step, &sources)? { Some(self.inject(step, &sources).await?) } else { None };
        let Some(pipeline) = injected.filter(|_| !self.no_execution) else {
            stream.into_iter().for_each(Rows::discard);
            return Ok(None);
        };
        if stream.is_some() && self.stream_target_transform.is_empty() {
            return Err(Error::new("there is a streaming source but no streaming target"));
        }
        let mut variables = step.variables.clone();
        apply_parameters(&pipeline.parameters()?, |name| step.variables.get(name).map(str::to_owned), &mut variables);
        let splice = Splice {
            pipeline: Arc::new(pipeline),
            variables,
            feeds: stream.map(|rows| (self.stream_target_transform.clone(), rows)).into_iter().collect(),
            reads: Some(self.read_from.clone()).filter(|name| !name.is_empty()).into_iter().collect(),
        };
        let mut rows = match step.splice(splice).await?.pop() {
            Some(rows) => self.check_declared(step, &rows.fields()).map(|()| rows)?,
            None => Rows::unknown(step, self.declared_fields())?,
        };
        if step.run.has_effects() {
            // As in Hop, this transform is not finished until its whole template is.
            let template = step.meter.children();
            let finished = async move {
                drop(futures::future::join_all(template.iter().map(|transform| transform.finished())).await)
            };
            rows.gate("AwaitTemplate", |batches| {
                batches.chain(futures::stream::once(finished).filter_map(|()| async { None })).boxed()
            })?;
        }
        Ok(Some(rows))
    }

    fn may_go_on(&self, context: &Context, sources: &IndexMap<String, Table>) -> Result<bool> {
        let empty: Vec<_> =
            sources.iter().filter(|(_, table)| table.row_count() == 0).map(|(name, _)| format!("'{name}'")).collect();
        let reason = match self.allow_empty_stream_on_execution {
            _ if empty.is_empty() => return Ok(true),
            false => "empty streams are not allowed",
            true if empty.len() == sources.len() => "no other stream has any",
            true => {
                context.log(
                    Level::Basic,
                    &format!("No rows came from {}, so the template keeps its own values there", empty.join(", ")),
                );
                return Ok(true);
            }
        };
        let skipped = format!(
            "the template is neither run nor saved: no metadata rows came from {}, and {reason}",
            empty.join(", ")
        );
        context.warn(Error::new(skipped)).map(|()| false)
    }

    async fn inject(&self, context: &Context, sources: &IndexMap<String, Table>) -> Result<Pipeline> {
        let mut pipeline = Pipeline::clone(&*self.load_template(context).await?);
        let mut assignments = Vec::new();
        // The stale ones have been reported.
        for mapping in
            self.mappings.iter().filter(|mapping| find_key(&pipeline, &mapping.target_transform, &mapping.key).is_ok())
        {
            assignments.extend(mapping.assignment(context, sources)?);
        }
        let report = inject(&mut pipeline, &assignments);
        context.run.add_changes(&context.meter, report.changes);
        report.warnings.into_iter().try_for_each(|warning| context.warn(warning))?;
        report.errors.iter().for_each(|error| context.run.report(error.clone()));
        if let Some(error) = report.errors.into_iter().next() {
            return Err(error);
        }
        let target = context.resolve(&self.target_file)?;
        if !target.is_empty() && context.run.has_effects() {
            save_injected(context.storage(), &pipeline, &target, self.create_parent_folder).await?;
        }
        Ok(pipeline)
    }

    fn declared_fields(&self) -> Vec<Field> {
        let field = |declared: &DeclaredField| {
            Field::new(&declared.source_output_field_name, declared.source_output_field_type.or(ValueType::String))
                .with_size(declared.source_output_field_length, declared.source_output_field_precision)
        };
        self.declared_output.iter().map(field).collect()
    }

    fn check_declared(&self, context: &Context, real: &[Field]) -> Result<()> {
        let declared = self.declared_fields();
        let agree =
            |(declared, real): (&Field, &Field)| same_name(&declared.name, &real.name) && declared.kind == real.kind;
        if declared.is_empty() || (declared.len() == real.len() && declared.iter().zip(real).all(agree)) {
            return Ok(());
        }
        let list = |fields: &[Field]| {
            fields.iter().map(|field| format!("{} ({})", field.name, field.kind)).collect::<Vec<_>>().join(", ")
        };
        let mismatch = Error::new(format!(
            "the declared output fields are not those of '{}', which are passed on",
            self.read_from
        ));
        context.warn(
            mismatch.with_note(format!("declared: {}", list(&declared))).with_note(format!("real: {}", list(real))),
        )
    }
}

/// Runs the metadata streams, all at once.
async fn collect_sources(step: &mut Step) -> Result<IndexMap<String, Table>> {
    let mut by_transform: IndexMap<String, Vec<Input>> = IndexMap::new();
    step.inputs().into_iter().for_each(|input| by_transform.entry(input.transform.clone()).or_default().push(input));
    let context = &step.context;
    let collect =
        |(name, copies)| async move { Ok::<_, Error>((name, Rows::union(context, copies)?.collect().await?)) };
    Ok(futures::future::try_join_all(by_transform.into_iter().map(collect)).await?.into_iter().collect())
}

impl Mapping {
    fn assignment(&self, context: &Context, sources: &IndexMap<String, Table>) -> Result<Option<Assignment>> {
        let (values, origin) = match sources.get(&self.source_transform).filter(|table| table.row_count() > 0) {
            _ if self.source_transform.is_empty() => (
                Values::Constant(Given::Text(context.resolve(&self.source_field)?)),
                format!("a constant of '{}'", context.name()),
            ),
            None => return Ok(None),
            Some(table) => {
                let at = find_field(&table.fields, &self.source_field).ok_or_else(|| {
                    let nearest = suggestion(&self.source_field, table.fields.iter().map(|field| field.name.as_str()));
                    Error::new(format!(
                        "there is no field '{}' in '{}' to inject{nearest}",
                        self.source_field, self.source_transform
                    ))
                })?;
                (
                    Values::Rows(table.values(at).map(given).collect()),
                    format!("the field '{}' of '{}'", self.source_field, self.source_transform),
                )
            }
        };
        Ok(Some(Assignment {
            transform: self.target_transform.clone(),
            key: self.key.clone(),
            values,
            origin,
            row_origins: Vec::new(),
        }))
    }
}

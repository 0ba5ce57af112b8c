use arrow::array::RecordBatch;
use dryhop_engine::{Batches, Rejection, Rejections, batch};
use dryhop_script::{OutputField, RowScript, Scripts, Verdict};
use dryhop_values::{find_field, unused_name};
use futures::{StreamExt, TryStreamExt, stream};

use super::host::{ScriptHost, to_error};
use crate::flow::exchange::{Exchange, Scope};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<JavaScript>(
    &["ScriptValueMod"],
    "JavaScript",
    "Runs a script for each row, with the fields as variables, and makes fields of the script's variables.

The engine is QuickJS, with Hop's functions, start and end scripts, `pipeline_Status`, `putRow`, and the common methods
of Java's strings, dates and row metadata. Java classes and E4X are errors, since both need a JVM.
A script may take 1 GiB, and 60 seconds for a row; the variable `DRYHOP_SCRIPT_TIMEOUT` sets other seconds, or 0 for no
limit. File functions and `execProcess` act at once, not when the run has succeeded.",
)
.differences(&[
    "Fields are plain strings, numbers and booleans. In Hop they are objects, so that two equal fields are not `==`, \
     and a false, zero or empty one counts as true.",
    "Hop's text functions give null for null, where some of Hop's give the text `null`. `dateAdd` with an unknown unit is an error.",
    "`fireToDB` uses the run's connection, and so sees the rows that the run has not yet committed.",
    "`print` and `println` write to the log.",
])
.no_effect(&["optimizationLevel", "languageVersion"]);

#[derive(Deserialize)]
struct JavaScript {
    #[serde(rename = "jsScripts/jsScript")]
    scripts: Vec<Script>,
    #[serde(rename = "fields/field")]
    fields: Vec<ScriptField>,
}

#[derive(Deserialize)]
struct Script {
    /// 0 runs for each row, 1 at the start and 2 at the end.
    #[serde(rename = "jsScript_type")]
    role: i32,
    #[serde(rename = "jsScript_name")]
    name: String,
    #[serde(rename = "jsScript_script")]
    source: String,
}

#[derive(Deserialize)]
struct ScriptField {
    name: String,
    rename: String,
    #[serde(rename = "type")]
    kind: ValueType,
    length: i32,
    precision: i32,
    replace: bool,
}

impl Transform for JavaScript {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for field in self.fields.iter().filter(|field| field.replace && !field.rename.is_empty()) {
            if rows.find(&field.name).is_none() {
                rows.position(&field.rename)?;
            }
        }
        let results = self.fields.iter().filter(|field| field.replace && field.rename.is_empty());
        results.into_iter().try_for_each(|field| rows.position(&field.name).map(drop))?;
        let input = rows.fields();
        let (output, results) = self.layout(&input)?;

        let source = |role| self.scripts.iter().rfind(|script| script.role == role).map(|script| script.source.clone());
        let scripts = Scripts {
            row: source(0).ok_or_else(|| Error::new("none of its scripts is marked as the transform script"))?,
            start: source(1).unwrap_or_default(),
            end: source(2).unwrap_or_default(),
            tabs: self.scripts.iter().map(|script| (script.name.clone(), script.source.clone())).collect(),
            pipeline_name: step.pipeline.name().into(),
            transform_name: step.name().into(),
            copy: step.copy,
        };
        let host = ScriptHost {
            session: Arc::clone(step.session()),
            scope: Scope::new(step.variables.clone(), Exchange::workflow_of(step)),
            log: step.run.log.clone(),
            subject: format!("{}.{}", step.name(), step.copy),
            stop: step.run.stop.clone(),
            has_effects: step.run.has_effects(),
            context: Some(step.context.clone()),
        };
        let script = RowScript::new(scripts, &input, &output, results, Arc::new(host)).map_err(to_error)?;

        // A rejected row is the input row, which the script may have changed: it travels beside the output.
        let (width, fields) = (output.len(), [&output[..], if step.has_error_hop() { &input } else { &[] }].concat());
        let runner = Runner { script, input, fields: fields.clone(), width, context: step.context.clone() };
        let mut rows =
            Rows::operate_rejecting(step, "script", vec![rows], fields, |mut inputs| runner.run(inputs.remove(0)))?;
        let rejected = rows.columns.split_off(width);
        rows.reject_as(rejected);
        Ok(rows.into())
    }
}

impl JavaScript {
    fn layout(&self, input: &[Field]) -> Result<(Vec<Field>, Vec<OutputField>)> {
        let (mut output, mut results) = (input.to_vec(), Vec::new());
        for ScriptField { name, rename, kind, length, precision, replace } in &self.fields {
            if name.is_empty() || *kind == ValueType::None {
                return Err(Error::new("each result needs a name and a type").in_field(name));
            }
            let replaced = find_field(input, name).or_else(|| find_field(input, rename)).filter(|_| *replace);
            let position = replaced.unwrap_or_else(|| {
                let wanted = if rename.is_empty() { name } else { rename };
                output.push(Field::new(unused_name(wanted, |name| find_field(&output, name).is_some()), *kind));
                output.len() - 1
            });
            output[position] = output[position].clone().with_kind(*kind).with_size(*length, *precision);
            results.push(OutputField { variable: name.clone(), position });
        }
        Ok((output, results))
    }
}

struct Runner {
    script: RowScript,
    input: Vec<Field>,
    /// The output's, and then those of a rejected row.
    fields: Vec<Field>,
    width: usize,
    context: Context,
}

impl Runner {
    fn run(self, input: Batches) -> Batches {
        let next = |state: Option<(Self, Batches)>| async {
            let Some((mut runner, mut input)) = state else { return Ok(None) };
            let rows = input.try_next().await?;
            let work = move || {
                let meter = Arc::clone(&runner.context.meter);
                let output = meter.time(|| runner.process(rows.as_ref()))?;
                Ok(Some((output, rows.map(|_| (runner, input)))))
            };
            tokio::task::spawn_blocking(work).await.map_err(Error::new)?
        };
        stream::try_unfold(Some((self, input)), next).boxed()
    }

    /// Without a batch, it runs the end script.
    fn process(&mut self, input: Option<&RecordBatch>) -> Result<RecordBatch> {
        let (mut out, mut rejections) = (Vec::new(), Rejections::default());
        let Some(input) = input else {
            self.script.finish(&mut out).map_err(to_error)?;
            return Ok(self.to_batch(&out, rejections));
        };
        for row in 0..input.num_rows() {
            let values: Vec<_> =
                input.columns().iter().zip(&self.input).map(|(array, f)| Value::at(array, f.kind, row)).collect();
            match self.script.process(&values, &mut out) {
                Ok(Verdict::Continue) => {}
                Ok(Verdict::Error) => return Err(Error::new("the script set pipeline_Status to ERROR_PIPELINE")),
                Ok(Verdict::Abort) => {
                    self.context.run.stop.cancel();
                    return Err(self.context.run.cause_of_stop());
                }
                Err(error) if error.is_fatal || !self.context.has_error_hop() => return Err(to_error(error)),
                Err(error) => {
                    rejections.add(out.len(), Rejection::new(error.message, "", "SCR-001"));
                    out.push([vec![Value::Null; self.width], values].concat());
                }
            }
        }
        Ok(self.to_batch(&out, rejections))
    }

    fn to_batch(&self, rows: &[Vec<Value>], rejections: Rejections) -> RecordBatch {
        let column = |(at, field): (usize, &Field)| {
            Value::array(field.kind, rows.iter().map(|row| row.get(at).unwrap_or(&Value::Null)))
        };
        batch(
            self.fields.iter().enumerate().map(column).chain([rejections.into_array(rows.len())]).collect(),
            rows.len(),
        )
    }
}

mod machine;
mod periods;

use std::time::SystemTime;

use arrow::array::TimestampMillisecondArray;
use dryhop_engine::Extension;

use crate::flow::exchange::Exchange;
use crate::prelude::*;
use crate::shared::columns::input_or_one_row;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SystemInfo>(
    &["SystemInfo"],
    "Get System Info",
    "Adds dates around now, and facts about the pipeline, the machine and a workflow's previous result.

With no hop leading to it, it gives one row. Only the variable system date changes during a run, with each batch.",
)
.differences(&[
    "The start of a pipeline's or workflow's date range is null, as in Hop without an execution information location. \
     The end of a workflow's is the start of the pipeline.",
    "A previous result's exit status, action number, updated lines and retrieved files are 0.",
    "Kettle's `command line argument 1` is the variable `DRYHOP_ARGUMENT_1`, and so on, or null with a warning. In Hop it is null.",
    "There is no JVM: its total memory is that of the process, and its maximum, free and available memory the machine's.",
]);

#[derive(Deserialize)]
struct SystemInfo {
    #[serde(rename = "fields/field")]
    facts: Vec<Fact>,
}

#[derive(Deserialize)]
struct Fact {
    name: String,
    #[serde(rename = "type")]
    code: String,
}

impl Transform for SystemInfo {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = input_or_one_row(step)?;
        for Fact { name, code } in &self.facts {
            let column = match code.trim().to_lowercase().as_str() {
                "system date (variable)" => {
                    let clock = |_: &[ArrayRef], count| {
                        Ok(Extension::columns(vec![Arc::new(TimestampMillisecondArray::from_value(
                            millis(SystemTime::now()),
                            count,
                        ))]))
                    };
                    rows.extend("Clock", &[], vec![Field::new(name, ValueType::Date)], clock)?.remove(0)
                }
                lower if let Some(number) = lower.strip_prefix("command line argument ") => {
                    let variable = format!("{}{number}", dryhop_document::kettle::ARGUMENT_VARIABLE);
                    let value = step.variables.get(&variable).map_or(Value::Null, |text| Value::String(text.into()));
                    if value.is_null() {
                        let warning = Error::new(format!("there is no {lower}, so it is null")).in_field(name);
                        step.warn(warning.with_note(format!("-p {variable}=VALUE gives it")))?;
                    }
                    rows.constant(Field::new(name, ValueType::String), &value)?
                }
                lower => {
                    let (kind, value) = fact(step, lower)
                        .ok_or_else(|| Error::new(format!("there is no system information '{code}'")).in_field(name))?;
                    let field = Field::new(name, kind);
                    rows.constant(if kind == ValueType::Integer { field.with_size(10, 0) } else { field }, &value)?
                }
            };
            rows.push(column);
        }
        Ok(rows.into())
    }
}

fn millis(time: SystemTime) -> i64 {
    chrono::DateTime::<chrono::Utc>::from(time).timestamp_millis()
}

fn fact(context: &Context, code: &str) -> Option<(ValueType, Value)> {
    let text =
        |text: Option<&str>| (ValueType::String, text.map_or(Value::Null, |text| Value::String(text.to_owned())));
    let info = |tag| context.pipeline.root().find(tag).map(|element| element.text());
    let started = millis(context.run.started);
    Some(match code {
        "" => text(None),
        "system date (fixed)" | "end date range" | "workflow end date range" => (ValueType::Date, Value::Date(started)),
        "start date range" | "workflow start date range" => (ValueType::Date, Value::Null),
        "copy of transform" => (ValueType::Integer, Value::Integer(context.copy as i64)),
        "pipeline name" => text(Some(context.pipeline.name())),
        "pipeline file name" => text(Some(&context.pipeline.location)),
        "user modified" => text(info("info/modified_user").or(Some("-"))),
        "date modified" => (
            ValueType::Date,
            Value::parse(info("info/modified_date").unwrap_or_default(), &Field::new("", ValueType::Date))
                .unwrap_or_default(),
        ),
        "hostname" => text(machine::host_name().as_deref()),
        "hostname real" => text(context.variables.get("HOP_SYSTEM_HOSTNAME").or(machine::host_name().as_deref())),
        "ip address" => text(Some(&machine::ip_address())),
        _ => {
            let date = || periods::boundary(code, started).map(|at| (ValueType::Date, Value::Date(at)));
            let figure =
                || machine::figure(code).map(|figure| (ValueType::Integer, figure.map_or(Value::Null, Value::Integer)));
            return previous_result(context, code).or_else(date).or_else(figure);
        }
    })
}

fn previous_result(context: &Context, code: &str) -> Option<(ValueType, Value)> {
    let (fact, exchange) = (code.strip_prefix("previous result ")?, Exchange::of(context).unwrap_or_default());
    let previous = &exchange.previous;
    let count = match fact {
        "result" => return Some((ValueType::Boolean, Value::Boolean(previous.succeeded))),
        "is stopped" => return Some((ValueType::Boolean, Value::Boolean(false))),
        "log text" if previous.log.is_empty() => return Some((ValueType::String, Value::Null)),
        "log text" => return Some((ValueType::String, Value::String(previous.log.clone()))),
        "nr errors" => previous.errors,
        "nr lines input" => previous.lines.input,
        "nr lines output" => previous.lines.output,
        "nr lines read" => previous.lines.read,
        "nr lines written" => previous.lines.written,
        "nr lines deleted" => previous.lines.deleted,
        "nr lines rejected" => previous.lines.rejected,
        "nr rows" => previous.rows.iter().map(|table| table.row_count() as u64).sum(),
        "nr files" => previous.files.len() as u64,
        _ => 0,
    };
    Some((ValueType::Integer, Value::Integer(count as i64)))
}

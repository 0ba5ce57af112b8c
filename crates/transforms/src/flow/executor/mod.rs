//! What Pipeline Executor and Workflow Executor share: rows in groups, one run per group, and four outputs.

mod groups;

use std::time::Duration;

use datafusion::prelude::lit;
use dryhop_document::{paths, same_name};
use dryhop_engine::{Batches, Input, Log, Mode, Table};
use dryhop_values::Key;
use futures::{StreamExt, TryStreamExt, stream};

use self::groups::{Execution, Grouping, Runner};
use super::exchange::RunResult;
use crate::prelude::*;

/// Runs a pipeline or workflow for one group of rows.
pub trait Child: Send + Sync + 'static {
    fn run(
        &self,
        context: &Context,
        location: &str,
        group: Table,
        log: Log,
    ) -> impl Future<Output = Result<RunResult>> + Send;
}

/// A variable of the child, and the field or text that gives its value.
#[derive(Clone, Deserialize)]
pub struct VariableMapping {
    pub variable: String,
    pub field: String,
    pub input: String,
}

/// Embed it with `#[serde(rename = "")]`.
#[derive(Deserialize)]
pub struct Executor {
    filename: String,
    #[serde(rename = "filenameInField")]
    filename_in_field: bool,
    #[serde(rename = "filenameField")]
    filename_field: String,
    group_size: String,
    group_field: String,
    group_time: String,
    execution_result_target_transform: String,
    execution_time_field: String,
    execution_result_field: String,
    execution_errors_field: String,
    execution_lines_read_field: String,
    execution_lines_written_field: String,
    execution_lines_input_field: String,
    execution_lines_output_field: String,
    execution_lines_rejected_field: String,
    execution_lines_updated_field: String,
    execution_lines_deleted_field: String,
    execution_files_retrieved_field: String,
    execution_exit_status_field: String,
    execution_log_text_field: String,
    execution_log_channelid_field: String,
    result_rows_target_transform: String,
    result_rows_field: Vec<ResultField>,
    result_files_target_transform: String,
    result_files_file_name_field: String,
}

#[derive(Deserialize)]
pub(super) struct ResultField {
    name: String,
    #[serde(rename = "type")]
    kind: ValueType,
    length: i32,
    precision: i32,
}

impl ResultField {
    pub fn field(&self) -> Field {
        Field::new(&self.name, self.kind.or(ValueType::String)).with_size(self.length, self.precision)
    }
}

/// Where the two executors differ.
#[derive(Clone, Copy, PartialEq)]
pub enum Flavour {
    Pipeline,
    /// Its execution results start with the group's first row, and its result rows take the declared names.
    Workflow,
}

type Measure = fn(&Execution) -> Value;

impl Executor {
    /// The child's file, if the settings alone tell.
    pub fn location(&self, context: &Context) -> Result<Option<String>> {
        match (self.filename_in_field, context.resolve(&self.filename)?) {
            (true, _) => Ok(None),
            (false, location) if location.is_empty() => Err(Error::new("it names no file to run")),
            (false, location) => Ok(Some(location)),
        }
    }

    /// Result rows have the layout that the child gives them, which only running it shows.
    pub fn runs_inputs_to_plan(&self) -> bool {
        !self.result_rows_target_transform.is_empty()
    }

    pub async fn lower(&self, step: &mut Step, mut rows: Rows, child: impl Child, flavour: Flavour) -> Result<Output> {
        let is_next = |target: &String| step.next_transforms.iter().any(|next| same_name(next, target));
        let measures = self.measures();
        let mut report_fields = if flavour == Flavour::Workflow { rows.fields() } else { Vec::new() };
        let kept = report_fields.len();
        report_fields.extend(measures.iter().map(|(field, _)| field.clone()));
        let file_name = if flavour == Flavour::Workflow { "filename" } else { &self.result_files_file_name_field };
        // One stream carries the reports and the files; its last column tells them apart.
        let fields = [&report_fields[..], &[Field::new(file_name, ValueType::String)]].concat();

        let runner = Runner {
            grouping: self.grouping(step, &mut rows)?,
            context: step.context.clone(),
            child,
            location: self.location(step)?.unwrap_or_default(),
            fields: rows.fields(),
            keeps_log: !self.execution_log_text_field.is_empty(),
            reports_failure: is_next(&self.execution_result_target_transform),
        };
        let layout = fields.clone();
        let report = move |execution: &Execution| {
            let measured = measures.iter().map(|(_, measure)| measure(execution));
            let mut lines =
                vec![execution.first_row[..kept].iter().cloned().chain(measured).chain([Value::Null]).collect()];
            for file in execution.result.files.keys() {
                lines.push([vec![Value::Null; layout.len() - 1], vec![Value::String(paths::uri(file))]].concat());
            }
            Table::from_values(layout.clone(), &lines).batches
        };

        let mut output = Output::default();
        let reports = if !is_next(&self.result_rows_target_transform) {
            let body = move |mut inputs: Vec<Batches>| {
                runner
                    .run(inputs.remove(0))
                    .map_ok(move |done| stream::iter(report(&done)).map(Ok))
                    .try_flatten()
                    .boxed()
            };
            Rows::operate(step, "execute", vec![rows], fields, body)?
        } else if step.run.mode == Mode::Check {
            rows.discard();
            output.targets.push((self.result_rows_target_transform.clone(), Rows::unknown(step, self.declared())?));
            Rows::empty(step, fields)?
        } else {
            let (mut batches, mut tables) = (Vec::new(), Vec::new());
            let mut executions = runner.run(rows.into_batches());
            while let Some(execution) = executions.try_next().await? {
                batches.extend(report(&execution));
                tables.extend(execution.result.rows);
            }
            output.targets.push((self.result_rows_target_transform.clone(), self.result_rows(step, tables, flavour)?));
            Rows::from_table(step, Table { fields, batches })?
        };

        let targets = [&self.execution_result_target_transform, &self.result_files_target_transform];
        for (at, (mut rows, target)) in reports.share(2)?.into_iter().zip(targets).enumerate() {
            let file = rows.columns.remove(report_fields.len());
            let is_report = rows.expr(&file)?.is_null();
            rows.filter_where(is_report.eq(lit(at == 0)))?;
            if at == 1 {
                rows.columns = Vec::from_iter((!self.result_files_file_name_field.is_empty()).then_some(file));
            }
            if is_next(target) { output.targets.push((target.clone(), rows)) } else { rows.discard() }
        }
        Ok(output)
    }

    fn declared(&self) -> Vec<Field> {
        self.result_rows_field.iter().filter(|field| !field.name.is_empty()).map(ResultField::field).collect()
    }

    fn result_rows(&self, context: &Context, tables: Vec<Table>, flavour: Flavour) -> Result<Rows> {
        let declared = self.declared();
        let mut rows = rows_of_tables(context, tables, declared.clone())?;
        if flavour == Flavour::Workflow {
            let names = |fields: &[Field]| {
                fields.iter().map(|f| format!("{} ({})", f.name, f.kind)).collect::<Vec<_>>().join(", ")
            };
            let found = rows.fields();
            if !found.iter().take(declared.len()).map(|field| field.kind).eq(declared.iter().map(|field| field.kind)) {
                return Err(Error::new(format!(
                    "the result rows are {}, not the declared {}",
                    names(&found),
                    names(&declared)
                )));
            }
            rows.columns =
                rows.columns.drain(..).zip(declared).map(|(column, field)| column.with_field(field)).collect();
        }
        Ok(rows)
    }

    fn measures(&self) -> Vec<(Field, Measure)> {
        let count = |name: &String, length| Field::new(name, ValueType::Integer).with_size(length, 0);
        let zero: Measure = |_| Value::Integer(0);
        let all: [(Field, Measure); 14] = [
            (count(&self.execution_time_field, 15), |run| Value::Integer(run.elapsed.as_millis() as i64)),
            (Field::new(&self.execution_result_field, ValueType::Boolean), |run| Value::Boolean(run.result.succeeded)),
            (count(&self.execution_errors_field, 9), |run| Value::Integer(run.result.errors as i64)),
            (count(&self.execution_lines_read_field, 9), |run| Value::Integer(run.result.lines.read as i64)),
            (count(&self.execution_lines_written_field, 9), |run| Value::Integer(run.result.lines.written as i64)),
            (count(&self.execution_lines_input_field, 9), |run| Value::Integer(run.result.lines.input as i64)),
            (count(&self.execution_lines_output_field, 9), |run| Value::Integer(run.result.lines.output as i64)),
            (count(&self.execution_lines_rejected_field, 9), |run| Value::Integer(run.result.lines.rejected as i64)),
            (count(&self.execution_lines_updated_field, 9), zero),
            (count(&self.execution_lines_deleted_field, 9), |run| Value::Integer(run.result.lines.deleted as i64)),
            (count(&self.execution_files_retrieved_field, 9), zero),
            (count(&self.execution_exit_status_field, 3), zero),
            (Field::new(&self.execution_log_text_field, ValueType::String), |run| {
                Value::String(run.result.log.clone())
            }),
            (Field::new(&self.execution_log_channelid_field, ValueType::String).with_size(50, 0), |_| {
                Value::String(uuid::Uuid::new_v4().to_string())
            }),
        ];
        all.into_iter().filter(|(field, _)| !field.name.is_empty()).collect()
    }

    fn grouping(&self, context: &Context, rows: &mut Rows) -> Result<Grouping> {
        let size = context.resolve_integer("group_size", &self.group_size)?.and_then(|size| usize::try_from(size).ok());
        let (field, time) =
            (context.resolve(&self.group_field)?, context.resolve_integer("group_time", &self.group_time)?);
        let mut grouping = Grouping { size: size.filter(|&size| size > 0), ..Grouping::default() };
        if size.is_none() && !field.is_empty() {
            let at = rows.position(&field)?;
            grouping.keys.push((at, Key::for_equality(&rows.columns[at].field)?));
        } else if size.is_none() {
            grouping.time = time.filter(|&time| time > 0).map(|time| Duration::from_millis(time as u64));
        }
        if self.filename_in_field {
            let at = rows.position(&self.filename_field)?;
            grouping.file = Some(at);
            grouping.keys.push((at, Key::for_equality(&Field::new("", rows.columns[at].field.kind))?));
        }
        Ok(grouping)
    }
}

/// The tables one after the other. Without any, the layout is open beyond `declared`.
pub(super) fn rows_of_tables(context: &Context, tables: Vec<Table>, declared: Vec<Field>) -> Result<Rows> {
    let mut runs: Vec<Table> = Vec::new();
    for table in tables {
        let layout =
            |table: &Table| table.fields.iter().map(|field| (field.name.clone(), field.kind)).collect::<Vec<_>>();
        match runs.last_mut().filter(|run| layout(run) == layout(&table)) {
            Some(run) => run.batches.extend(table.batches),
            None => runs.push(table),
        }
    }
    if runs.is_empty() {
        return Rows::unknown(context, declared);
    }
    let input = |table| Ok(Input { transform: "the result".into(), rows: Rows::from_table(context, table)? });
    Rows::union(context, runs.into_iter().map(input).collect::<Result<_>>()?)
}

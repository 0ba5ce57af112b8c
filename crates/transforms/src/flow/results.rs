//! The transforms that read and fill the result of a workflow or executor.

use std::time::{SystemTime, UNIX_EPOCH};

use dryhop_document::paths;
use dryhop_engine::{Extension, Table};
use futures::TryStreamExt;

use super::exchange::{Exchange, ResultFile};
use super::executor::{ResultField, rows_of_tables};
use crate::prelude::*;

pub const ROWS_TO_RESULT: Descriptor = Descriptor::new::<RowsToResult>(
    &["RowsToResult"],
    "Copy Rows To Result",
    "Hands its rows to the workflow or executor that runs the pipeline, and passes them on. They are held in memory.",
);

pub const ROWS_FROM_RESULT: Descriptor = Descriptor::new::<RowsFromResult>(
    &["RowsFromResult"],
    "Get Rows From Result",
    "Gives the rows of the previous action's result, or an executor's group. They keep their own layout; the listed \
     fields count only when there are none.",
);

pub const FILES_TO_RESULT: Descriptor = Descriptor::new::<FilesToResult>(
    &["FilesToResult"],
    "Set Files In Result",
    "Adds the file that a field names to the result's files, and passes the row on.",
);

pub const FILES_FROM_RESULT: Descriptor = Descriptor::new::<FilesFromResult>(
    &["FilesFromResult"],
    "Get Files From Result",
    "Gives a row for each file in the previous action's result: `type`, `filename`, `path`, `parentorigin`, `origin`, \
     `comment` and `timestamp`.",
)
.differences(&["Files come in the order in which they were added. `comment` is null, as is `origin` for a file that an input or output added."]);

#[derive(Deserialize)]
struct RowsToResult {}

impl Transform for RowsToResult {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        if let Some(exchange) = Exchange::of(step) {
            let columns = rows.columns.clone();
            let slot = {
                let mut tables = exchange.rows.lock();
                tables.push(Table { fields: rows.fields(), batches: Vec::new() });
                tables.len() - 1
            };
            rows.tap("result rows", &Vec::from_iter(&columns), move |batches| async move {
                let batches = batches.try_collect().await?;
                exchange.rows.lock()[slot].batches = batches;
                Ok(())
            })?;
        }
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

#[derive(Deserialize)]
struct RowsFromResult {
    #[serde(rename = "fields/field")]
    fields: Vec<ResultField>,
}

impl Transform for RowsFromResult {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let tables = Exchange::of(step).map(|exchange| exchange.previous.rows.clone()).unwrap_or_default();
        Ok(rows_of_tables(step, tables, self.fields.iter().map(ResultField::field).collect())?.into())
    }
}

#[derive(Deserialize)]
struct FilesToResult {
    filename_field: String,
    file_type: String,
}

impl Transform for FilesToResult {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let name = rows.column(&self.filename_field)?;
        let name = rows.text(&name)?;
        let kind = match self.file_type.as_str() {
            "LOG" => "Log",
            "ERRORLINE" => "Error line",
            "ERROR" => "Error",
            "WARNING" => "Warning",
            _ => "General",
        };
        let (exchange, origin) = (Exchange::of(step), (step.pipeline.name().to_owned(), step.name().to_owned()));
        rows.extend("result files", &[&name], Vec::new(), move |columns, _| {
            for location in arrays::strings(&columns[0]) {
                let location =
                    location.filter(|name| !name.is_empty()).ok_or_else(|| Error::new("a file name is empty"))?;
                if let Some(exchange) = &exchange {
                    let file = ResultFile { kind, origin: origin.clone(), added: SystemTime::now() };
                    exchange.files.lock().insert(paths::normalize(location), file);
                }
            }
            Ok(Extension::columns(Vec::new()))
        })?;
        Ok(rows.into())
    }
}

#[derive(Deserialize)]
struct FilesFromResult {}

impl Transform for FilesFromResult {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let texts = ["type", "filename", "path", "parentorigin", "origin", "comment"];
        let fields = texts.map(|name| Field::new(name, ValueType::String));
        let fields = fields.into_iter().chain([Field::new("timestamp", ValueType::Date)]).collect();
        let row = |(location, file): (&String, &ResultFile)| {
            let texts =
                [file.kind, paths::file_name(location), &paths::uri(location), &file.origin.0, &file.origin.1, ""];
            let texts = texts.map(|text| if text.is_empty() { Value::Null } else { Value::String(text.into()) });
            let added = file.added.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis();
            texts.into_iter().chain([Value::Date(added as i64)]).collect()
        };
        let rows: Vec<_> = Exchange::of(step).map(|e| e.previous.files.iter().map(row).collect()).unwrap_or_default();
        Ok(Rows::from_table(step, Table::from_values(fields, &rows))?.into())
    }
}

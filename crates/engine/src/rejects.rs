//! The file that takes bad rows in place of an error hop, for all runs of one command.

use std::fs::File;
use std::io::{Read, Seek, Write};
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use bytes::Bytes;
use dryhop_values::{Field, Value, arrays};
use parking_lot::Mutex;

use crate::storage::{OutputFile, Outputs, Storage, WriteOptions};
use crate::{Context, Result, Run};

const HEADER: &str = "pipeline,transform,field,reason,row\n";
const COPY_BYTES: u64 = 1 << 20;

/// Staged from the start, so that a place that cannot be written is found before any row is set aside.
pub struct RejectsFile {
    outputs: Outputs,
    state: tokio::sync::Mutex<State>,
}

struct State {
    file: Option<OutputFile>,
    rows: u64,
    runs: usize,
}

impl RejectsFile {
    pub async fn create(location: &str) -> Result<Self> {
        let (outputs, options) = (Outputs::new(None), WriteOptions { append: false, create_parents: true });
        let mut file = outputs.create(&Storage::default(), location, options).await?;
        file.write(Bytes::from_static(HEADER.as_bytes())).await?;
        Ok(Self { outputs, state: State { file: Some(file), rows: 0, runs: 0 }.into() })
    }

    /// Stands in a cluster's task for the client's file, where the rows are sent.
    pub(crate) fn of_client() -> Self {
        Self { outputs: Outputs::new(None), state: State { file: None, rows: 0, runs: 0 }.into() }
    }

    /// Adds the rows of a run that is about to publish its outputs.
    pub(crate) async fn take_over(&self, run: &Run) -> Result<()> {
        let spools = std::mem::take(&mut *run.rejects.lock());
        let state = &mut *self.state.lock().await;
        state.runs += usize::from(run.has_effects());
        for spool in spools {
            let spooled = spool.lock().take();
            let (Some((mut spooled, rows)), Some(file)) = (spooled, &mut state.file) else { continue };
            state.rows += rows;
            spooled.rewind()?;
            let mut chunk = Vec::new();
            while (&spooled).take(COPY_BYTES).read_to_end(&mut chunk)? > 0 {
                file.write(std::mem::take(&mut chunk).into()).await?;
            }
        }
        Ok(())
    }

    /// Gives the number of rows, or `None` if no run succeeded, in which case the old file stays.
    pub async fn publish(&self) -> Result<Option<u64>> {
        let state = &mut *self.state.lock().await;
        let Some(file) = state.file.take().filter(|_| state.runs > 0) else {
            self.outputs.abandon().await;
            return Ok(None);
        };
        file.finish().await?;
        self.outputs.publish().await.map(|_| Some(state.rows))
    }
}

/// A file without a name, made when the first row comes, and the number of its rows.
pub(crate) type Spool = Mutex<Option<(File, u64)>>;

/// The rejected rows of one transform. Each has its own, so that their order does not depend on timing.
pub(crate) struct RejectsList {
    source: [String; 2],
    fields: Vec<Field>,
    spool: Arc<Spool>,
}

impl RejectsList {
    pub fn begin(context: &Context, fields: Vec<Field>) -> Self {
        let spool = Arc::default();
        context.run.rejects.lock().push(Arc::clone(&spool));
        Self { source: [context.pipeline.name(), context.name()].map(str::to_owned), fields, spool }
    }

    /// Takes the reasons, and then the fields.
    pub fn add(&self, batch: &RecordBatch) -> Result<()> {
        let part = |at: usize, row: usize| arrays::strings(batch.column(0).as_struct().column(at)).value(row);
        let mut text = String::new();
        for row in 0..batch.num_rows() {
            let record = match part(4, row) {
                "" => self.as_json(batch, row),
                record => record.to_owned(),
            };
            let cells = [self.source[0].as_str(), &self.source[1], part(2, row), part(1, row), &record];
            text += &(cells.map(|cell| format!("\"{}\"", cell.replace('"', "\"\""))).join(",") + "\n");
        }
        let spool = &mut *self.spool.lock();
        if spool.is_none() && !text.is_empty() {
            *spool = Some((tempfile::tempfile()?, 0));
        }
        let Some((file, rows)) = spool else { return Ok(()) };
        *rows += batch.num_rows() as u64;
        Ok(file.write_all(text.as_bytes())?)
    }

    fn as_json(&self, batch: &RecordBatch, row: usize) -> String {
        let member = |(field, column): (&Field, &arrow::array::ArrayRef)| {
            let value = Value::at(column, field.kind, row);
            let text = value.format(field).unwrap_or_else(|_| value.to_java_string());
            format!("{}:{}", serde_json::Value::from(field.name.as_str()), serde_json::Value::from(text))
        };
        format!("{{{}}}", self.fields.iter().zip(&batch.columns()[1..]).map(member).collect::<Vec<_>>().join(","))
    }
}

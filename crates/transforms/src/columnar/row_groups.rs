//! Writes one Parquet file. Each column of a row group is encoded in order, and the columns on all cores.

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::Schema;
use datafusion::common::runtime::SpawnedTask;
use dryhop_engine::Internal;
use dryhop_engine::storage::OutputFile;
use dryhop_formats::parquet::{ColumnEncoder, FileEncoder, Options};

use crate::prelude::*;

const ROWS_PER_GROUP: usize = 1 << 20;
/// Rows are gathered up to the first of these limits, and then encoded.
const ROWS_AT_ONCE: usize = 1 << 14;
const CELLS_AT_ONCE: usize = 1 << 20;
const TEXT_BYTES_AT_ONCE: usize = 16 << 20;

pub struct RowGroups {
    context: Context,
    file: OutputFile,
    encoder: FileEncoder,
    group_bytes: usize,
    /// Each column of the open row group, when it has encoded the rows that it was last given.
    columns: Vec<SpawnedTask<Result<ColumnEncoder>>>,
    rows_in_group: usize,
    waiting: Waiting,
}

#[derive(Default)]
struct Waiting {
    batches: Vec<RecordBatch>,
    rows: usize,
    text_bytes: usize,
}

fn text_bytes(column: &ArrayRef) -> usize {
    match (column.as_string_view_opt(), column.as_binary_opt::<i32>()) {
        (Some(text), _) => text.total_buffer_bytes_used(),
        (_, Some(bytes)) => bytes.offsets().lengths().sum(),
        _ => 0,
    }
}

impl RowGroups {
    pub fn new(
        context: &Context,
        file: OutputFile,
        schema: &Schema,
        options: Options,
        group_bytes: usize,
    ) -> Result<Self> {
        let (context, encoder) = (context.clone(), FileEncoder::new(schema, options)?);
        Ok(Self {
            context,
            file,
            encoder,
            group_bytes,
            columns: Vec::new(),
            rows_in_group: 0,
            waiting: Waiting::default(),
        })
    }

    pub async fn write(&mut self, mut rest: RecordBatch) -> Result<()> {
        let most_rows = (CELLS_AT_ONCE / rest.num_columns().max(1)).clamp(64, ROWS_AT_ONCE);
        while rest.num_rows() > 0 {
            let taken = rest.slice(0, rest.num_rows().min(most_rows - self.waiting.rows));
            rest = rest.slice(taken.num_rows(), rest.num_rows() - taken.num_rows());
            self.waiting.rows += taken.num_rows();
            self.waiting.text_bytes += taken.columns().iter().map(text_bytes).sum::<usize>();
            self.waiting.batches.push(taken);
            if self.waiting.rows == most_rows || self.waiting.text_bytes >= TEXT_BYTES_AT_ONCE {
                self.encode_waiting().await?;
            }
        }
        Ok(())
    }

    pub async fn finish(mut self) -> Result<()> {
        if self.waiting.rows > 0 {
            self.encode_waiting().await?;
        }
        let columns = self.idle_columns().await?;
        self.close_group(columns).await?;
        self.file.write(self.encoder.finish()?.into()).await?;
        self.file.finish().await
    }

    async fn idle_columns(&mut self) -> Result<Vec<ColumnEncoder>> {
        let mut idle = Vec::new();
        for task in std::mem::take(&mut self.columns) {
            idle.push(task.await.map_err(Error::new)??);
        }
        Ok(idle)
    }

    async fn encode_waiting(&mut self) -> Result<()> {
        let mut columns = self.idle_columns().await?;
        let size: usize = columns.iter().map(ColumnEncoder::size).sum();
        if self.rows_in_group == 0 || self.rows_in_group >= ROWS_PER_GROUP || size >= self.group_bytes {
            self.close_group(std::mem::replace(&mut columns, self.encoder.columns())).await?;
        }
        let Waiting { batches, rows, .. } = std::mem::take(&mut self.waiting);
        self.rows_in_group += rows;
        for (at, mut column) in columns.into_iter().enumerate() {
            let parts: Vec<_> = batches.iter().map(|batch| Arc::clone(batch.column(at))).collect();
            let meter = Arc::clone(&self.context.meter);
            let encode = move || {
                column
                    .write(&arrow::compute::concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>()).internal()?)?;
                Ok(column)
            };
            self.columns.push(SpawnedTask::spawn(async move { meter.time(encode) }));
        }
        Ok(())
    }

    async fn close_group(&mut self, columns: Vec<ColumnEncoder>) -> Result<()> {
        if std::mem::take(&mut self.rows_in_group) == 0 {
            return Ok(());
        }
        let chunks = columns.into_iter().map(ColumnEncoder::finish).collect::<Result<_>>()?;
        self.file.write(self.encoder.append(chunks)?.into()).await
    }
}

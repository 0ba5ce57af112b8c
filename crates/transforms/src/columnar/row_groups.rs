//! Writes one Parquet file. Each column of a row group is encoded in order, and the columns on all cores.

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::Schema;
use datafusion::common::runtime::SpawnedTask;
use dryhop_engine::Internal;
use dryhop_engine::storage::OutputFile;
use dryhop_formats::parquet::{ColumnEncoder, FileEncoder, Options};

use crate::prelude::*;

const ROWS_PER_GROUP: usize = 1 << 19;
/// Rows are gathered up to the first of these limits, and then encoded.
const ROWS_AT_ONCE: usize = 1 << 14;
const CELLS_AT_ONCE: usize = 1 << 20;
const TEXT_BYTES_AT_ONCE: usize = 16 << 20;

type Task<T> = SpawnedTask<Result<T>>;

pub struct RowGroups {
    context: Context,
    /// The file, when the last row group has been written to it.
    file: Task<(OutputFile, FileEncoder)>,
    blank: Vec<ColumnEncoder>,
    group_bytes: usize,
    group: Group,
    waiting: Waiting,
}

#[derive(Default)]
struct Group {
    /// Each column, when it has encoded the rows that it was last given.
    columns: Vec<Task<ColumnEncoder>>,
    rows: usize,
    /// Without those last rows.
    bytes: usize,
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

async fn done<T: 'static>(task: &mut Task<T>) -> Result<T> {
    task.await.map_err(Error::new)?
}

impl RowGroups {
    pub fn new(
        context: &Context,
        file: OutputFile,
        schema: &Schema,
        options: Options,
        group_bytes: usize,
    ) -> Result<Self> {
        let encoder = FileEncoder::new(schema, options)?;
        let (blank, file) = (encoder.columns(), SpawnedTask::spawn(async { Ok((file, encoder)) }));
        Ok(Self {
            context: context.clone(),
            file,
            blank,
            group_bytes,
            group: Group::default(),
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
        if self.group.rows > 0 {
            self.close_group().await?;
        }
        let (mut file, encoder) = done(&mut self.file).await?;
        file.write(encoder.finish()?.into()).await?;
        file.finish().await
    }

    async fn encode_waiting(&mut self) -> Result<()> {
        let Waiting { batches, rows, .. } = std::mem::take(&mut self.waiting);
        let mut busy = std::mem::take(&mut self.group.columns);
        (self.group.rows, self.group.bytes) = (self.group.rows + rows, 0);
        for (at, blank) in self.blank.iter().enumerate() {
            let mut column = match busy.get_mut(at) {
                Some(task) => done(task).await?,
                None => blank.blank(),
            };
            self.group.bytes += column.size();
            let parts: Vec<_> = batches.iter().map(|batch| Arc::clone(batch.column(at))).collect();
            let meter = Arc::clone(&self.context.meter);
            let encode = move || {
                column
                    .write(&arrow::compute::concat(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>()).internal()?)?;
                Ok(column)
            };
            self.group.columns.push(SpawnedTask::spawn(async move { meter.time(encode) }));
        }
        if self.group.rows >= ROWS_PER_GROUP || self.group.bytes >= self.group_bytes {
            self.close_group().await?;
        }
        Ok(())
    }

    /// The group is written while the next is being encoded.
    async fn close_group(&mut self) -> Result<()> {
        let ((mut file, mut encoder), group) = (done(&mut self.file).await?, std::mem::take(&mut self.group));
        self.file = SpawnedTask::spawn(async move {
            let mut chunks = Vec::new();
            for mut column in group.columns {
                chunks.push(done(&mut column).await?.finish()?);
            }
            file.write(encoder.append(chunks)?.into()).await?;
            Ok((file, encoder))
        });
        Ok(())
    }
}

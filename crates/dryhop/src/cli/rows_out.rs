//! Rows on standard output.

use std::io::{ErrorKind, IsTerminal, Write};
use std::sync::{Arc, Mutex, PoisonError};

use arrow::array::{ArrayRef, AsArray, RecordBatch, RecordBatchOptions, RecordBatchWriter};
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use arrow::util::display::FormatOptions;
use clap::ValueEnum;
use dryhop_document::Result;
use dryhop_engine::{Batches, Internal, Rows};
use dryhop_workbench::arrow_bridge::{BigNumbers, export};
use futures::TryStreamExt;
use parquet::arrow::ArrowWriter;
use parquet::basic::Compression;
use parquet::file::properties::WriterProperties;

/// A table's columns are sized by its rows, so a longer result is printed as several.
const TABLE_ROWS: usize = 10_000;

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Format {
    Table,
    Csv,
    Jsonl,
    Parquet,
    Arrow,
}

impl Format {
    pub fn usual() -> Self {
        if std::io::stdout().is_terminal() { Self::Table } else { Self::Csv }
    }
}

pub async fn write_rows(mut rows: Rows, format: Format) -> Result<()> {
    let schema = export(
        &mut rows,
        if matches!(format, Format::Parquet | Format::Arrow) { BigNumbers::AsDecimals } else { BigNumbers::AsText },
    )?;
    write(schema, rows.into_batches(), format).await
}

/// Ends early, without an error, when the pipe is closed.
pub async fn write(schema: SchemaRef, mut batches: Batches, format: Format) -> Result<()> {
    let spool = Spool::default();
    let mut encoder = encoder(format, &schema, spool.clone()).internal()?;
    while let Some(rows) = batches.try_next().await? {
        let (columns, count) = (
            rows.columns().iter().map(compact).collect(),
            RecordBatchOptions::new().with_row_count(Some(rows.num_rows())),
        );
        encoder
            .push(&RecordBatch::try_new_with_options(Arc::clone(&schema), columns, &count).internal()?)
            .internal()?;
        if !spool.drain().await? {
            return Ok(());
        }
    }
    encoder.end(&schema).internal()?;
    spool.drain().await.map(drop)
}

/// Text columns point into whole blocks of their input file, which must not be written with them.
fn compact(column: &ArrayRef) -> ArrayRef {
    column.as_string_view_opt().map_or_else(|| Arc::clone(column), |text| Arc::new(text.gc()))
}

fn encoder(format: Format, schema: &SchemaRef, out: Spool) -> Result<Box<dyn Encoder>, ArrowError> {
    Ok(match format {
        Format::Table => Box::new(Table { out, held: Vec::new(), printed: false }),
        Format::Csv => Box::new(arrow::csv::Writer::new(out)),
        Format::Jsonl => Box::new(
            arrow::json::WriterBuilder::new()
                .with_explicit_nulls(true)
                .build::<_, arrow::json::writer::LineDelimited>(out),
        ),
        Format::Arrow => Box::new(arrow::ipc::writer::StreamWriter::try_new(out, schema)?),
        Format::Parquet => {
            let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
            Box::new(ArrowWriter::try_new(out, Arc::clone(schema), Some(properties))?)
        }
    })
}

trait Encoder: Send {
    fn push(&mut self, rows: &RecordBatch) -> Result<(), ArrowError>;
    fn end(self: Box<Self>, schema: &SchemaRef) -> Result<(), ArrowError>;
}

impl<W: RecordBatchWriter + Send> Encoder for W {
    fn push(&mut self, rows: &RecordBatch) -> Result<(), ArrowError> {
        self.write(rows)
    }

    /// The empty batch makes sure of a header.
    fn end(mut self: Box<Self>, schema: &SchemaRef) -> Result<(), ArrowError> {
        self.write(&RecordBatch::new_empty(Arc::clone(schema)))?;
        self.close()
    }
}

struct Table {
    out: Spool,
    held: Vec<RecordBatch>,
    printed: bool,
}

impl Table {
    fn print(&mut self) -> Result<(), ArrowError> {
        let options = FormatOptions::new().with_timestamp_tz_format(Some("%Y-%m-%d %H:%M:%S%.f"));
        let table = arrow::util::pretty::pretty_format_batches_with_options(&std::mem::take(&mut self.held), &options)?
            .to_string();
        self.printed = true;
        // A cell must not be able to send commands to the terminal.
        Ok(writeln!(self.out, "{}", table.replace(|c: char| c.is_control() && c != '\n', "\u{fffd}"))?)
    }
}

impl RecordBatchWriter for Table {
    fn write(&mut self, rows: &RecordBatch) -> Result<(), ArrowError> {
        self.held.extend((rows.num_rows() > 0 || !self.printed).then(|| rows.clone()));
        if self.held.iter().map(RecordBatch::num_rows).sum::<usize>() >= TABLE_ROWS { self.print() } else { Ok(()) }
    }

    fn close(mut self) -> Result<(), ArrowError> {
        if self.held.is_empty() { Ok(()) } else { self.print() }
    }
}

/// What an encoder has written and standard output has not yet taken.
#[derive(Clone, Default)]
struct Spool(Arc<Mutex<Vec<u8>>>);

impl Spool {
    /// False if the pipe is closed. The write is on another thread, since a slow reader may block it for long.
    async fn drain(&self) -> Result<bool> {
        let bytes = std::mem::take(&mut *self.0.lock().unwrap_or_else(PoisonError::into_inner));
        let write = move || std::io::stdout().write_all(&bytes).and_then(|()| std::io::stdout().flush());
        match tokio::task::spawn_blocking(write).await.map_err(dryhop_document::Error::new)? {
            Err(cause) if cause.kind() == ErrorKind::BrokenPipe => Ok(false),
            written => Ok(written.map(|()| true)?),
        }
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions, new_empty_array};
use arrow::datatypes::{Field as ArrowField, Schema, SchemaRef};
use datafusion::error::DataFusionError;
use dryhop_values::{Field, Value};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use crate::{Error, Result};

/// Rows in order. Columns go by position; their Arrow names mean nothing.
pub type Batches = BoxStream<'static, Result<RecordBatch>>;

/// A batch of `rows` rows. Panics if a column has another length.
pub fn batch(columns: Vec<ArrayRef>, rows: usize) -> RecordBatch {
    let fields: Vec<_> = columns.iter().map(|column| ArrowField::new("", column.data_type().clone(), true)).collect();
    with_schema(Arc::new(Schema::new(fields)), columns, rows).expect("the columns of a batch have one length")
}

pub(crate) fn with_schema(schema: SchemaRef, columns: Vec<ArrayRef>, rows: usize) -> Result<RecordBatch> {
    RecordBatch::try_new_with_options(schema, columns, &RecordBatchOptions::new().with_row_count(Some(rows))).internal()
}

/// The batches of a stream that takes some work to open. Nothing happens until the first is asked for.
pub fn batches_from(open: impl Future<Output = Result<Batches>> + Send + 'static) -> Batches {
    futures::stream::once(open).try_flatten().boxed()
}

/// Rows held in memory: metadata, data sets, result rows.
#[derive(Clone, Debug, Default)]
pub struct Table {
    pub fields: Vec<Field>,
    pub batches: Vec<RecordBatch>,
}

impl Table {
    pub fn from_values(fields: Vec<Field>, rows: &[Vec<Value>]) -> Self {
        let column = |(at, field): (usize, &Field)| Value::array(field.kind, rows.iter().map(|row| &row[at]));
        let batches = vec![batch(fields.iter().enumerate().map(column).collect(), rows.len())];
        Self { fields, batches }
    }

    pub fn row_count(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    /// One whole column.
    pub fn column(&self, at: usize) -> Result<ArrayRef> {
        let parts: Vec<_> = self.batches.iter().map(|batch| batch.column(at).as_ref()).collect();
        match parts.is_empty() {
            true => Ok(new_empty_array(&self.fields[at].kind.data_type())),
            false => arrow::compute::concat(&parts).internal(),
        }
    }

    pub fn values(&self, at: usize) -> impl Iterator<Item = Value> {
        let kind = self.fields[at].kind;
        self.batches
            .iter()
            .flat_map(move |batch| (0..batch.num_rows()).map(move |row| Value::at(batch.column(at), kind, row)))
    }

    pub fn rows(&self) -> impl Iterator<Item = Vec<Value>> {
        self.batches.iter().flat_map(move |batch| {
            let cells = move |row| {
                self.fields.iter().zip(batch.columns()).map(move |(field, column)| Value::at(column, field.kind, row))
            };
            (0..batch.num_rows()).map(move |row| cells(row).collect())
        })
    }

    pub fn into_batches(self) -> Batches {
        futures::stream::iter(self.batches.into_iter().map(Ok)).boxed()
    }
}

/// For errors of Arrow and DataFusion, which no input should cause.
pub trait Internal<T> {
    fn internal(self) -> Result<T>;
}

impl<T, E: Into<DataFusionError>> Internal<T> for Result<T, E> {
    fn internal(self) -> Result<T> {
        self.map_err(|cause| from_datafusion(cause.into()))
    }
}

pub fn to_datafusion(error: Error) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

/// Our own error if that is what DataFusion carries.
pub fn from_datafusion(error: DataFusionError) -> Error {
    let mut causes = std::iter::successors(Some::<&dyn std::error::Error>(&error), |cause| cause.source());
    causes
        .find_map(|cause| cause.downcast_ref::<Error>().cloned())
        .unwrap_or_else(|| Error::new(error.strip_backtrace()))
}

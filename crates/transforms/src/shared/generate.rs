//! Operators written as plain loops that send batches.

use arrow::array::{RecordBatch, UInt32Array, new_empty_array};
pub use dryhop_engine::spill::compact;
use dryhop_engine::{Batches, Internal, batch};
use futures::channel::mpsc;
use futures::{FutureExt, SinkExt, StreamExt, TryStreamExt};

use crate::prelude::*;

pub struct Sender {
    channel: mpsc::Sender<RecordBatch>,
    pub batch_size: usize,
}

impl Sender {
    /// Waits until the rows are asked for.
    pub async fn send(&mut self, columns: Vec<ArrayRef>, rows: usize) {
        let whole = batch(columns, rows);
        for start in (0..rows).step_by(self.batch_size) {
            // The receiver lives exactly as long as the loop that sends.
            let _ = self.channel.send(whole.slice(start, self.batch_size.min(rows - start))).await;
        }
    }
}

/// The batches that `body` sends. It runs only while they are being asked for.
pub fn generate<F>(batch_size: usize, body: impl FnOnce(Sender) -> F) -> Batches
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    let (channel, batches) = mpsc::channel(0);
    let failure =
        body(Sender { channel, batch_size }).into_stream().filter_map(|end| std::future::ready(end.err().map(Err)));
    futures::stream::select(batches.map(Ok), failure).boxed()
}

/// An operator with one input, whose layout `body` gets as a stream.
pub fn operate<F>(
    rows: Rows,
    label: &str,
    fields: Vec<Field>,
    body: impl FnOnce(Batches, Sender) -> F + Send + 'static,
) -> Result<Rows>
where
    F: Future<Output = Result<()>> + Send + 'static,
{
    let context = rows.context().clone();
    let size = context.batch_size();
    Rows::operate(&context, label, vec![rows], fields, move |mut inputs| {
        generate(size, |out| body(inputs.remove(0), out))
    })
}

/// The fields with `added` after them, named as `Rows::push` would.
pub fn with_fields(mut fields: Vec<Field>, added: impl IntoIterator<Item = Field>) -> Vec<Field> {
    for field in added {
        let name = dryhop_values::unused_name(&field.name, |name| dryhop_values::find_field(&fields, name).is_some());
        fields.push(field.with_name(name));
    }
    fields
}

pub fn take(columns: &[ArrayRef], rows: impl Into<UInt32Array>) -> Result<Vec<ArrayRef>> {
    arrow::compute::take_arrays(columns, &rows.into(), None).internal()
}

/// The rows of `first` and then those of `second`. An empty `first` stands for no rows.
pub fn concatenate(first: &[ArrayRef], second: &[ArrayRef]) -> Result<Vec<ArrayRef>> {
    if first.is_empty() {
        return Ok(second.to_vec());
    }
    first.iter().zip(second).map(|(first, second)| arrow::compute::concat(&[first, second]).internal()).collect()
}

/// Reads a stream to its end, into one array per field. Also gives the number of rows.
pub async fn read_all(batches: Batches, fields: &[Field]) -> Result<(Vec<ArrayRef>, usize)> {
    let batches: Vec<_> = batches.try_collect().await?;
    let column = |(at, field): (usize, &Field)| {
        let parts: Vec<_> = batches.iter().map(|batch| batch.column(at).as_ref()).collect();
        if parts.is_empty() {
            Ok(new_empty_array(&field.kind.data_type()))
        } else {
            arrow::compute::concat(&parts).internal()
        }
    };
    Ok((fields.iter().enumerate().map(column).collect::<Result<_>>()?, batches.iter().map(RecordBatch::num_rows).sum()))
}

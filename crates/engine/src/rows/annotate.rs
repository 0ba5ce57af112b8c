//! Columns that are worked out from the whole stream, and may therefore come late.

use std::sync::Arc;

use arrow::array::RecordBatch;
use dryhop_values::Field;
use futures::{StreamExt, TryStreamExt, stream};
use parking_lot::Mutex;

use super::{Column, Rows};
use crate::{Batches, Error, Internal, Result, SpillQueue, batch};

impl Rows {
    /// Gives `body` a stream of the `arguments`, and the layouts of `sides`. It gives back one row of `fields` for
    /// each row, in order, in any batches and as late as it likes; meanwhile the rows wait, on disk if need be.
    /// Returns the new columns, which are not yet in the layout.
    pub fn annotate(
        &mut self,
        label: &str,
        arguments: &[&Column],
        sides: Vec<Self>,
        fields: Vec<Field>,
        body: impl FnOnce(Batches, Vec<Batches>) -> Batches + Send + 'static,
    ) -> Result<Vec<Column>> {
        let added: Vec<_> = fields.into_iter().map(|field| Column::own(&self.context, field)).collect();
        let queue = Arc::new(Mutex::new(self.context.spill_queue()));
        let body = move |mut inputs: Vec<Batches>, positions: Vec<usize>| {
            let mut waiting = Waiting { queue: Arc::clone(&queue), begun: None };
            let arguments = inputs.remove(0).map(move |rows| {
                let rows = rows?;
                queue.lock().push(rows.clone())?;
                rows.project(&positions).internal()
            });
            let joined = body(arguments.boxed(), inputs).map(move |added| waiting.join(&added?));
            joined.map_ok(|batches| stream::iter(batches).map(Ok)).try_flatten().boxed()
        };
        self.pass_through(label, arguments, sides, &added, Box::new(body))?;
        Ok(added)
    }
}

struct Waiting {
    queue: Arc<Mutex<SpillQueue>>,
    /// The rest of the batch that was taken last.
    begun: Option<RecordBatch>,
}

impl Waiting {
    fn join(&mut self, added: &RecordBatch) -> Result<Vec<RecordBatch>> {
        let (mut joined, mut start) = (Vec::new(), 0);
        while start < added.num_rows() {
            let next = self.begun.take().map(Ok).or_else(|| self.queue.lock().pop());
            let rows = next.ok_or_else(|| Error::new("internal error: an operator gave more rows than it got"))??;
            let length = rows.num_rows().min(added.num_rows() - start);
            joined
                .push(batch([rows.slice(0, length).columns(), added.slice(start, length).columns()].concat(), length));
            self.begun = (length < rows.num_rows()).then(|| rows.slice(length, rows.num_rows() - length));
            start += length;
        }
        Ok(joined)
    }
}

//! Formatted rows as a batch, which a cluster's task can write as its part of a file.

use std::ops::Range;

use arrow::array::{BinaryArray, RecordBatch};
use arrow::buffer::{Buffer, OffsetBuffer};
use bytes::Bytes;
use dryhop_engine::{Batches, Internal, batch};
use dryhop_text::{Formatted, Writer};
use futures::StreamExt;

use crate::prelude::*;

/// Formats on all cores. The first column is the lines; with `has_names`, the input's last column follows.
pub fn format_lines(context: &Context, writer: Writer, batches: Batches, has_names: bool) -> Batches {
    let formatted = context.map_in_parallel(batches, move |rows| {
        let Formatted { bytes, row_ends, warnings } = writer.format(rows.columns(), rows.num_rows())?;
        if i32::try_from(bytes.len()).is_err() {
            return Err(Error::new("the lines of one batch are longer than 2 GiB; lower --batch-size"));
        }
        let offsets = OffsetBuffer::new([0].into_iter().chain(row_ends.iter().map(|end| *end as i32)).collect());
        let lines: ArrayRef = Arc::new(BinaryArray::try_new(offsets, bytes.into(), None).internal()?);
        let names = rows.columns().last().filter(|_| has_names).cloned();
        Ok((batch([lines].into_iter().chain(names).collect(), rows.num_rows()), warnings))
    });
    let context = context.clone();
    let warn = move |formatted: Result<(RecordBatch, Vec<Error>)>| {
        let (lines, warnings) = formatted?;
        warnings.into_iter().try_for_each(|warning| context.warn(warning)).map(|()| lines)
    };
    formatted.map(warn).boxed()
}

pub struct Lines<'a> {
    offsets: &'a [i32],
    bytes: Bytes,
}

impl<'a> Lines<'a> {
    pub fn of(batch: &'a RecordBatch) -> Self {
        let lines = arrays::binaries(batch.column(0));
        Self { offsets: lines.value_offsets(), bytes: Bytes::from_owner(Text(lines.values().clone())) }
    }

    pub fn count(&self) -> usize {
        self.offsets.len() - 1
    }

    pub fn rows(&self, rows: Range<usize>) -> Bytes {
        self.bytes.slice(self.offsets[rows.start] as usize..self.offsets[rows.end] as usize)
    }
}

struct Text(Buffer);

impl AsRef<[u8]> for Text {
    fn as_ref(&self) -> &[u8] {
        &self.0
    }
}

//! How much memory rows take. Text columns point into whole blocks of their input, and keep those alive.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, GenericByteViewArray, RecordBatch};
use arrow::buffer::Buffer;
use arrow::datatypes::ByteViewType;

use crate::Result;
use crate::batches::with_schema;

const VIEW_BYTES: usize = 16;
/// Blocks may be this many times the size of the rows that point into them, before those are copied out.
const TOLERATED_WASTE: usize = 4;

/// A column that holds only its own text.
pub fn compact(column: &ArrayRef) -> ArrayRef {
    fn copied<T: ByteViewType>(text: &GenericByteViewArray<T>) -> Option<ArrayRef> {
        let held: usize = text.data_buffers().iter().map(Buffer::len).sum();
        (held > 0 && held > text.total_buffer_bytes_used()).then(|| Arc::new(text.gc()) as ArrayRef)
    }
    let copy = column.as_string_view_opt().and_then(copied).or_else(|| column.as_binary_view_opt().and_then(copied));
    copy.unwrap_or_else(|| Arc::clone(column))
}

pub(super) fn compact_batch(batch: &RecordBatch) -> Result<RecordBatch> {
    with_schema(batch.schema(), batch.columns().iter().map(compact).collect(), batch.num_rows())
}

/// The bytes of a column's own values.
pub fn footprint(column: &ArrayRef) -> usize {
    fn of_views<T: ByteViewType>(text: &GenericByteViewArray<T>) -> usize {
        text.len() * VIEW_BYTES + if text.data_buffers().is_empty() { 0 } else { text.total_buffer_bytes_used() }
    }
    (column.data_type().primitive_width().map(|width| width * column.len()))
        .or_else(|| column.as_string_view_opt().map(of_views))
        .or_else(|| column.as_binary_view_opt().map(of_views))
        .unwrap_or_else(|| column.to_data().get_slice_memory_size().unwrap_or_else(|_| column.get_buffer_memory_size()))
}

/// The batch as it is best kept for a while, and the bytes that this takes.
pub(super) fn for_keeping(batch: RecordBatch) -> Result<(RecordBatch, usize)> {
    let own: usize = batch.columns().iter().map(|column| footprint(column) + size_of_val(column.as_ref())).sum();
    let mut seen = HashSet::new();
    let pinned = batch.columns().iter().flat_map(blocks).filter(|block| seen.insert(block.as_ptr()));
    match pinned.map(Buffer::len).sum::<usize>() {
        pinned if pinned > own * TOLERATED_WASTE => Ok((compact_batch(&batch)?, own)),
        pinned => Ok((batch, own + pinned)),
    }
}

fn blocks(column: &ArrayRef) -> &[Buffer] {
    match (column.as_string_view_opt(), column.as_binary_view_opt()) {
        (Some(text), _) => text.data_buffers(),
        (_, Some(bytes)) => bytes.data_buffers(),
        _ => &[],
    }
}

use std::collections::VecDeque;
use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, RecordBatch};
use arrow::ipc::reader::StreamReader;
use arrow::ipc::writer::StreamWriter;

use crate::batches::with_schema;
use crate::{Error, Internal, Result};

const MEMORY_BYTES: usize = 32 << 20;
const MEMORY_BATCHES: usize = 1024;

/// A queue of batches that holds a bounded amount in memory, and the rest in a file that has no name.
#[derive(Default)]
pub struct SpillQueue {
    /// Always older than what is on disk.
    memory: VecDeque<(RecordBatch, usize)>,
    memory_bytes: usize,
    file: Option<File>,
    /// The offset and length of each batch in the file.
    on_disk: VecDeque<(u64, usize)>,
}

impl SpillQueue {
    pub fn is_empty(&self) -> bool {
        self.memory.is_empty() && self.on_disk.is_empty()
    }

    /// Whether the next batch would go to disk.
    pub fn is_full(&self) -> bool {
        self.memory_bytes >= MEMORY_BYTES || self.memory.len() >= MEMORY_BATCHES || !self.on_disk.is_empty()
    }

    pub fn push(&mut self, batch: RecordBatch) -> Result<()> {
        if !self.is_full() {
            let bytes = datafusion::common::utils::memory::get_record_batch_memory_size(&batch);
            self.memory_bytes += bytes;
            self.memory.push_back((batch, bytes));
            return Ok(());
        }
        let columns = batch.columns().iter().map(compact).collect();
        let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref()).internal()?;
        writer.write(&with_schema(batch.schema(), columns, batch.num_rows())?).internal()?;
        self.append(&writer.into_inner().internal()?).map_err(failed)
    }

    fn append(&mut self, bytes: &[u8]) -> std::io::Result<()> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(tempfile::tempfile()?),
        };
        let offset = self.on_disk.back().map_or(0, |(offset, length)| offset + *length as u64);
        file.seek(SeekFrom::Start(offset))?;
        self.on_disk.push_back((offset, bytes.len()));
        file.write_all(bytes)
    }

    pub fn pop(&mut self) -> Option<Result<RecordBatch>> {
        if let Some((batch, bytes)) = self.memory.pop_front() {
            self.memory_bytes -= bytes;
            return Some(Ok(batch));
        }
        let ((offset, length), file) = (self.on_disk.pop_front()?, self.file.as_mut()?);
        let mut bytes = vec![0; length];
        if let Err(cause) = file.seek(SeekFrom::Start(offset)).and_then(|_| file.read_exact(&mut bytes)) {
            return Some(Err(failed(cause)));
        }
        StreamReader::try_new(bytes.as_slice(), None)
            .map_or_else(|cause| Some(Err(cause)), |mut reader| reader.next())
            .map(Internal::internal)
    }
}

/// Text columns point into whole blocks of their input file, which must not be written with them.
fn compact(column: &ArrayRef) -> ArrayRef {
    column.as_string_view_opt().map_or_else(|| Arc::clone(column), |text| Arc::new(text.gc()))
}

fn failed(cause: std::io::Error) -> Error {
    Error::new(format!("cannot keep rows in the temporary folder {}: {cause}", std::env::temp_dir().display()))
}

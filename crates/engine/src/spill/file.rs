//! Batches as bytes, and the temporary files that hold them.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};
use std::path::Path;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::buffer::Buffer;
use arrow::ipc::reader::StreamDecoder;
use arrow::ipc::writer::StreamWriter;
use parking_lot::Mutex;

use super::footprint::{compact_batch, footprint};
use crate::{Error, Internal, Result};

/// Makes it the folder for all temporary files of the process.
pub fn use_folder(folder: &Path) -> Result<()> {
    let unusable = |cause| Error::new(format!("no temporary file can be made in {}: {cause}", folder.display()));
    tempfile::tempfile_in(folder).map_err(unusable)?;
    // The first choice stands.
    let _ = tempfile::env::override_temp_dir(folder);
    Ok(())
}

/// An Arrow stream of one batch.
pub fn encode(batch: &RecordBatch) -> Result<Vec<u8>> {
    let room = batch.columns().iter().map(|column| footprint(column) + batch.num_rows() / 8 + 512).sum();
    let mut writer = StreamWriter::try_new(Vec::with_capacity(room), batch.schema_ref()).internal()?;
    writer.write(&compact_batch(batch)?).internal()?;
    writer.into_inner().internal()
}

pub fn decode(bytes: Vec<u8>) -> Result<RecordBatch> {
    let batch = StreamDecoder::new().decode(&mut Buffer::from_vec(bytes)).internal()?;
    batch.ok_or_else(|| Error::new("rows that were set aside came back incomplete"))
}

/// A file without a name. It is made at the first write, and is gone with the last [`Stored`] in it.
#[derive(Default)]
pub struct SpillFile {
    file: Option<Arc<Mutex<File>>>,
    end: u64,
}

/// Some bytes in a [`SpillFile`].
#[derive(Clone)]
pub struct Stored {
    file: Arc<Mutex<File>>,
    offset: u64,
    length: usize,
}

impl SpillFile {
    pub fn append(&mut self, bytes: &[u8]) -> Result<Stored> {
        let file = match &mut self.file {
            Some(file) => file,
            none => none.insert(Arc::new(Mutex::new(tempfile::tempfile().map_err(failed)?))),
        };
        // The space is used again when all that was in it has been read.
        let offset = if Arc::strong_count(file) == 1 { 0 } else { self.end };
        let mut locked = file.lock();
        locked.seek(SeekFrom::Start(offset)).and_then(|_| locked.write_all(bytes)).map_err(failed)?;
        self.end = offset + bytes.len() as u64;
        Ok(Stored { file: Arc::clone(file), offset, length: bytes.len() })
    }
}

impl Stored {
    pub fn length(&self) -> usize {
        self.length
    }

    pub fn batch(&self) -> Result<RecordBatch> {
        let mut bytes = Vec::with_capacity(self.length);
        let mut file = self.file.lock();
        file.seek(SeekFrom::Start(self.offset)).map_err(failed)?;
        (&*file).take(self.length as u64).read_to_end(&mut bytes).map_err(failed)?;
        drop(file);
        decode(bytes)
    }
}

/// A batch in memory or on disk.
#[derive(Clone)]
pub(super) enum Kept {
    Memory(RecordBatch),
    Disk(Stored),
}

impl Kept {
    pub fn load(self) -> Result<RecordBatch> {
        match self {
            Self::Memory(batch) => Ok(batch),
            Self::Disk(stored) => stored.batch(),
        }
    }
}

fn failed(cause: std::io::Error) -> Error {
    let folder = tempfile::env::temp_dir();
    Error::new(format!("cannot keep rows in the temporary folder {}: {cause}", folder.display()))
        .with_note("--temp-dir names another")
}

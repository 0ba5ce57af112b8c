//! Writes Parquet files of Hop's few flat types. The `parquet` crate gives the footer and the page headers; its own
//! encoder, which compares every value for the statistics and takes one column after the other, is several times slower.

mod bounds;
mod codec;
mod column;
mod dictionary;
mod packing;
#[cfg(test)]
mod tests;

use std::sync::Arc;

use arrow::datatypes::Schema;
pub use codec::Codec;
pub use column::{Chunk, ColumnEncoder};
use parquet::arrow::ArrowSchemaConverter;
use parquet::file::properties::{WriterProperties, WriterVersion};
use parquet::file::writer::SerializedFileWriter;

use crate::{Error, Result};

#[derive(Clone, Copy)]
pub struct Options {
    pub codec: Codec,
    pub version: WriterVersion,
    pub page_bytes: usize,
    pub dictionary_bytes: usize,
}

/// Takes row groups, whose columns are encoded apart and on any core, and gives the file's bytes.
pub struct FileEncoder {
    writer: SerializedFileWriter<Vec<u8>>,
    options: Options,
}

fn failed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("cannot write it as Parquet: {cause}"))
}

impl FileEncoder {
    /// Every column may hold nulls, and is an Int64, Float64, Boolean, Utf8View, Binary or Timestamp.
    pub fn new(schema: &Schema, options: Options) -> Result<Self> {
        let root = ArrowSchemaConverter::new().convert(schema).map_err(failed)?.root_schema_ptr();
        let properties = Arc::new(WriterProperties::builder().set_writer_version(options.version).build());
        Ok(Self { writer: SerializedFileWriter::new(Vec::new(), root, properties).map_err(failed)?, options })
    }

    pub fn columns(&self) -> Vec<ColumnEncoder> {
        let columns = self.writer.schema_descr().columns().iter();
        columns.map(|column| ColumnEncoder::new(Arc::clone(column), self.options)).collect()
    }

    /// The next bytes of the file.
    pub fn append(&mut self, row_group: Vec<Chunk>) -> Result<Vec<u8>> {
        self.writer.inner_mut().reserve(row_group.iter().map(|chunk| chunk.bytes.len()).sum());
        let mut group = self.writer.next_row_group().map_err(failed)?;
        for Chunk { bytes, description } in row_group {
            group.append_column(&bytes, description).map_err(failed)?;
        }
        group.close().map_err(failed)?;
        Ok(std::mem::take(self.writer.inner_mut()))
    }

    /// The last bytes of the file.
    pub fn finish(self) -> Result<Vec<u8>> {
        self.writer.into_inner().map_err(failed)
    }
}

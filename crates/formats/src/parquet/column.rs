use std::ops::Range;

use arrow::array::{Array, AsArray, BinaryViewArray, MAX_INLINE_VIEW_LEN, UInt32Array};
use arrow::buffer::{BooleanBuffer, NullBuffer, ScalarBuffer};
use arrow::compute::{cast, filter, is_not_null, take};
use arrow::datatypes::{DataType, Float64Type, Int64Type};
use bytes::Bytes;
use parquet::basic::Encoding;
use parquet::column::page::{CompressedPage, Page, PageWriter};
use parquet::column::writer::ColumnCloseResult;
use parquet::file::metadata::ColumnChunkMetaData;
use parquet::file::properties::WriterVersion;
use parquet::file::writer::{SerializedPageWriter, TrackedWrite};
use parquet::schema::types::ColumnDescPtr;

use super::bounds::Bounds;
use super::dictionary::Dictionary;
use super::{Codec, Options, failed, packing};
use crate::Result;

/// Values that are not null, by their physical type.
pub(super) enum Values {
    Integers(ScalarBuffer<i64>),
    Numbers(ScalarBuffer<f64>),
    Bytes(BinaryViewArray),
    Bits(BooleanBuffer),
}

impl Values {
    fn of(array: &dyn Array) -> Result<Self> {
        let as_type = |wanted| cast(array, &wanted).map_err(failed);
        Ok(match array.data_type() {
            DataType::Float64 => Self::Numbers(array.as_primitive::<Float64Type>().values().clone()),
            DataType::Boolean => Self::Bits(array.as_boolean().values().clone()),
            DataType::Utf8View | DataType::Binary => {
                Self::Bytes(as_type(DataType::BinaryView)?.as_binary_view().clone())
            }
            _ => Self::Integers(as_type(DataType::Int64)?.as_primitive::<Int64Type>().values().clone()),
        })
    }

    fn plain_size(&self) -> usize {
        match self {
            Self::Integers(values) => values.len() * 8,
            Self::Numbers(values) => values.len() * 8,
            Self::Bytes(values) => values.lengths().map(|length| length as usize + 4).sum(),
            Self::Bits(values) => values.len() / 8,
        }
    }

    fn write(&self, range: Range<usize>, version: WriterVersion, out: &mut Vec<u8>) -> Encoding {
        match self {
            Self::Integers(values) if version == WriterVersion::PARQUET_2_0 => {
                packing::deltas(&values[range], out);
                return Encoding::DELTA_BINARY_PACKED;
            }
            Self::Integers(values) => out.extend(values[range].iter().flat_map(|value| value.to_le_bytes())),
            Self::Numbers(values) => out.extend(values[range].iter().flat_map(|value| value.to_le_bytes())),
            Self::Bytes(values) => range.for_each(|at| write_bytes(values, at, out)),
            Self::Bits(values) => {
                out.extend(&values.slice(range.start, range.len()).sliced()[..range.len().div_ceil(8)])
            }
        }
        Encoding::PLAIN
    }
}

#[inline]
pub(super) fn write_bytes(values: &BinaryViewArray, at: usize, out: &mut Vec<u8>) {
    // A view starts with the length, and a short one goes on with the value: that is the plain encoding.
    let (view, start) = (values.views()[at], out.len());
    out.extend_from_slice(&view.to_le_bytes());
    match view as u32 {
        length @ ..=MAX_INLINE_VIEW_LEN => out.truncate(start + 4 + length as usize),
        _ => {
            out.truncate(start + 4);
            out.extend_from_slice(values.value(at));
        }
    }
}

/// One column of a row group.
pub struct ColumnEncoder {
    column: ColumnDescPtr,
    options: Options,
    dictionary: Dictionary,
    uses_dictionary: bool,
    bounds: Bounds,
    pages: Vec<CompressedPage>,
    rows: u64,
    nulls: u64,
}

pub struct Chunk {
    pub(super) bytes: Bytes,
    pub(super) description: ColumnCloseResult,
}

impl ColumnEncoder {
    pub(super) fn new(column: ColumnDescPtr, options: Options) -> Self {
        let (dictionary, bounds, pages) = Default::default();
        Self { column, options, dictionary, uses_dictionary: true, bounds, pages, rows: 0, nulls: 0 }
    }

    /// An encoder for the same column of another row group.
    pub fn blank(&self) -> Self {
        Self::new(self.column.clone(), self.options)
    }

    /// About how many bytes it has so far.
    pub fn size(&self) -> usize {
        self.dictionary.plain.len() + self.pages.iter().map(CompressedPage::compressed_size).sum::<usize>()
    }

    /// Makes at least one page, so it should be given thousands of rows at a time.
    pub fn write(&mut self, array: &dyn Array) -> Result<()> {
        let nulls = array.nulls().filter(|nulls| nulls.null_count() > 0);
        let present = nulls.map(|_| filter(array, &is_not_null(array)?)).transpose().map_err(failed)?;
        let present = present.as_deref().unwrap_or(array);
        let values = Values::of(present)?;
        let may_intern = self.uses_dictionary && !present.is_empty();
        let Some(interned) =
            may_intern.then(|| self.dictionary.intern(&values, self.options.dictionary_bytes)).flatten()
        else {
            // Readers want no indices after the first page of values.
            self.uses_dictionary = false;
            self.bounds.include(&values);
            let version = self.options.version;
            return self
                .add_pages(array.len(), nulls, values.plain_size(), |range, out| values.write(range, version, out));
        };
        self.bounds.include(&Values::of(&take(present, &UInt32Array::from(interned.added), None).map_err(failed)?)?);
        let width = (32 - (self.dictionary.count - 1).leading_zeros()).max(1);
        self.add_pages(array.len(), nulls, present.len() * width as usize / 8, |range, out| {
            packing::indices(&interned.indices[range], width, out);
            Encoding::RLE_DICTIONARY
        })
    }

    /// Deals the rows evenly to as many pages as `size` bytes need.
    fn add_pages(
        &mut self,
        rows: usize,
        nulls: Option<&NullBuffer>,
        size: usize,
        write: impl Fn(Range<usize>, &mut Vec<u8>) -> Encoding,
    ) -> Result<()> {
        let pages = size.div_ceil(self.options.page_bytes).max(1);
        let (per_page, mut next_value) = (rows.div_ceil(pages).max(1), 0);
        for first in (0..rows).step_by(per_page) {
            let rows = per_page.min(rows - first);
            let nulls = nulls.map(|nulls| nulls.slice(first, rows));
            let null_count = nulls.as_ref().map_or(0, NullBuffer::null_count);
            let levels = packing::levels(rows, nulls.map(|nulls| nulls.inner().sliced()).as_deref());
            let mut body = Vec::with_capacity(size / pages + 1024);
            let encoding = write(next_value..next_value + rows - null_count, &mut body);
            self.pages.push(self.data_page(levels, body, encoding, rows as u32, null_count as u32)?);
            next_value += rows - null_count;
            (self.rows, self.nulls) = (self.rows + rows as u64, self.nulls + null_count as u64);
        }
        Ok(())
    }

    fn data_page(
        &self,
        levels: Vec<u8>,
        body: Vec<u8>,
        encoding: Encoding,
        rows: u32,
        nulls: u32,
    ) -> Result<CompressedPage> {
        let (codec, size) = (self.options.codec, levels.len() + body.len());
        if self.options.version == WriterVersion::PARQUET_1_0 {
            let page = Page::DataPage {
                buf: codec.compress([&(levels.len() as u32).to_le_bytes()[..], &levels, &body].concat())?.into(),
                num_values: rows,
                encoding,
                def_level_encoding: Encoding::RLE,
                rep_level_encoding: Encoding::RLE,
                statistics: None,
            };
            return Ok(CompressedPage::new(page, size + 4));
        }
        let is_compressed = codec != Codec::Uncompressed && !body.is_empty();
        let page = Page::DataPageV2 {
            buf: [&levels[..], &if is_compressed { codec } else { Codec::Uncompressed }.compress(body)?]
                .concat()
                .into(),
            num_values: rows,
            encoding,
            num_nulls: nulls,
            num_rows: rows,
            def_levels_byte_len: levels.len() as u32,
            rep_levels_byte_len: 0,
            is_compressed,
            statistics: None,
        };
        Ok(CompressedPage::new(page, size))
    }

    pub fn finish(mut self) -> Result<Chunk> {
        let mut sink = TrackedWrite::new(Vec::with_capacity(self.size() + 64 * self.pages.len()));
        let Dictionary { plain, count, .. } = self.dictionary;
        if count > 0 {
            let (size, buf) = (plain.len(), self.options.codec.compress(plain)?.into());
            let page = Page::DictionaryPage { buf, num_values: count, encoding: Encoding::PLAIN, is_sorted: false };
            self.pages.insert(0, CompressedPage::new(page, size));
        }
        let encodings = self.pages.iter().map(CompressedPage::encoding).chain([Encoding::RLE]).collect();
        let mut writer = SerializedPageWriter::new(&mut sink);
        let written = self.pages.into_iter().map(|page| writer.write_page(page));
        let written = written.collect::<Result<Vec<_>, _>>().map_err(failed)?;
        let bytes = Bytes::from(sink.into_inner().map_err(failed)?);
        let metadata = ColumnChunkMetaData::builder(self.column.clone())
            .set_compression(self.options.codec.compression())
            .set_encodings(encodings)
            .set_num_values(self.rows as i64)
            .set_total_compressed_size(bytes.len() as i64)
            .set_total_uncompressed_size(written.iter().map(|page| page.uncompressed_size as i64).sum())
            .set_dictionary_page_offset((count > 0).then_some(0))
            .set_data_page_offset(written.get(usize::from(count > 0)).map_or(0, |page| page.offset as i64))
            .set_statistics(self.bounds.statistics(self.column.physical_type(), self.nulls));
        let description = ColumnCloseResult {
            bytes_written: bytes.len() as u64,
            rows_written: self.rows,
            metadata: metadata.build().map_err(failed)?,
            bloom_filter: None,
            column_index: None,
            offset_index: None,
        };
        Ok(Chunk { bytes, description })
    }
}

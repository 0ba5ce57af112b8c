use std::io::Write;

use parquet::basic::Compression;

use super::failed;
use crate::Result;

/// How pages are compressed, at the levels that the `parquet` crate has by default.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Codec {
    Uncompressed,
    Snappy,
    Gzip,
    Brotli,
    /// In Hadoop's frame.
    Lz4,
    Lz4Raw,
    Zstd,
}

impl Codec {
    pub(super) fn compression(self) -> Compression {
        match self {
            Self::Uncompressed => Compression::UNCOMPRESSED,
            Self::Snappy => Compression::SNAPPY,
            Self::Gzip => Compression::GZIP(Default::default()),
            Self::Brotli => Compression::BROTLI(Default::default()),
            Self::Lz4 => Compression::LZ4,
            Self::Lz4Raw => Compression::LZ4_RAW,
            Self::Zstd => Compression::ZSTD(Default::default()),
        }
    }

    pub(super) fn compress(self, page: Vec<u8>) -> Result<Vec<u8>> {
        if i32::try_from(page.len() + page.len() / 4).is_err() {
            return Err(failed("a page would be larger than the format allows"));
        }
        Ok(match self {
            Self::Uncompressed => page,
            Self::Snappy => snap::raw::Encoder::new().compress_vec(&page).map_err(failed)?,
            Self::Gzip => {
                let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::default());
                encoder.write_all(&page).and_then(|()| encoder.finish())?
            }
            Self::Brotli => {
                let mut encoder = brotli::CompressorWriter::new(Vec::new(), 4096, 1, 22);
                encoder.write_all(&page).map(|()| encoder.into_inner())?
            }
            Self::Lz4 => {
                let block = lz4_flex::compress(&page);
                [&(page.len() as u32).to_be_bytes()[..], &(block.len() as u32).to_be_bytes(), &block].concat()
            }
            Self::Lz4Raw => lz4_flex::compress(&page),
            Self::Zstd => zstd::bulk::compress(&page, 1)?,
        })
    }
}

//! Bytes to batches and back: compression, encodings, the scanner and the writer. Knows nothing of DataFusion.
//!
//! A file is read in order as [`Block`]s that end at what looks like the end of a record. Blocks are scanned
//! independently, on any core. [`Stitcher`] takes the results in order and scans again where a guess was wrong.

mod buffer;
mod columns;
mod compression;
mod cut;
mod dialect;
mod encoding;
mod gzip;
mod header;
mod scanner;
mod selection;
mod sniff;
mod source;
mod split;
mod unzip;
mod writer;

pub use columns::{ColumnRule, NullRule};
pub use compression::{Compressed, Compression, Compressor, Stored, decompress};
pub use cut::likely_record_start;
pub use dialect::{Dialect, EmptyLines, FixedWidths};
pub use encoding::TextEncoding;
pub use header::{ColumnMatch, HeaderOptions, Layout, comparable_name, match_columns, read_header};
pub use scanner::{BadValue, Scanned, Scanner, Stitcher};
pub use selection::{LineFilter, LineSelection, Paging, Selector};
pub use sniff::{SniffOptions, Sniffed, SniffedColumn, sniff};
pub use source::{Block, Line, TextSource};
pub use unzip::Ranges;
pub use writer::{Formatted, OutputColumn, OutputStyle, Writer};

use dryhop_diagnostic::{Error, Result};

/// The longest record, and so the longest field.
pub const MAX_RECORD_BYTES: usize = 64 << 20;
/// The most cells in a record.
pub const MAX_COLUMNS: usize = 100_000;

fn record_too_long() -> Error {
    Error::new(format!("a record is longer than the limit of {} MiB; is a quote not closed?", MAX_RECORD_BYTES >> 20))
}

//! JSON, XML, spreadsheets and Parquet as Hop reads and writes them. Knows nothing of DataFusion.

pub mod json;
pub mod parquet;
pub mod spreadsheet;
pub mod xml;

use dryhop_diagnostic::{Error, Result};

/// How deep a document or a path may nest.
const MAX_DEPTH: usize = 200;

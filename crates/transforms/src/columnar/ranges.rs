//! Gives the Parquet decoder the byte ranges that it asks for.

use std::ops::Range;

use bytes::Bytes;
use dryhop_engine::storage::Pinned;
use futures::future::BoxFuture;
use futures::{FutureExt, TryFutureExt};
use object_store::{OBJECT_STORE_COALESCE_DEFAULT, coalesce_ranges};
use parquet::arrow::arrow_reader::ArrowReaderOptions;
use parquet::arrow::async_reader::AsyncFileReader;
use parquet::errors::{ParquetError, Result};
use parquet::file::metadata::{ParquetMetaData, ParquetMetaDataReader};

use crate::prelude::Arc;

#[derive(Clone)]
pub struct RangeReader(pub Arc<Pinned>);

impl AsyncFileReader for RangeReader {
    fn get_bytes(&mut self, range: Range<u64>) -> BoxFuture<'_, Result<Bytes>> {
        self.0.range(range).map_err(external).boxed()
    }

    fn get_byte_ranges(&mut self, ranges: Vec<Range<u64>>) -> BoxFuture<'_, Result<Vec<Bytes>>> {
        let file = &self.0;
        async move {
            coalesce_ranges(&ranges, |range| file.range(range).map_err(external), OBJECT_STORE_COALESCE_DEFAULT).await
        }
        .boxed()
    }

    fn get_metadata<'a>(
        &'a mut self,
        _: Option<&'a ArrowReaderOptions>,
    ) -> BoxFuture<'a, Result<Arc<ParquetMetaData>>> {
        let size = self.0.size();
        ParquetMetaDataReader::new().load_and_finish(self, size).map_ok(Arc::new).boxed()
    }
}

fn external(cause: dryhop_engine::Error) -> ParquetError {
    ParquetError::External(Box::new(cause))
}

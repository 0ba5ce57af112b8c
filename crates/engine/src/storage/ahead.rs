//! Asks a store about several files at once, since a small file costs little but its round trip.

use std::sync::Arc;

use datafusion::common::runtime::SpawnedTask;
use dryhop_document::paths;
use futures::{FutureExt, Stream, StreamExt, TryStreamExt, stream};

use super::pinned::{RANGE_BYTES, RANGES_IN_FLIGHT};
use super::{FileInfo, REQUESTS_AT_ONCE, Reader, Storage};
use crate::{Error, Result};

impl Storage {
    /// As `require`. The error is that of the first file that has one.
    pub async fn require_all(&self, locations: &[String]) -> Result<Vec<FileInfo>> {
        let files = stream::iter(locations).map(|location| self.require(location));
        files.buffered(REQUESTS_AT_ONCE).boxed().try_collect().await
    }

    /// The files in order. Each small object comes with its reader, having been fetched while those before it were
    /// read; the others are to be opened in their turn.
    pub fn fetch_ahead(
        &self,
        files: Vec<FileInfo>,
    ) -> impl Stream<Item = (FileInfo, Option<Result<Reader>>)> + Send + use<> {
        let storage = Arc::new(self.clone());
        let fetch = move |file: FileInfo| {
            let is_small_object = file.size <= RANGE_BYTES && paths::local_path(&file.location).is_none();
            let task = is_small_object.then(|| SpawnedTask::spawn(Arc::clone(&storage).fetch(file.location.clone())));
            let reader = futures::future::OptionFuture::from(task);
            reader.map(|done| (file, done.map(|done| done.map_err(Error::new).flatten())))
        };
        stream::iter(files).map(fetch).buffered(RANGES_IN_FLIGHT)
    }

    async fn fetch(self: Arc<Self>, location: String) -> Result<Reader> {
        let reader = self.open(&location).await?;
        if let Some(arrivals) = &reader.arrivals {
            arrivals.wait_for(RANGE_BYTES as usize).await;
        }
        Ok(reader)
    }
}

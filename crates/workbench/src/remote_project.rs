//! Fetches the files of a project in an object store.

use std::sync::OnceLock;

use dryhop_document::{RemoteFiles, paths};
use dryhop_engine::storage::{FileInfo, REQUESTS_AT_ONCE, Storage};
use futures::{StreamExt, TryStreamExt, stream};
use tokio::runtime::{Builder, Runtime};

use crate::{Error, Result};

/// A project's files are held in memory, and a metadata folder may be misnamed.
const MOST_BYTES: u64 = 256 << 20;

/// With the environment's credentials, since the project's own connections are not known yet.
#[derive(Default)]
pub struct ObjectStores {
    storage: Storage,
    /// Made when a file is first asked for. The store's connections live on it.
    runtime: OnceLock<Runtime>,
}

impl RemoteFiles for ObjectStores {
    fn read(&self, location: &str) -> Result<Option<Vec<u8>>> {
        self.wait(async {
            let file = self.storage.stat(location).await?.filter(|file| !file.is_folder);
            Ok(read_all(&self.storage, location, Vec::from_iter(file)).await?.pop().map(|(_, bytes)| bytes))
        })
    }

    fn read_json_below(&self, folder: &str) -> Result<Vec<(String, Vec<u8>)>> {
        self.wait(async {
            let mut files = self.storage.list(folder, true).await?;
            files.retain(|file| !file.is_folder && paths::extension(&file.location) == "json");
            read_all(&self.storage, folder, files).await
        })
    }

    fn is_folder(&self, location: &str) -> Result<bool> {
        self.wait(async { Ok(!self.storage.list(location, false).await?.is_empty()) })
    }
}

impl ObjectStores {
    /// On a thread of its own, since a project is opened without `await`, within a runtime or outside any.
    fn wait<T: Send>(&self, work: impl Future<Output = Result<T>> + Send) -> Result<T> {
        let run = || {
            if self.runtime.get().is_none() {
                let _ = self.runtime.set(Builder::new_current_thread().enable_all().build()?);
            }
            self.runtime.wait().block_on(work)
        };
        std::thread::scope(|scope| {
            let thread = std::thread::Builder::new().spawn_scoped(scope, run)?;
            thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })
    }
}

impl Drop for ObjectStores {
    /// A plain drop is not allowed within another runtime.
    fn drop(&mut self) {
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

async fn read_all(storage: &Storage, origin: &str, files: Vec<FileInfo>) -> Result<Vec<(String, Vec<u8>)>> {
    if files.iter().map(|file| file.size).sum::<u64>() > MOST_BYTES {
        let limit = MOST_BYTES >> 20;
        return Err(Error::new(format!("a project's settings may not take more than {limit} MiB")).in_file(origin));
    }
    let read = |FileInfo { location, .. }| async move {
        let bytes = storage.read(&location).await?;
        Ok((location, bytes.into()))
    };
    stream::iter(files).map(read).buffered(REQUESTS_AT_ONCE).try_collect().await
}

//! Fetches the files of a project in an object store.

use dryhop_document::{RemoteFiles, paths};
use dryhop_engine::storage::{FileInfo, Storage};
use futures::{StreamExt, TryStreamExt, stream};

use crate::{Error, Result};

const REQUESTS_AT_ONCE: usize = 16;
/// A project's files are held in memory, and a metadata folder may be misnamed.
const MOST_BYTES: u64 = 256 << 20;

/// With the environment's credentials, since the project's own connections are not known yet.
pub struct ObjectStores;

impl RemoteFiles for ObjectStores {
    fn read(&self, location: &str) -> Result<Option<Vec<u8>>> {
        wait(async {
            let storage = Storage::default();
            let file = storage.stat(location).await?.filter(|file| !file.is_folder);
            Ok(read_all(&storage, location, Vec::from_iter(file)).await?.pop().map(|(_, bytes)| bytes))
        })
    }

    fn read_json_below(&self, folder: &str) -> Result<Vec<(String, Vec<u8>)>> {
        wait(async {
            let storage = Storage::default();
            let mut files = storage.list(folder, true).await?;
            files.retain(|file| !file.is_folder && paths::extension(&file.location) == "json");
            read_all(&storage, folder, files).await
        })
    }

    fn is_folder(&self, location: &str) -> Result<bool> {
        wait(async { Ok(!Storage::default().list(location, false).await?.is_empty()) })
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

/// On a thread of its own, since a project is opened without `await`, within a runtime or outside any.
fn wait<T: Send>(work: impl Future<Output = Result<T>> + Send) -> Result<T> {
    let run = || tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(work);
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().spawn_scoped(scope, run)?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

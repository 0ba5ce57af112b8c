//! Files, local or on S3. Only this module knows the difference.

mod local;
mod manage;
mod outputs;
mod remote;

use std::io::Read;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use dryhop_document::paths;
use object_store::ObjectStore;
pub use outputs::{Claims, OutputFile, Outputs, WriteOptions};

use crate::{Error, Result};

#[derive(Clone, Debug, PartialEq)]
pub struct FileInfo {
    /// Normalized.
    pub location: String,
    pub size: u64,
    pub modified: SystemTime,
    pub is_folder: bool,
}

/// The bytes of a file, for code that reads without `await`.
pub struct Reader {
    pub bytes: Box<dyn Read + Send>,
    pub size: u64,
    /// A read may wait for a network or another process, and so must run under `spawn_blocking`.
    pub may_wait: bool,
}

/// Every location is a path, a `file:` URI or an `s3://` URL.
#[derive(Default)]
pub struct Storage {
    buckets: remote::Buckets,
}

impl Storage {
    /// `None` if there is no such file or folder.
    pub async fn stat(&self, location: &str) -> Result<Option<FileInfo>> {
        let info = match paths::local_path(location) {
            Some(path) => local::stat(&path),
            None => self.buckets.object(location)?.stat().await,
        };
        info.map_err(|error| error.in_file(location))
    }

    /// As `stat`, for a file that must be there.
    pub async fn require(&self, location: &str) -> Result<FileInfo> {
        match self.stat(location).await? {
            Some(info) if info.is_folder => Err(Error::new("this is a folder, not a file").in_file(location)),
            Some(info) => Ok(info),
            None => Err(missing(location)),
        }
    }

    /// The files and folders in a folder, sorted by location; none if it does not exist.
    pub async fn list(&self, folder: &str, recursive: bool) -> Result<Vec<FileInfo>> {
        let listed = match paths::local_path(folder) {
            Some(path) => local::list(&path, recursive),
            None => self.buckets.object(folder)?.list(recursive).await,
        };
        let mut entries = listed.map_err(|error| error.in_file(folder))?;
        entries.sort_by(|left, right| left.location.cmp(&right.location));
        Ok(entries)
    }

    /// A whole file in memory.
    pub async fn read(&self, location: &str) -> Result<Bytes> {
        let bytes = match paths::local_path(location) {
            Some(path) => std::fs::read(path).map(Bytes::from).map_err(|cause| local::failed(location, cause)),
            None => self.buckets.object(location)?.read().await,
        };
        bytes.map_err(|error| error.in_file(location))
    }

    pub async fn open(&self, location: &str) -> Result<Reader> {
        let reader = match paths::local_path(location) {
            Some(path) => local::open(&path).map_err(|cause| local::failed(location, cause)),
            None => self.buckets.object(location)?.open().await,
        };
        reader.map_err(|error| error.in_file(location))
    }

    /// Replaces a file now, whole or not at all. Transforms use `Context::create_file` instead.
    pub async fn write(&self, location: &str, bytes: Bytes, options: WriteOptions) -> Result<()> {
        let outputs = Outputs::new(None);
        let mut file = outputs.create(self, location, options).await?;
        file.write(bytes).await?;
        file.finish().await?;
        outputs.publish().await.map(drop)
    }

    /// The store and path of a location, for readers that ask for ranges.
    pub fn object_store(&self, location: &str) -> Result<(Arc<dyn ObjectStore>, object_store::path::Path)> {
        match paths::local_path(location) {
            Some(path) => {
                let path = object_store::path::Path::from_absolute_path(path)
                    .map_err(|cause| Error::new(cause).in_file(location))?;
                Ok((Arc::new(object_store::local::LocalFileSystem::new()), path))
            }
            None => self.buckets.object(location).map(|object| (object.store, object.path)),
        }
    }
}

fn missing(location: &str) -> Error {
    let error = Error::new("there is no such file").in_file(location);
    match location.split_once("${").and_then(|(_, rest)| rest.split_once('}')) {
        Some((name, _)) => error.with_note(format!("the variable {name} is not set")),
        None => error,
    }
}

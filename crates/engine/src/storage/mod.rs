//! Files, local or in an object store. Only this module knows the difference.

mod ahead;
mod arrivals;
mod buckets;
mod leftovers;
mod local;
mod manage;
mod outputs;
mod pinned;
mod range;
mod remote;
mod s3;
mod upload;
mod web;

use std::io::Read;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

pub use arrivals::Arrivals;
use bytes::Bytes;
use dryhop_document::{Project, paths};
pub(crate) use leftovers::STAGED_PREFIX;
use object_store::ObjectStore;
pub use outputs::{Claims, OutputFile, Outputs, WriteOptions};
pub use pinned::Pinned;

use crate::{Error, Result};

/// Of those that carry few bytes.
pub const REQUESTS_AT_ONCE: usize = 16;

#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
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
    /// Of the version that is read.
    pub info: FileInfo,
    /// A read may wait for a network or another process, and so must run under `spawn_blocking`.
    pub may_wait: bool,
    /// Of a download: the way to wait for bytes beforehand, which spares that thread.
    pub arrivals: Option<Arrivals>,
    /// Of a whole file that allows them. They may wait as a read does.
    pub ranges: Option<Ranges>,
}

/// A file's size, and a function that reads any part of it.
pub type Ranges = (u64, Box<dyn Fn(Range<u64>) -> std::io::Result<Bytes> + Send>);

/// Every location is a path, a `file:` URI or the URL of an object.
#[derive(Clone, Default)]
pub struct Storage {
    buckets: Arc<buckets::Buckets>,
    /// Those of the run that works with this storage, and of the runs that it is part of.
    staged: Vec<Arc<Outputs>>,
}

impl Storage {
    pub fn of(project: &Project) -> Self {
        Self { buckets: Arc::new(buckets::Buckets::of(project)), staged: Vec::new() }
    }

    pub(crate) fn within(mut self, outputs: &Arc<Outputs>) -> Self {
        self.staged.push(Arc::clone(outputs));
        self
    }

    /// A pipeline may wait for one of its outputs and then read it. Such a file, or any at or below a folder, is
    /// published at that moment, since the run would otherwise see the old content.
    pub async fn reveal(&self, location: &str) -> Result<()> {
        let wanted = paths::normalize(location);
        let is_below = |staged: &str| {
            staged
                .strip_prefix(wanted.trim_end_matches('/'))
                .is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
        };
        self.reveal_where(is_below).await
    }

    /// As `reveal`, before handing over to something that may read any file.
    pub async fn reveal_all(&self) -> Result<()> {
        self.reveal_where(|_| true).await
    }

    async fn reveal_where(&self, wanted: impl Fn(&str) -> bool) -> Result<()> {
        for outputs in &self.staged {
            outputs.publish_finished(&wanted).await?;
        }
        Ok(())
    }

    /// `None` if there is no such file or folder.
    pub async fn stat(&self, location: &str) -> Result<Option<FileInfo>> {
        let wanted = paths::normalize(location);
        self.reveal_where(|staged| staged == wanted).await?;
        self.stat_published(location).await
    }

    async fn stat_published(&self, location: &str) -> Result<Option<FileInfo>> {
        let info = match paths::local_path(location) {
            Some(path) => local::stat(&path),
            None => self.buckets.object(location)?.stat().await,
        };
        info.map_err(|error| error.in_file(location))
    }

    /// Whether the location is in a store for which no credentials are given.
    pub fn lacks_credentials(&self, location: &str) -> bool {
        paths::remote_scheme(location).and_then(buckets::lacking_credentials).is_some()
    }

    /// As `stat`, for a file that must be there.
    pub async fn require(&self, location: &str) -> Result<FileInfo> {
        match self.stat(location).await? {
            Some(info) if info.is_folder => Err(not_a_file().in_file(location)),
            Some(info) => Ok(info),
            None => Err(missing(location)),
        }
    }

    /// The files and folders in a folder, sorted by location; none if it does not exist.
    pub async fn list(&self, folder: &str, recursive: bool) -> Result<Vec<FileInfo>> {
        self.reveal(folder).await?;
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
        self.reveal(location).await?;
        let bytes = match paths::local_path(location) {
            Some(path) => std::fs::read(path).map(Bytes::from).map_err(|cause| local::failed(location, cause)),
            None => self.buckets.object(location)?.read().await,
        };
        bytes.map_err(|error| error.in_file(location))
    }

    pub async fn open(&self, location: &str) -> Result<Reader> {
        self.reveal(location).await?;
        let reader = match paths::local_path(location) {
            Some(path) => local::open(location, &path, None),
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

    /// The present version of a file, for readers that ask for ranges.
    pub async fn pin(&self, location: &str) -> Result<Pinned> {
        // A store's answer tells of a missing object itself.
        match paths::local_path(location) {
            Some(_) => drop(self.require(location).await?),
            None => self.reveal(location).await?,
        }
        self.object(location)?.pin().await.map_err(|error| error.in_file(location))
    }

    /// The store of a location, for DataFusion's own readers and writers.
    pub fn object_store(&self, location: &str) -> Result<Arc<dyn ObjectStore>> {
        self.object(location).map(|object| object.store)
    }

    fn object(&self, location: &str) -> Result<remote::Object> {
        let Some(path) = paths::local_path(location) else { return self.buckets.object(location) };
        let path =
            object_store::path::Path::from_absolute_path(path).map_err(|cause| Error::new(cause).in_file(location))?;
        Ok(remote::Object { store: Arc::new(object_store::local::LocalFileSystem::new()), path, root: String::new() })
    }
}

fn not_a_file() -> Error {
    Error::new("this is a folder, not a file")
}

fn missing(location: &str) -> Error {
    let error = Error::new("there is no such file").in_file(location);
    match location.split_once("${").and_then(|(_, rest)| rest.split_once('}')) {
        Some((name, _)) => error.with_note(format!("the variable {name} is not set")),
        None => error,
    }
}

//! Reads and lists objects of a store.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{GetOptions, GetResult, ObjectMeta, ObjectStore, ObjectStoreExt};

use super::pinned::RANGE_BYTES;
use super::{Arrivals, FileInfo, Pinned, Ranges, Reader, buckets, missing, not_a_file};
use crate::{Error, Result};

#[derive(Clone)]
pub struct Object {
    pub store: Arc<dyn ObjectStore>,
    pub path: Path,
    /// The URL of the bucket, or the whole of a web address.
    pub root: String,
}

impl Object {
    pub async fn stat(&self) -> Result<Option<FileInfo>> {
        if !self.path.is_root() {
            match self.store.head(&self.path).await {
                Ok(meta) => return Ok(Some(self.file(&meta))),
                Err(object_store::Error::NotFound { .. }) if buckets::is_web(&self.root) => return Ok(None),
                Err(object_store::Error::NotFound { .. }) => {}
                Err(cause) => return Err(self.failed(cause)),
            }
        }
        Ok(self.is_folder().await?.then(|| self.folder(&self.path)))
    }

    async fn is_folder(&self) -> Result<bool> {
        let first = self.store.list(Some(&self.path)).try_next().await.map_err(|cause| self.failed(cause))?;
        Ok(first.is_some() || self.path.is_root())
    }

    /// Only a listing is sure to tell a missing object from a folder, or from a missing bucket.
    async fn unreadable(&self, cause: object_store::Error) -> Error {
        if matches!(cause, object_store::Error::NotFound { .. }) && !buckets::is_web(&self.root) {
            match self.is_folder().await {
                Ok(true) => return not_a_file(),
                Ok(false) => {}
                Err(error) => return error,
            }
        }
        self.failed(cause)
    }

    pub async fn list(&self, recursive: bool) -> Result<Vec<FileInfo>> {
        let (files, folders) = if recursive {
            let files: Vec<_> =
                self.store.list(Some(&self.path)).try_collect().await.map_err(|cause| self.failed(cause))?;
            let above = |file: &ObjectMeta| {
                std::iter::successors(file.location.parent(), Path::parent).take_while(|up| *up != self.path)
            };
            let folders: BTreeSet<_> = files.iter().flat_map(above).collect();
            (files, folders.into_iter().collect())
        } else {
            let listing = self.store.list_with_delimiter(Some(&self.path)).await.map_err(|cause| self.failed(cause))?;
            (listing.objects, listing.common_prefixes)
        };
        Ok(files.iter().map(|meta| self.file(meta)).chain(folders.iter().map(|path| self.folder(path))).collect())
    }

    pub async fn read(&self) -> Result<Bytes> {
        let chunks: Vec<_> = self.download().await?.body.try_collect().await?;
        Ok(chunks.concat().into())
    }

    pub async fn open(&self) -> Result<Reader> {
        self.download().await.map(Reader::from)
    }

    pub async fn open_range(&self, range: Range<u64>) -> Result<Reader> {
        Ok(self.download_of(self.pin().await?, range, None).into())
    }

    pub async fn pin(&self) -> Result<Pinned> {
        self.refuse_root()?;
        match self.store.head(&self.path).await {
            Ok(version) => Ok(Pinned { object: self.clone(), version }),
            Err(cause) => Err(self.unreadable(cause).await),
        }
    }

    /// The present version and its bytes, several ranges at a time.
    pub async fn download(&self) -> Result<Download> {
        self.refuse_root()?;
        // Not every web server gives ranges.
        if buckets::is_web(&self.root) {
            let (response, object) =
                (self.store.get(&self.path).await.map_err(|cause| self.failed(cause))?, self.clone());
            let info = self.file(&response.meta);
            let body = response.into_stream().map_err(move |cause| object.failed(cause)).boxed();
            return Ok(Download { body, info, ranges: None });
        }
        // The answer for the first range tells the version too, which saves a round trip.
        let first_range = GetOptions { range: Some((0..RANGE_BYTES).into()), ..GetOptions::default() };
        let (version, answer) = match self.store.get_opts(&self.path, first_range).await {
            Ok(answer) => (answer.meta.clone(), Some(answer)),
            // An empty object has no range, which servers say in different ways.
            Err(cause @ object_store::Error::Generic { .. }) => match self.store.head(&self.path).await {
                Ok(version) if version.size == 0 => (version, None),
                _ => return Err(self.failed(cause)),
            },
            Err(cause) => return Err(self.unreadable(cause).await),
        };
        let whole = 0..version.size;
        Ok(self.download_of(Pinned { object: self.clone(), version }, whole, answer))
    }

    fn download_of(&self, pinned: Pinned, range: Range<u64>, first: Option<GetResult>) -> Download {
        let pinned = Arc::new(pinned);
        let ranges = (range == (0..pinned.size())).then(|| Arc::clone(&pinned).blocking_ranges());
        Download { info: self.file(&pinned.version), ranges, body: pinned.stream(range, first) }
    }

    /// A request for a bucket itself would be answered with its listing.
    fn refuse_root(&self) -> Result<()> {
        if self.path.is_root() { Err(not_a_file()) } else { Ok(()) }
    }

    fn file(&self, meta: &ObjectMeta) -> FileInfo {
        FileInfo {
            size: meta.size,
            modified: meta.last_modified.into(),
            is_folder: false,
            ..self.folder(&meta.location)
        }
    }

    fn location(&self, path: &Path) -> String {
        if buckets::is_web(&self.root) { self.root.clone() } else { format!("{}/{path}", self.root) }
    }

    fn folder(&self, path: &Path) -> FileInfo {
        FileInfo { location: self.location(path), size: 0, modified: SystemTime::UNIX_EPOCH, is_folder: true }
    }

    /// A server's reply may echo the access key and signature, so of its body only the code is kept.
    pub fn failed(&self, cause: object_store::Error) -> Error {
        let text = cause.to_string();
        let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>")).map(|(code, _)| code);
        match (&cause, code) {
            (_, Some("NoSuchBucket")) => Error::new("there is no such bucket"),
            (object_store::Error::NotFound { .. }, _) => missing(&self.location(&self.path)),
            (object_store::Error::Precondition { .. }, _) => replaced(),
            (object_store::Error::PermissionDenied { .. } | object_store::Error::Unauthenticated { .. }, _) => {
                Error::new(format!("access was denied ({}); check the credentials", code.unwrap_or("no reason given")))
            }
            (_, Some(code)) => Error::new(format!("the server answered {code}")),
            (_, None) if buckets::is_web(&self.root) => Error::new(first_cause(&cause)),
            (_, None) => Error::new(text),
        }
    }
}

pub struct Download {
    pub body: BoxStream<'static, Result<Bytes>>,
    info: FileInfo,
    ranges: Option<Ranges>,
}

impl From<Download> for Reader {
    fn from(Download { body, info, ranges }: Download) -> Self {
        let arrivals = Arrivals::of(body);
        Self { bytes: Box::new(arrivals.clone()), info, may_wait: true, arrivals: Some(arrivals), ranges }
    }
}

/// Without the body of a refusal, which may echo the query.
fn first_cause(error: &dyn std::error::Error) -> String {
    let text = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string();
    match text.split_once("status code: ") {
        Some((_, answer)) => format!("the server answered {}", answer.split(':').next().unwrap_or(answer)),
        None => format!("the request failed: {text}"),
    }
}

pub fn replaced() -> Error {
    Error::new("the object was replaced while it was being read")
}

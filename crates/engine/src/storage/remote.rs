//! Reads and lists objects of a store.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use bytes::Bytes;
use datafusion::common::runtime::SpawnedTask;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};
use object_store::path::Path;
use object_store::{GetOptions, GetResult, GetResultPayload, ObjectMeta, ObjectStore, ObjectStoreExt};
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::{FileInfo, Reader, buckets, missing};
use crate::{Error, Result};

const RANGE_BYTES: u64 = 8 << 20;
const RANGES_IN_FLIGHT: usize = 8;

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
        let first = self.store.list(Some(&self.path)).try_next().await.map_err(|cause| self.failed(cause))?;
        Ok((first.is_some() || self.path.is_root()).then(|| self.folder(&self.path)))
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
        let chunks: Vec<_> = self.download().await?.1.try_collect().await?;
        Ok(chunks.concat().into())
    }

    pub async fn open(&self) -> Result<Reader> {
        let (size, body) = self.download().await?;
        Ok(blocking_reader(size, body))
    }

    pub async fn open_range(&self, range: Range<u64>) -> Result<Reader> {
        Ok(blocking_reader(range.end - range.start, self.pin().await?.stream(range, None)))
    }

    pub async fn pin(&self) -> Result<Pinned> {
        let version = self.store.head(&self.path).await.map_err(|cause| self.failed(cause))?;
        Ok(Pinned { object: self.clone(), version })
    }

    /// The size and the bytes of the present version, several ranges at a time.
    pub async fn download(&self) -> Result<(u64, BoxStream<'static, Result<Bytes>>)> {
        // Not every web server gives ranges.
        if buckets::is_web(&self.root) {
            let (response, object) =
                (self.store.get(&self.path).await.map_err(|cause| self.failed(cause))?, self.clone());
            return Ok((response.meta.size, response.into_stream().map_err(move |cause| object.failed(cause)).boxed()));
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
            Err(cause) => return Err(self.failed(cause)),
        };
        let size = version.size;
        Ok((size, Pinned { object: self.clone(), version }.stream(0..size, answer)))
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

fn blocking_reader(size: u64, body: BoxStream<'static, Result<Bytes>>) -> Reader {
    let body = StreamReader::new(body.map_err(std::io::Error::other));
    Reader { bytes: Box::new(SyncIoBridge::new(body)), size, may_wait: true }
}

/// Without the body of a refusal, which may echo the query.
fn first_cause(error: &dyn std::error::Error) -> String {
    let text = std::iter::successors(Some(error), |error| error.source()).last().unwrap_or(error).to_string();
    match text.split_once("status code: ") {
        Some((_, answer)) => format!("the server answered {}", answer.split(':').next().unwrap_or(answer)),
        None => format!("the request failed: {text}"),
    }
}

fn replaced() -> Error {
    Error::new("the object was replaced while it was being read")
}

/// One version of an object, to be read by ranges.
pub struct Pinned {
    object: Object,
    version: ObjectMeta,
}

impl Pinned {
    pub fn size(&self) -> u64 {
        self.version.size
    }

    pub async fn range(&self, range: Range<u64>) -> Result<Bytes> {
        let mut chunks = self.chunks(range, None).await?;
        Ok(if chunks.len() == 1 { chunks.remove(0) } else { chunks.concat().into() })
    }

    /// `first` is the answer for the first range, if that has been asked for.
    fn stream(self, range: Range<u64>, mut first: Option<GetResult>) -> BoxStream<'static, Result<Bytes>> {
        let (pinned, end) = (Arc::new(self), range.end);
        let fetch = move |start: u64| {
            let (pinned, answer) = (Arc::clone(&pinned), first.take());
            let task =
                SpawnedTask::spawn(async move { pinned.chunks(start..end.min(start + RANGE_BYTES), answer).await });
            async { Ok::<_, Error>(stream::iter(task.await.map_err(Error::new)??).map(Ok)) }
        };
        stream::iter(range.step_by(RANGE_BYTES as usize)).map(fetch).buffered(RANGES_IN_FLIGHT).try_flatten().boxed()
    }

    /// The client repeats a request that is refused. A body that breaks off is asked for again here.
    async fn chunks(&self, range: Range<u64>, mut answer: Option<GetResult>) -> Result<Vec<Bytes>> {
        let (Object { store, path, .. }, version) = (&self.object, &self.version);
        let options =
            GetOptions { range: Some(range.into()), if_match: version.e_tag.clone(), ..GetOptions::default() };
        let mut attempts_left = buckets::attempts();
        loop {
            let response = match answer.take() {
                Some(response) => response,
                None => store.get_opts(path, options.clone()).await.map_err(|cause| self.object.failed(cause))?,
            };
            // Not every server honours the condition, or gives a tag for a HEAD.
            let now = &response.meta;
            let tags_differ = version.e_tag.is_some() && now.e_tag != version.e_tag;
            if tags_differ || now.size != version.size || now.last_modified != version.last_modified {
                return Err(replaced());
            }
            attempts_left -= 1;
            // A local file would come in pieces of 8 KiB, each from another thread.
            let body = match response.payload {
                GetResultPayload::File(..) => response.bytes().await.map(|bytes| vec![bytes]),
                GetResultPayload::Stream(body) => body.try_collect().await,
            };
            match body {
                Ok(chunks) => return Ok(chunks),
                Err(cause) if attempts_left == 0 => return Err(self.object.failed(cause)),
                Err(_) => {}
            }
        }
    }
}

//! S3 and stores that speak its protocol, set up from AWS's environment variables.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;
use std::time::{Duration, SystemTime};

use bytes::Bytes;
use dryhop_document::paths;
use futures::TryStreamExt;
use object_store::aws::{AmazonS3Builder, AmazonS3ConfigKey};
use object_store::path::Path;
use object_store::{ObjectMeta, ObjectStore, ObjectStoreExt, RetryConfig, WriteMultipart};
use parking_lot::Mutex;
use tokio_util::io::{StreamReader, SyncIoBridge};

use super::{FileInfo, Reader, missing};
use crate::{Error, Result};

/// With S3's 10,000 parts, this allows objects of 160 GiB.
const PART_BYTES: usize = 16 << 20;
const PARTS_IN_FLIGHT: usize = 3;

#[derive(Default)]
pub struct Buckets(Mutex<HashMap<String, Arc<dyn ObjectStore>>>);

impl Buckets {
    pub fn object(&self, location: &str) -> Result<Object> {
        let normal = paths::normalize(location);
        let (scheme, rest) = normal.split_once("://").unwrap_or_default();
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let object = || {
            if !matches!(scheme, "s3" | "s3a") {
                return Err(Error::unsupported(format!("the storage scheme {scheme}://")));
            }
            if bucket.contains([':', '@']) {
                return Err(Error::new(
                    "credentials go in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, not in the URL",
                ));
            }
            let mut stores = self.0.lock();
            let store = match stores.get(bucket) {
                Some(store) => Arc::clone(store),
                None => Arc::clone(stores.entry(bucket.to_owned()).or_insert(connect(bucket)?)),
            };
            Ok(Object { store, path: Path::parse(key).map_err(Error::new)?, root: format!("{scheme}://{bucket}") })
        };
        object().map_err(|error| error.in_file(location))
    }
}

fn connect(bucket: &str) -> Result<Arc<dyn ObjectStore>> {
    let builder = AmazonS3Builder::from_env().with_bucket_name(bucket);
    let endpoint = [AmazonS3ConfigKey::S3Endpoint, AmazonS3ConfigKey::Endpoint]
        .iter()
        .find_map(|key| builder.get_config_value(key));
    let retry = RetryConfig { max_retries: 6, retry_timeout: Duration::from_secs(60), ..RetryConfig::default() };
    // The default limit of 30 seconds covers a whole download, however large.
    let patient = AmazonS3ConfigKey::Client(object_store::ClientConfigKey::Timeout);
    let builder = if std::env::var_os("AWS_TIMEOUT").is_some() { builder } else { builder.with_config(patient, "24h") };
    // As with AWS's own tools, naming a plain endpoint is enough to use it.
    let plain = endpoint.is_some_and(|endpoint| endpoint.starts_with("http://"));
    Ok(Arc::new(builder.with_allow_http(plain).with_retry(retry).build().map_err(Error::new)?))
}

#[derive(Clone)]
pub struct Object {
    pub store: Arc<dyn ObjectStore>,
    pub path: Path,
    /// The URL of the bucket.
    root: String,
}

impl Object {
    pub async fn stat(&self) -> Result<Option<FileInfo>> {
        if !self.path.is_root() {
            match self.store.head(&self.path).await {
                Ok(meta) => return Ok(Some(self.file(&meta))),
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
        async { self.store.get(&self.path).await?.bytes().await }.await.map_err(|cause| self.failed(cause))
    }

    pub async fn open(&self) -> Result<Reader> {
        let response = self.store.get(&self.path).await.map_err(|cause| self.failed(cause))?;
        let (size, object) = (response.meta.size, self.clone());
        let body = response.into_stream().map_err(move |cause| std::io::Error::other(object.failed(cause)));
        Ok(Reader { bytes: Box::new(SyncIoBridge::new(StreamReader::new(body))), size, may_wait: true })
    }

    fn file(&self, meta: &ObjectMeta) -> FileInfo {
        FileInfo {
            size: meta.size,
            modified: meta.last_modified.into(),
            is_folder: false,
            ..self.folder(&meta.location)
        }
    }

    fn folder(&self, path: &Path) -> FileInfo {
        FileInfo {
            location: format!("{}/{path}", self.root),
            size: 0,
            modified: SystemTime::UNIX_EPOCH,
            is_folder: true,
        }
    }

    /// A server's reply may echo the access key and signature, so of its body only the code is kept.
    fn failed(&self, cause: object_store::Error) -> Error {
        let text = cause.to_string();
        let code = text.split_once("<Code>").and_then(|(_, rest)| rest.split_once("</Code>")).map(|(code, _)| code);
        match (&cause, code) {
            (_, Some("NoSuchBucket")) => Error::new("there is no such bucket"),
            (object_store::Error::NotFound { .. }, _) => missing(&format!("{}/{}", self.root, self.path)),
            (object_store::Error::PermissionDenied { .. } | object_store::Error::Unauthenticated { .. }, _) => {
                Error::new(format!(
                    "access was denied ({}); check the AWS credentials",
                    code.unwrap_or("no reason given")
                ))
            }
            (_, Some(code)) => Error::new(format!("the server answered {code}")),
            (_, None) => Error::new(text),
        }
    }
}

/// An object being written. S3 shows none of it until it is published.
pub struct Upload {
    object: Object,
    /// All bytes, while they are too few for a multipart upload.
    held: Vec<u8>,
    parts: Option<WriteMultipart>,
}

impl Upload {
    pub fn new(object: Object) -> Self {
        Self { object, held: Vec::new(), parts: None }
    }

    /// Starts with the object's present content, since S3 cannot append.
    pub async fn copy_existing(&mut self) -> Result<()> {
        let object = self.object.clone();
        let mut body = object.store.get(&object.path).await.map_err(|cause| object.failed(cause))?.into_stream();
        while let Some(bytes) = body.try_next().await.map_err(|cause| object.failed(cause))? {
            self.write(&bytes).await?;
        }
        Ok(())
    }

    pub async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        if let Some(parts) = &mut self.parts {
            parts.wait_for_capacity(PARTS_IN_FLIGHT).await.map_err(|cause| self.object.failed(cause))?;
            parts.write(bytes);
            return Ok(());
        }
        self.held.extend_from_slice(bytes);
        if self.held.len() >= PART_BYTES {
            let upload =
                self.object.store.put_multipart(&self.object.path).await.map_err(|cause| self.object.failed(cause))?;
            self.parts
                .insert(WriteMultipart::new_with_chunk_size(upload, PART_BYTES))
                .put(std::mem::take(&mut self.held).into());
        }
        Ok(())
    }

    pub async fn publish(self) -> Result<()> {
        let stored = match self.parts {
            Some(parts) => parts.finish().await,
            None => self.object.store.put(&self.object.path, self.held.into()).await,
        };
        stored.map(drop).map_err(|cause| self.object.failed(cause))
    }

    pub async fn abandon(self) {
        if let Some(parts) = self.parts {
            // The run has failed already, and a bucket's lifecycle rule can remove what stays.
            let _ = parts.abort().await;
        }
    }
}

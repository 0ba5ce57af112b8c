//! Finds the store behind a URL, and connects to it once.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use dryhop_document::{Metadata, Project, Variables, paths};
use object_store::path::Path;
use object_store::{ObjectStore, RetryConfig};
use parking_lot::Mutex;

use super::remote::Object;
use super::s3;
use crate::{Error, Result};

const DEFAULT_ATTEMPTS: usize = 10;

#[derive(Default)]
pub struct Buckets {
    /// By the URL of their root.
    stores: Mutex<HashMap<String, Arc<dyn ObjectStore>>>,
    /// For the project's S3 and MinIO connections, whose names are schemes.
    metadata: Metadata,
    variables: Variables,
}

impl Buckets {
    pub fn of(project: &Project) -> Self {
        Self { stores: Mutex::default(), metadata: project.metadata.clone(), variables: project.variables.clone() }
    }

    pub fn object(&self, location: &str) -> Result<Object> {
        let normal = paths::normalize(location);
        let (scheme, rest) = normal.split_once("://").unwrap_or_default();
        let (bucket, key) = rest.split_once('/').unwrap_or((rest, ""));
        let root = format!("{scheme}://{bucket}");
        let object = || {
            if bucket.contains('@') {
                return Err(Error::new("credentials go in the environment or in a connection, not in the URL"));
            }
            let mut stores = self.stores.lock();
            let store = match stores.get(&root) {
                Some(store) => Arc::clone(store),
                None => Arc::clone(stores.entry(root.clone()).or_insert(self.connect(scheme, bucket)?)),
            };
            Ok(Object { store, path: Path::parse(key).map_err(Error::new)?, root })
        };
        object().map_err(|error| error.in_file(location))
    }

    fn connect(&self, scheme: &str, bucket: &str) -> Result<Arc<dyn ObjectStore>> {
        let builder = match scheme {
            "s3" | "s3a" => s3::from_environment()?,
            _ => s3::from_connection(scheme, &self.metadata, &self.variables)?
                .ok_or_else(|| Error::unsupported(format!("the storage scheme {scheme}://")))?,
        };
        Ok(Arc::new(builder.with_bucket_name(bucket).with_retry(retries()).build().map_err(Error::new)?))
    }
}

/// How often a request is made before its fault counts as lasting.
pub fn attempts() -> usize {
    std::env::var("AWS_MAX_ATTEMPTS").ok().and_then(|text| text.parse().ok()).unwrap_or(DEFAULT_ATTEMPTS).max(1)
}

fn retries() -> RetryConfig {
    RetryConfig { max_retries: attempts() - 1, retry_timeout: Duration::from_secs(180), ..RetryConfig::default() }
}

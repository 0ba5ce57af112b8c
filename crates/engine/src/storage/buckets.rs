//! Finds the store behind a URL, and connects to it once.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::Duration;

use dryhop_document::{Metadata, Project, Variables, paths};
use object_store::azure::MicrosoftAzureBuilder;
use object_store::client::{HttpClient, HttpConnector, ReqwestConnector};
use object_store::gcp::GoogleCloudStorageBuilder;
use object_store::path::Path;
use object_store::{ClientOptions, ObjectStore, RetryConfig};
use parking_lot::Mutex;

use super::remote::Object;
use super::{s3, web};
use crate::{Error, Result};

const DEFAULT_ATTEMPTS: usize = 10;

#[derive(Default)]
pub struct Buckets {
    /// By the URL of their root.
    stores: Mutex<HashMap<String, Arc<dyn ObjectStore>>>,
    /// By their scheme.
    web_clients: Mutex<HashMap<String, HttpClient>>,
    /// For the project's S3 and MinIO connections, whose names are schemes.
    metadata: Metadata,
    variables: Variables,
}

impl Buckets {
    pub fn of(project: &Project) -> Self {
        Self { metadata: project.metadata.clone(), variables: project.variables.clone(), ..Self::default() }
    }

    pub fn object(&self, location: &str) -> Result<Object> {
        let normal = paths::normalize(location);
        let (scheme, rest) = normal.split_once("://").unwrap_or_default();
        let (bucket, key) = rest.split_once(['/', '?']).unwrap_or((rest, ""));
        let root = format!("{scheme}://{bucket}");
        let object = || {
            if bucket.contains('@') {
                return Err(Error::new("credentials go in the environment or in a connection, not in the URL"));
            }
            if is_web(&root) {
                let store = web::store(self.web_client(scheme)?, location, retries())?;
                return Ok(Object { store, path: Path::from("page"), root: location.to_owned() });
            }
            let mut stores = self.stores.lock();
            let store = match stores.get(&root) {
                Some(store) => Arc::clone(store),
                None => Arc::clone(stores.entry(root.clone()).or_insert(self.connect(scheme, bucket)?)),
            };
            Ok(Object { store, path: Path::parse(key).map_err(Error::new)?, root })
        };
        object().map_err(|error| error.in_file(location.split('?').next().unwrap_or(location)))
    }

    fn web_client(&self, scheme: &str) -> Result<HttpClient> {
        let mut clients = self.web_clients.lock();
        if let Some(client) = clients.get(scheme) {
            return Ok(client.clone());
        }
        let options = ClientOptions::new().with_timeout(Duration::from_secs(600)).with_allow_http(scheme == "http");
        let client = ReqwestConnector::default().connect(&options).map_err(Error::new)?;
        Ok(clients.entry(scheme.to_owned()).or_insert(client).clone())
    }

    fn connect(&self, scheme: &str, bucket: &str) -> Result<Arc<dyn ObjectStore>> {
        if let Some(variables) = lacking_credentials(scheme) {
            return Err(Error::new(format!("there are no credentials for {scheme}://; set {variables}")));
        }
        let url = format!("{scheme}://{bucket}");
        let builder = match scheme {
            "gs" => return shared(GoogleCloudStorageBuilder::from_env().with_url(url).with_retry(retries()).build()),
            "az" => return shared(MicrosoftAzureBuilder::from_env().with_url(url).with_retry(retries()).build()),
            "s3" | "s3a" => s3::from_environment()?,
            _ => s3::from_connection(scheme, &self.metadata, &self.variables)?
                .ok_or_else(|| Error::unsupported(format!("the storage scheme {scheme}://")))?,
        };
        shared(builder.with_bucket_name(bucket).with_retry(retries()).build())
    }
}

fn shared(store: object_store::Result<impl ObjectStore>) -> Result<Arc<dyn ObjectStore>> {
    Ok(Arc::new(store.map_err(Error::new)?))
}

pub fn is_web(location: &str) -> bool {
    matches!(paths::remote_scheme(location), Some("http" | "https"))
}

/// The variables to set, if a scheme has no credentials. Its client would spend minutes looking for a cloud machine's.
pub fn lacking_credentials(scheme: &str) -> Option<&'static str> {
    let (known, advice): (&[&str], _) = match scheme {
        "gs" => (
            &[
                "GOOGLE_APPLICATION_CREDENTIALS",
                "GOOGLE_SERVICE_ACCOUNT",
                "GOOGLE_SERVICE_ACCOUNT_KEY",
                "GCE_METADATA_HOST",
            ],
            "GOOGLE_APPLICATION_CREDENTIALS, or GCE_METADATA_HOST for the machine's own",
        ),
        "az" => (&["AZURE_STORAGE_ACCOUNT_NAME"], "AZURE_STORAGE_ACCOUNT_NAME and AZURE_STORAGE_ACCOUNT_KEY"),
        _ => return None,
    };
    known.iter().all(|name| std::env::var_os(name).is_none()).then_some(advice)
}

/// How often a request is made before its fault counts as lasting.
pub fn attempts() -> usize {
    std::env::var("AWS_MAX_ATTEMPTS").ok().and_then(|text| text.parse().ok()).unwrap_or(DEFAULT_ATTEMPTS).max(1)
}

fn retries() -> RetryConfig {
    RetryConfig { max_retries: attempts() - 1, retry_timeout: Duration::from_secs(180), ..RetryConfig::default() }
}

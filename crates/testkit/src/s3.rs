use std::fs;
use std::net::SocketAddr;
use std::path::PathBuf;

use hyper::service::{Service, service_fn};
use hyper_util::rt::{TokioExecutor, TokioIo};
use hyper_util::server::conn::auto::Builder;
use s3s::auth::SimpleAuth;
use s3s::service::S3ServiceBuilder;
use tokio::net::TcpListener;
use tokio::runtime::Runtime;

/// A server that speaks S3's protocol on loopback and checks signatures. It has one bucket, `data`.
pub struct S3Server {
    pub address: SocketAddr,
    // Dropped first, which stops the server.
    _runtime: Runtime,
    folder: tempfile::TempDir,
}

impl S3Server {
    pub const ACCESS_KEY: &str = "test-access-key";
    pub const SECRET_KEY: &str = "test-secret-key";

    pub fn start() -> Self {
        Self::start_with(Some(SimpleAuth::from_single(Self::ACCESS_KEY, Self::SECRET_KEY)))
    }

    /// One that asks for no signature, and ignores any other authorization.
    pub fn start_open() -> Self {
        Self::start_with(None)
    }

    fn start_with(auth: Option<SimpleAuth>) -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::create_dir(folder.path().join("data")).unwrap();
        let mut service = S3ServiceBuilder::new(s3s_fs::FileSystem::new(folder.path()).unwrap());
        let is_open = auth.is_none();
        auth.into_iter().for_each(|auth| service.set_auth(auth));
        let service = service.build();
        let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let address = listener.local_addr().unwrap();
        runtime.spawn(async move {
            while let Ok((socket, _)) = listener.accept().await {
                let service = service.clone();
                let service = service_fn(move |mut request: hyper::Request<hyper::body::Incoming>| {
                    if is_open {
                        request.headers_mut().remove("authorization");
                    }
                    Service::call(&service, request)
                });
                tokio::spawn(async move {
                    Builder::new(TokioExecutor::new()).serve_connection(TokioIo::new(socket), service).await
                });
            }
        });
        Self { address, _runtime: runtime, folder }
    }

    /// AWS's variables for this server. With keys given, no client asks a metadata service for any.
    pub fn environment(&self) -> Vec<(&'static str, String)> {
        vec![
            ("AWS_ENDPOINT_URL", format!("http://{}", self.address)),
            ("AWS_ACCESS_KEY_ID", Self::ACCESS_KEY.to_owned()),
            ("AWS_SECRET_ACCESS_KEY", Self::SECRET_KEY.to_owned()),
            ("AWS_REGION", "eu-west-1".to_owned()),
        ]
    }

    fn file(&self, key: &str) -> PathBuf {
        self.folder.path().join("data").join(key)
    }

    pub fn put(&self, key: &str, content: impl AsRef<[u8]>) -> &Self {
        fs::create_dir_all(self.file(key).parent().unwrap()).unwrap();
        fs::write(self.file(key), content).unwrap();
        self
    }

    pub fn get(&self, key: &str) -> Option<String> {
        fs::read_to_string(self.file(key)).ok()
    }

    /// The objects below a prefix, by the rest of their keys.
    pub fn keys(&self, prefix: &str) -> Vec<String> {
        let entries = fs::read_dir(self.file(prefix)).into_iter().flatten().flatten();
        let keys = entries.flat_map(|entry| match entry.file_name().into_string().unwrap() {
            name if entry.path().is_dir() => {
                self.keys(&format!("{prefix}/{name}")).iter().map(|key| format!("{name}/{key}")).collect()
            }
            name => vec![name],
        });
        keys.collect()
    }

    /// How many files of multipart uploads were neither completed nor aborted.
    pub fn open_uploads(&self) -> usize {
        let names = fs::read_dir(self.folder.path()).unwrap().map(|entry| entry.unwrap().file_name());
        names.filter(|name| name.to_string_lossy().starts_with(".upload")).count()
    }
}

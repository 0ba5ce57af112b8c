//! A folder of metadata, which has a file `KIND/NAME.json` for each object.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use serde_json::Value;

use super::files::{RemoteFiles, parse_json, read_json};
use crate::{Result, paths};

#[derive(Clone)]
pub struct Folder {
    pub location: String,
    content: Content,
}

#[derive(Clone)]
enum Content {
    Local(PathBuf),
    /// By location. Fetched at the start, since objects are looked up where nothing may wait for a network.
    Fetched(Arc<BTreeMap<String, Vec<u8>>>),
}

impl Folder {
    pub fn open(location: &str, remote: &dyn RemoteFiles) -> Result<Self> {
        let location = paths::normalize(location);
        let content = match paths::local_path(&location) {
            Some(path) => Content::Local(path),
            None => Content::Fetched(Arc::new(remote.read_json_below(&location)?.into_iter().collect())),
        };
        Ok(Self { location, content })
    }

    pub fn names(&self, kind: &str) -> Vec<String> {
        let name = |file: &str| Some(file.strip_suffix(".json")?.to_owned());
        match &self.content {
            Content::Local(path) => {
                let files = std::fs::read_dir(path.join(kind)).into_iter().flatten().flatten();
                files.filter_map(|file| name(file.file_name().to_str()?)).collect()
            }
            Content::Fetched(files) => {
                let prefix = format!("{}/{kind}/", self.location);
                let within = files.keys().filter_map(|file| file.strip_prefix(&prefix));
                within.filter(|file| !file.contains('/')).filter_map(name).collect()
            }
        }
    }

    /// `None` if it has no such object.
    pub fn load(&self, kind: &str, name: &str) -> Option<Result<Value>> {
        match &self.content {
            Content::Local(path) => {
                let file = path.join(kind).join(format!("{name}.json"));
                file.is_file().then(|| read_json(&file))
            }
            Content::Fetched(files) => {
                let location = format!("{}/{kind}/{name}.json", self.location);
                files.get(&location).map(|bytes| parse_json(bytes, &location))
            }
        }
    }
}

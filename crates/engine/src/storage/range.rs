//! Reads a part of a file that another process has listed.

use std::ops::Range;
use std::time::SystemTime;

use dryhop_document::paths;

use super::{FileInfo, Reader, Storage, buckets, local};
use crate::{Error, Result};

impl Storage {
    /// Whether parts of a file can be read by themselves. A pipe cannot even be read by another process.
    pub fn has_ranges(&self, location: &str) -> Result<bool> {
        match paths::local_path(location) {
            Some(path) if path.is_file() && !path.starts_with("/dev") && !path.starts_with("/proc") => Ok(true),
            Some(_) => Err(Error::new("executors cannot read a pipe or a device").in_file(location)),
            None => Ok(!buckets::is_web(location)),
        }
    }

    /// Fails unless the file is still as `listed` says.
    pub async fn open_range(&self, listed: &FileInfo, range: Range<u64>) -> Result<Reader> {
        let location = listed.location.as_str();
        let reader = match paths::local_path(location) {
            Some(path) => local::open(location, &path, Some(range)),
            None if buckets::is_web(location) => return self.open(location).await,
            None => self.object(location)?.open_range(range).await,
        };
        let reader = reader.map_err(|error| error.in_file(location))?;
        // A store's listing may give the time more finely than it does for one object.
        let version = |file: &FileInfo| {
            (file.size, file.modified.duration_since(SystemTime::UNIX_EPOCH).ok().map(|age| age.as_secs()))
        };
        match version(&reader.info) == version(listed) {
            true => Ok(reader),
            false => {
                Err(Error::new("the file has changed during the run, or an executor sees another one")
                    .in_file(location))
            }
        }
    }
}

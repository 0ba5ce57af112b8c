//! Tells the staged files of a killed run from those of a live one, and removes them.
//!
//! A run holds a lock on a marker in each folder where it stages. The system frees the lock when the process ends.

use std::collections::{HashMap, HashSet};
use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;

use parking_lot::Mutex;
use tempfile::TempPath;

pub const STAGED_PREFIX: &str = ".dryhop-staged-";
const MARKER_SUFFIX: &str = "-lock";

/// One run's markers. Dropping it removes them.
#[derive(Default)]
pub struct Markers {
    /// By folder: the marker, and how the names of the staged files start.
    by_folder: HashMap<PathBuf, (TempPath, String)>,
    locks: Vec<File>,
    /// The marker that the last lock is on. Others are links to it where they can be, which saves a handle per folder.
    locked: Option<PathBuf>,
}

impl Markers {
    /// How to start the name of a file that is staged in the folder.
    pub fn prefix_in(&mut self, folder: &Path) -> io::Result<String> {
        if let Some((_, prefix)) = self.by_folder.get(folder) {
            return Ok(prefix.clone());
        }
        static SWEPT: LazyLock<Mutex<HashSet<PathBuf>>> = LazyLock::new(Mutex::default);
        if SWEPT.lock().insert(folder.to_owned()) {
            // Another user's leftovers may not be ours to remove, and are no reason to fail.
            let _ = sweep(folder);
        }
        let prefix = format!("{STAGED_PREFIX}{}", uuid::Uuid::new_v4().simple());
        let marker = folder.join(format!("{prefix}{MARKER_SUFFIX}"));
        if self.locked.as_ref().is_none_or(|locked| fs::hard_link(locked, &marker).is_err()) {
            let file = File::create_new(&marker)?;
            // Where there are no locks, a sweep cannot take one either, and leaves the files alone.
            let _ = file.lock();
            self.locks.push(file);
            self.locked = Some(marker.clone());
        }
        self.by_folder.insert(folder.to_owned(), (TempPath::try_from_path(marker)?, prefix.clone()));
        Ok(prefix)
    }
}

fn sweep(folder: &Path) -> io::Result<()> {
    let names = fs::read_dir(folder)?.flatten().filter_map(|entry| entry.file_name().into_string().ok());
    let staged: Vec<_> = names.filter(|name| name.starts_with(STAGED_PREFIX)).collect();
    for (marker, prefix) in staged.iter().filter_map(|name| Some((name, name.strip_suffix(MARKER_SUFFIX)?))) {
        let Some(_lock) =
            File::options().write(true).open(folder.join(marker)).ok().filter(|file| file.try_lock().is_ok())
        else {
            continue;
        };
        let files = staged.iter().filter(|name| name.starts_with(prefix) && *name != marker);
        files.chain([marker]).try_for_each(|name| fs::remove_file(folder.join(name)))?;
    }
    Ok(())
}

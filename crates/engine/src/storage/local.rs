//! Local files go straight to the operating system: that saves a copy and a thread hop per block, and allows
//! staging by rename.

use std::fs::{self, File, Metadata, OpenOptions};
use std::io::{self, ErrorKind, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use tempfile::TempPath;

use super::leftovers::{Markers, STAGED_PREFIX};
use super::{FileInfo, Ranges, Reader, missing, not_a_file};
use crate::{Error, Result};

pub fn failed(location: &str, cause: io::Error) -> Error {
    if is_absent(&cause) { missing(location) } else { cause.into() }
}

fn is_absent(cause: &io::Error) -> bool {
    matches!(cause.kind(), ErrorKind::NotFound | ErrorKind::NotADirectory)
}

pub fn stat(path: &Path) -> Result<Option<FileInfo>> {
    match fs::metadata(path) {
        Ok(metadata) => Ok(Some(info(path, &metadata))),
        Err(cause) if is_absent(&cause) => Ok(None),
        Err(cause) => Err(cause.into()),
    }
}

fn info(path: &Path, metadata: &Metadata) -> FileInfo {
    FileInfo {
        location: path.to_string_lossy().into_owned(),
        size: metadata.len(),
        modified: metadata.modified().unwrap_or(SystemTime::UNIX_EPOCH),
        is_folder: metadata.is_dir(),
    }
}

pub fn list(folder: &Path, recursive: bool) -> Result<Vec<FileInfo>> {
    let mut found = Vec::new();
    let mut todo = Vec::from_iter(folder.is_dir().then(|| folder.to_owned()));
    while let Some(folder) = todo.pop() {
        for entry in fs::read_dir(&folder)? {
            let path = entry?.path();
            let staged = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with(STAGED_PREFIX));
            let Some(info) = stat(&path)?.filter(|_| !staged) else { continue };
            let leads_back =
                || Ok::<_, io::Error>(path.is_symlink() && folder.canonicalize()?.starts_with(path.canonicalize()?));
            if recursive && info.is_folder && !leads_back()? {
                todo.push(path);
            }
            found.push(info);
        }
    }
    Ok(found)
}

/// The whole file, or a range of it.
pub fn open(location: &str, path: &Path, range: Option<Range<u64>>) -> Result<Reader> {
    let mut file = File::open(path).map_err(|cause| failed(location, cause))?;
    let metadata = file.metadata()?;
    let is_whole = metadata.is_file() && range.as_ref().is_none_or(|range| *range == (0..metadata.len()));
    let ranges = is_whole.then(|| ranges(path.to_owned(), metadata.len()));
    let bytes: Box<dyn Read + Send> = match range {
        _ if metadata.is_dir() => return Err(not_a_file()),
        Some(range) => {
            file.seek(SeekFrom::Start(range.start))?;
            Box::new(file.take(range.end - range.start))
        }
        None => Box::new(file),
    };
    Ok(Reader { bytes, info: info(path, &metadata), may_wait: !metadata.is_file(), arrivals: None, ranges })
}

/// Each opens the file anew, since a clone of the reader's handle would share its position.
fn ranges(path: PathBuf, size: u64) -> Ranges {
    let read = move |range: Range<u64>| {
        let (mut file, mut bytes) = (File::open(&path)?, Vec::new());
        file.seek(SeekFrom::Start(range.start))?;
        file.take(range.end - range.start).read_to_end(&mut bytes).map(|_| bytes.into())
    };
    (size, Box::new(read))
}

/// New bytes for a file, kept beside it under another name. Dropping it removes them.
pub struct Staged {
    target: PathBuf,
    /// `None` for a device or pipe, which can only be written in place.
    path: Option<TempPath>,
    file: Option<File>,
}

impl Staged {
    pub fn create(target: &Path, markers: &mut Markers) -> Result<Self> {
        let existing = fs::metadata(target).ok();
        if existing.as_ref().is_some_and(Metadata::is_dir) {
            return Err(not_a_file());
        }
        if existing.as_ref().is_some_and(|metadata| !metadata.is_file())
            || target.starts_with("/dev/fd")
            || target == Path::new("/dev/stdout")
        {
            return Ok(Self { target: target.to_owned(), path: None, file: None });
        }
        if existing.is_some() {
            // A rename would replace a file that may not be written.
            OpenOptions::new().write(true).open(target)?;
        }
        // Through a link, it is the file linked to that changes.
        let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        let create = |path: &Path| OpenOptions::new().write(true).create_new(true).open(path);
        let folder = target.parent().unwrap_or(&target);
        let staged = tempfile::Builder::new().prefix(&markers.prefix_in(folder)?).make_in(folder, create)?;
        let (file, path) = staged.into_parts();
        existing.map(|metadata| file.set_permissions(metadata.permissions())).transpose()?;
        Ok(Self { target, path: Some(path), file: Some(file) })
    }

    fn file(&mut self) -> io::Result<&mut File> {
        match &mut self.file {
            Some(file) => Ok(file),
            closed => {
                Ok(closed.insert(OpenOptions::new().append(true).open(self.path.as_deref().unwrap_or(&self.target))?))
            }
        }
    }

    pub fn write(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file()?.write_all(bytes)
    }

    /// The next write opens the file again.
    pub fn close(&mut self) {
        self.file = None;
    }

    /// One staged file with the target's present content, if `keep_old`, and then all parts.
    pub fn join(mut parts: Vec<Self>, keep_old: bool, markers: &mut Markers) -> Result<Self> {
        let old = Some(parts[0].target.clone()).filter(|target| keep_old && target.is_file());
        if (old.is_none() && parts.len() == 1) || parts[0].path.is_none() {
            return Ok(parts.remove(0));
        }
        let mut whole = Self::create(&parts[0].target, markers)?;
        for source in old.as_deref().into_iter().chain(parts.iter().filter_map(|part| part.path.as_deref())) {
            io::copy(&mut File::open(source)?, whole.file()?)?;
        }
        Ok(whole)
    }

    pub fn publish(self) -> Result<()> {
        self.path.map_or(Ok(()), |path| path.persist(&self.target).map_err(|failure| failure.error.into()))
    }
}

/// Folders made for staged files. Dropping it removes those that are still empty.
#[derive(Default)]
pub struct NewFolders(pub Vec<PathBuf>);

impl NewFolders {
    pub fn ensure_parent(&mut self, file: &Path, may_create: bool) -> Result<()> {
        let absent: Vec<_> =
            file.ancestors().skip(1).take_while(|folder| !folder.exists()).map(Path::to_owned).collect();
        match absent.first() {
            Some(_) if !may_create => {
                return Err(Error::new("its folder does not exist, and is not set to be created"));
            }
            Some(parent) => fs::create_dir_all(parent)?,
            None => {}
        }
        self.0.extend(absent.into_iter().rev());
        Ok(())
    }
}

impl Drop for NewFolders {
    fn drop(&mut self) {
        for folder in self.0.iter().rev() {
            let _ = fs::remove_dir(folder);
        }
    }
}

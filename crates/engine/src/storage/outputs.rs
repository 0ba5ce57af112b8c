//! Staging and publishing: after a failure or a kill, each target holds its old content or its whole new content.

use std::collections::{HashMap, HashSet};
use std::sync::{Arc, OnceLock};

use bytes::Bytes;
use dryhop_document::paths;
use futures::{FutureExt, StreamExt, stream};
use indexmap::IndexMap;
use parking_lot::Mutex;

use super::leftovers::Markers;
use super::local::{NewFolders, Staged};
use super::upload::{SmallObjects, Upload};
use super::{REQUESTS_AT_ONCE, Storage};
use crate::{Error, Result};

#[derive(Clone, Copy, Debug, Default)]
pub struct WriteOptions {
    pub append: bool,
    pub create_parents: bool,
}

/// The files that a group of runs writes, each with the run that has it.
#[derive(Default)]
pub struct Claims(Mutex<HashMap<String, String>>);

enum Part {
    Local(Staged),
    Remote(Box<Upload>),
}

/// Shared between the writer and the run, which must be able to abort an upload whose writer is gone.
type SharedPart = Arc<tokio::sync::Mutex<(Option<Part>, bool)>>;

struct Target {
    /// Whether the first writer appends; any later one must.
    keeps_old: bool,
    parts: Vec<SharedPart>,
}

/// Everything that one run has staged.
pub struct Outputs {
    claims: Option<(Arc<Claims>, String)>,
    targets: Mutex<IndexMap<String, Target>>,
    /// The targets that have their new content. Locked while any is being given it.
    published: tokio::sync::Mutex<Vec<String>>,
    small_objects: SmallObjects,
    /// These two come after the targets, so that they are dropped when the staged files are gone.
    markers: Mutex<Markers>,
    folders: Mutex<NewFolders>,
}

/// A file being written.
pub struct OutputFile {
    location: String,
    /// The part, and whether it is finished.
    part: SharedPart,
    follows_content: bool,
}

impl Outputs {
    pub fn new(claims: Option<(Arc<Claims>, String)>) -> Self {
        Self {
            claims,
            targets: Mutex::default(),
            published: Default::default(),
            small_objects: SmallObjects::default(),
            markers: Mutex::default(),
            folders: Mutex::default(),
        }
    }

    pub async fn create(&self, storage: &Storage, location: &str, options: WriteOptions) -> Result<OutputFile> {
        let location = paths::normalize(location);
        for outer in storage.staged.iter().filter(|outputs| !std::ptr::eq(self, outputs.as_ref())) {
            outer.publish_finished(|staged| staged == location).await?;
        }
        self.stage(storage, &location, options).await.map_err(|error| error.in_file(&location))
    }

    async fn stage(&self, storage: &Storage, location: &str, options: WriteOptions) -> Result<OutputFile> {
        if super::buckets::is_web(location) {
            return Err(Error::new("a web address can only be read"));
        }
        if let Some((claims, name)) = &self.claims {
            let mut owners = claims.0.lock();
            let owner = owners.entry(location.to_owned()).or_insert_with(|| name.clone());
            if owner != name {
                return Err(Error::new(format!("{owner} writes this file too")));
            }
        }
        let has_old = options.append && storage.stat_published(location).await?.is_some_and(|old| old.size > 0);
        let part = match paths::local_path(location) {
            Some(path) => {
                self.folders.lock().ensure_parent(&path, options.create_parents)?;
                Part::Local(Staged::create(&path, &mut self.markers.lock())?)
            }
            None => Part::Remote(Box::new(Upload::new(storage.buckets.object(location)?, self.small_objects.clone()))),
        };
        let may_follow = options.append && matches!(part, Part::Local(_));
        let part = Arc::new(tokio::sync::Mutex::new((Some(part), false)));
        let is_first = {
            let mut targets = self.targets.lock();
            let target =
                targets.entry(location.to_owned()).or_insert(Target { keeps_old: options.append, parts: Vec::new() });
            if !target.parts.is_empty() && !may_follow {
                return Err(Error::new("this run writes the file twice, so one content would be lost"));
            }
            target.parts.push(Arc::clone(&part));
            target.parts.len() == 1
        };
        if has_old && let (Some(Part::Remote(upload)), _) = &mut *part.lock().await {
            upload.copy_existing().await?;
        }
        Ok(OutputFile { location: location.to_owned(), part, follows_content: has_old || !is_first })
    }

    /// Gives every target its new content, and returns their locations.
    pub async fn publish(&self) -> Result<Vec<String>> {
        let mut outcome = self.publish_finished(|_| true).await;
        if let Some(location) = self.targets.lock().keys().next().filter(|_| outcome.is_ok()) {
            outcome = Err(Error::new("internal error: the file was not finished").in_file(location));
        }
        if outcome.is_ok() {
            self.folders.lock().0.clear();
        }
        self.abandon().await;
        outcome?;
        Ok(self.published().await)
    }

    pub async fn published(&self) -> Vec<String> {
        self.published.lock().await.clone()
    }

    /// Publishes the wanted targets that are whole.
    pub(super) async fn publish_finished(&self, wanted: impl Fn(&str) -> bool) -> Result<()> {
        let mut published = self.published.lock().await;
        let is_finished = |part: &SharedPart| part.try_lock().is_ok_and(|part| part.1);
        let targets: Vec<_> = (self.targets.lock().iter())
            .filter(|(location, target)| wanted(location) && target.parts.iter().all(is_finished))
            .map(|(location, target)| (location.clone(), target.keeps_old, target.parts.clone()))
            .collect();
        let before = published.len();
        let outcome = self.replace_targets(&targets, &mut published).await;
        let done: HashSet<_> = published[before..].iter().collect();
        if !done.is_empty() {
            self.targets.lock().retain(|location, _| !done.contains(location));
        }
        outcome
    }

    async fn replace_targets(
        &self,
        targets: &[(String, bool, Vec<SharedPart>)],
        published: &mut Vec<String>,
    ) -> Result<()> {
        // Uploads go first, as they fail more readily than a rename.
        let (mut uploads, mut local) = (Vec::new(), Vec::new());
        for (location, keeps_old, parts) in targets {
            let mut staged = Vec::new();
            for part in parts {
                let mut held = part.lock().await;
                if let Some(Part::Remote(upload)) = &mut held.0 {
                    upload.settle().await.map_err(|error| error.in_file(location))?;
                    uploads.push((location.clone(), Arc::clone(part)));
                } else if let Some(Part::Local(file)) = held.0.take() {
                    staged.push(file);
                }
            }
            local.extend((!staged.is_empty()).then_some((location, *keeps_old, staged)));
        }
        publish_uploads(uploads, published).await?;
        // Two runs that append to one file must not both start from its old content.
        static APPENDING: Mutex<()> = Mutex::new(());
        let _turn = local.iter().any(|(_, keeps_old, _)| *keeps_old).then(|| APPENDING.lock());
        let join = |(location, keeps_old, staged): (&String, _, _)| {
            Staged::join(staged, keeps_old, &mut self.markers.lock())
                .map(|whole| (location.clone(), whole))
                .map_err(|error| error.in_file(location))
        };
        for (location, whole) in local.into_iter().map(join).collect::<Result<Vec<_>>>()? {
            whole.publish().map_err(|error| error.in_file(&location))?;
            published.push(location);
        }
        Ok(())
    }

    /// Removes all that was staged.
    pub async fn abandon(&self) {
        let targets = std::mem::take(&mut *self.targets.lock());
        let parts: Vec<_> = targets.into_values().flat_map(|target| target.parts).collect();
        let abandon = |part: SharedPart| async move {
            if let Some(Part::Remote(upload)) = part.lock().await.0.take() {
                upload.abandon().await;
            }
        };
        stream::iter(parts).for_each_concurrent(REQUESTS_AT_ONCE, abandon).boxed().await;
        drop(std::mem::take(&mut *self.markers.lock()));
        drop(std::mem::take(&mut *self.folders.lock()));
    }
}

/// After a failure no further one is begun. Those under way are waited for, so that `published` is exact.
async fn publish_uploads(uploads: Vec<(String, SharedPart)>, published: &mut Vec<String>) -> Result<()> {
    let failure = &OnceLock::new();
    let publish = |(location, part): (String, SharedPart)| async move {
        let Some(Part::Remote(upload)) = part.lock().await.0.take_if(|_| failure.get().is_none()) else { return None };
        upload.publish().await.map_err(|error| failure.set(error.in_file(&location))).ok().map(|()| location)
    };
    let mut outcomes = stream::iter(uploads).map(publish).buffered(REQUESTS_AT_ONCE).boxed();
    while let Some(location) = outcomes.next().await {
        published.extend(location);
    }
    failure.get().cloned().map_or(Ok(()), Err)
}

impl OutputFile {
    pub fn location(&self) -> &str {
        &self.location
    }

    /// Whether the new bytes are appended to some that are there already, so that no header is due.
    pub fn follows_content(&self) -> bool {
        self.follows_content
    }

    pub async fn write(&mut self, bytes: Bytes) -> Result<()> {
        let written = match &mut self.part.lock().await.0 {
            Some(Part::Local(staged)) => staged.write(&bytes).map_err(Error::from),
            Some(Part::Remote(upload)) => upload.write(bytes).await,
            None => Err(Error::new("the run has ended")),
        };
        written.map_err(|error| error.in_file(&self.location))
    }

    /// Gives up the file's handle until the next write, for a transform with many files.
    pub async fn rest(&mut self) {
        if let Some(Part::Local(staged)) = &mut self.part.lock().await.0 {
            staged.close();
        }
    }

    /// Says that the content is whole. A run with an unfinished file publishes nothing.
    pub async fn finish(mut self) -> Result<()> {
        self.rest().await;
        let mut part = self.part.lock().await;
        if let Some(Part::Remote(upload)) = &mut part.0 {
            upload.finish().await.map_err(|error| error.in_file(&self.location))?;
        }
        part.1 = true;
        Ok(())
    }
}

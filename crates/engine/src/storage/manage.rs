//! Changes that take effect at once, for workflow actions and scripts. Pipelines stage their outputs instead.

use std::io::Read;

use bytes::Bytes;
use dryhop_document::{Error, Result, paths};
use object_store::ObjectStoreExt;

use super::outputs::Outputs;
use super::{Reader, Storage, WriteOptions, local};

const BLOCK: u64 = 4 << 20;

impl Storage {
    /// Deletes a file or an empty folder.
    pub async fn delete(&self, location: &str) -> Result<()> {
        self.reveal(location).await?;
        let Some(path) = paths::local_path(location) else {
            if super::buckets::is_web(location) {
                return Err(Error::new("a web address can only be read").in_file(location));
            }
            let object = self.object(location)?;
            return object.store.delete(&object.path).await.map_err(|cause| object.failed(cause).in_file(location));
        };
        let is_folder = path.symlink_metadata().is_ok_and(|entry| entry.is_dir());
        let deleted = if is_folder { std::fs::remove_dir(path) } else { std::fs::remove_file(path) };
        deleted.map_err(|cause| local::failed(location, cause).in_file(location))
    }

    /// Deletes a folder and all within it. Links are removed, not followed.
    pub async fn delete_folder(&self, location: &str) -> Result<()> {
        if let Some(path) = paths::local_path(location) {
            return std::fs::remove_dir_all(path).map_err(|cause| local::failed(location, cause).in_file(location));
        }
        for file in self.list(location, true).await?.iter().filter(|entry| !entry.is_folder) {
            self.delete(&file.location).await?;
        }
        Ok(())
    }

    /// With its parents. An object store has no folders, so there it does nothing.
    pub async fn create_folder(&self, location: &str) -> Result<()> {
        let created = paths::local_path(location).map_or(Ok(()), std::fs::create_dir_all);
        created.map_err(|cause| local::failed(location, cause).in_file(location))
    }

    /// Whether files can be put into the folder as it is, which in an object store they always can.
    pub async fn has_folder(&self, location: &str) -> Result<bool> {
        Ok(paths::remote_scheme(location).is_some() || self.stat(location).await?.is_some_and(|info| info.is_folder))
    }

    /// Replaces `to`, whole or not at all, and creates its folder.
    pub async fn copy(&self, from: &str, to: &str) -> Result<()> {
        let outputs = Outputs::new(None);
        if let Err(error) = self.stage_copy(from, to, &outputs).await {
            outputs.abandon().await;
            return Err(error);
        }
        outputs.publish().await.map(drop)
    }

    /// As `copy`, to appear when `outputs` are published.
    pub async fn stage_copy(&self, from: &str, to: &str, outputs: &Outputs) -> Result<()> {
        let mut reader = self.open(from).await?;
        let mut file = outputs.create(self, to, WriteOptions { append: false, create_parents: true }).await?;
        loop {
            let block;
            (reader, block) = next_block(reader, from).await?;
            if block.is_empty() {
                return file.finish().await;
            }
            file.write(block).await?;
        }
    }

    /// Moves a file. Between file systems, the source goes only when the copy is whole.
    pub async fn rename(&self, from: &str, to: &str) -> Result<()> {
        if paths::normalize(from) == paths::normalize(to) {
            return Ok(());
        }
        self.reveal(from).await?;
        self.create_folder(&paths::parent(to)).await?;
        if paths::local_path(from)
            .zip(paths::local_path(to))
            .is_some_and(|(from, to)| std::fs::rename(from, to).is_ok())
        {
            return Ok(());
        }
        self.copy(from, to).await?;
        self.delete(from).await
    }

    pub async fn have_same_content(&self, left: &str, right: &str) -> Result<bool> {
        let (mut first, mut second) = (self.open(left).await?, self.open(right).await?);
        loop {
            let (expected, found);
            ((first, expected), (second, found)) = (next_block(first, left).await?, next_block(second, right).await?);
            if expected.is_empty() || expected != found {
                return Ok(expected == found);
            }
        }
    }
}

/// A full block, unless the file ends.
async fn next_block(mut reader: Reader, location: &str) -> Result<(Reader, Bytes)> {
    let reading = tokio::task::spawn_blocking(move || {
        let mut block = Vec::new();
        reader.bytes.by_ref().take(BLOCK).read_to_end(&mut block).map(|_| (reader, Bytes::from(block)))
    });
    reading.await.map_err(Error::new)?.map_err(|cause| Error::new(cause).in_file(location))
}

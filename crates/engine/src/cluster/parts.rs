//! The parts of an output, which tasks write to a folder beside it and the client joins.
//!
//! Every attempt at a task writes a file of its own, so that a late or repeated one harms nothing. The folder holds a
//! marker while the client wants parts. A task that finds it gone removes its own part.

use arrow::array::RecordBatch;
use bytes::Bytes;
use dryhop_document::paths;
use futures::{StreamExt, TryStreamExt};

use super::wire::{Header, Part, frame, read_frame};
use crate::spill::{decode, encode};
use crate::storage::{Outputs, STAGED_PREFIX, Storage, WriteOptions};
use crate::{Batches, Error, Result};

/// A new name. A folder that a run would have to make must not stay if it fails, so this is in one that exists.
pub(super) fn folder_beside(output: &str) -> String {
    let mut parent = paths::parent(&paths::normalize(output));
    if let Some(existing) =
        paths::local_path(&parent).as_deref().and_then(|path| path.ancestors().find(|up| up.is_dir()))
    {
        parent = existing.to_string_lossy().into_owned();
    }
    format!("{}/{STAGED_PREFIX}parts-{}", parent.trim_end_matches('/'), uuid::Uuid::new_v4().simple())
}

fn marker(folder: &str) -> String {
    format!("{folder}/wanted")
}

pub(super) async fn open_folder(storage: &Storage, folder: &str) -> Result<()> {
    storage.write(&marker(folder), Bytes::new(), WriteOptions { append: false, create_parents: true }).await
}

pub(super) async fn remove_folder(storage: &Storage, folder: &str) -> Result<()> {
    storage.delete(&marker(folder)).await?;
    // A task may put a part there while the folder is being emptied.
    match storage.delete_folder(folder).await {
        Err(_) => storage.delete_folder(folder).await,
        done => done,
    }
}

pub(super) async fn check_wanted(storage: &Storage, folder: &str) -> Result<()> {
    let unseen = || {
        Error::new("an executor does not see the folder for an output's parts")
            .in_file(folder)
            .with_note("the client and all executors must reach the same storage under the same names")
    };
    storage.stat(&marker(folder)).await?.map(drop).ok_or_else(unseen)
}

/// Stages a part among the `outputs` of a task.
pub(super) async fn write(
    outputs: &Outputs,
    storage: &Storage,
    folder: &str,
    channel: &str,
    mut batches: Batches,
) -> Result<Part> {
    let (location, mut size) = (format!("{folder}/{}.part", uuid::Uuid::new_v4().simple()), 0);
    let mut file = outputs.create(storage, &location, WriteOptions::default()).await?;
    while let Some(batch) = batches.try_next().await? {
        let bytes = frame(&Header::Rows { channel: channel.to_owned() }, &encode(&batch)?)?;
        size += bytes.len() as u64;
        file.write(bytes.into()).await?;
    }
    file.finish().await?;
    Ok(Part { channel: channel.to_owned(), location, size })
}

pub(super) async fn remove_if_unwanted(storage: &Storage, part: &Part) -> Result<()> {
    match storage.stat(&marker(&paths::parent(&part.location))).await? {
        Some(_) => Ok(()),
        None => storage.delete(&part.location).await,
    }
}

/// The batches of a part, which is removed after the last.
pub(super) async fn read(storage: Storage, part: Part) -> Result<Batches> {
    let file = storage.open(&part.location).await?;
    if file.info.size != part.size {
        return Err(Error::new("this part of an output is not as its task wrote it").in_file(&part.location));
    }
    let next = |mut bytes: Box<dyn std::io::Read + Send>| async {
        let read = move || {
            Ok(read_frame(&mut bytes)?.map(|(_, batch)| decode(batch)).transpose()?.map(|batch| (batch, bytes)))
        };
        tokio::task::spawn_blocking(read).await.map_err(Error::new)?
    };
    let removal = async move { storage.delete(&part.location).await.map(|()| None::<RecordBatch>) };
    let removal = futures::stream::once(removal).try_filter_map(|nothing| std::future::ready(Ok(nothing)));
    Ok(futures::stream::try_unfold(file.bytes, next).chain(removal).boxed())
}

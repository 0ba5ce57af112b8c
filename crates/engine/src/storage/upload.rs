//! An object being written. The store shows none of it until it is published.

use std::time::Duration;

use bytes::Bytes;
use futures::TryStreamExt;
use object_store::{MultipartUpload, ObjectStoreExt, PutPayload};
use tokio::task::{JoinHandle, JoinSet};

use super::remote::Object;
use crate::{Error, Result};

const FIRST_PART_BYTES: usize = 8 << 20;
/// S3 takes 10,000 parts of at most 5 GiB. Doubling this often reaches past its largest object.
const PARTS_PER_SIZE: usize = 1000;
const BYTES_IN_FLIGHT: usize = 64 << 20;
const LEAST_PARTS_IN_FLIGHT: usize = 4;
/// How long a failed run waits for the server in order to abort.
const PATIENCE: Duration = Duration::from_secs(10);

type Parts = Box<dyn MultipartUpload>;

enum State {
    /// There are too few bytes so far for a multipart upload.
    Small,
    /// A task of its own, so that an upload which the server has begun is known even if the writer is cancelled. The
    /// first part waits for it, while the writer goes on with the second.
    Starting(JoinHandle<object_store::Result<Parts>>, PutPayload),
    Started(Parts),
}

pub struct Upload {
    object: Object,
    state: State,
    held: Vec<Bytes>,
    held_bytes: usize,
    parts_sent: usize,
    in_flight: JoinSet<object_store::Result<()>>,
}

fn part_bytes(part: usize) -> usize {
    FIRST_PART_BYTES << (part / PARTS_PER_SIZE).min(9)
}

impl Upload {
    pub fn new(object: Object) -> Self {
        Self { object, state: State::Small, held: Vec::new(), held_bytes: 0, parts_sent: 0, in_flight: JoinSet::new() }
    }

    /// Starts with the object's present content, since a store cannot append.
    pub async fn copy_existing(&mut self) -> Result<()> {
        let (_, mut body) = self.object.download().await?;
        while let Some(bytes) = body.try_next().await? {
            self.write(bytes).await?;
        }
        Ok(())
    }

    pub async fn write(&mut self, mut bytes: Bytes) -> Result<()> {
        while !bytes.is_empty() {
            let room = part_bytes(self.parts_sent) - self.held_bytes;
            let piece = bytes.split_to(room.min(bytes.len()));
            self.held_bytes += piece.len();
            // A small piece may be the tip of a large buffer.
            self.held.push(if piece.len() < 4096 { Bytes::copy_from_slice(&piece) } else { piece });
            if self.held_bytes == part_bytes(self.parts_sent) {
                self.send_part().await?;
            }
        }
        Ok(())
    }

    /// Sends all that can be sent without showing the object, so that little is left to fail in publishing.
    pub async fn finish(&mut self) -> Result<()> {
        if self.parts_sent > 0 && self.held_bytes > 0 {
            self.send_part().await?;
        }
        self.wait_for_start().await?;
        self.wait_for_parts(0).await
    }

    pub async fn publish(mut self) -> Result<()> {
        let payload = self.take_held();
        let stored = match &mut self.state {
            State::Started(parts) => parts.complete().await,
            _ => self.object.store.put(&self.object.path, payload).await,
        };
        let Err(cause) = stored else { return Ok(()) };
        let error = self.object.failed(cause);
        self.abandon().await;
        Err(error)
    }

    /// The run has failed already, so what cannot be aborted is left to the bucket's lifecycle rule.
    pub async fn abandon(mut self) {
        // A part that arrived after the abort would stay.
        let _ = tokio::time::timeout(PATIENCE, async { while self.in_flight.join_next().await.is_some() {} }).await;
        let abort = async {
            match self.state {
                State::Small => None,
                State::Starting(task, _) => task.await.ok()?.ok()?.abort().await.ok(),
                State::Started(mut parts) => parts.abort().await.ok(),
            }
        };
        let _ = tokio::time::timeout(PATIENCE, abort).await;
    }

    fn take_held(&mut self) -> PutPayload {
        self.held_bytes = 0;
        self.held.drain(..).collect()
    }

    async fn send_part(&mut self) -> Result<()> {
        self.wait_for_start().await?;
        let at_once = (BYTES_IN_FLIGHT / part_bytes(self.parts_sent)).max(LEAST_PARTS_IN_FLIGHT);
        self.wait_for_parts(at_once - 1).await?;
        let payload = self.take_held();
        if let State::Started(parts) = &mut self.state {
            self.in_flight.spawn(parts.put_part(payload));
        } else {
            let Object { store, path, .. } = self.object.clone();
            self.state = State::Starting(tokio::spawn(async move { store.put_multipart(&path).await }), payload);
        }
        self.parts_sent += 1;
        Ok(())
    }

    async fn wait_for_start(&mut self) -> Result<()> {
        if let State::Starting(task, first_part) = &mut self.state {
            let (started, first_part) = (task.await, std::mem::take(first_part));
            self.state = State::Small;
            let mut parts = started.map_err(Error::new)?.map_err(|cause| self.object.failed(cause))?;
            self.in_flight.spawn(parts.put_part(first_part));
            self.state = State::Started(parts);
        }
        Ok(())
    }

    async fn wait_for_parts(&mut self, most: usize) -> Result<()> {
        while self.in_flight.len() > most
            && let Some(sent) = self.in_flight.join_next().await
        {
            sent.map_err(Error::new)?.map_err(|cause| self.object.failed(cause))?;
        }
        Ok(())
    }
}

const _: () = {
    let largest_part = (FIRST_PART_BYTES as u64) << 9;
    assert!(largest_part <= 5 << 30 && (2 * largest_part - FIRST_PART_BYTES as u64) * PARTS_PER_SIZE as u64 > 5 << 40);
};

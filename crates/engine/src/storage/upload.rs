//! An object being written. The store shows none of it until it is published.

use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use futures::{FutureExt, TryStreamExt};
use object_store::{MultipartUpload, ObjectStoreExt, PutPayload};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};
use tokio::task::{JoinHandle, JoinSet};

use super::remote::Object;
use crate::{Error, Result};

const FIRST_PART_BYTES: usize = 8 << 20;
/// S3 takes 10,000 parts of at most 5 GiB. Doubling this often reaches past its largest object.
const PARTS_PER_SIZE: usize = 1000;
const BYTES_IN_FLIGHT: usize = 64 << 20;
const LEAST_PARTS_IN_FLIGHT: usize = 4;
const SMALL_BYTES_KEPT: usize = 16 << 20;
/// How long a failed run waits for the server in order to abort.
const PATIENCE: Duration = Duration::from_secs(10);

type Parts = Box<dyn MultipartUpload>;
type PartSent = JoinHandle<object_store::Result<()>>;

/// Bounds the memory of a run's objects that are smaller than a part. The first few wait whole, to be stored with one
/// request each. The others are sent as uploads of one part, so that only their completion has to wait.
#[derive(Clone)]
pub struct SmallObjects {
    bytes_kept: Arc<Semaphore>,
    being_sent: Arc<Semaphore>,
}

impl Default for SmallObjects {
    fn default() -> Self {
        let (bytes_kept, being_sent) = (SMALL_BYTES_KEPT, BYTES_IN_FLIGHT / FIRST_PART_BYTES);
        Self { bytes_kept: Arc::new(Semaphore::new(bytes_kept)), being_sent: Arc::new(Semaphore::new(being_sent)) }
    }
}

enum State {
    /// There are too few bytes so far for a multipart upload.
    Small,
    /// A task of its own, so that an upload which the server has begun is known even if the writer is cancelled. It
    /// sends the first part too, while the writer goes on.
    Starting(JoinHandle<object_store::Result<(Parts, PartSent)>>),
    Started(Parts),
}

pub struct Upload {
    object: Object,
    small: SmallObjects,
    state: State,
    /// Kept, so that an upload which lacks a part is never published at a second attempt.
    failure: Option<Error>,
    held: Vec<Bytes>,
    held_bytes: usize,
    parts_sent: usize,
    in_flight: JoinSet<object_store::Result<()>>,
}

fn part_bytes(part: usize) -> usize {
    FIRST_PART_BYTES << (part / PARTS_PER_SIZE).min(9)
}

impl Upload {
    pub fn new(object: Object, small: SmallObjects) -> Self {
        Self {
            object,
            small,
            state: State::Small,
            failure: None,
            held: Vec::new(),
            held_bytes: 0,
            parts_sent: 0,
            in_flight: JoinSet::new(),
        }
    }

    /// Starts with the object's present content, since a store cannot append.
    pub async fn copy_existing(&mut self) -> Result<()> {
        let mut body = self.object.download().await?.body;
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

    /// Says that the content is whole.
    pub async fn finish(&mut self) -> Result<()> {
        if self.parts_sent > 0 {
            if self.held_bytes > 0 {
                self.send_part().await?;
            }
            return self.settle().await;
        }
        match self.small.bytes_kept.try_acquire_many(self.held_bytes as u32).map(|room| room.forget()) {
            // A copy, since its pieces may be the tips of large buffers.
            Ok(()) => self.held = vec![self.held.concat().into()],
            Err(_) => {
                let turn = Arc::clone(&self.small.being_sent).acquire_owned().await.map_err(Error::new)?;
                let payload = self.take_held();
                self.start(payload, Some(turn));
            }
        }
        Ok(())
    }

    /// Waits for all that can be sent without showing the object, so that little is left to fail in publishing.
    pub async fn settle(&mut self) -> Result<()> {
        if self.failure.is_none() {
            self.failure = self.wait_for_start().await.and(self.wait_for_parts(0).await).err();
        }
        self.failure.clone().map_or(Ok(()), Err)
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
        let parts_done = async {
            let _ = self.wait_for_start().await;
            while self.in_flight.join_next().await.is_some() {}
        };
        let _ = tokio::time::timeout(PATIENCE, parts_done).await;
        if let State::Started(mut parts) = self.state {
            let _ = tokio::time::timeout(PATIENCE, parts.abort()).await;
        }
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
            self.parts_sent += 1;
        } else {
            self.start(payload, None);
        }
        Ok(())
    }

    /// `turn` is given back when the first part has been sent.
    fn start(&mut self, payload: PutPayload, turn: Option<OwnedSemaphorePermit>) {
        let Object { store, path, .. } = self.object.clone();
        self.state = State::Starting(tokio::spawn(async move {
            let mut parts = store.put_multipart(&path).await?;
            let first = tokio::spawn(parts.put_part(payload).inspect(|_| drop(turn)));
            Ok((parts, first))
        }));
        self.parts_sent = 1;
    }

    async fn wait_for_start(&mut self) -> Result<()> {
        if let State::Starting(task) = &mut self.state {
            let started = task.await;
            self.state = State::Small;
            let (parts, first) = started.map_err(Error::new)?.map_err(|cause| self.object.failed(cause))?;
            self.in_flight.spawn(async { first.await? });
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

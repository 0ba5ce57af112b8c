//! Reads one version of an object by ranges.

use std::collections::VecDeque;
use std::ops::Range;
use std::sync::Arc;

use bytes::Bytes;
use datafusion::common::runtime::SpawnedTask;
use futures::stream::{self, BoxStream};
use futures::{FutureExt, StreamExt, TryFutureExt};
use object_store::{GetOptions, GetResult, GetResultPayload, ObjectMeta};
use tokio::sync::mpsc;

use super::remote::{Object, replaced};
use super::{Ranges, buckets};
use crate::{Error, Result};

pub const RANGE_BYTES: u64 = 8 << 20;
pub const RANGES_IN_FLIGHT: usize = 8;

type Chunks = BoxStream<'static, Result<Bytes>>;

pub struct Pinned {
    pub(super) object: Object,
    pub(super) version: ObjectMeta,
}

impl Pinned {
    pub fn size(&self) -> u64 {
        self.version.size
    }

    pub async fn range(&self, range: Range<u64>) -> Result<Bytes> {
        let mut chunks = Vec::new();
        self.fetch(range, None, |chunk| chunks.push(chunk)).await?;
        Ok(if chunks.len() == 1 { chunks.remove(0) } else { chunks.concat().into() })
    }

    pub(super) fn blocking_ranges(self: Arc<Self>) -> Ranges {
        let runtime = tokio::runtime::Handle::current();
        (self.size(), Box::new(move |range| runtime.block_on(self.range(range)).map_err(std::io::Error::other)))
    }

    /// Several ranges at a time. `first` is the answer for the first, if that has been asked for.
    pub(super) fn stream(self: Arc<Self>, range: Range<u64>, mut first: Option<GetResult>) -> Chunks {
        let end = range.end;
        let mut waiting = (range.step_by(RANGE_BYTES as usize))
            .map(move |start| Arc::clone(&self).start(start..end.min(start + RANGE_BYTES), first.take()));
        let mut started = VecDeque::new();
        let next = move || {
            started.extend(waiting.by_ref().take(RANGES_IN_FLIGHT - started.len()));
            started.pop_front()
        };
        stream::iter(std::iter::from_fn(next)).flatten().boxed()
    }

    /// The range arrives whether or not its chunks are being taken.
    fn start(self: Arc<Self>, range: Range<u64>, answer: Option<GetResult>) -> Chunks {
        let (sender, mut receiver) = mpsc::unbounded_channel();
        let task = SpawnedTask::spawn(async move { self.fetch(range, answer, |chunk| drop(sender.send(chunk))).await });
        let failure = task.map(|done| done.map_err(Error::new).flatten().err().map(Err));
        let chunks = stream::poll_fn(move |context| receiver.poll_recv(context)).map(Ok);
        chunks.chain(failure.map(stream::iter).flatten_stream()).boxed()
    }

    /// The client repeats a request that is refused. Of a body that breaks off, the rest is asked for here.
    async fn fetch(
        &self,
        mut range: Range<u64>,
        mut answer: Option<GetResult>,
        mut deliver: impl FnMut(Bytes),
    ) -> Result<()> {
        let mut attempts_left = buckets::attempts();
        while !range.is_empty() {
            let mut body = self.body(range.clone(), answer.take()).await?;
            let failure = loop {
                match body.next().await {
                    Some(Ok(chunk)) if chunk.len() as u64 <= range.end - range.start => {
                        range.start += chunk.len() as u64;
                        deliver(chunk);
                    }
                    Some(Ok(_)) => return Err(Error::new("the server sent more bytes than were asked for")),
                    Some(Err(cause)) => break self.object.failed(cause),
                    None if range.is_empty() => return Ok(()),
                    None => break Error::new("the server sent fewer bytes than were asked for"),
                }
            };
            attempts_left -= 1;
            if attempts_left == 0 {
                return Err(failure);
            }
        }
        Ok(())
    }

    async fn body(
        &self,
        range: Range<u64>,
        answer: Option<GetResult>,
    ) -> Result<BoxStream<'static, object_store::Result<Bytes>>> {
        let (Object { store, path, .. }, version) = (&self.object, &self.version);
        let options =
            GetOptions { range: Some(range.into()), if_match: version.e_tag.clone(), ..GetOptions::default() };
        let response = match answer {
            Some(response) => response,
            None => store.get_opts(path, options).map_err(|cause| self.object.failed(cause)).await?,
        };
        // Not every server honours the condition, or gives a tag for a HEAD.
        let now = &response.meta;
        let tags_differ = version.e_tag.is_some() && now.e_tag != version.e_tag;
        if tags_differ || now.size != version.size || now.last_modified != version.last_modified {
            return Err(replaced());
        }
        Ok(match response.payload {
            // A local file would come in pieces of 8 KiB, each from another thread.
            GetResultPayload::File(..) => response.bytes().into_stream().boxed(),
            GetResultPayload::Stream(body) => body,
        })
    }
}

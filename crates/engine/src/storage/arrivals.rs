//! Lets code that reads without `await` take the bytes of a download.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::sync::Arc;
use std::task::{Context, Poll, ready};

use bytes::{Buf, Bytes};
use futures::StreamExt;
use futures::stream::BoxStream;
use parking_lot::Mutex;
use tokio::runtime::Handle;

use crate::Result;

/// A read blocks only when nothing has arrived, and must then be under `spawn_blocking`. Clones share the bytes.
#[derive(Clone)]
pub struct Arrivals {
    queue: Arc<Mutex<Queue>>,
    runtime: Handle,
}

struct Queue {
    body: BoxStream<'static, Result<Bytes>>,
    chunks: VecDeque<Bytes>,
    bytes: usize,
    /// How the body has ended. A failure stays, so that no later read takes it for the end of the file.
    end: Option<Result<()>>,
}

impl Arrivals {
    pub(super) fn of(body: BoxStream<'static, Result<Bytes>>) -> Self {
        let queue = Queue { body, chunks: VecDeque::new(), bytes: 0, end: None };
        Self { queue: Arc::new(Mutex::new(queue)), runtime: Handle::current() }
    }

    /// After this, that many bytes can be read without blocking.
    pub async fn wait_for(&self, bytes: usize) {
        std::future::poll_fn(|context| self.queue.lock().poll_for(bytes, context)).await;
    }
}

impl Queue {
    fn has(&self, bytes: usize) -> bool {
        self.bytes >= bytes || self.end.is_some()
    }

    fn poll_for(&mut self, bytes: usize, context: &mut Context<'_>) -> Poll<()> {
        while !self.has(bytes) {
            match ready!(self.body.poll_next_unpin(context)) {
                Some(Ok(chunk)) if chunk.is_empty() => {}
                Some(Ok(chunk)) => {
                    self.bytes += chunk.len();
                    self.chunks.push_back(chunk);
                }
                Some(Err(error)) => self.end = Some(Err(error)),
                None => self.end = Some(Ok(())),
            }
        }
        Poll::Ready(())
    }
}

impl Read for Arrivals {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if !self.queue.lock().has(1) {
            self.runtime.block_on(self.wait_for(1));
        }
        let mut queue = self.queue.lock();
        let Some(chunk) = queue.chunks.front_mut() else {
            return queue.end.clone().transpose().map(|_| 0).map_err(io::Error::other);
        };
        let count = chunk.len().min(buffer.len());
        chunk.copy_to_slice(&mut buffer[..count]);
        queue.chunks.pop_front_if(|chunk| chunk.is_empty());
        queue.bytes -= count;
        Ok(count)
    }
}

//! The buffers that a file is read into. Each comes back when its block is done with, and so is neither cleared nor
//! fetched from memory again.

use std::io::{self, ErrorKind, Read};
use std::sync::{Arc, Mutex, PoisonError};

const MOST_SPARES: usize = 8;

#[derive(Default)]
pub(crate) struct Buffer {
    bytes: Vec<u8>,
    filled: usize,
    spares: Arc<Mutex<Vec<Vec<u8>>>>,
}

impl Buffer {
    /// Reads `count` more bytes. False if the input ends before.
    pub fn fill(&mut self, input: &mut dyn Read, count: usize) -> io::Result<bool> {
        let end = self.filled + count;
        self.bytes.reserve_exact(end.saturating_sub(self.bytes.len()));
        while self.filled < end {
            // Cleared step by step, since most files are far smaller than a block.
            let room = end.min(self.bytes.len().max(2 * self.filled + (16 << 10)));
            self.bytes.resize(self.bytes.len().max(room), 0);
            match input.read(&mut self.bytes[self.filled..room]) {
                Ok(0) => return Ok(false),
                Ok(read) => self.filled += read,
                Err(cause) if cause.kind() == ErrorKind::Interrupted => {}
                Err(cause) => return Err(cause),
            }
        }
        Ok(true)
    }

    pub fn discard(&mut self, count: usize) {
        if count > 0 {
            self.bytes.copy_within(count..self.filled, 0);
            self.filled -= count;
        }
    }

    /// Gives this buffer away, and goes on in another with the bytes from `kept` on.
    pub fn hand_over(&mut self, kept: usize) -> Self {
        let (rest, spare) = (&self.as_ref()[kept..], self.spares.lock().unwrap_or_else(PoisonError::into_inner).pop());
        let mut bytes = spare.unwrap_or_default();
        bytes.resize(bytes.len().max(rest.len()), 0);
        bytes[..rest.len()].copy_from_slice(rest);
        let next = Self { bytes, filled: rest.len(), spares: Arc::clone(&self.spares) };
        std::mem::replace(self, next)
    }
}

impl AsRef<[u8]> for Buffer {
    fn as_ref(&self) -> &[u8] {
        &self.bytes[..self.filled]
    }
}

impl Drop for Buffer {
    fn drop(&mut self) {
        let mut spares = self.spares.lock().unwrap_or_else(PoisonError::into_inner);
        // One that grew for a long record is not kept.
        if spares.len() < MOST_SPARES && self.bytes.capacity() <= 1 << 20 {
            spares.push(std::mem::take(&mut self.bytes));
        }
    }
}

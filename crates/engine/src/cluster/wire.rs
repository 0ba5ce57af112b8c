//! What the client and the tasks tell each other. Both are the same release, so none of it is a stored format.

use std::io::{self, Read};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::{Progress, Split};
use crate::{Counter, Error, Result};

/// What `run_task` is to be called with. Both are JSON.
#[derive(Deserialize, Serialize)]
pub struct Request {
    pub fragment: String,
    pub tasks: Vec<String>,
}

#[derive(Deserialize, Serialize)]
pub(super) struct Task {
    pub number: usize,
    pub split: Split,
}

/// A task's output is frames, each a header and a payload. Its report is the last.
#[derive(Deserialize, Serialize)]
pub(super) enum Header {
    /// The payload is a batch.
    Rows {
        channel: String,
    },
    Report(Box<Report>),
}

#[derive(Default, Deserialize, Serialize)]
pub(super) struct Report {
    pub task: usize,
    pub executor: String,
    /// How many frames came before this one.
    pub frames: usize,
    pub progress: Progress,
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
    /// The text of what the reader logged about the start of its file.
    pub log: Vec<String>,
    /// Those of `COUNTERS`, by transform.
    pub counts: Vec<(String, [u64; COUNTERS.len()])>,
    pub result_files: Vec<String>,
    pub parts: Vec<Part>,
}

pub(super) const COUNTERS: [Counter; 4] = [Counter::Read, Counter::Written, Counter::Rejected, Counter::Input];

/// A file of frames.
#[derive(Deserialize, Serialize)]
pub(super) struct Part {
    pub channel: String,
    pub location: String,
    pub size: u64,
}

pub(super) fn to_json(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map_err(Error::new)
}

pub(super) fn from_json<T: DeserializeOwned>(json: &[u8]) -> Result<T> {
    serde_json::from_slice(json).map_err(|cause| {
        Error::new(format!("the client and an executor do not understand each other: {cause}"))
            .with_note("both must be the same release of dryhop")
    })
}

pub(super) fn frame(header: &Header, payload: &[u8]) -> Result<Vec<u8>> {
    let (header, length) = (to_json(header)?, |bytes: &[u8]| (bytes.len() as u64).to_le_bytes());
    Ok([&length(header.as_bytes()), header.as_bytes(), &length(payload), payload].concat())
}

/// `None` at the end.
pub(super) fn read_frame(input: &mut dyn Read) -> Result<Option<(Header, Vec<u8>)>> {
    let Some(header) = read_sized(input)? else { return Ok(None) };
    Ok(Some((from_json(&header)?, read_sized(input)?.ok_or_else(cut_short)?)))
}

fn read_sized(input: &mut dyn Read) -> Result<Option<Vec<u8>>> {
    let mut read = |count: u64| -> io::Result<Vec<u8>> {
        let mut bytes = Vec::with_capacity(count.min(16 << 20) as usize);
        input.take(count).read_to_end(&mut bytes).map(|_| bytes)
    };
    let length = match read(8)? {
        nothing if nothing.is_empty() => return Ok(None),
        bytes => u64::from_le_bytes(bytes.try_into().map_err(|_| cut_short())?),
    };
    Some(read(length)?).filter(|bytes| bytes.len() as u64 == length).ok_or_else(cut_short).map(Some)
}

fn cut_short() -> Error {
    Error::new("the output of a task ends too early")
}

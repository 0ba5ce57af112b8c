//! Runs parts of a pipeline on other machines. Knows no scheduler: it writes tasks and reads their results.
//!
//! A *fragment* is a file reader with the transforms after it that treat each row by itself. A *task* runs a
//! fragment on one [`Split`] of the input. The client lowers the fragment too, with a reader that gives no rows, so
//! both sides agree on every layout. Where rows leave the fragment, a [`Relay`] carries them from the tasks to the
//! client, in the order of the splits.

mod dispatch;
mod fragment;
mod ledger;
mod parts;
mod relay;
mod task;
mod wire;

use std::io::Read;
use std::ops::Range;

pub(crate) use dispatch::Dispatch;
pub(crate) use fragment::{Fragment, mentioned_variables};
pub use relay::Relay;
pub(crate) use relay::Site;
use serde::{Deserialize, Serialize};
pub(crate) use task::Assignment;
pub use task::run_task;
pub use wire::Request;

use crate::Result;
use crate::storage::FileInfo;

/// Has the tasks run, and gives all that they wrote, task by task. Reading it fails if the cluster does.
pub type Submit = Box<dyn Fn(&Request) -> Result<Box<dyn Read + Send>> + Send + Sync>;

pub struct Cluster {
    pub address: String,
    pub split_size: SplitSize,
    pub submit: Submit,
}

/// What a transform can do on an executor. There it knows only the variables that its settings mention and those
/// that say yes, and it must have no effect, since a task may run twice.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Placement {
    Client,
    /// It has no input, and reads the [splits](crate::Context::assigned_splits) that it is given.
    ReadsSplits,
    /// It has no input, and gives the same few rows wherever it runs.
    Constant,
    /// It treats each row by itself.
    RowWise,
    /// As `RowWise`, and all rows go to targets that it names.
    Routes,
    /// As `RowWise`, once it has read all rows of the transform of that name.
    LooksUp(String),
    /// As `RowWise`, and it writes through a [`Relay`].
    WritesParts,
}

impl Placement {
    /// This, or else `Client`.
    pub fn only_if(self, condition: bool) -> Self {
        if condition { self } else { Self::Client }
    }
}

#[derive(Clone, Copy, Debug, Default)]
pub enum SplitSize {
    /// Enough splits to keep a small cluster busy, but none that costs more to start than to run.
    #[default]
    Automatic,
    Bytes(u64),
}

impl SplitSize {
    pub const WHOLE_FILES: Self = Self::Bytes(u64::MAX);

    pub fn for_input_of(self, bytes: u64) -> u64 {
        match self {
            Self::Automatic => (bytes / 64).clamp(1 << 20, 256 << 20),
            Self::Bytes(size) => size,
        }
    }
}

/// A file, or some of its lines.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub struct Split {
    pub file: FileInfo,
    /// From the start of a line to that of another. Whether a record starts there too is learnt only by reading.
    pub bytes: Range<u64>,
    /// How much of the file's start tells its layout.
    pub head: u64,
    /// A guess, until the splits before it have been read.
    pub first_line: u64,
}

impl Split {
    pub fn whole(file: FileInfo) -> Self {
        Self { bytes: 0..file.size, head: file.size, first_line: 1, file }
    }

    pub fn ends_file(&self) -> bool {
        self.bytes.end == self.file.size
    }
}

/// What a reader learns about its split.
#[derive(Clone, Debug, Default, Deserialize, Serialize)]
pub struct Progress {
    pub next_line: u64,
    /// The last record is not finished, so the next split started in its middle.
    pub ends_inside_record: bool,
    /// A line's number is in a message or a rejected row, so that a wrong guess of the first would show.
    pub cites_lines: bool,
}

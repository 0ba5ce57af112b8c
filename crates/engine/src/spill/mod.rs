//! What lets work outgrow memory. Rows that do not fit go to temporary files that have no name, so that the system
//! removes them however the process ends.

mod bundles;
mod file;
mod footprint;
mod memory;
mod merge;
mod order;
mod partition;
mod queue;
mod replay;
mod sort;

pub use file::use_folder;
pub(crate) use file::{SpillFile, Stored, decode, encode};
pub use footprint::{compact, footprint};
pub use memory::{Memory, Reservation};
pub use partition::partition;
pub use queue::SpillQueue;
pub use replay::{ReadAhead, Replay};
pub use sort::{Merger, SortColumn, sort};

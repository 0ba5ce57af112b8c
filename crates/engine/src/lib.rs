//! Compiles a pipeline to DataFusion plans and runs them. Knows no single transform.
//!
//! Every edge of a plan is one ordered stream of batches. Work on single batches runs on all cores and is put back
//! in order, so results do not depend on the number of threads. `docs/architecture.md` gives the reasons.

mod batches;
pub mod cluster;
mod compile;
mod context;
mod fanout;
mod job;
mod log;
mod meter;
mod pending;
mod plan;
mod rejects;
mod rows;
mod run;
mod session;
pub mod spill;
mod step;
pub mod storage;
mod tap;
mod transform;

pub use batches::{Batches, Internal, Table, batch, batches_from, from_datafusion, to_datafusion};
pub use cluster::Placement;
pub use compile::{Place, Splice, check_support};
pub use context::Context;
pub use dryhop_document::{Error, Result};
pub use job::{Execution, Extensions, Feed, Job, Mode, Outcome};
pub use log::{Level, Log, LogLine};
pub use meter::{Counter, Meter};
pub use pending::Pending;
pub use plan::{Explanation, STACK_BYTES};
pub use rejects::RejectsFile;
pub use rows::{Column, Extension, Rejection, Rejections, Rows, SortKey};
pub use run::{Compiled, Run};
pub use session::{Options, Session};
pub use spill::{Memory, SpillQueue};
pub use step::{Input, Output, Step};
pub use transform::{AnyTransform, Descriptor, Registry, Transform};

//! What the commands and the library do beyond running a file: inject from files, check, explain and query.
//! It prints nothing.

pub mod arrow_bridge;
pub mod check;
pub mod cluster;
pub mod each;
pub mod explain;
pub mod import;
pub mod injection;
pub mod keys;
pub mod query;
mod remote_project;
mod size;
pub mod sniffed;
pub mod stream_input;
pub mod text_table;
mod workspace;

pub use dryhop_document::{Error, Result};
pub use size::parse_size;
pub use workspace::{Workspace, families, open_project};

//! What the integration tests share: scratch folders, a pipeline builder and an S3 server.
//!
//! It is a crate of its own so that `cargo build` and `cargo test` enable the same features and share DataFusion.

mod cluster;
mod hpl;
mod proxy;
mod relay;
mod s3;
mod scratch;

pub use cluster::Cluster;
pub use hpl::*;
pub use proxy::{Fault, FaultyProxy};
pub use relay::CountingRelay;
pub use s3::S3Server;
pub use scratch::{Finished, Scratch, repository};

//! Apache Hop's metadata injection, on Arrow and DataFusion.
//!
//! Load a template with an [`Engine`], fill it with an [`Injection`], and run the resulting [`Pipeline`] or read the
//! rows of one of its transforms. Everything runs on the caller's Tokio runtime.
//!
//! ```
//! use dryhop::{Engine, Injection};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # std::env::set_current_dir("../..")?;
//! let engine = Engine::builder().project("examples/tutorial").build()?;
//! let template = engine.load("examples/tutorial/template.hpl").await?;
//! let injection = Injection::new()
//!     .file("examples/tutorial/acme.yaml")
//!     .set("Read", "FILENAME", "examples/tutorial/input/acme.csv");
//! let orders = template.inject(injection).await?.dataframe("Keep").await?;
//! assert_eq!(orders.count().await?, 4);
//! # Ok(())
//! # }
//! ```
//!
//! The folder `examples` of this crate has more: feeding a stream in, SQL in your own context, a custom transform.
#![deny(missing_docs)]

mod custom;
mod engine;
mod error;
mod injection;
mod pipeline;

/// The Arrow release that batches are exchanged in.
pub use arrow;
pub use custom::{CustomTransform, Settings};
/// The DataFusion release that data frames and streams are from.
pub use datafusion;
pub use engine::{Engine, EngineBuilder};
pub use error::{Error, Result};
pub use injection::Injection;
pub use pipeline::{Pipeline, Report};

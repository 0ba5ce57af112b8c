//! Problems, and the names of the files that they are found in.

mod error;
mod nearest;
pub mod paths;

pub use error::{Error, ErrorDetails, Result};
pub use nearest::{nearest, same_name, suggestion};

//! Hop's files as data: the XML tree, pipelines, variables and projects. Knows nothing of Arrow.

pub mod kettle;
mod parameters;
mod pipeline;
mod project;
mod variables;
mod xml;

pub use dryhop_diagnostic::{Error, ErrorDetails, Result, nearest, paths, same_name, suggestion};
pub use parameters::{Parameter, apply_parameters};
pub use pipeline::{ErrorHandling, Hop, Pipeline};
pub use project::{Metadata, Project, ProjectChoice, RemoteFiles};
pub use variables::{Variables, is_secret_name};
pub use xml::{Consulted, Document, Element, decode_text, is_yes};

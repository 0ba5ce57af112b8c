//! Pieces that several transforms use.

pub mod condition;
pub mod distinct;
pub mod field_spec;
pub mod file_list;
pub mod schema_definition;
mod text_test;

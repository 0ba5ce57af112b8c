//! Pieces that several transforms use.

pub mod columns;
pub mod condition;
pub mod counts;
pub mod decimal;
pub mod digest;
pub mod distinct;
pub mod error_files;
pub mod field_spec;
pub mod file_list;
pub mod generate;
pub mod java_random;
pub mod java_text;
pub mod key_table;
pub mod numbered;
pub mod row_text;
pub mod schema_definition;
pub mod strings;
mod text_test;

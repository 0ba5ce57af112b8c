//! The transforms: one file each, with its settings, its lowering to a plan and its entry in the manual.

mod basic;
mod columnar;
mod databases;
mod files;
pub mod flow;
mod grouping;
pub mod injection;
mod joins;
mod order;
mod reshape;
pub mod scripting;
pub mod shared;
mod text;
mod utilities;
mod values;

use dryhop_engine::Descriptor;
pub use text::reader::MATCH_COLUMNS;

/// The families of transforms, by their title in the manual.
#[rustfmt::skip]
pub const FAMILIES: &[(&str, &[Descriptor])] = &[
    ("Injection", injection::ALL),
    ("Text files", text::ALL),
    ("Basics", basic::ALL),
    ("Utilities", utilities::ALL),
    ("Parquet", columnar::ALL),
    ("Values", values::ALL),
    ("Grouping", grouping::ALL),
    ("Joins and merges", joins::ALL),
    ("Order and sets", order::ALL),
    ("Reshape", reshape::ALL), ("Flow", flow::ALL), ("Scripting", scripting::ALL), ("Files", files::ALL),
    ("Databases", databases::ALL)];

/// What nearly every transform needs.
pub mod prelude {
    pub use std::sync::Arc;

    pub use arrow::array::{Array, ArrayRef};
    pub use dryhop_engine::{Column, Context, Descriptor, Error, Output, Placement, Result, Rows, Step, Transform};
    pub use dryhop_values::{Faults, Field, Trim, Value, ValueType, arrays};
    pub use serde::Deserialize;
}

//! The transforms: one file each, with its settings, its lowering to a plan and its entry in the manual.

mod basic;
pub mod shared;

use dryhop_engine::{Descriptor, Registry};

/// The families of transforms, by their title in the manual.
pub const FAMILIES: &[(&str, &[Descriptor])] = &[("Basics", basic::ALL)];

pub fn registry() -> Registry {
    let mut registry = Registry::default();
    FAMILIES.iter().for_each(|(_, family)| registry.add(family));
    registry
}

/// What nearly every transform needs.
pub mod prelude {
    pub use std::sync::Arc;

    pub use arrow::array::{Array, ArrayRef};
    pub use dryhop_engine::{Column, Context, Descriptor, Error, Output, Result, Rows, Step, Transform, async_trait};
    pub use dryhop_values::{Faults, Field, Trim, Value, ValueType, arrays};
    pub use serde::Deserialize;
}

//! Hop's value types on Arrow: field metadata, conversions and comparisons, a column at a time.

pub mod arrays;
mod compare;
mod convert;
pub mod escape;
mod faults;
mod field;
mod format;
mod java_regex;
mod java_replace;
mod key;
mod parse;
pub mod places;
mod replacer;
mod settings;
mod trim;
mod value;
mod value_type;
mod windows;

pub use bigdecimal::BigDecimal;
pub use compare::{Comparator, Relation, is_null};
pub use convert::{Converter, big_from_f64, java_round};
pub use dryhop_masks as masks;
pub use faults::{Fault, Faults};
pub use field::{Field, find_field, unused_name};
pub use format::{ColumnText, Formatter, pad_or_cut};
pub use java_regex::{JavaRegex, translate_java_regex};
pub use key::{Key, fold_case};
pub use parse::{Parser, text_is_true};
pub use replacer::Replacer;
pub use settings::Settings;
pub use trim::{Trim, is_java_space};
pub use value::Value;
pub use value_type::ValueType;
pub use windows::Windows;

/// Why a mask, a value or a pair of types cannot be used. Callers add the file, transform and field.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ValueError(pub String);

impl std::fmt::Display for ValueError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for ValueError {}

impl From<masks::MaskError> for ValueError {
    fn from(error: masks::MaskError) -> Self {
        Self(error.0)
    }
}

impl From<ValueError> for dryhop_diagnostic::Error {
    fn from(error: ValueError) -> Self {
        Self::new(error.0)
    }
}

pub type Result<T, E = ValueError> = std::result::Result<T, E>;

//! Hop's Formula language: spreadsheet formulas as Apache POI computes them, evaluated a column at a time.

mod cell;
mod columns;
mod decimal;
mod evaluate;
mod functions;
mod grid;
mod operators;
mod parse;
pub mod serial;
#[cfg(test)]
mod tests;
mod text_format;

pub use columns::{BoundFormula, ErrorValues};
pub use functions::function_names;
pub use parse::Formula;

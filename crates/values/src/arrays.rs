//! Typed views of columns. Each panics on a column of another type, which a plan's schema rules out.

use std::str::FromStr;

use arrow::array::{
    Array, AsArray, BinaryArray, BooleanArray, Float64Array, Int64Array, StringViewArray, TimestampMillisecondArray,
    TimestampNanosecondArray,
};
use bigdecimal::BigDecimal;

use crate::masks::java_big;

pub fn strings(array: &dyn Array) -> &StringViewArray {
    array.as_string_view()
}

pub fn integers(array: &dyn Array) -> &Int64Array {
    array.as_primitive()
}

pub fn numbers(array: &dyn Array) -> &Float64Array {
    array.as_primitive()
}

pub fn booleans(array: &dyn Array) -> &BooleanArray {
    array.as_boolean()
}

pub fn dates(array: &dyn Array) -> &TimestampMillisecondArray {
    array.as_primitive()
}

pub fn timestamps(array: &dyn Array) -> &TimestampNanosecondArray {
    array.as_primitive()
}

pub fn binaries(array: &dyn Array) -> &BinaryArray {
    array.as_binary()
}

pub fn big_numbers(array: &dyn Array) -> impl Iterator<Item = Option<BigDecimal>> + '_ {
    strings(array).iter().map(|literal| literal.map(big_number))
}

/// The value of one cell of a BigNumber column.
pub fn big_number(literal: &str) -> BigDecimal {
    BigDecimal::from_str(literal).expect("a BigNumber column holds decimal literals")
}

pub fn big_number_array(values: impl IntoIterator<Item = Option<BigDecimal>>) -> StringViewArray {
    values.into_iter().map(|value| value.as_ref().map(java_big)).collect()
}

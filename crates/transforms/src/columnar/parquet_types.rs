//! Columns of a Parquet file as Hop's types.

use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Int64Type, TimeUnit};
use dryhop_values::Converter;
use dryhop_values::masks::Zone;

use crate::prelude::*;
use crate::shared::java_text::java_text;

/// The type that holds a column without loss; none for lists, maps and structures.
pub fn natural_kind(data_type: &DataType) -> Option<ValueType> {
    use DataType as D;
    Some(match data_type {
        D::Boolean => ValueType::Boolean,
        D::Utf8 | D::Utf8View | D::LargeUtf8 | D::Null => ValueType::String,
        D::Binary | D::BinaryView | D::LargeBinary | D::FixedSizeBinary(_) => ValueType::Binary,
        D::Date32 | D::Date64 => ValueType::Date,
        D::Timestamp(..) | D::Time32(_) | D::Time64(_) => ValueType::Timestamp,
        _ if data_type.is_integer() => ValueType::Integer,
        _ if data_type.is_floating() => ValueType::Number,
        _ if data_type.is_numeric() => ValueType::BigNumber,
        _ => return None,
    })
}

/// `is_utc` is for times whose type does not say so. Other times without a zone are on the local clock.
pub fn read_as(column: &ArrayRef, is_utc: bool, target: &Field) -> Result<ArrayRef> {
    let natural = natural_kind(column.data_type())
        .ok_or_else(|| Error::unsupported(format!("Parquet columns of type {}", column.data_type())))?;
    let (kind, values) = match natural {
        // Only a Timestamp needs nanoseconds, and their range is short.
        ValueType::Date | ValueType::Timestamp if target.kind != ValueType::Timestamp => {
            (ValueType::Date, instants(column, is_utc, ValueType::Date)?)
        }
        ValueType::Date | ValueType::Timestamp => (target.kind, instants(column, is_utc, target.kind)?),
        // Integers above the signed range still fit the other numeric types.
        ValueType::Integer if *column.data_type() == DataType::UInt64 => {
            (ValueType::BigNumber, cast(column, &DataType::Utf8View)?)
        }
        kind => (kind, cast(column, &kind.data_type())?),
    };
    if kind == target.kind {
        return Ok(values);
    }
    if target.kind == ValueType::String && !kind.is_temporal() {
        return Ok(Arc::new(java_text(&values, kind)));
    }
    let (kind, values) = match kind {
        ValueType::Binary => (ValueType::String, Arc::new(java_text(&values, kind)) as ArrayRef),
        _ => (kind, values),
    };
    // Hop writes a BigNumber as text, and reads it back as a plain literal.
    let source =
        if target.kind == ValueType::BigNumber { Field::new("", kind) } else { target.clone().with_kind(kind) };
    let mut faults = Faults::default();
    let converted = Converter::new(&source, target)?.convert(&values, &mut faults);
    Ok(faults.check().map(|()| converted)?)
}

fn cast(column: &dyn Array, to: &DataType) -> Result<ArrayRef> {
    cast_with_options(column, to, &CastOptions { safe: false, ..CastOptions::default() }).map_err(Error::new)
}

fn instants(column: &ArrayRef, is_utc: bool, kind: ValueType) -> Result<ArrayRef> {
    let nanos_in = |unit: &TimeUnit| match unit {
        TimeUnit::Second => 1_000_000_000,
        TimeUnit::Millisecond => 1_000_000,
        TimeUnit::Microsecond => 1_000,
        TimeUnit::Nanosecond => 1,
    };
    let (stored, is_utc, counts): (i64, _, _) = match column.data_type() {
        DataType::Timestamp(unit, zone) => (nanos_in(unit), is_utc || zone.is_some(), Arc::clone(column)),
        DataType::Time32(unit) => (nanos_in(unit), false, cast(column, &DataType::Int32)?),
        DataType::Time64(unit) => (nanos_in(unit), false, Arc::clone(column)),
        DataType::Date32 => (86_400_000_000_000, false, cast(column, &DataType::Int32)?),
        _ => (1_000_000, false, Arc::clone(column)),
    };
    let zone = if is_utc { Zone::UTC } else { Zone::system() };
    let convert = |count: i64| {
        let millis = match stored {
            1 => count.div_euclid(1_000_000),
            1_000 => count.div_euclid(1_000),
            _ => count.checked_mul(stored / 1_000_000)?,
        };
        match kind {
            ValueType::Date => Some(zone.to_instant(millis)),
            _ => count.checked_mul(stored)?.checked_add((zone.to_instant(millis) - millis) * 1_000_000),
        }
    };
    let out_of_range = || Error::new("a Timestamp holds the years 1678 to 2261; read this column as a Date");
    let instants = arrays::integers(&cast(&counts, &DataType::Int64)?)
        .try_unary::<_, Int64Type, _>(|count| convert(count).ok_or_else(out_of_range))?;
    cast(&instants, &kind.data_type())
}

//! Between Hop's types as a plan holds them and the Arrow types that other programs expect.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, Decimal128Array, RecordBatch};
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{DataType, Field as ArrowField, Schema, SchemaRef, TimeUnit};
use dryhop_engine::{Internal, Rows, batch};
use dryhop_values::masks::Zone;
use dryhop_values::{BigDecimal, Field, ValueType, arrays};

use crate::{Error, Result};

const DECIMAL_DIGITS: u8 = 38;
/// For a BigNumber whose field has no precision.
const DEFAULT_SCALE: i8 = 10;

/// What a BigNumber leaves the engine as.
#[derive(Clone, Copy, PartialEq)]
pub enum BigNumbers {
    /// Its exact digits.
    AsText,
    /// A decimal with the field's precision as its scale. A value that does not fit is an error.
    AsDecimals,
}

/// Converts the layout for the outside, and gives its schema: instants get the zone that Hop would show them in,
/// and what Hop knows of a field becomes metadata.
pub fn export(rows: &mut Rows, big_numbers: BigNumbers) -> Result<SchemaRef> {
    let mut fields = Vec::new();
    for at in 0..rows.columns.len() {
        let column = rows.decode(&rows.columns[at].clone())?;
        let field = column.field.clone();
        rows.columns[at] = match field.kind.data_type() {
            DataType::Timestamp(unit, _) => {
                let zoned = DataType::Timestamp(unit, Some(zone_name(field.zone()?).into()));
                rows.export(&column, zoned.clone(), move |instants| relabel(instants, &zoned))?
            }
            _ if field.kind == ValueType::BigNumber && big_numbers == BigNumbers::AsDecimals => {
                let scale = i8::try_from(field.precision)
                    .ok()
                    .filter(|scale| (1..DECIMAL_DIGITS as i8).contains(scale))
                    .unwrap_or(DEFAULT_SCALE);
                let name = field.name.clone();
                rows.export(&column, DataType::Decimal128(DECIMAL_DIGITS, scale), move |literals| {
                    decimals(literals, scale).map_err(|error| error.in_field(&name))
                })?
            }
            _ => column,
        };
        fields.push(
            ArrowField::new(&field.name, rows.columns[at].stored_type().clone(), true).with_metadata(metadata(&field)),
        );
    }
    Ok(Arc::new(Schema::new(fields)))
}

fn zone_name(zone: Zone) -> String {
    zone.id().strip_prefix("GMT").filter(|offset| offset.contains(':')).map_or_else(|| zone.id(), str::to_owned)
}

/// The same instants under another type. A cast would take them for wall-clock times.
fn relabel(instants: &ArrayRef, data_type: &DataType) -> Result<ArrayRef> {
    Ok(arrow::array::make_array(instants.to_data().into_builder().data_type(data_type.clone()).build().internal()?))
}

fn decimals(literals: &ArrayRef, scale: i8) -> Result<ArrayRef> {
    let exact = |value: BigDecimal| {
        let scaled = value.with_scale(scale.into());
        let digits = i128::try_from(scaled.as_bigint_and_scale().0.as_ref())
            .ok()
            .filter(|_| scaled == value && scaled.digits() <= DECIMAL_DIGITS.into());
        digits.ok_or_else(|| {
            Error::new(format!(
                "{value} does not fit a decimal of {DECIMAL_DIGITS} digits with {scale} after the point"
            ))
            .with_note("give the field a precision, or make it a Number or String, with Select Values")
        })
    };
    let values =
        arrays::big_numbers(literals).map(|value| value.map(exact).transpose()).collect::<Result<Decimal128Array>>()?;
    Ok(Arc::new(values.with_precision_and_scale(DECIMAL_DIGITS, scale).internal()?))
}

fn metadata(field: &Field) -> HashMap<String, String> {
    let size = |size: i32| if size < 0 { String::new() } else { size.to_string() };
    let entries = [
        ("type", field.kind.name().to_owned()),
        ("mask", field.mask.clone()),
        ("length", size(field.length)),
        ("precision", size(field.precision)),
        ("decimal", field.decimal.clone()),
        ("grouping", field.grouping.clone()),
        ("trim", field.trim.code().replace("none", "")),
        ("case_insensitive", if field.case_insensitive { "Y" } else { "" }.to_owned()),
    ];
    entries
        .into_iter()
        .filter(|(_, value)| !value.is_empty())
        .map(|(key, value)| (format!("hop.{key}"), value))
        .collect()
}

/// The Hop fields for Arrow data from outside.
pub fn import_fields(schema: &Schema) -> Result<Vec<Field>> {
    let import = |arrow: &Arc<ArrowField>| {
        let kind = hop_type(arrow.data_type()).ok_or_else(|| {
            Error::unsupported(format!("the Arrow type {}", arrow.data_type())).in_field(arrow.name())
        })?;
        let noted = |key: &str| arrow.metadata().get(&format!("hop.{key}")).map(String::as_str);
        let size = |key: &str| noted(key).and_then(|size| size.parse().ok()).unwrap_or(-1);
        let field = Field::new(arrow.name(), kind);
        Ok(match noted("type") == Some(kind.name()) {
            true => field
                .with_mask(noted("mask").unwrap_or_default())
                .with_size(size("length"), size("precision"))
                .with_symbols(noted("decimal").unwrap_or_default(), noted("grouping").unwrap_or_default(), ""),
            false => field,
        })
    };
    schema.fields().iter().map(import).collect()
}

fn hop_type(data_type: &DataType) -> Option<ValueType> {
    use DataType as T;
    Some(match data_type {
        _ if data_type.is_integer() => ValueType::Integer,
        _ if data_type.is_floating() => ValueType::Number,
        _ if data_type.is_numeric() => ValueType::BigNumber,
        T::Boolean => ValueType::Boolean,
        T::Utf8 | T::LargeUtf8 | T::Utf8View | T::Null => ValueType::String,
        T::Binary | T::LargeBinary | T::BinaryView | T::FixedSizeBinary(_) => ValueType::Binary,
        T::Date32 | T::Date64 | T::Timestamp(TimeUnit::Second | TimeUnit::Millisecond, _) => ValueType::Date,
        T::Timestamp(..) => ValueType::Timestamp,
        T::Dictionary(_, values) => hop_type(values)?,
        _ => return None,
    })
}

/// A date or a timestamp without a zone is taken as local time. A value that does not fit is an error.
pub fn import_batch(fields: &[Field], rows: &RecordBatch) -> Result<RecordBatch> {
    if rows.num_columns() != fields.len() {
        return Err(Error::new(format!(
            "a batch has {} columns, not the {} of its schema",
            rows.num_columns(),
            fields.len()
        )));
    }
    let import = |(field, column): (&Field, &ArrayRef)| {
        let strictly = |column: &ArrayRef, to: &DataType| {
            cast_with_options(column, to, &CastOptions { safe: false, ..CastOptions::default() })
                .map_err(|cause| Error::new(cause).in_field(&field.name))
        };
        match (field.kind.data_type(), column.data_type()) {
            (DataType::Timestamp(unit, _), DataType::Timestamp(_, zone @ Some(_))) => {
                relabel(&strictly(column, &DataType::Timestamp(unit, zone.clone()))?, &field.kind.data_type())
            }
            (stored @ DataType::Timestamp(unit, _), _) => {
                let local = DataType::Timestamp(unit, Some(zone_name(Zone::system()).into()));
                relabel(&strictly(&strictly(column, &stored)?, &local)?, &stored)
            }
            (stored, _) => strictly(column, &stored),
        }
    };
    Ok(batch(fields.iter().zip(rows.columns()).map(import).collect::<Result<_>>()?, rows.num_rows()))
}

use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, StringViewArray, TimestampMillisecondArray,
    TimestampNanosecondArray,
};
use bigdecimal::BigDecimal;

use crate::masks::{Zone, java_big, java_double};
use crate::{Converter, Faults, Field, Result, ValueType, arrays};

/// A single value: for constants, metadata and scripts, never for a data path.
#[derive(Clone, Debug, Default, PartialEq)]
pub enum Value {
    #[default]
    Null,
    /// Also the other types that are held as text.
    String(String),
    Integer(i64),
    Number(f64),
    BigNumber(BigDecimal),
    Boolean(bool),
    /// Milliseconds since the epoch.
    Date(i64),
    /// Nanoseconds since the epoch.
    Timestamp(i64),
    Binary(Vec<u8>),
}

impl Value {
    pub fn at(array: &dyn Array, kind: ValueType, row: usize) -> Self {
        if array.is_null(row) {
            return Self::Null;
        }
        match kind {
            ValueType::Integer => Self::Integer(arrays::integers(array).value(row)),
            ValueType::Number => Self::Number(arrays::numbers(array).value(row)),
            ValueType::BigNumber => Self::BigNumber(arrays::big_number(arrays::strings(array).value(row))),
            ValueType::Boolean => Self::Boolean(arrays::booleans(array).value(row)),
            ValueType::Date => Self::Date(arrays::dates(array).value(row)),
            ValueType::Timestamp => Self::Timestamp(arrays::timestamps(array).value(row)),
            ValueType::Binary => Self::Binary(arrays::binaries(array).value(row).to_vec()),
            _ => Self::String(arrays::strings(array).value(row).to_owned()),
        }
    }

    /// A column of that type. Panics on a value of another type.
    pub fn array<'a>(kind: ValueType, values: impl IntoIterator<Item = &'a Self>) -> ArrayRef {
        macro_rules! collect {
            ($array:ty, $variant:ident($value:ident) => $cell:expr) => {{
                let cells = values.into_iter().map(|value| match value {
                    Self::Null => None,
                    Self::$variant($value) => Some($cell),
                    other => panic!("{other:?} in a {kind} column"),
                });
                Arc::new(cells.collect::<Vec<_>>().into_iter().collect::<$array>())
            }};
        }
        match kind {
            ValueType::Integer => collect!(Int64Array, Integer(value) => *value),
            ValueType::Number => collect!(Float64Array, Number(value) => *value),
            ValueType::BigNumber => collect!(StringViewArray, BigNumber(value) => java_big(value)),
            ValueType::Boolean => collect!(BooleanArray, Boolean(value) => *value),
            ValueType::Date => collect!(TimestampMillisecondArray, Date(value) => *value),
            ValueType::Timestamp => collect!(TimestampNanosecondArray, Timestamp(value) => *value),
            ValueType::Binary => collect!(BinaryArray, Binary(value) => value),
            _ => collect!(StringViewArray, String(value) => value),
        }
    }

    /// Reads text as a value of `field`, with that field's mask and symbols.
    pub fn parse(text: &str, field: &Field) -> Result<Self> {
        let source = Field { kind: ValueType::String, padded: false, ..field.clone() };
        Self::String(text.to_owned()).convert(&source, field)
    }

    /// This value of the field `from` as a value of the field `to`.
    pub fn convert(&self, from: &Field, to: &Field) -> Result<Self> {
        let mut faults = Faults::default();
        let converted = Converter::new(from, to)?.convert(&Self::array(from.kind, [self]), &mut faults);
        faults.check().map(|()| Self::at(&converted, to.kind, 0))
    }

    /// This value as text, through the mask of its field.
    pub fn format(&self, field: &Field) -> Result<Option<String>> {
        match self.convert(field, &Field::new("", ValueType::String))? {
            Self::String(text) => Ok(Some(text)),
            _ => Ok(None),
        }
    }

    /// What Java's `toString` gives, with no mask.
    pub fn to_java_string(&self) -> Option<String> {
        let mut text = Vec::new();
        let date = |mask: &str| Field::new("", ValueType::Date).with_mask(mask).date_mask(ValueType::Date).ok();
        match self {
            Self::Null => return None,
            Self::String(value) => return Some(value.clone()),
            Self::Integer(value) => return Some(value.to_string()),
            Self::Boolean(value) => return Some(value.to_string()),
            Self::BigNumber(value) => return Some(java_big(value)),
            Self::Binary(bytes) => text.clone_from(bytes),
            Self::Number(value) => java_double(*value, &mut text),
            Self::Date(millis) if Zone::system() == Zone::UTC => {
                date("EEE MMM dd HH:mm:ss 'UTC' yyyy")?.format(*millis, &mut text)
            }
            Self::Date(millis) => date("EEE MMM dd HH:mm:ss zzz yyyy")?.format(*millis, &mut text),
            Self::Timestamp(nanos) => {
                date("yyyy-MM-dd HH:mm:ss.SSSSSSSSS")?.format_nanos(*nanos, &mut text);
                while text.ends_with(b"0") && !text.ends_with(b".0") {
                    text.pop();
                }
            }
        }
        Some(String::from_utf8_lossy(&text).into_owned())
    }

    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    pub fn kind(&self) -> ValueType {
        match self {
            Self::Null => ValueType::None,
            Self::String(_) => ValueType::String,
            Self::Integer(_) => ValueType::Integer,
            Self::Number(_) => ValueType::Number,
            Self::BigNumber(_) => ValueType::BigNumber,
            Self::Boolean(_) => ValueType::Boolean,
            Self::Date(_) => ValueType::Date,
            Self::Timestamp(_) => ValueType::Timestamp,
            Self::Binary(_) => ValueType::Binary,
        }
    }
}

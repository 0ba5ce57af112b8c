use std::str::FromStr;
use std::sync::Arc;

use arrow::array::{
    Array, ArrayRef, BinaryArray, BooleanArray, Float64Array, Int64Array, TimestampMillisecondArray,
    TimestampNanosecondArray,
};
use arrow::datatypes::{Float64Type, Int64Type, TimestampMillisecondType};
use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};

use crate::masks::java_double;
use crate::{Faults, Field, Formatter, Parser, Result, ValueError, ValueType, arrays};

/// Converts columns of one field to another's type, by Hop's rules.
#[derive(Clone, Debug)]
pub struct Converter(Route);

#[derive(Clone, Debug)]
enum Route {
    Same,
    Format(Formatter),
    Parse(Parser),
    TextToBytes,
    Cast(ValueType, ValueType),
    /// Hop finds out at the first value, so a column of nulls passes.
    Impossible(ValueType, ValueType),
}

impl Converter {
    /// See [`Parser::refusing_misreads`].
    pub fn refusing_misreads(self) -> Self {
        match self.0 {
            Route::Parse(parser) => Self(Route::Parse(parser.refusing_misreads())),
            _ => self,
        }
    }

    pub fn new(from: &Field, to: &Field) -> Result<Self> {
        use ValueType as T;
        let arithmetic = |kind: T| kind.is_numeric() || kind.is_temporal() || kind == T::Boolean;
        Ok(Self(match (from.kind, to.kind) {
            (_, T::String | T::None) => Route::Format(Formatter::new(from)?),
            (source, target) if source == target => Route::Same,
            (source, T::Binary) if source.is_textual() => Route::TextToBytes,
            (source, _) if source.is_textual() => Route::Parse(Parser::new(from, to)?),
            (T::Boolean, T::Date | T::Timestamp) | (T::Date | T::Timestamp, T::Boolean) => {
                Route::Impossible(from.kind, to.kind)
            }
            (source, target) if arithmetic(source) && arithmetic(target) => Route::Cast(source, target),
            (source, target) => Route::Impossible(source, target),
        }))
    }

    /// Converts to a new field of that type.
    pub fn to_kind(from: &Field, kind: ValueType) -> Result<Self> {
        Self::new(from, &Field::new("", kind))
    }

    pub fn convert(&self, array: &ArrayRef, faults: &mut Faults) -> ArrayRef {
        match &self.0 {
            Route::Same => Arc::clone(array),
            Route::Format(formatter) => Arc::new(formatter.format(array, faults)),
            Route::Parse(parser) => parser.parse_strings(arrays::strings(array), faults),
            Route::TextToBytes => Arc::new(arrays::strings(array).iter().collect::<BinaryArray>()),
            Route::Cast(from, to) => cast(array, *from, *to, faults),
            Route::Impossible(from, to) => {
                for row in (0..array.len()).filter(|row| array.is_valid(*row)) {
                    faults.add(row, format!("a {from} cannot be converted to {to}"));
                }
                arrow::array::new_null_array(&to.data_type(), array.len())
            }
        }
    }
}

/// Java's `Math.round`: ties go up, NaN is 0, and it saturates.
#[inline]
pub fn java_round(value: f64) -> i64 {
    let floor = value.floor();
    (floor as i64).saturating_add(i64::from(value - floor >= 0.5))
}

/// The decimal that Java prints for a double, with a scale of at least zero.
pub fn big_from_f64(value: f64) -> Result<BigDecimal> {
    let mut literal = Vec::new();
    java_double(value, &mut literal);
    let literal = String::from_utf8_lossy(&literal);
    let big = BigDecimal::from_str(&literal).map_err(|_| ValueError(format!("{literal} is not a BigNumber")))?;
    Ok(if big.fractional_digit_count() < 0 { big.with_scale(0) } else { big })
}

fn cast(array: &ArrayRef, from: ValueType, to: ValueType, faults: &mut Faults) -> ArrayRef {
    use ValueType as T;
    let literals = || arrays::strings(array).iter();
    match (from, to) {
        (T::Number, T::Integer) => Arc::new(arrays::numbers(array).unary::<_, Int64Type>(java_round)),
        (T::Number, T::BigNumber) => {
            let values = arrays::numbers(array).iter().enumerate();
            Arc::new(arrays::big_number_array(values.map(|(row, value)| faults.or_null(row, big_from_f64(value?)))))
        }
        (T::BigNumber, T::Number) => Arc::new(literals().map(|text| text?.parse().ok()).collect::<Float64Array>()),
        (T::BigNumber, T::Boolean) => {
            Arc::new(arrays::big_numbers(array).map(|value| Some(!value?.is_zero())).collect::<BooleanArray>())
        }
        (T::Date, T::Timestamp) => {
            let nanos = |millis: i64| millis.checked_mul(1_000_000).ok_or("a Timestamp holds the years 1678 to 2261");
            let values = arrays::dates(array).iter().enumerate();
            Arc::new(values.map(|(row, at)| faults.or_null(row, nanos(at?))).collect::<TimestampNanosecondArray>())
        }
        _ => from_whole(whole(array, from, faults), to),
    }
}

/// Each value cut to a whole number; an instant counts milliseconds.
fn whole(array: &ArrayRef, kind: ValueType, faults: &mut Faults) -> Int64Array {
    match kind {
        ValueType::Number => arrays::numbers(array).unary(|value| value as i64),
        ValueType::Date => arrays::dates(array).reinterpret_cast(),
        ValueType::Timestamp => arrays::timestamps(array).unary(|nanos| nanos.div_euclid(1_000_000)),
        ValueType::Boolean => arrays::booleans(array).iter().map(|flag| flag.map(i64::from)).collect(),
        ValueType::BigNumber => {
            // Hop keeps the low 64 bits of a larger value, which is another number.
            let cut = |value: BigDecimal| {
                let whole = value.with_scale_round(0, RoundingMode::Down).to_i64();
                whole.ok_or_else(|| format!("{value} does not fit an Integer"))
            };
            arrays::big_numbers(array).enumerate().map(|(row, value)| faults.or_null(row, cut(value?))).collect()
        }
        _ => arrays::integers(array).clone(),
    }
}

fn from_whole(values: Int64Array, kind: ValueType) -> ArrayRef {
    match kind {
        ValueType::Number => Arc::new(values.unary::<_, Float64Type>(|value| value as f64)),
        ValueType::BigNumber => Arc::new(arrays::big_number_array(values.iter().map(|value| value.map(Into::into)))),
        ValueType::Boolean => Arc::new(BooleanArray::from_unary(&values, |value| value != 0)),
        ValueType::Date => Arc::<TimestampMillisecondArray>::new(values.reinterpret_cast::<TimestampMillisecondType>()),
        ValueType::Timestamp => Arc::<TimestampNanosecondArray>::new(values.reinterpret_cast()),
        _ => Arc::new(values),
    }
}

//! The rounding functions.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, StringViewArray};
use arrow::compute::binary;
use arrow::datatypes::Float64Type;
use bigdecimal::{RoundingMode as Java, ToPrimitive};
use dryhop_values::arrays::{big_numbers, integers, numbers};
use dryhop_values::masks::java_big;
use dryhop_values::places::{Mode, round_big, round_number};
use dryhop_values::{Field, ValueType as T};

use super::function::{Function, Problems, Read, pairs, try_column};

/// `ties_to_even` is Hop's `ROUND_2_MODE=ROUND_HALF_EVEN`.
pub fn find(code: &str, operands: &[Field], ties_to_even: bool) -> Option<Function> {
    let kind = if operands[0].kind.is_numeric() { operands[0].kind } else { T::Number };
    let (value, places, mode) = (Read::As(kind), Read::As(T::Integer), Read::As(T::Number));
    let no_places = |values: &ArrayRef| Int64Array::from_value(0, values.len());
    let whole = |mode| Function::new([value], kind, move |x, p| round(&x[0], kind, &no_places(&x[0]), mode, p));
    let to_places =
        |mode| Function::new([value, places], kind, move |x, p| round(&x[0], kind, integers(&x[1]), mode, p));
    // These keep the sign of a zero.
    let float = |f: fn(f64) -> f64| {
        Function::new([value], kind, move |x, _| Arc::new(numbers(&x[0]).unary::<_, Float64Type>(f)))
    };
    Some(match code {
        "CEIL" if kind == T::Number => float(f64::ceil).by_default(T::Integer),
        "FLOOR" if kind == T::Number => float(f64::floor).by_default(T::Integer),
        "CEIL" => whole(Mode::Other(Java::Ceiling)).by_default(T::Integer),
        "FLOOR" => whole(Mode::Other(Java::Floor)).by_default(T::Integer),
        "ROUND_1" => whole(Mode::HalfCeiling).by_default(T::Integer),
        "ROUND_STD_1" => whole(Mode::Other(Java::HalfUp)).by_default(T::Integer),
        "ROUND_2" if ties_to_even => to_places(Mode::Other(Java::HalfEven)).by_default(T::Number),
        "ROUND_2" => to_places(Mode::HalfCeiling).by_default(T::Number),
        "ROUND_STD_2" => to_places(Mode::Other(Java::HalfUp)).by_default(T::Number),
        "ROUND_CUSTOM_1" => {
            Function::new([value, mode], kind, move |x, p| by_row(&x[0], kind, rules(&no_places(&x[0]), &x[1]), p))
                .by_default(T::Number)
        }
        "ROUND_CUSTOM_2" => Function::new([value, places, mode], kind, move |x, p| {
            by_row(&x[0], kind, rules(integers(&x[1]), &x[2]), p)
        })
        .by_default(T::Number),
        _ => return None,
    })
}

type Rule = Option<(i64, Result<Mode, String>)>;

fn rules<'a>(places: &'a Int64Array, modes: &'a ArrayRef) -> impl Iterator<Item = Rule> + 'a {
    pairs(places, numbers(modes)).map(|pair| pair.map(|(places, mode)| (places, Mode::numbered(mode))))
}

fn round(values: &ArrayRef, kind: T, places: &Int64Array, mode: Mode, problems: &mut Problems) -> ArrayRef {
    if kind == T::Number {
        let rounded: Result<Float64Array, _> =
            binary(numbers(values), places, |value, places| round_number(value, places, mode));
        return Arc::new(rounded.expect("equal lengths"));
    }
    by_row(values, kind, places.iter().map(|places| Some((places?, Ok(mode)))), problems)
}

fn by_row(values: &ArrayRef, kind: T, rules: impl Iterator<Item = Rule>, problems: &mut Problems) -> ArrayRef {
    let faults = &mut problems.faults;
    match kind {
        T::Number => {
            try_column::<Float64Array, _, _, _>(pairs(numbers(values), rules), faults, |(value, (places, mode))| {
                mode.map(|mode| round_number(value, places, mode))
            })
        }
        T::Integer => {
            try_column::<Int64Array, _, _, String>(pairs(integers(values), rules), faults, |(value, (places, mode))| {
                let rounded = if places >= 0 { Some(value) } else { round_big(&value.into(), places, mode?).to_i64() };
                rounded.ok_or_else(|| format!("{value}, rounded, does not fit an Integer"))
            })
        }
        _ => try_column::<StringViewArray, _, _, _>(
            pairs(big_numbers(values), rules),
            faults,
            |(value, (places, mode))| mode.map(|mode| java_big(&round_big(&value, places, mode))),
        ),
    }
}

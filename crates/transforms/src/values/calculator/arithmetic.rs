//! Arithmetic, which Hop does in the type of operand A.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, Float64Array, Int64Array, StringViewArray};
use arrow::compute::kernels::zip::zip;
use arrow::compute::{binary, is_not_null};
use arrow::datatypes::{Float64Type, Int64Type};
use bigdecimal::{BigDecimal, Zero};
use dryhop_values::arrays::{big_number_array, big_numbers, booleans, integers, numbers, strings};
use dryhop_values::masks::java_big;
use dryhop_values::{Field, ValueType as T, big_from_f64, java_round};

use super::function::{Function, Problems, Read, pairs, try_column};
use crate::shared::decimal::{self, Rounded};

pub const WRAPPED: &str = "an Integer overflowed and wrapped around, as in Hop; use BigNumber";
const BY_ZERO: &str = "division by zero";
const LONGEST_REPEAT: usize = 1 << 30;

#[derive(Clone, Copy)]
enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
}

pub fn find(code: &str, operands: &[Field], declared: T) -> Option<Function> {
    use Operator::*;
    let a = operands[0].kind;
    let b = operands.get(1).map_or(T::None, |field| field.kind);
    let kind = if a.is_numeric() { a } else { T::Number };
    let same = |count: usize, kind: T| vec![Read::As(kind); count];
    let simple =
        |operator, kind| Function::new(same(2, kind), kind, move |x, p| apply(operator, kind, &x[0], &x[1], p));
    let terms = if code == "ADD3" { 3 } else { 2 };
    let function = match code {
        "ADD" | "ADD3" if a == T::String => Function::new(same(terms, a), a, |x, _| concatenate(x)),
        "ADD" | "ADD3" if a == T::Boolean => Function::new(same(terms, a), a, |x, _| {
            let either = |a: BooleanArray, b: &ArrayRef| arrow::compute::or(&a, booleans(b)).expect("equal lengths");
            Arc::new(x[1..].iter().fold(booleans(&x[0]).clone(), either))
        }),
        "ADD" => simple(Add, kind),
        "ADD3" => Function::new(same(3, kind), kind, move |x, p| {
            apply(Add, kind, &apply(Add, kind, &x[0], &x[1], p), &x[2], p)
        }),
        "SUBTRACT" => simple(Subtract, if a.is_numeric() { a } else { T::Integer }),
        "MULTIPLY" if a == T::String && b.is_numeric() => {
            Function::new([Read::As(a), Read::As(T::Integer)], a, |x, p| repeat(&x[0], &x[1], p))
        }
        "MULTIPLY" if b == T::String && a.is_numeric() => {
            Function::new([Read::As(T::Integer), Read::As(b)], b, |x, p| repeat(&x[1], &x[0], p))
        }
        "MULTIPLY" => simple(Multiply, kind),
        "DIVIDE" => simple(Divide, kind),
        "REMAINDER" => simple(Remainder, if declared.is_numeric() { declared } else { T::Number }),
        "SQUARE" => Function::new(same(1, kind), kind, move |x, p| apply(Multiply, kind, &x[0], &x[0], p)),
        "PERCENT_1" => Function::new(same(2, kind), kind, move |x, p| {
            apply(Divide, kind, &apply(Multiply, kind, &x[0], &hundreds(kind, x[0].len()), p), &x[1], p)
        }),
        "PERCENT_2" | "PERCENT_3" => {
            let operator = if code == "PERCENT_2" { Subtract } else { Add };
            Function::new(same(2, kind), kind, move |x, p| {
                let product = apply(Multiply, kind, &x[0], &x[1], p);
                apply(operator, kind, &x[0], &apply(Divide, kind, &product, &hundreds(kind, x[0].len()), p), p)
            })
        }
        "COMBINATION_1" => Function::new(same(3, kind), kind, move |x, p| {
            apply(Add, kind, &x[0], &apply(Multiply, kind, &x[1], &x[2], p), p)
        }),
        "SQUARE_ROOT" => Function::new(same(1, T::Number), kind, move |x, p| root(numbers(&x[0]), kind, p)),
        "COMBINATION_2" => Function::new(same(2, T::Number), kind, move |x, p| {
            root(&binary(numbers(&x[0]), numbers(&x[1]), |a, b| a * a + b * b).expect("equal lengths"), kind, p)
        }),
        "ABS" => {
            return Some(Function::new(same(1, kind), kind, move |x, _| absolute(&x[0], kind)).by_default(T::Integer));
        }
        "NVL" => {
            let first = |x: &[ArrayRef], _: &mut Problems| {
                zip(&is_not_null(&x[0]).expect("any type"), &x[0], &x[1]).expect("one type")
            };
            return Some(Function::new(same(2, a), a, first).by_default(T::None));
        }
        _ => return None,
    };
    Some(function.by_default(T::Number))
}

fn apply(operator: Operator, kind: T, a: &ArrayRef, b: &ArrayRef, problems: &mut Problems) -> ArrayRef {
    match kind {
        T::Number => on_numbers(operator, numbers(a), numbers(b)),
        T::Integer => on_integers(operator, integers(a), integers(b), problems),
        _ => on_big_numbers(operator, a, b, problems),
    }
}

fn on_numbers(operator: Operator, a: &Float64Array, b: &Float64Array) -> ArrayRef {
    let result: Result<Float64Array, _> = match operator {
        Operator::Add => binary(a, b, |a, b| a + b),
        Operator::Subtract => binary(a, b, |a, b| a - b),
        Operator::Multiply => binary(a, b, |a, b| a * b),
        Operator::Divide => binary(a, b, |a, b| a / b),
        Operator::Remainder => binary(a, b, |a, b| a % b),
    };
    Arc::new(result.expect("equal lengths"))
}

fn on_integers(operator: Operator, a: &Int64Array, b: &Int64Array, problems: &mut Problems) -> ArrayRef {
    use arrow::compute::kernels::numeric as kernels;
    let (checked, wrapping): (_, fn(i64, i64) -> i64) = match operator {
        Operator::Add => (kernels::add(a, b), i64::wrapping_add),
        Operator::Subtract => (kernels::sub(a, b), i64::wrapping_sub),
        Operator::Multiply => (kernels::mul(a, b), i64::wrapping_mul),
        Operator::Divide => (kernels::div(a, b), i64::wrapping_div),
        Operator::Remainder => (kernels::rem(a, b), i64::wrapping_rem),
    };
    checked.unwrap_or_else(|_| {
        let divides = matches!(operator, Operator::Divide | Operator::Remainder);
        if !divides {
            problems.warning = Some(WRAPPED);
        }
        let compute = |(a, b)| if divides && b == 0 { Err(BY_ZERO) } else { Ok(wrapping(a, b)) };
        try_column::<Int64Array, _, _, _>(pairs(a, b), &mut problems.faults, compute)
    })
}

fn on_big_numbers(operator: Operator, a: &ArrayRef, b: &ArrayRef, problems: &mut Problems) -> ArrayRef {
    let exact = |value| Some(Rounded { value, lossy: false });
    let compute = |(a, b): (BigDecimal, BigDecimal)| {
        let result = match operator {
            Operator::Add => exact(decimal::add(&a, &b)),
            Operator::Subtract => exact(decimal::add(&a, &-b)),
            Operator::Multiply => Some(decimal::multiply(&a, &b)),
            Operator::Divide => decimal::divide(&a, &b),
            Operator::Remainder if b.is_zero() => None,
            Operator::Remainder => exact(a % b),
        };
        let result = result.ok_or(BY_ZERO)?;
        if result.lossy {
            problems.warning = Some(decimal::LOSSY);
        }
        Ok::<_, &str>(java_big(&result.value))
    };
    try_column::<StringViewArray, _, _, _>(pairs(big_numbers(a), big_numbers(b)), &mut problems.faults, compute)
}

fn hundreds(kind: T, rows: usize) -> ArrayRef {
    match kind {
        T::Number => Arc::new(Float64Array::from_value(100.0, rows)),
        T::Integer => Arc::new(Int64Array::from_value(100, rows)),
        _ => Arc::new(StringViewArray::from_iter_values(std::iter::repeat_n("100", rows))),
    }
}

fn root(values: &Float64Array, kind: T, problems: &mut Problems) -> ArrayRef {
    match kind {
        T::Number => Arc::new(values.unary::<_, Float64Type>(f64::sqrt)),
        T::Integer => Arc::new(values.unary::<_, Int64Type>(|value| java_round(value.sqrt()))),
        _ => try_column::<StringViewArray, _, _, _>(values, &mut problems.faults, |value: f64| {
            big_from_f64(value.sqrt()).map(|root| java_big(&root))
        }),
    }
}

fn absolute(values: &ArrayRef, kind: T) -> ArrayRef {
    match kind {
        T::Number => Arc::new(numbers(values).unary::<_, Float64Type>(f64::abs)),
        T::Integer => Arc::new(integers(values).unary::<_, Int64Type>(i64::wrapping_abs)),
        _ => Arc::new(big_number_array(big_numbers(values).map(|value| Some(value?.abs())))),
    }
}

fn concatenate(parts: &[ArrayRef]) -> ArrayRef {
    let parts: Vec<_> = parts.iter().map(|part| strings(part)).collect();
    let (mut joined, mut text) = (arrow::array::StringViewBuilder::with_capacity(parts[0].len()), String::new());
    for row in 0..parts[0].len() {
        text.clear();
        text.extend(parts.iter().map(|part| part.value(row)));
        joined.append_option(parts.iter().all(|part| part.is_valid(row)).then_some(&text));
    }
    Arc::new(joined.finish())
}

fn repeat(texts: &ArrayRef, counts: &ArrayRef, problems: &mut Problems) -> ArrayRef {
    try_column::<StringViewArray, _, _, _>(
        pairs(strings(texts), integers(counts)),
        &mut problems.faults,
        |(text, count)| {
            let count = usize::try_from(count).unwrap_or(1);
            (text.len().saturating_mul(count) <= LONGEST_REPEAT)
                .then(|| text.repeat(count))
                .ok_or("the text would pass 1 GB")
        },
    )
}

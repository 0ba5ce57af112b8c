use std::f64::consts::PI;

use bigdecimal::RoundingMode;

use super::*;
use crate::decimal::Decimal;

pub(super) const ALL: &[Function] = &[
    function("ABS", 1, 1, |a| ok(a.number(0)?.abs())),
    function("SIGN", 1, 1, |a| ok(a.number(0).map(|n| if n == 0.0 { 0.0 } else { n.signum() })?)),
    function("SQRT", 1, 1, |a| ok(a.number(0)?.sqrt())),
    function("SQRTPI", 1, 1, |a| ok((a.number(0)? * PI).sqrt())),
    function("EXP", 1, 1, |a| ok(std::f64::consts::E.powf(a.number(0)?))),
    function("LN", 1, 1, |a| ok(a.number(0)?.ln())),
    function("LOG10", 1, 1, |a| ok(a.number(0)?.ln() / std::f64::consts::LN_10)),
    function("LOG", 1, 2, |a| ok(a.number(0)?.ln() / a.number_or(1, 10.0)?.ln())),
    function("POWER", 2, 2, |a| ok(a.number(0)?.powf(a.number(1)?))),
    function("PI", 0, 0, |_| ok(PI)),
    function("DEGREES", 1, 1, |a| ok(a.number(0)?.to_degrees())),
    function("RADIANS", 1, 1, |a| ok(a.number(0)?.to_radians())),
    function("SIN", 1, 1, |a| ok(a.number(0)?.sin())),
    function("COS", 1, 1, |a| ok(a.number(0)?.cos())),
    function("TAN", 1, 1, |a| ok(a.number(0)?.tan())),
    function("ASIN", 1, 1, |a| ok(a.number(0)?.asin())),
    function("ACOS", 1, 1, |a| ok(a.number(0)?.acos())),
    function("ATAN", 1, 1, |a| ok(a.number(0)?.atan())),
    function("ATAN2", 2, 2, |a| match (a.number(0)?, a.number(1)?) {
        (0.0, 0.0) => Err(CellError::DivideByZero),
        (x, y) => ok(y.atan2(x)),
    }),
    function("SINH", 1, 1, |a| ok(a.number(0)?.sinh())),
    function("COSH", 1, 1, |a| ok(a.number(0)?.cosh())),
    function("TANH", 1, 1, |a| ok(a.number(0)?.tanh())),
    function("ASINH", 1, 1, |a| ok(a.number(0)?.asinh())),
    function("ACOSH", 1, 1, |a| ok(a.number(0)?.acosh())),
    function("ATANH", 1, 1, |a| ok(a.number(0)?.atanh())),
    function("INT", 1, 1, |a| ok(a.number(0)?.floor())),
    function("ROUND", 2, 2, |a| round(a, RoundingMode::HalfUp)),
    function("ROUNDUP", 2, 2, |a| round(a, RoundingMode::Up)),
    function("ROUNDDOWN", 2, 2, |a| round(a, RoundingMode::Down)),
    function("TRUNC", 1, 2, |a| round(a, RoundingMode::Down)),
    function("EVEN", 1, 1, |a| ok(a.number(0).map(|n| ((n.abs() / 2.0).ceil() * 2.0).copysign(n))?)),
    function("ODD", 1, 1, |a| ok(a.number(0).map(|n| (((n.abs() + 1.0) / 2.0).ceil() * 2.0 - 1.0).copysign(n))?)),
    function("CEILING", 2, 2, |a| signed_multiple(a, f64::ceil)),
    function("FLOOR", 2, 2, |a| {
        require(a.number(0)? == 0.0 || a.number(1)? != 0.0, CellError::DivideByZero)?;
        signed_multiple(a, f64::floor)
    }),
    function("CEILING.MATH", 1, 3, |a| directed_multiple(a, f64::ceil)),
    function("CEILING.PRECISE", 1, 2, |a| directed_multiple(a, f64::ceil)),
    function("FLOOR.MATH", 1, 3, |a| directed_multiple(a, f64::floor)),
    function("FLOOR.PRECISE", 1, 2, |a| directed_multiple(a, f64::floor)),
    function("MROUND", 2, 2, |a| {
        require(a.number(0)? * a.number(1)? >= 0.0, CellError::Number)?;
        ok(multiple(a.number(0)?, a.number(1)?, f64::round))
    }),
    function("MOD", 2, 2, |a| match (a.number(0)?, a.number(1)?) {
        (_, 0.0) => Err(CellError::DivideByZero),
        (n, d) if n == 0.0 || (n < 0.0) == (d < 0.0) => ok(n % d),
        (n, d) => ok((n % d + d) % d),
    }),
    function("QUOTIENT", 2, 2, |a| match (a.number(0)?, a.number(1)?) {
        (_, 0.0) => Err(CellError::DivideByZero),
        (n, d) => ok((n / d).trunc() + 0.0),
    }),
    function("FACT", 1, 1, |a| factorial(a.whole(0)?, 1)),
    function("FACTDOUBLE", 1, 1, |a| factorial(a.whole(0)?, 2)),
    function("COMBIN", 2, 2, |a| {
        let (n, k) = (a.whole(0)?, a.whole(1)?);
        require((0..=n).contains(&k) && k.min(n - k) < 1100, CellError::Number)?;
        ok((1..=k.min(n - k)).fold(1.0, |ways, i| (ways * (n - i + 1) as f64 / i as f64).round()))
    }),
    of_lists("GCD", |a| fold_naturals(a, gcd)),
    of_lists("LCM", |a| fold_naturals(a, |x, y| if x * y == 0.0 { 0.0 } else { x / gcd(x, y) * y })),
    function("RAND", 0, 0, |_| ok(rand::random::<f64>())),
    function("RANDBETWEEN", 2, 2, |a| {
        let (low, high) = (a.number(0)?, a.number(1)?);
        require(low <= high, CellError::Number)?;
        ok(rand::random_range(low.ceil() as i64..=high.floor().max(low.ceil()) as i64) as f64)
    }),
];

fn round<'a>(a: &Arguments, mode: RoundingMode) -> Outcome<Cell<'a>> {
    ok(Decimal::of(a.number(0)?).round(a.number(1)? as i32, mode))
}

fn multiple(number: f64, step: f64, round: fn(f64) -> f64) -> f64 {
    if step == 0.0 {
        return 0.0;
    }
    Decimal::of(round(Decimal::of(number).divided_by(Decimal::of(step)))).times(Decimal::of(step))
}

fn signed_multiple<'a>(a: &Arguments, round: fn(f64) -> f64) -> Outcome<Cell<'a>> {
    let (number, step) = (a.number(0)?, a.number(1)?);
    require(number <= 0.0 || step >= 0.0, CellError::Number)?;
    ok(multiple(number, step, round))
}

/// A third argument other than zero turns the direction round for negative numbers.
fn directed_multiple<'a>(a: &Arguments, round: fn(f64) -> f64) -> Outcome<Cell<'a>> {
    let (number, step) = (a.number(0)?, a.number_or(1, 1.0)?.abs());
    ok(multiple(number, if number < 0.0 && a.number(2)? != 0.0 { -step } else { step }, round))
}

fn factorial<'a>(n: i64, step: usize) -> Outcome<Cell<'a>> {
    require((0..=400).contains(&n), CellError::Number)?;
    ok((1..=n).rev().step_by(step).map(|factor| factor as f64).product::<f64>())
}

fn gcd(x: f64, y: f64) -> f64 {
    if y > 0.0 { gcd(y, x % y) } else { x }
}

fn fold_naturals<'a>(a: &Arguments, combine: fn(f64, f64) -> f64) -> Outcome<Cell<'a>> {
    let numbers = a.each(0).map(|(cell, _)| cell.number()).collect::<Outcome<Vec<_>>>()?;
    require(numbers.iter().all(|n| (0.0..9e15).contains(n)), CellError::Number)?;
    ok(numbers.into_iter().map(f64::trunc).reduce(combine).unwrap_or(0.0))
}

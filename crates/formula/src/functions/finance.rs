use super::statistics::list;
use super::*;

pub(super) const ALL: &[Function] = &[
    function("PV", 3, 5, |a| {
        let (growth, annuity) = factors(a.number(0)?, a.number(1)?, a.number(4)?);
        ok(-(a.number(2)? * annuity + a.number(3)?) / growth)
    }),
    function("FV", 3, 5, |a| ok(future_value(a.number(0)?, a.number(1)?, a.number(2)?, a.number(3)?, a.number(4)?))),
    function("PMT", 3, 5, |a| ok(payment(a, 1)?)),
    function("IPMT", 4, 6, |a| ok(interest(a)?)),
    function("PPMT", 4, 6, |a| ok(payment(a, 2)? - interest(a)?)),
    function("NPER", 3, 5, |a| {
        let (rate, payment, present, future) = (a.number(0)?, a.number(1)?, a.number(2)?, a.number(3)?);
        if rate == 0.0 {
            return ok(-(present + future) / payment);
        }
        let perpetuity = payment * due_factor(rate, a.number(4)?) / rate;
        ok(((perpetuity - future) / (perpetuity + present)).ln() / (1.0 + rate).ln())
    }),
    function("NPV", 2, MANY, |a| ok(present_value(&a.numbers(1)?, a.number(0)?, 1))).lists(!FIRST),
    function("IRR", 1, 2, |a| {
        let flows = list(a, 0)?;
        ok(find_rate(a.number_or(1, 0.1)?, |rate| present_value(&flows, rate, 0))?)
    })
    .lists(FIRST),
    function("MIRR", 3, 3, |a| {
        let (flows, reinvested) = (list(a, 0)?, a.number(2)?);
        let value = |side: fn(f64, f64) -> f64, rate| {
            present_value(&flows.iter().map(|flow| side(*flow, 0.0)).collect::<Vec<_>>(), rate, 0)
        };
        let growth = quotient(value(f64::max, reinvested), -value(f64::min, a.number(1)?))?;
        ok(growth.powf(quotient(1.0, flows.len() as f64 - 1.0)?) * (1.0 + reinvested) - 1.0)
    })
    .lists(FIRST),
    function("RATE", 3, 6, |a| {
        let (periods, payment, present, future) = (a.number(0)?, a.number(1)?, a.number(2)?, a.number(3)?);
        let (at_start, guess) = (a.number(4)?, a.number_or(5, 0.1)?);
        let balance =
            |rate: f64| (future_value(rate, periods, payment, present, at_start) - future) / (1.0 + rate).powf(periods);
        ok(find_rate(guess, balance)?)
    }),
    function("DOLLARDE", 2, 2, |a| scale_fraction(a, |fraction, scale| fraction / scale)),
    function("DOLLARFR", 2, 2, |a| scale_fraction(a, |fraction, scale| fraction * scale)),
];

fn present_value(flows: &[f64], rate: f64, first_period: i32) -> f64 {
    flows.iter().zip(first_period..).map(|(flow, period)| flow / (1.0 + rate).powi(period)).sum()
}

/// The rate at which `balance` is zero, by Newton's method. A step goes at most half the way to a rate of -1.
fn find_rate(mut rate: f64, balance: impl Fn(f64) -> f64) -> Outcome<f64> {
    const NEAR: f64 = 1e-6;
    for _ in 0..200 {
        let step = balance(rate) * 2.0 * NEAR / (balance(rate + NEAR) - balance(rate - NEAR));
        rate = (rate - step).max((rate - 1.0) / 2.0);
        if step.abs() < 1e-12 {
            return Ok(rate);
        }
    }
    Err(CellError::Number)
}

/// The scale is the denominator over the power of ten that its digits fill.
fn scale_fraction<'a>(a: &Arguments, apply: fn(f64, f64) -> f64) -> Outcome<Cell<'a>> {
    let (price, denominator) = (a.number(0)?, a.whole(1)?);
    require(denominator >= 0, CellError::Number)?;
    let digits = denominator.checked_ilog10().ok_or(CellError::DivideByZero)? + 1;
    ok(price.trunc() + apply(price.fract(), denominator as f64 / 10_f64.powi(digits as i32)))
}

fn due_factor(rate: f64, at_start: f64) -> f64 {
    if at_start == 0.0 { 1.0 } else { 1.0 + rate }
}

/// What one unit grows to, and what one unit paid in each period grows to.
fn factors(rate: f64, periods: f64, at_start: f64) -> (f64, f64) {
    let growth = (1.0 + rate).powf(periods);
    (growth, if rate == 0.0 { periods } else { (growth - 1.0) * due_factor(rate, at_start) / rate })
}

fn future_value(rate: f64, periods: f64, payment: f64, present: f64, at_start: f64) -> f64 {
    let (growth, annuity) = factors(rate, periods, at_start);
    -(present * growth + payment * annuity)
}

/// The periods, present value, future value and timing stand from `from` on.
fn payment(a: &Arguments, from: usize) -> Outcome<f64> {
    let (growth, annuity) = factors(a.number(0)?, a.number(from)?, a.number(from + 3)?);
    Ok(-(a.number(from + 1)? * growth + a.number(from + 2)?) / annuity)
}

fn interest(a: &Arguments) -> Outcome<f64> {
    let (rate, period, at_start) = (a.number(0)?, a.number(1)?, a.number(5)?);
    let balance = future_value(rate, period - 1.0, payment(a, 2)?, a.number(3)?, at_start);
    Ok(if at_start != 0.0 && period == 1.0 { 0.0 } else { balance * rate / due_factor(rate, at_start) })
}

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
    function("NPV", 2, MANY, |a| {
        let rate = 1.0 + a.number(0)?;
        ok(a.numbers(1)?.iter().zip(1..).map(|(flow, period)| flow / rate.powi(period)).sum::<f64>())
    }),
];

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

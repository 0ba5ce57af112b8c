use std::f64::consts::{PI, SQRT_2};

use super::*;

pub(super) const ALL: &[Function] = &[
    function("NORMDIST", 4, 4, normal),
    function("NORM.DIST", 4, 4, normal),
    function("NORMSDIST", 1, 1, |a| ok(normal_share(a.number(0)?))),
    function("NORM.S.DIST", 1, 2, |a| {
        ok(if a.count() == 1 || a.cell(1).boolean()? { normal_share } else { normal_density }(a.number(0)?))
    }),
    function("NORMINV", 3, 3, normal_inverse),
    function("NORM.INV", 3, 3, normal_inverse),
    function("NORMSINV", 1, 1, normal_inverse),
    function("NORM.S.INV", 1, 1, normal_inverse),
    function("STANDARDIZE", 3, 3, |a| {
        require(a.number(2)? > 0.0, CellError::Number)?;
        ok((a.number(0)? - a.number(1)?) / a.number(2)?)
    }),
    function("POISSON", 3, 3, poisson),
    function("POISSON.DIST", 3, 3, poisson),
    function("T.DIST", 3, 3, |a| {
        let (t, freedom) = student_arguments(a)?;
        ok(if a.cell(2).boolean()? { 1.0 - student_tail(t, freedom) } else { student_density(t, freedom) })
    }),
    function("T.DIST.RT", 2, 2, |a| ok(student_arguments(a).map(|(t, freedom)| student_tail(t, freedom))?)),
    function("T.DIST.2T", 2, 2, |a| student_tails(a, 2)),
    function("TDIST", 3, 3, |a| student_tails(a, a.whole(2)?)),
];

fn normal_share(z: f64) -> f64 {
    libm::erfc(-z / SQRT_2) / 2.0
}

fn normal_density(z: f64) -> f64 {
    (-z * z / 2.0).exp() / (2.0 * PI).sqrt()
}

fn normal<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let deviation = a.number(2)?;
    require(deviation > 0.0, CellError::Number)?;
    let z = (a.number(0)? - a.number(1)?) / deviation;
    ok(if a.cell(3).boolean()? { normal_share(z) } else { normal_density(z) / deviation })
}

/// By halving within the lower tail, where a double is the more exact.
fn normal_inverse<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let (share, deviation) = (a.number(0)?, a.number_or(2, 1.0)?);
    require(share > 0.0 && share < 1.0 && deviation > 0.0, CellError::Number)?;
    let tail = share.min(1.0 - share);
    let widen = |z: f64, step: f64| if normal_share(-z - step) > tail { z + step } else { z };
    let z = (0..64).map(|halvings| 32.0 / 2_f64.powi(halvings)).fold(0.0, widen);
    ok(a.number(1)? + z.copysign(share - 0.5) * deviation)
}

/// The series below take a step for each event or degree of freedom.
const MAX_STEPS: i64 = 1_000_000;

fn poisson<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let (events, mean) = (a.whole(0)?, a.number(1)?);
    require((0..=MAX_STEPS).contains(&events) && mean >= 0.0, CellError::Number)?;
    let (mut logarithm, mut total) = (-mean, (-mean).exp());
    for k in 1..=events {
        logarithm += (mean / k as f64).ln();
        total += logarithm.exp();
    }
    ok(if a.cell(2).boolean()? { total } else { logarithm.exp() })
}

fn student_arguments(a: &Arguments) -> Outcome<(f64, i64)> {
    let freedom = a.whole(1)?;
    require((1..=MAX_STEPS).contains(&freedom), CellError::Number)?;
    Ok((a.number(0)?, freedom))
}

fn student_tails<'a>(a: &Arguments, tails: i64) -> Outcome<Cell<'a>> {
    let (t, freedom) = student_arguments(a)?;
    require(t >= 0.0 && (1..=2).contains(&tails), CellError::Number)?;
    ok(student_tail(t, freedom) * tails as f64)
}

/// The right tail of Student's distribution, by its finite series for whole degrees of freedom.
fn student_tail(t: f64, freedom: i64) -> f64 {
    let angle = (t / (freedom as f64).sqrt()).atan();
    let is_odd = freedom % 2 == 1;
    let (mut term, mut series) = (if is_odd { angle.cos() } else { 1.0 }, 0.0);
    for k in (2 + freedom % 2..=freedom).step_by(2) {
        series += term;
        term *= angle.cos().powi(2) * (k - 1) as f64 / k as f64;
    }
    let within = if is_odd { (angle + angle.sin() * series) * 2.0 / PI } else { angle.sin() * series };
    (1.0 - within) / 2.0
}

fn student_density(t: f64, freedom: i64) -> f64 {
    let ratios = (3 + (freedom + 1) % 2..=freedom).step_by(2).map(|k| (k - 1) as f64 / (k - 2) as f64);
    let peak = ratios.product::<f64>() / (freedom as f64).sqrt() / if freedom % 2 == 1 { PI } else { 2.0 };
    peak * (1.0 + t * t / freedom as f64).powf(-(freedom + 1) as f64 / 2.0)
}

use std::f64::consts::PI;

use super::*;
use crate::cell::parse_number;

pub(super) const ALL: &[Function] = &[
    function("SUM", 1, MANY, |a| ok(sum(a.numbers(0)?))),
    function("SUMSQ", 1, MANY, |a| ok(sum(a.numbers(0)?.iter().map(|n| n * n)))),
    function("PRODUCT", 1, MANY, |a| ok(a.numbers(0)?.into_iter().reduce(|x, y| x * y).unwrap_or(0.0))),
    function("MIN", 1, MANY, |a| ok(a.numbers(0)?.into_iter().reduce(f64::min).unwrap_or(0.0))),
    function("MAX", 1, MANY, |a| ok(a.numbers(0)?.into_iter().reduce(f64::max).unwrap_or(0.0))),
    function("AVERAGE", 1, MANY, |a| ok(mean(&a.numbers(0)?)?)),
    function("GEOMEAN", 1, MANY, |a| {
        let logarithms: Vec<f64> = a.numbers(0)?.into_iter().map(f64::ln).collect();
        require(logarithms.iter().all(|n| n.is_finite()), CellError::Number)?;
        ok(mean(&logarithms)?.exp())
    }),
    function("MEDIAN", 1, MANY, |a| {
        let mut numbers = a.numbers(0)?;
        require(!numbers.is_empty(), CellError::Number)?;
        numbers.sort_by(f64::total_cmp);
        ok((numbers[(numbers.len() - 1) / 2] + numbers[numbers.len() / 2]) / 2.0)
    }),
    function("AVEDEV", 1, MANY, |a| ok(mean(&deviations(a, f64::abs)?)?)),
    function("DEVSQ", 1, MANY, |a| ok(sum(deviations(a, |n| n * n)?))),
    function("VAR", 1, MANY, |a| ok(variance(a, 1)?)),
    function("VAR.S", 1, MANY, |a| ok(variance(a, 1)?)),
    function("VARP", 1, MANY, |a| ok(variance(a, 0)?)),
    function("VAR.P", 1, MANY, |a| ok(variance(a, 0)?)),
    function("STDEV", 1, MANY, |a| ok(variance(a, 1)?.sqrt())),
    function("STDEV.S", 1, MANY, |a| ok(variance(a, 1)?.sqrt())),
    function("STDEVP", 1, MANY, |a| ok(variance(a, 0)?.sqrt())),
    function("STDEV.P", 1, MANY, |a| ok(variance(a, 0)?.sqrt())),
    function("COUNT", 1, MANY, |a| count(a, |cell| matches!(cell, Cell::Number(_)))),
    function("COUNTA", 1, MANY, |a| count(a, |cell| *cell != Cell::Blank)),
    function("COUNTBLANK", 1, 1, |a| count(a, |cell| cell.text().is_ok_and(|text| text.is_empty()))),
    function("COUNTIF", 2, 2, |a| ok(f64::from(meets_criteria(a, 0)?))),
    function("COUNTIFS", 2, MANY, |a| ok(f64::from(meets_criteria(a, 0)?))),
    function("SUMIF", 2, 3, |a| {
        ok(chosen(a, if a.count() == 3 { 2 } else { 0 }, meets(a.cell(0), a.value(1)?)).unwrap_or(0.0))
    }),
    function("SUMIFS", 3, MANY, |a| ok(chosen(a, 0, meets_criteria(a, 1)?).unwrap_or(0.0))),
    function("AVERAGEIFS", 3, MANY, |a| ok(chosen(a, 0, meets_criteria(a, 1)?).ok_or(CellError::DivideByZero)?)),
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

fn sum(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, |sum, number| sum + number)
}

fn mean(numbers: &[f64]) -> Outcome<f64> {
    require(!numbers.is_empty(), CellError::DivideByZero)?;
    Ok(sum(numbers.iter().copied()) / numbers.len() as f64)
}

fn deviations(a: &Arguments, measure: fn(f64) -> f64) -> Outcome<Vec<f64>> {
    let numbers = a.numbers(0)?;
    let mean = mean(&numbers)?;
    Ok(numbers.iter().map(|number| measure(number - mean)).collect())
}

fn variance(a: &Arguments, correction: usize) -> Outcome<f64> {
    let squares = deviations(a, |n| n * n)?;
    let freedom = (squares.len() - correction) as f64;
    Ok(sum(squares) / freedom)
}

fn count<'a>(a: &Arguments, counts: fn(&Cell) -> bool) -> Outcome<Cell<'a>> {
    ok((0..a.count()).filter(|&index| counts(a.cell(index))).count() as f64)
}

/// A range is always one field here.
fn chosen(a: &Arguments, index: usize, is_chosen: bool) -> Option<f64> {
    if let (Cell::Number(number), true) = (a.cell(index), is_chosen) { Some(*number) } else { None }
}

fn meets_criteria(a: &Arguments, from: usize) -> Outcome<bool> {
    require((a.count() - from).is_multiple_of(2), CellError::Value)?;
    (from..a.count()).step_by(2).try_fold(true, |all, at| Ok(all && meets(a.cell(at), a.value(at + 1)?)))
}

/// A criterion is a value, or a text such as `>5` or `ab*`.
fn meets(cell: &Cell, criterion: &Cell) -> bool {
    let Cell::Text(text) = criterion else { return cell == criterion };
    let (sign, operand) = text.split_at(text.bytes().take(2).take_while(|byte| b"<>=".contains(byte)).count());
    let order = match (cell, parse_number(operand)) {
        (Cell::Number(number), Some(wanted)) => number.partial_cmp(&wanted),
        (Cell::Text(text), Some(wanted)) if matches!(sign, "" | "=") => {
            parse_number(text).and_then(|n| n.partial_cmp(&wanted))
        }
        (Cell::Text(text), None) if matches!(sign, "" | "=" | "<>") => {
            let lower = |text: &str| text.to_lowercase().chars().collect::<Vec<_>>();
            matches_wildcards(&lower(text), &lower(operand)).then_some(std::cmp::Ordering::Equal)
        }
        (Cell::Text(_), None) => cell.compare(&Cell::Text(operand.into())).ok(),
        _ => cell.text().is_ok_and(|text| text.eq_ignore_ascii_case(operand)).then_some(std::cmp::Ordering::Equal),
    };
    order.map_or(sign == "<>", |order| match order {
        std::cmp::Ordering::Equal => sign.is_empty() || sign.contains('='),
        order => sign.contains(if order.is_lt() { '<' } else { '>' }),
    })
}

fn matches_wildcards(text: &[char], pattern: &[char]) -> bool {
    let mut reached: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
    for &wanted in pattern {
        let before = reached.clone();
        for end in 0..=text.len() {
            reached[end] = match wanted {
                '*' => before[end] || (end > 0 && reached[end - 1]),
                _ => end > 0 && before[end - 1] && (wanted == '?' || wanted == text[end - 1]),
            };
        }
    }
    reached[text.len()]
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

//! Counts and sums of the cells that meet criteria, and the functions on a table with a header.

use std::cmp::Ordering;

use super::statistics::{Summary, numbers_of};
use super::*;
use crate::cell::parse_number;

pub(super) const ALL: &[Function] = &[
    function("COUNTIF", 2, 2, count_chosen).lists(EVEN),
    function("COUNTIFS", 2, MANY, count_chosen).lists(EVEN),
    function("SUMIF", 2, 3, |a| summarize_if(a, Summary::Sum)).lists(EVEN),
    function("AVERAGEIF", 2, 3, |a| summarize_if(a, Summary::Average)).lists(EVEN),
    function("SUMIFS", 3, MANY, |a| summarize_ifs(a, Summary::Sum)).lists(FIRST | !EVEN),
    function("AVERAGEIFS", 3, MANY, |a| summarize_ifs(a, Summary::Average)).lists(FIRST | !EVEN),
    function("MAXIFS", 3, MANY, |a| summarize_ifs(a, Summary::Max)).lists(FIRST | !EVEN),
    function("MINIFS", 3, MANY, |a| summarize_ifs(a, Summary::Min)).lists(FIRST | !EVEN),
    function("DSUM", 3, 3, |a| summarize_records(a, Summary::Sum)).lists(EVEN),
    function("DAVERAGE", 3, 3, |a| summarize_records(a, Summary::Average)).lists(EVEN),
    function("DMAX", 3, 3, |a| summarize_records(a, Summary::Max)).lists(EVEN),
    function("DMIN", 3, 3, |a| summarize_records(a, Summary::Min)).lists(EVEN),
    function("DPRODUCT", 3, 3, |a| summarize_records(a, Summary::Product)).lists(EVEN),
    function("DSTDEV", 3, 3, |a| summarize_records(a, Summary::Deviation(1))).lists(EVEN),
    function("DSTDEVP", 3, 3, |a| summarize_records(a, Summary::Deviation(0))).lists(EVEN),
    function("DVAR", 3, 3, |a| summarize_records(a, Summary::Variance(1))).lists(EVEN),
    function("DVARP", 3, 3, |a| summarize_records(a, Summary::Variance(0))).lists(EVEN),
    function("DCOUNT", 3, 3, |a| ok(numbers_of(records(a)?)?.len() as f64)).lists(EVEN),
    function("DCOUNTA", 3, 3, |a| ok(records(a)?.iter().filter(|cell| ***cell != Cell::Blank).count() as f64))
        .lists(EVEN),
    function("DGET", 3, 3, |a| match records(a)?[..] {
        [] => Err(CellError::Value),
        [only] => Ok(only.clone()),
        _ => Err(CellError::Number),
    })
    .lists(EVEN),
];

/// The places in the list at `from` where it and all further pairs of a list and a criterion agree.
fn chosen(a: &Arguments, from: usize, end: usize) -> Outcome<Vec<usize>> {
    require((end - from).is_multiple_of(2), CellError::Value)?;
    let mut places: Vec<_> = (0..a.table(from).cells.len()).collect();
    for at in (from..end).step_by(2) {
        require(a.table(at).size() == a.table(from).size(), CellError::Value)?;
        let criterion = a.value(at + 1)?;
        places.retain(|place| meets(&a.table(at).cells[*place], criterion));
    }
    Ok(places)
}

fn count_chosen<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    ok(chosen(a, 0, a.count())?.len() as f64)
}

fn summarize<'a>(values: &[Cell], places: Vec<usize>, summary: Summary) -> Outcome<Cell<'a>> {
    ok(summary.of(&numbers_of(places.into_iter().filter_map(|place| values.get(place)))?)?)
}

fn summarize_if<'a>(a: &Arguments, summary: Summary) -> Outcome<Cell<'a>> {
    summarize(a.table(if a.count() == 3 { 2 } else { 0 }).cells, chosen(a, 0, 2)?, summary)
}

fn summarize_ifs<'a>(a: &Arguments, summary: Summary) -> Outcome<Cell<'a>> {
    require(a.table(0).size() == a.table(1).size(), CellError::Value)?;
    summarize(a.table(0).cells, chosen(a, 1, a.count())?, summary)
}

/// One column's values in the records that meet all criteria of some row of the criteria's table.
fn records<'t, 'a>(a: &'t Arguments<'a, '_>) -> Outcome<Vec<&'t Cell<'a>>> {
    let (records, criteria) = (a.table(0), a.table(2));
    let column = |name: &Cell| {
        let found = match name {
            Cell::Number(number) => (*number as usize).checked_sub(1).filter(|at| *at < records.width),
            name => records.row(0).iter().position(|title| title.compare(name).is_ok_and(Ordering::is_eq)),
        };
        found.ok_or(CellError::Value)
    };
    let (wanted, tested) =
        (column(a.value(1)?)?, criteria.row(0).into_iter().map(column).collect::<Outcome<Vec<_>>>()?);
    let passes = |cell: &Cell, criterion: &Cell| match criterion {
        Cell::Blank => true,
        // Here a plain text matches all that start with it.
        Cell::Text(text) if !text.starts_with(['<', '>', '=']) && parse_number(text).is_none() => {
            meets(cell, &format!("{text}*").into())
        }
        criterion => meets(cell, criterion),
    };
    let is_chosen = |record: &usize| {
        let meets_row =
            |row| tested.iter().zip(criteria.row(row)).all(|(at, test)| passes(records.at(*record, *at), test));
        (1..criteria.height()).any(meets_row)
    };
    Ok((1..records.height()).filter(is_chosen).map(|record| records.at(record, wanted)).collect())
}

fn summarize_records<'a>(a: &Arguments, summary: Summary) -> Outcome<Cell<'a>> {
    ok(summary.of(&numbers_of(records(a)?)?)?)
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
            matches_wildcards(text, operand).then_some(Ordering::Equal)
        }
        (Cell::Text(_), None) => cell.compare(&Cell::Text(operand.into())).ok(),
        _ => cell.text().is_ok_and(|text| text.eq_ignore_ascii_case(operand)).then_some(Ordering::Equal),
    };
    order.map_or(sign == "<>", |order| match order {
        Ordering::Equal => sign.is_empty() || sign.contains('='),
        order => sign.contains(if order.is_lt() { '<' } else { '>' }),
    })
}

/// Whatever the case. `*` and `?` are wildcards, unless `~` stands before them.
pub(super) fn matches_wildcards(text: &str, pattern: &str) -> bool {
    let text: Vec<char> = text.to_lowercase().chars().collect();
    let mut reached: Vec<bool> = (0..=text.len()).map(|length| length == 0).collect();
    let pattern = pattern.to_lowercase();
    let mut pattern = pattern.chars().peekable();
    while let Some(sign) = pattern.next() {
        let (escaped, before) = (pattern.next_if(|next| sign == '~' && "*?".contains(*next)), reached.clone());
        for end in 0..=text.len() {
            reached[end] = match sign {
                '*' => before[end] || (end > 0 && reached[end - 1]),
                _ => end > 0 && before[end - 1] && (sign == '?' || escaped.unwrap_or(sign) == text[end - 1]),
            };
        }
    }
    reached[text.len()]
}

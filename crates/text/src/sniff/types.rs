//! The type of each column, from the readings that fit all its values.

use dryhop_values::{Field, Trim, ValueType};

use super::{SniffedColumn, dates, numbers};

/// One way to read a column.
#[derive(Clone)]
pub struct Reading {
    pub field: Field,
    pub scale: usize,
    /// What columns of one file tend to share, and that decides a value's meaning: "the day first".
    pub convention: &'static str,
    /// What is uncertain even if this is the only reading.
    pub doubt: Option<&'static str>,
}

pub fn sniff_columns(rows: &[Vec<String>], width: usize) -> Vec<SniffedColumn> {
    let cells = |at: usize| {
        rows.iter()
            .filter_map(|row| row.get(at))
            .map(String::as_str)
            .filter(|cell| !cell.trim().is_empty())
            .collect::<Vec<_>>()
    };
    let columns: Vec<_> = (0..width).map(cells).map(|cells| (readings(&cells), cells)).collect();
    let proven: Vec<_> = columns
        .iter()
        .filter(|(readings, _)| readings.len() == 1)
        .map(|(readings, _)| readings[0].convention)
        .collect();
    let choose = |(mut readings, cells): (Vec<Reading>, Vec<&str>)| {
        let width = cells.iter().map(|cell| cell.chars().count()).max().unwrap_or(0);
        if readings.is_empty() {
            return SniffedColumn {
                field: Field::new("", ValueType::String),
                width,
                scale: 0,
                ambiguity: spoiler(&cells),
            };
        }
        let like_others = readings.iter().position(|reading| proven.contains(&reading.convention));
        let chosen = readings.remove(like_others.unwrap_or(0));
        let ambiguity = readings.first().map(|other| {
            let reason = if like_others.is_some() { ", as in other columns" } else { "" };
            format!(
                "'{}' is taken to have {}{reason}, but it could have {}",
                cells[0].trim(),
                chosen.convention,
                other.convention
            )
        });
        let ambiguity = ambiguity.or(chosen.doubt.map(|doubt| format!("'{}' {doubt}", cells[0].trim())));
        let padded = rows.iter().flatten().any(|cell| cell.trim().len() != cell.len());
        let trim = if padded && !chosen.field.mask.starts_with(' ') { Trim::Both } else { Trim::None };
        SniffedColumn { field: chosen.field.with_trim(trim), width, scale: chosen.scale, ambiguity }
    };
    columns.into_iter().map(choose).collect()
}

/// Says so if a column is text only because of a stray value, such as `n/a` or a row of totals.
fn spoiler(cells: &[&str]) -> Option<String> {
    const MOST: usize = 2;
    let odd: Vec<_> = cells.iter().filter(|cell| readings(&[cell]).is_empty()).take(MOST + 1).collect();
    if odd.len() > MOST || cells.len() < odd.len() * 4 {
        return None;
    }
    let others: Vec<_> = cells.iter().filter(|cell| !odd.contains(cell)).copied().collect();
    let (stray, kind) = (odd.first()?, readings(&others).first()?.field.kind);
    (kind != ValueType::Boolean).then(|| {
        format!("it is taken as text because of '{}'; the other values are of the type {kind}", stray.escape_debug())
    })
}

/// With different meanings, the likeliest first.
fn readings(cells: &[&str]) -> Vec<Reading> {
    let values: Vec<_> = cells.iter().map(|cell| cell.trim()).collect();
    let is_flag =
        |value: &&str| ["true", "false", "yes", "no", "y", "n"].iter().any(|word| word.eq_ignore_ascii_case(value));
    // NO alone is as likely Norway.
    if values.iter().all(is_flag) && !values.iter().all(|value| value.eq_ignore_ascii_case("no")) {
        return vec![Reading { field: Field::new("", ValueType::Boolean), scale: 0, convention: "", doubt: None }];
    }
    match dates::readings(&values) {
        _ if values.is_empty() => Vec::new(),
        found if found.is_empty() => numbers::readings(cells),
        found => found,
    }
}

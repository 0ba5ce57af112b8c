//! Signs that a column was meant otherwise than it reads.

use dryhop_values::{Field, Trim, ValueType};

/// The day numbers of 1954 to 2064.
const LIKELY_DAYS: std::ops::Range<u32> = 20_000..60_000;
const WORDS_FOR_DATES: [&str; 5] = ["date", "day", "datum", "fecha", "time"];

pub fn about(field: &Field, mut cells: Vec<&str>) -> Option<String> {
    cells.retain(|cell| !cell.trim().is_empty());
    match field.kind {
        _ if cells.is_empty() => None,
        ValueType::String => exponent(&cells).or_else(|| padding(&cells).filter(|_| field.trim == Trim::None)),
        ValueType::Integer => day_numbers(&field.name, &cells),
        _ => None,
    }
}

/// A space at the same end of every text is seldom meant as part of it.
fn padding(cells: &[&str]) -> Option<String> {
    let is_padded = cells.iter().all(|cell| cell.starts_with(' ')) || cells.iter().all(|cell| cell.ends_with(' '));
    is_padded.then(|| {
        format!("every value has a space beside it, like '{}'; it is kept unless the field is trimmed", cells[0])
    })
}

fn exponent(cells: &[&str]) -> Option<String> {
    let odd = cells.iter().find(|cell| cell.contains("E+") || cell.contains("e+"))?;
    let are_numbers = cells.iter().all(|cell| cell.trim().replace(',', ".").parse::<f64>().is_ok());
    are_numbers.then(|| format!("it is taken as text, since no mask reads the sign in the exponent of '{odd}'"))
}

fn day_numbers(name: &str, cells: &[&str]) -> Option<String> {
    let is_named_so = WORDS_FOR_DATES.iter().any(|word| name.to_lowercase().contains(word));
    let are_days =
        is_named_so && cells.iter().all(|cell| cell.trim().parse().is_ok_and(|day| LIKELY_DAYS.contains(&day)));
    are_days.then(|| {
        format!("'{}' is taken as a number, but it could be a spreadsheet's number for a day", cells[0].trim())
    })
}

use dryhop_values::{Field, ValueType};

use super::types::Reading;

/// A double holds any decimal of this many digits.
const EXACT_DIGITS: usize = 15;
const GROUPING_SYMBOLS: [char; 6] = [',', '.', ' ', '\u{a0}', '\u{202f}', '\''];

#[derive(Default)]
struct Shape {
    grouping: Option<char>,
    scale: usize,
    digits: usize,
    has_exponent: bool,
}

pub fn readings(cells: &[&str]) -> Vec<Reading> {
    let Some(first) = cells.first().map(|cell| cell.trim()) else { return Vec::new() };
    let is_affix = |c: char| "$€£¥% \u{a0}".contains(c);
    let unsigned = first.trim_start_matches('-');
    let prefix = &unsigned[..unsigned.len() - unsigned.trim_start_matches(is_affix).len()];
    let suffix = &first[first.trim_end_matches(is_affix).len()..];
    let bare = |cell: &&'_ str| {
        let value = cell.trim();
        value.strip_prefix('-').unwrap_or(value).strip_prefix(prefix)?.strip_suffix(suffix).map(str::to_owned)
    };
    let Some(values) = cells.iter().map(bare).collect::<Option<Vec<_>>>() else { return Vec::new() };
    // Hop writes a blank where a sign could be, and reads that back with a mask.
    let sign_column = prefix.is_empty()
        && cells.iter().all(|cell| cell.strip_prefix(' ') == Some(cell.trim()) && !cell.contains('-'));
    let prefix = if sign_column { " " } else { prefix };
    let reading = |(decimal, convention): (char, &'static str)| {
        let shape = values.iter().try_fold(Shape::default(), |shape, value| widen(shape, value, decimal))?;
        let kind = match shape {
            Shape { scale: 0, digits: ..=18, has_exponent: false, .. } if !suffix.contains('%') => ValueType::Integer,
            Shape { digits: ..=EXACT_DIGITS, .. } => ValueType::Number,
            _ => ValueType::BigNumber,
        };
        let whole = match shape {
            Shape { grouping: Some(_), .. } => "#,##0",
            Shape { scale: 0, .. } => "#",
            _ => "0",
        };
        let mask =
            format!("{prefix}{whole}{}{}{suffix}", if shape.scale > 0 { "." } else { "" }, "0".repeat(shape.scale));
        let grouping = shape.grouping.unwrap_or(if decimal == '.' { ',' } else { '.' });
        let field = Field::new("", kind).with_mask(mask).with_symbols(&decimal.to_string(), &grouping.to_string(), "");
        let says_something = shape.scale > 0 || matches!(shape.grouping, Some(',' | '.'));
        Some(Reading {
            field,
            scale: shape.scale,
            convention: if says_something { convention } else { "" },
            doubt: None,
        })
    };
    let mut found: Vec<_> =
        [('.', "a decimal point"), (',', "a decimal comma")].into_iter().filter_map(reading).collect();
    found.dedup_by_key(|reading| reading.convention);
    found
}

/// `None` if the value is no number with that decimal symbol, or a code with leading zeros.
fn widen(shape: Shape, value: &str, decimal: char) -> Option<Shape> {
    let all_digits = |text: &str| !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit());
    let (mantissa, exponent) =
        value.split_once('E').map_or((value, None), |(mantissa, exponent)| (mantissa, Some(exponent)));
    let (whole, fraction) =
        mantissa.split_once(decimal).map_or((mantissa, None), |(whole, fraction)| (whole, Some(fraction)));
    let grouping = whole.chars().find(|c| GROUPING_SYMBOLS.contains(c));
    let groups: Vec<_> = whole.split(grouping.unwrap_or('\0')).collect();
    let well_grouped = grouping.is_none() || (groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3));
    let fits = well_grouped
        && (groups.iter().all(|group| all_digits(group)) || (whole.is_empty() && fraction.is_some()))
        && fraction.is_none_or(all_digits)
        && exponent.is_none_or(|exponent| fraction.is_some() && all_digits(exponent.trim_start_matches('-')))
        && !(whole.starts_with('0') && whole.len() > 1)
        && (grouping.is_none() || shape.grouping.is_none_or(|known| Some(known) == grouping));
    let scale = fraction.map_or(0, str::len);
    fits.then(|| Shape {
        grouping: shape.grouping.or(grouping),
        scale: shape.scale.max(scale),
        digits: shape.digits.max(groups.concat().len() + scale),
        has_exponent: shape.has_exponent || exponent.is_some(),
    })
}

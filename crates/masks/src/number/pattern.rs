//! Reads a number pattern into its shape.

use std::iter::Peekable;
use std::str::Chars;

use super::{Affixes, Shape};

/// One side of the `;`: the text around the number, and the number's own pattern characters.
#[derive(Default)]
struct Half {
    affixes: Affixes,
    number: String,
    exponent_digits: usize,
    shift: u32,
    is_currency: bool,
}

pub(super) fn read(pattern: &str, currency: &str) -> Result<Shape, &'static str> {
    let mut chars = pattern.chars().peekable();
    let positive = read_half(&mut chars, currency, true)?;
    let negative = chars.peek().is_some().then(|| read_half(&mut chars, currency, false)).transpose()?;
    let is_currency = positive.is_currency || negative.as_ref().is_some_and(|half| half.is_currency);
    let negative = negative.map(|half| half.affixes).filter(|affixes| *affixes != positive.affixes);
    let negative = negative.unwrap_or_else(|| Affixes {
        prefix: format!("-{}", positive.affixes.prefix),
        suffix: positive.affixes.suffix.clone(),
    });

    let (whole, fraction) = match positive.number.split_once('.') {
        Some((_, fraction)) if fraction.contains('.') => return Err("has two decimal points"),
        Some((whole, fraction)) => (whole, Some(fraction)),
        None => (positive.number.as_str(), None),
    };
    let group_size = whole.rfind(',').map(|at| whole.len() - at - 1);
    if group_size == Some(0) || fraction.is_some_and(|fraction| fraction.contains(',')) {
        return Err("has a misplaced ','; a mask always uses '.' for the decimal point and ',' for grouping");
    }
    let (whole, has_point, fraction) = (whole.replace(',', ""), fraction.is_some(), fraction.unwrap_or_default());
    let (mut min_whole, mut min_fraction) = (whole.matches('0').count(), fraction.matches('0').count());
    if whole.trim_start_matches('#').len() != min_whole || fraction.trim_end_matches('#').len() != min_fraction {
        return Err("has a '#' between its zeros and the decimal point");
    }
    // With a point and no zero at all, the digit beside the point is required.
    if has_point && min_whole + min_fraction == 0 {
        if whole.is_empty() { min_fraction = fraction.len().min(1) } else { min_whole = 1 }
    }
    Ok(Shape {
        positive: positive.affixes,
        negative,
        min_whole,
        max_whole: whole.len(),
        min_fraction,
        max_fraction: fraction.len(),
        group_size: group_size.unwrap_or(0),
        always_point: has_point && (whole.is_empty() || fraction.is_empty()),
        exponent_digits: positive.exponent_digits,
        shift: positive.shift,
        is_currency,
    })
}

fn read_half(chars: &mut Peekable<Chars>, currency: &str, is_first: bool) -> Result<Half, &'static str> {
    let mut half = Half::default();
    let (mut quoted, mut in_number) = (false, false);
    while let Some(c) = chars.next() {
        let follows_number = std::mem::take(&mut in_number);
        let affix = if half.number.is_empty() { &mut half.affixes.prefix } else { &mut half.affixes.suffix };
        match c {
            '\'' if chars.next_if_eq(&'\'').is_some() => affix.push('\''),
            '\'' => quoted = !quoted,
            _ if quoted => affix.push(c),
            '#' | '0' | ',' | '.' => {
                half.number.push(c);
                in_number = true;
            }
            'E' if follows_number => {
                let zeros = std::iter::from_fn(|| chars.next_if_eq(&'0')).count();
                if is_first && (zeros == 0 || half.exponent_digits > 0 || !half.number.contains(['#', '0'])) {
                    return Err("has a malformed exponent");
                }
                half.exponent_digits = zeros;
            }
            ';' if half.number.is_empty() || !is_first => return Err("has a misplaced ';'"),
            ';' => break,
            '%' | '‰' if half.shift != 0 => return Err("has two percent or per mille signs"),
            '%' | '‰' => {
                half.shift = if c == '%' { 2 } else { 3 };
                affix.push(c);
            }
            '¤' => {
                half.is_currency = true;
                affix.push_str(match (chars.next_if_eq(&'¤').is_some(), currency) {
                    (true, "$") => "USD",
                    (true, "€") => "EUR",
                    (true, "£") => "GBP",
                    _ => currency,
                });
            }
            _ => affix.push(c),
        }
    }
    if quoted { Err("has an unclosed quote") } else { Ok(half) }
}

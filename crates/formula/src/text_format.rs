//! Spreadsheet display formats, for `TEXT`, `FIXED` and `DOLLAR`.

use std::cell::RefCell;

use dryhop_values::masks::{DateMask, Locale, NumberMask, Rounding, Zone};

use crate::cell::{CellError, Outcome};
use crate::decimal::Decimal;
use crate::serial;

enum Section {
    General,
    Text(String),
    Number { mask: NumberMask, thousands: i32, is_scientific: bool },
    Date { mask: DateMask, shows_fraction: bool },
}

thread_local! {
    /// A column nearly always has one format.
    static LAST: RefCell<Option<(String, Vec<Section>)>> = const { RefCell::new(None) };
}

pub(crate) fn format(number: f64, format: &str) -> Outcome<String> {
    LAST.with_borrow_mut(|last| {
        let (_, sections) = match last {
            Some(known) if known.0 == format => known,
            _ => last.insert((format.to_owned(), compile(format).ok_or(CellError::Value)?)),
        };
        match sections.as_slice() {
            [_, _, zero, ..] if number == 0.0 => zero.write(number),
            [_, negative, ..] if number < 0.0 => negative.write(-number),
            _ => sections[0].write(number),
        }
    })
}

impl Section {
    fn write(&self, number: f64) -> Outcome<String> {
        let mut out = Vec::new();
        match self {
            Section::General => return Ok(Decimal::of(number).to_string()),
            Section::Text(text) => return Ok(text.clone()),
            Section::Number { mask, thousands, is_scientific } => {
                let value = Decimal::of(number / 1000f64.powi(*thousands)).big();
                mask.format_big(&value, &mut out).map_err(|_| CellError::Value)?;
                if let Some(at) =
                    out.windows(2).rposition(|pair| *is_scientific && pair[0] == b'E' && pair[1].is_ascii_digit())
                {
                    out.insert(at + 1, b'+');
                }
            }
            Section::Date { mask, shows_fraction } => {
                let local = serial::to_local(number).ok_or(CellError::Value)?;
                mask.format(local + if *shows_fraction { 0 } else { 500 }, &mut out);
            }
        }
        Ok(String::from_utf8_lossy(&out).trim().to_owned())
    }
}

/// A character of a format, and whether it was quoted.
type Token = (char, bool);

fn compile(format: &str) -> Option<Vec<Section>> {
    let mut sections: Vec<Vec<Token>> = vec![Vec::new()];
    let mut chars = format.chars();
    while let Some(c) = chars.next() {
        let tokens = sections.last_mut()?;
        match c {
            ';' => sections.push(Vec::new()),
            '"' => tokens.extend(chars.by_ref().take_while(|&c| c != '"').map(|c| (c, true))),
            '\\' => tokens.push((chars.next()?, true)),
            '_' | '*' => drop(chars.next()),
            // A currency shows and a colour does not; conditions and elapsed time are refused.
            '[' => {
                let inside: String = chars.by_ref().take_while(|&c| c != ']').collect();
                match inside.strip_prefix('$') {
                    Some(currency) => tokens.extend(currency.split('-').next()?.chars().map(|c| (c, true))),
                    None if inside.len() > 2 && inside.chars().all(char::is_alphanumeric) => {}
                    None => return None,
                }
            }
            _ => tokens.push((c, false)),
        }
    }
    sections.iter().map(|tokens| compile_section(tokens)).collect()
}

fn compile_section(tokens: &[Token]) -> Option<Section> {
    let code: String = tokens.iter().filter(|token| !token.1).map(|token| token.0.to_ascii_lowercase()).collect();
    if code == "general" || code == "@" {
        Some(Section::General)
    } else if code.contains(['y', 'm', 'd', 'h', 's']) {
        let pattern = date_pattern(tokens, code.contains("am/pm"));
        let mask = DateMask::compile(&pattern, &Locale::system(), Zone::UTC, true).ok()?;
        Some(Section::Date { mask, shows_fraction: code.contains("s.0") })
    } else if code.contains('?') {
        None
    } else if code.contains(['0', '#']) {
        number_section(tokens)
    } else {
        Some(Section::Text(tokens.iter().map(|token| token.0).collect()))
    }
}

fn push_quoted(c: char, pattern: &mut String) {
    match c {
        '\'' => pattern.push_str("''"),
        // Two quoted runs side by side would read as a quote.
        _ if pattern.ends_with('\'') && !pattern.ends_with("''") => pattern.insert(pattern.len() - 1, c),
        _ => pattern.extend(['\'', c, '\'']),
    }
}

fn number_section(tokens: &[Token]) -> Option<Section> {
    let last_digit = tokens.iter().rposition(|token| matches!(token, ('0' | '#', false)))?;
    let (mut pattern, mut thousands) = (String::new(), 0);
    for (at, &token) in tokens.iter().enumerate() {
        match token {
            (',', false) if at > last_digit => thousands += 1,
            (c @ ('0' | '#' | '.' | ',' | '%'), false) => pattern.push(c),
            ('E' | 'e', false) if at < last_digit => pattern.push('E'),
            ('+' | '-', false) if pattern.ends_with('E') => {}
            // Text between digits, as in a telephone number, has no place in a mask.
            _ if at < last_digit && pattern.ends_with(['0', '#']) => return None,
            (c, _) => push_quoted(c, &mut pattern),
        }
    }
    let mask = NumberMask::compile(&pattern, &Locale::system().symbols(), Rounding::HalfUp).ok()?;
    Some(Section::Number { mask, thousands, is_scientific: pattern.contains("E0") })
}

fn date_pattern(tokens: &[Token], twelve_hours: bool) -> String {
    let lower: Vec<Token> =
        tokens.iter().map(|&(c, quoted)| (if quoted { c } else { c.to_ascii_lowercase() }, quoted)).collect();
    let field = |token: &Token| (!token.1 && "ymdhs".contains(token.0)).then_some(token.0);
    let (mut pattern, mut at) = (String::new(), 0);
    while let Some(&token) = lower.get(at) {
        if lower[at..].iter().map(|token| token.0).take(5).eq("am/pm".chars()) {
            pattern.push('a');
            at += 5;
            continue;
        }
        let width = lower[at..].iter().take_while(|&&next| next == token).count();
        let is_minute = lower[..at].iter().rev().find_map(field) == Some('h')
            || lower[at + width..].iter().find_map(field) == Some('s');
        match token {
            ('y', false) => pattern.push_str(if width <= 2 { "yy" } else { "yyyy" }),
            ('m', false) => pattern.push_str(&if is_minute && width <= 2 { "m" } else { "M" }.repeat(width)),
            ('d', false) => pattern.push_str(&if width <= 2 { "d" } else { "E" }.repeat(width)),
            ('h', false) => pattern.push_str(&if twelve_hours { "h" } else { "H" }.repeat(width)),
            ('s', false) => pattern.push_str(&"s".repeat(width)),
            ('0', false) => pattern.push_str("SSS"),
            _ => tokens[at..at + width].iter().for_each(|token| push_quoted(token.0, &mut pattern)),
        }
        at += width;
    }
    pattern
}

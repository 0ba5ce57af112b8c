//! Finds and rewrites the references within a formula.

use crate::spreadsheet::{MAX_COLUMNS, MAX_ROWS, parse_reference, reference};

/// A row or a column, from zero.
#[derive(Clone, Copy)]
pub struct Line {
    pub at: u32,
    /// It has a `$`, and so stays when the formula is copied.
    pub is_fixed: bool,
}

/// A cell, or one end of a range. Those of whole rows have no column, and the other way round.
#[derive(Clone, Copy)]
pub struct Corner {
    pub row: Option<Line>,
    pub column: Option<Line>,
}

impl Corner {
    fn parse(word: &str) -> Option<Self> {
        let unmarked = word.trim_start_matches('$');
        let letters = unmarked.bytes().take_while(u8::is_ascii_alphabetic).count();
        let (column, row) = word.split_at(if letters == 0 { 0 } else { word.len() - unmarked.len() + letters });
        let or = |part: &str, default: &str| if part.is_empty() { default.to_owned() } else { part.to_owned() };
        let place = parse_reference(&(or(column, "A") + &or(row, "1"))).ok()?;
        let line = |part: &str, at| (!part.is_empty()).then_some(Line { at, is_fixed: part.starts_with('$') });
        (!word.is_empty()).then(|| Self { row: line(row, place.0), column: line(column, place.1) })
    }

    fn write(self, out: &mut String) {
        let mark = |line: Line| if line.is_fixed { "$" } else { "" };
        if let Some(column) = self.column {
            out.extend([mark(column), reference(0, column.at.min(MAX_COLUMNS - 1)).trim_end_matches('1')]);
        }
        if let Some(row) = self.row {
            out.extend([mark(row), &(row.at.min(MAX_ROWS - 1) + 1).to_string()]);
        }
    }
}

fn is_word(c: char) -> bool {
    c.is_alphanumeric() || "_.$\\".contains(c)
}

/// A word, a text or name in quotes, what stands in brackets, or a single sign.
fn split_token(text: &str) -> (&str, &str) {
    let mut chars = text.char_indices().peekable();
    let end = match chars.next() {
        Some((_, quote @ ('"' | '\''))) => {
            while chars.find(|(_, c)| *c == quote).is_some() && chars.next_if(|(_, c)| *c == quote).is_some() {}
            chars.next()
        }
        Some((_, '[')) => {
            let mut depth = 1;
            chars.find(|(_, c)| {
                depth += i32::from(*c == '[') - i32::from(*c == ']');
                depth == 0
            });
            chars.next()
        }
        Some((_, first)) if is_word(first) => chars.find(|(_, c)| !is_word(*c)),
        _ => chars.next(),
    };
    text.split_at(end.map_or(text.len(), |(at, _)| at))
}

fn tokens(mut text: &str) -> Vec<&str> {
    let next = || {
        let token;
        (token, text) = split_token(text);
        (!token.is_empty()).then_some(token)
    };
    std::iter::from_fn(next).collect()
}

fn sheet_name(token: &str) -> String {
    token.strip_prefix('\'').and_then(|name| name.strip_suffix('\'')).unwrap_or(token).replace("''", "'")
}

/// `change` gets each corner with the name of its sheet, if one is given. Those in other workbooks have a `[` in it.
pub fn rewrite(formula: &str, change: impl Fn(Option<&str>, &mut Corner)) -> String {
    let (tokens, mut out, mut sheet) = (tokens(formula), String::new(), None);
    for (at, &token) in tokens.iter().enumerate() {
        let near = |offset: isize| at.checked_add_signed(offset).and_then(|at| tokens.get(at)).copied().unwrap_or("");
        let is_range_end = |corner: &Corner| {
            let is_alike = |other: Corner| {
                (other.row.is_some(), other.column.is_some()) == (corner.row.is_some(), corner.column.is_some())
            };
            [-1, 1].into_iter().any(|side| near(side) == ":" && Corner::parse(near(2 * side)).is_some_and(is_alike))
        };
        let corner = Corner::parse(token).filter(|_| !near(1).starts_with(['(', '[', '!']));
        match corner.filter(|corner| (corner.row.is_some() && corner.column.is_some()) || is_range_end(corner)) {
            Some(mut corner) => {
                change(sheet.as_deref(), &mut corner);
                corner.write(&mut out);
                continue;
            }
            None if near(1) == "!" => {
                sheet = Some(format!("{}{}", if near(-1).starts_with('[') { "[" } else { "" }, sheet_name(token)));
            }
            None if token == "!" || token == ":" => {}
            None => sheet = None,
        }
        out.push_str(token);
    }
    out
}

/// The formula as it would be if copied from one cell to another.
pub fn copied(formula: &str, from: (u32, u32), to: (u32, u32)) -> String {
    rewrite(formula, |_, corner| {
        for (line, from, to) in [(&mut corner.row, from.0, to.0), (&mut corner.column, from.1, to.1)] {
            line.iter_mut()
                .filter(|line| !line.is_fixed)
                .for_each(|line| line.at = (line.at + to).saturating_sub(from));
        }
    })
}

/// The formula with another name for a table.
pub fn renamed(formula: &str, old: &str, new: &str) -> String {
    tokens(formula).into_iter().map(|token| if token.eq_ignore_ascii_case(old) { new } else { token }).collect()
}

/// The formula with its references to one sheet turned to another.
pub fn redirected(formula: &str, old: &str, new: &str) -> String {
    let (mut tokens, quoted) = (tokens(formula), format!("'{}'", new.replace('\'', "''")));
    for at in 1..tokens.len() {
        if tokens[at] == "!" && sheet_name(tokens[at - 1]).to_lowercase() == old.to_lowercase() {
            tokens[at - 1] = &quoted;
        }
    }
    tokens.concat()
}

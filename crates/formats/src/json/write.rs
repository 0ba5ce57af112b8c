use std::borrow::Cow;

use dryhop_values::masks::{java_big, java_double};

use super::Json;

/// Hop writes JSON with several libraries.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Style {
    /// json-simple and json-smart: `/` and some punctuation are escaped.
    Web,
    /// Jackson.
    Plain,
    /// Jackson's pretty printer.
    Indented,
}

impl Json<'_> {
    pub fn to_text(&self, style: Style) -> String {
        let mut out = String::new();
        self.write(style, 0, &mut out);
        out
    }

    /// `depth` is the number of objects around it.
    pub fn write(&self, style: Style, depth: usize, out: &mut String) {
        let gap = if style == Style::Indented { " " } else { "" };
        match self {
            Json::Null => out.push_str("null"),
            Json::Boolean(flag) => out.push_str(if *flag { "true" } else { "false" }),
            Json::Number(digits) => out.push_str(digits),
            Json::String(text) => write_string(text, style, out),
            Json::Array(elements) => {
                out.push('[');
                for (at, element) in elements.iter().enumerate() {
                    out.extend([if at > 0 { "," } else { "" }, gap]);
                    element.write(style, depth, out);
                }
                out.extend([gap, "]"]);
            }
            Json::Object(members) if members.is_empty() => out.extend(["{", gap, "}"]),
            Json::Object(members) => {
                let new_line =
                    |depth| if style == Style::Indented { format!("\n{}", "  ".repeat(depth)) } else { String::new() };
                for (at, (key, value)) in members.iter().enumerate() {
                    out.extend([if at > 0 { "," } else { "{" }, &new_line(depth + 1)]);
                    write_string(key, style, out);
                    out.extend([gap, ":", gap]);
                    value.write(style, depth + 1, out);
                }
                out.extend([&new_line(depth), "}"]);
            }
        }
    }

    /// Respells each number as Java prints the one that it has read: `1.50` becomes `1.5`, and `1e3` `1000.0`.
    pub fn with_java_numbers(mut self) -> Self {
        match &mut self {
            Json::Number(digits) if digits.contains(['.', 'e', 'E']) => *digits = java_number(digits).into(),
            Json::Array(elements) => elements.iter_mut().for_each(respell),
            Json::Object(members) => members.iter_mut().for_each(|(_, value)| respell(value)),
            _ => {}
        }
        self
    }
}

fn respell(value: &mut Json) {
    *value = std::mem::take(value).with_java_numbers();
}

fn java_number(digits: &str) -> String {
    if digits.len() > 18 {
        return digits.parse().map_or_else(|_| digits.to_owned(), |number| java_big(&number));
    }
    let mut text = Vec::new();
    java_double(digits.parse().unwrap_or(f64::NAN), &mut text);
    Cow::into_owned(String::from_utf8_lossy(&text))
}

pub fn write_string(text: &str, style: Style, out: &mut String) {
    let is_web = style == Style::Web;
    let needs_escape = |c: char| {
        matches!(c, '"' | '\\' | '\0'..' ')
            || (is_web && matches!(c, '/' | '\x7f'..='\u{9f}' | '\u{2000}'..='\u{20ff}'))
    };
    out.push('"');
    let mut rest = text;
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| needs_escape(c)) {
        out.extend([&rest[..at], "\\"]);
        match "\"\\/\x08\x0c\n\r\t".find(c) {
            Some(short) => out.push(b"\"\\/bfnrt"[short].into()),
            None => out.push_str(&format!("u{:04X}", u32::from(c))),
        }
        rest = &rest[at + c.len_utf8()..];
    }
    out.extend([rest, "\""]);
}

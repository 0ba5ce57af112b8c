//! XML data: a stream of events, a tree for XPath, and escapes for writing.

mod events;
mod schema;
#[cfg(test)]
mod tests;
mod tree;
mod xpath;

pub use events::{Event, Events};
pub use schema::{Schema, schema_location};
pub use tree::{Node, Tree, TreeReader};
pub use xpath::XPath;

/// The name without its prefix.
pub fn local_name(name: &str) -> &str {
    name.split_once(':').map_or(name, |(_, local)| local)
}

/// The prefix that an attribute declares, if it is `xmlns` or `xmlns:prefix`.
pub fn declared_prefix(attribute: &str) -> Option<&str> {
    attribute.strip_prefix("xmlns:").or((attribute == "xmlns").then_some(""))
}

pub fn is_name(name: &str) -> bool {
    let starts = |c: char| c.is_alphabetic() || c == '_' || c == ':';
    name.starts_with(starts) && name.chars().all(|c| starts(c) || c.is_numeric() || c == '-' || c == '.' || c == '·')
}

/// Whether XML 1.0 can hold the character at all.
pub fn is_char(c: char) -> bool {
    !matches!(c, '\0'..='\x08' | '\x0b' | '\x0c' | '\x0e'..='\x1f' | '\u{fffe}' | '\u{ffff}')
}

/// Appends text with `special` characters as entities.
pub fn escape(text: &str, special: impl Fn(char) -> bool, out: &mut String) {
    let mut rest = text;
    while let Some((at, c)) = rest.char_indices().find(|&(_, c)| c == '&' || c == '<' || special(c)) {
        out.push_str(&rest[..at]);
        match "&<>\"".find(c) {
            Some(named) => out.push_str(["&amp;", "&lt;", "&gt;", "&quot;"][named]),
            None => out.push_str(&format!("&#{};", u32::from(c))),
        }
        rest = &rest[at + c.len_utf8()..];
    }
    out.push_str(rest);
}

pub fn escape_text(text: &str, out: &mut String) {
    escape(text, |c| c == '>' || c == '\r', out);
}

/// Appends ` name="value"`.
pub fn write_attribute(name: &str, value: &str, out: &mut String) {
    out.extend([" ", name, "=\""]);
    escape(value, |c| matches!(c, '>' | '"' | '\t' | '\n' | '\r'), out);
    out.push('"');
}

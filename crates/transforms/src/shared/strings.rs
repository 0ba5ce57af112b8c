//! Text operations that several transforms offer. Positions count UTF-16 units, as in Java.

use std::borrow::Cow;
use std::sync::LazyLock;

use dryhop_values::escape;
use regex::Regex;

/// An edit of one text; `None` makes it null.
pub type Edit = fn(&str) -> Option<Cow<'_, str>>;

pub fn utf16_len(text: &str) -> usize {
    if text.is_ascii() { text.len() } else { text.encode_utf16().count() }
}

/// The units `from..to`, as far as the text has them. A character cut in half becomes `?`, as Java writes it.
pub fn utf16_slice(text: &str, from: usize, to: usize) -> Cow<'_, str> {
    if text.is_ascii() {
        return text.get(from..to.min(text.len())).unwrap_or_default().into();
    }
    from_utf16(text.encode_utf16().take(to).skip(from)).into()
}

pub fn from_utf16(units: impl IntoIterator<Item = u16>) -> String {
    char::decode_utf16(units).map(|unit| unit.unwrap_or('?')).collect()
}

fn without<'a>(text: &'a str, unwanted: &[char]) -> Option<Cow<'a, str>> {
    Some(if text.contains(unwanted) { text.replace(unwanted, "").into() } else { text.into() })
}

static DIGITS: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\d+").expect("a fixed pattern"));
static OTHERS: LazyLock<Regex> = LazyLock::new(|| Regex::new(r"\D+").expect("a fixed pattern"));

pub const UPPER: Edit = |text| Some(text.to_uppercase().into());
pub const LOWER: Edit = |text| Some(text.to_lowercase().into());
pub const REMOVE_CR: Edit = |text| without(text, &['\r']);
pub const REMOVE_LF: Edit = |text| without(text, &['\n']);
pub const REMOVE_CRLF: Edit = |text| without(text, &['\r', '\n']);
pub const REMOVE_TAB: Edit = |text| without(text, &['\t']);
pub const REMOVE_SPACE: Edit = |text| without(text, &[' ']);
pub const ONLY_DIGITS: Edit = |text| (!text.is_empty()).then(|| OTHERS.replace_all(text, ""));
pub const REMOVE_DIGITS: Edit = |text| (!text.is_empty()).then(|| DIGITS.replace_all(text, ""));
pub const ESCAPE_XML: Edit = |text| Some(escape::xml(text).into());
pub const UNESCAPE_XML: Edit = |text| Some(escape::unescape_xml(text).into());
pub const ESCAPE_HTML: Edit = |text| Some(escape::html(text).into());
pub const UNESCAPE_HTML: Edit = |text| Some(escape::unescape_html(text).into());
pub const ESCAPE_SQL: Edit = |text| Some(text.replace('\'', "''").into());
pub const CDATA: Edit = |text| Some(format!("<![CDATA[{text}]]>").into());

pub const INIT_CAP: Edit = |text| {
    let mut capitalized = String::with_capacity(text.len());
    let mut starts_word = true;
    for c in text.to_lowercase().chars() {
        let mut upper = c.to_uppercase();
        capitalized.push(if starts_word && upper.len() == 1 { upper.next().unwrap_or(c) } else { c });
        starts_word = matches!(c, ' ' | '_' | ',' | ':' | ';' | '-');
    }
    Some(capitalized.into())
};

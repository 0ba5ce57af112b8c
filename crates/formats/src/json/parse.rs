use std::borrow::Cow;

use super::Json;
use crate::{Error, MAX_DEPTH, Result};

/// The values in a text, one after the other, so JSON Lines too. Like Hop it takes single quotes, bare names and a
/// comma too many.
pub struct Parser<'a> {
    text: &'a str,
    pub(super) at: usize,
    is_stuck: bool,
}

impl<'a> Iterator for Parser<'a> {
    type Item = Result<Json<'a>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.peek()?;
        let value = self.value(0);
        if value.is_err() {
            self.is_stuck = self.peek().is_some();
            self.at = self.text.len();
        }
        Some(value)
    }
}

impl<'a> Parser<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: text.trim_start_matches('\u{feff}'), at: 0, is_stuck: false }
    }

    /// A text that holds exactly one value.
    pub fn only(text: &'a str) -> Result<Json<'a>> {
        let mut parser = Self::new(text);
        let value = parser.value(0)?;
        if parser.peek().is_some() { Err(parser.expected("the end")) } else { Ok(value) }
    }

    /// After an error: whether it lay within the text, so that no more text could mend it.
    pub(super) fn is_stuck(&self) -> bool {
        self.is_stuck
    }

    pub(super) fn rest(&self) -> &'a str {
        &self.text[self.at..]
    }

    /// The next byte that is not white space.
    #[inline(always)]
    pub(super) fn peek(&mut self) -> Option<u8> {
        if let Some(byte) = self.text.as_bytes().get(self.at).filter(|byte| **byte > b' ') {
            return Some(*byte);
        }
        let rest = self.text.as_bytes()[self.at..].trim_ascii_start();
        self.at = self.text.len() - rest.len();
        rest.first().copied()
    }

    #[inline(always)]
    pub(super) fn eat(&mut self, sign: &str) -> bool {
        let found = self.peek().is_some() && self.text.as_bytes()[self.at..].starts_with(sign.as_bytes());
        self.at += if found { sign.len() } else { 0 };
        found
    }

    pub(super) fn take_while(&mut self, wanted: impl Fn(u8) -> bool) -> &'a str {
        let rest = self.rest();
        let length = rest.bytes().take_while(|&byte| wanted(byte)).count();
        self.at += length;
        &rest[..length]
    }

    pub(super) fn expected(&self, what: &str) -> Error {
        let found: String = self.rest().chars().take(20).take_while(|&c| c != '\n').collect();
        let place = if self.rest().is_empty() { "at the end".into() } else { format!("at '{found}'") };
        let line = memchr::memchr_iter(b'\n', &self.text.as_bytes()[..self.at]).count() + 1;
        Error::new(format!("the JSON is malformed: {what} should stand {place}")).at_line(line as u64)
    }

    pub(super) fn value(&mut self, depth: usize) -> Result<Json<'a>> {
        if depth > MAX_DEPTH {
            return Err(Error::new(format!("the JSON nests deeper than the limit of {MAX_DEPTH}")));
        }
        match self.peek() {
            Some(b'[') => self.list("]", |parser| parser.value(depth + 1)).map(Json::Array),
            Some(b'{') => self.list("}", |parser| Ok((parser.key()?, parser.value(depth + 1)?))).map(Json::Object),
            Some(b'"' | b'\'') => self.string().map(Json::String),
            _ => match self.take_while(|byte| byte.is_ascii_alphanumeric() || matches!(byte, b'+' | b'-' | b'.')) {
                "null" => Ok(Json::Null),
                "true" => Ok(Json::Boolean(true)),
                "false" => Ok(Json::Boolean(false)),
                word if is_number(word) => Ok(Json::Number(word.into())),
                word => {
                    self.at -= word.len();
                    Err(self.expected("a value"))
                }
            },
        }
    }

    fn list<T>(&mut self, end: &str, mut item: impl FnMut(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        self.at += 1;
        let mut items = Vec::new();
        while !self.eat(end) {
            items.push(item(self)?);
            if !self.eat(",") && !self.rest().starts_with(end) {
                return Err(self.expected(&format!("',' or '{end}'")));
            }
        }
        Ok(items)
    }

    pub(super) fn key(&mut self) -> Result<Cow<'a, str>> {
        let key = match self.peek() {
            Some(b'"' | b'\'') => self.string()?,
            _ => self.take_while(|byte| byte.is_ascii_alphanumeric() || byte == b'_').into(),
        };
        if self.eat(":") { Ok(key) } else { Err(self.expected("a name and ':'")) }
    }

    /// Starts at its opening quote.
    pub(super) fn string(&mut self) -> Result<Cow<'a, str>> {
        let quote = self.text.as_bytes()[self.at];
        self.at += 1;
        let mut text = String::new();
        loop {
            let rest = self.rest();
            let Some(length) = memchr::memchr2(quote, b'\\', rest.as_bytes()) else {
                let unclosed = self.expected("a closed string");
                self.at = self.text.len();
                return Err(unclosed);
            };
            self.at += length + 1;
            if rest.as_bytes()[length] == quote {
                return Ok(if text.is_empty() { rest[..length].into() } else { (text + &rest[..length]).into() });
            }
            text += &rest[..length];
            let escaped = self.escape().ok_or_else(|| self.expected("an escape"))?;
            text.push(escaped);
        }
    }

    fn escape(&mut self) -> Option<char> {
        let letter = self.rest().chars().next()?;
        self.at += letter.len_utf8();
        if letter != 'u' {
            return Some("bfnrt".find(letter).map_or(letter, |at| ['\x08', '\x0c', '\n', '\r', '\t'][at]));
        }
        let unit = |text: &str| u16::from_str_radix(text.get(..4)?, 16).ok();
        let first = unit(self.rest())?;
        let second = self.rest()[4..].strip_prefix("\\u").and_then(unit);
        let c = char::decode_utf16([first].into_iter().chain(second)).next()?.unwrap_or(char::REPLACEMENT_CHARACTER);
        self.at += if c.len_utf16() == 2 { 10 } else { 4 };
        Some(c)
    }
}

fn is_number(word: &str) -> bool {
    let digits = word.strip_prefix('-').unwrap_or(word);
    let mut others = digits.bytes().filter(|byte| !byte.is_ascii_digit());
    let is_plain = matches!((others.next(), others.next()), (None | Some(b'.'), None));
    digits.starts_with(|c: char| c.is_ascii_digit()) && (is_plain || word.parse::<f64>().is_ok())
}

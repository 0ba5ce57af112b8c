//! Replaces by a plain text, without the regex engine where the pattern is only a text or a class of characters.

use memchr::memmem::Finder;
use regex_syntax::hir::{Class, Hir, HirKind, Repetition};

use crate::{JavaRegex, Result, ValueError, translate_java_regex};

pub struct Replacer {
    regex: JavaRegex,
    shortcut: Option<Shortcut>,
}

enum Shortcut {
    Text(Box<Finder<'static>>),
    /// For ASCII text: which bytes match, and whether a run of them is one match.
    Class(Box<[bool; 128]>, bool),
}

impl Shortcut {
    fn of(pattern: &Hir) -> Option<Self> {
        let members = |class: &Hir| {
            let HirKind::Class(Class::Unicode(class)) = class.kind() else { return None };
            let has =
                |code: usize| class.iter().any(|range| (range.start() as usize..=range.end() as usize).contains(&code));
            Some(Box::new(std::array::from_fn(has)))
        };
        match pattern.kind() {
            HirKind::Literal(text) => Some(Self::Text(Box::new(Finder::new(&text.0).into_owned()))),
            HirKind::Repetition(Repetition { min: 1, max: None, greedy: true, sub }) => {
                Some(Self::Class(members(sub)?, true))
            }
            _ => Some(Self::Class(members(pattern)?, false)),
        }
    }
}

impl Replacer {
    pub fn new(pattern: &str) -> Result<Self> {
        let shortcut = regex_syntax::parse(&translate_java_regex(pattern)).ok().as_ref().and_then(Shortcut::of);
        Ok(Self { regex: JavaRegex::anywhere(pattern)?, shortcut })
    }

    /// Java's `replaceAll`, with nothing special in `with`. The result is `text` itself or lies in `out`.
    pub fn replace<'a>(&self, text: &'a str, with: &str, out: &'a mut String) -> Result<&'a str> {
        out.clear();
        let mut copied = 0;
        let mut found = |start: usize, end: usize| {
            out.push_str(&text[copied..start]);
            out.push_str(with);
            copied = end;
        };
        match &self.shortcut {
            Some(Shortcut::Text(finder)) => {
                finder.find_iter(text.as_bytes()).for_each(|start| found(start, start + finder.needle().len()));
            }
            Some(Shortcut::Class(members, joins)) if text.is_ascii() => {
                let mut follows_member = false;
                for byte in text.bytes().map(|byte| byte & 0x7f) {
                    let is_member = members[usize::from(byte)];
                    if !is_member {
                        out.push(byte.into());
                    } else if !(with.is_empty() || (*joins && follows_member)) {
                        out.push_str(with);
                    }
                    follows_member = is_member;
                }
                return Ok(out);
            }
            _ => {
                let gave_up = |cause| ValueError(format!("the regular expression gave up: {cause}"));
                let mut from = 0;
                while from <= text.len()
                    && let Some(whole) = self.regex.regex().find_from_pos(text, from).map_err(gave_up)?
                {
                    found(whole.start(), whole.end());
                    let next = text[whole.end()..].chars().next().map_or(1, char::len_utf8);
                    from = whole.end() + if whole.range().is_empty() { next } else { 0 };
                }
            }
        }
        if copied == 0 && out.is_empty() {
            return Ok(text);
        }
        out.push_str(&text[copied..]);
        Ok(out)
    }

    pub fn regex(&self) -> &JavaRegex {
        &self.regex
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shortcuts_replace_as_the_engine_does() {
        let short = [r"\Qa.\E", "é", "aa", r"\D+", "[^0-9]", r"\s+", "(?i)k", "(?U)[ab]+", "."];
        let other = ["", "a*", "[ab]+?", "[ab]++", r"\ba", "a|b1", "(?i)ak", "(a)"];
        for pattern in short.iter().chain(&other) {
            let replacer = Replacer::new(pattern).unwrap();
            assert_eq!(replacer.shortcut.is_some(), short.contains(pattern), "{pattern}");
            for text in ["", "aaa.b1", " a \t\nb 12 Kk", "é1\u{212a} aK", "12"] {
                for with in ["", "-é"] {
                    let general = replacer.regex.replace(text, with, true).unwrap();
                    assert_eq!(
                        replacer.replace(text, with, &mut String::new()).unwrap(),
                        general,
                        "{pattern} in {text}"
                    );
                }
            }
        }
    }
}

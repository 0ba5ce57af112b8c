use crate::{Result, ValueError};

/// A regular expression in Java's dialect.
#[derive(Clone, Debug)]
pub struct JavaRegex(fancy_regex::Regex);

impl JavaRegex {
    /// Finds matches anywhere in a text.
    pub fn anywhere(pattern: &str) -> Result<Self> {
        Self::compile(pattern, &translate_java_regex(pattern))
    }

    /// Matches only a whole text, as Java's `matches` does.
    pub fn whole(pattern: &str) -> Result<Self> {
        // Checked alone first, since a stray `)` would otherwise close the group added here.
        Self::anywhere(pattern)?;
        // In comment mode a trailing comment would swallow the closing group.
        let end = if pattern.starts_with("(?x") { "\n" } else { "" };
        Self::compile(pattern, &format!(r"\A(?:{}{end})\z", translate_java_regex(pattern)))
    }

    fn compile(pattern: &str, translated: &str) -> Result<Self> {
        let compiled = fancy_regex::Regex::new(translated);
        compiled.map(Self).map_err(|cause| ValueError(format!("'{pattern}' is not a regular expression: {cause}")))
    }

    /// Fails when the match would backtrack without end.
    pub fn is_match(&self, text: &str) -> Result<bool> {
        self.0.is_match(text).map_err(|cause| ValueError(format!("the regular expression gave up: {cause}")))
    }

    pub fn regex(&self) -> &fancy_regex::Regex {
        &self.0
    }
}

/// Rewrites what Java spells or means differently: quoting, ASCII-only classes, POSIX names and line ends.
pub fn translate_java_regex(pattern: &str) -> String {
    let flag = |letter: char| {
        let groups = pattern.split("(?").skip(1);
        groups
            .map(|rest| rest.split(|c: char| !c.is_ascii_alphabetic()).next())
            .any(|set| set.unwrap_or("").contains(letter))
    };
    let (unicode_classes, dot_takes_all) = (flag('U'), flag('s') || flag('d'));
    let mut out = String::with_capacity(pattern.len());
    let mut class_depth = 0_usize;
    let mut rest = pattern;
    while let Some(c) = rest.chars().next() {
        rest = &rest[c.len_utf8()..];
        match c {
            '\\' => rest = translate_escape(rest, unicode_classes, &mut out),
            '[' => {
                class_depth += 1;
                out.push(c);
            }
            ']' if class_depth > 0 && !(out.ends_with('[') || out.ends_with("[^")) || out.ends_with(r"\[") => {
                class_depth = class_depth.saturating_sub(1);
                out.push(c);
            }
            ']' | '~' => out.extend(['\\', c]),
            '.' if class_depth == 0 && !dot_takes_all => out.push_str(r"[^\n\r\x{85}\x{2028}\x{2029}]"),
            '(' if class_depth == 0 && rest.starts_with('?') => {
                let length = rest[1..].find(|c: char| !c.is_ascii_alphabetic() && c != '-').unwrap_or(0);
                let flags = rest[1..=length].replace(['u', 'U', 'd'], "");
                rest = &rest[length + 1..];
                match rest.strip_prefix(')') {
                    Some(after) if flags.is_empty() => rest = after,
                    _ => out.push_str(&format!("(?{flags}")),
                }
            }
            _ => out.push(c),
        }
    }
    out
}

/// Translates the escape that `rest` continues, and returns what follows it.
fn translate_escape<'a>(rest: &'a str, unicode_classes: bool, out: &mut String) -> &'a str {
    let Some(c) = rest.chars().next() else {
        out.push('\\');
        return rest;
    };
    let rest = &rest[c.len_utf8()..];
    let mut class = |members: &str| out.push_str(&format!("[{}{members}]", if c.is_uppercase() { "^" } else { "" }));
    match c {
        'd' | 'D' if !unicode_classes => class("0-9"),
        'w' | 'W' if !unicode_classes => class("a-zA-Z0-9_"),
        's' | 'S' if !unicode_classes => class(r"\x20\t\n\x0B\f\r"),
        'h' | 'H' => class(r"\x20\t\xA0\x{1680}\x{180e}\x{2000}-\x{200a}\x{202f}\x{205f}\x{3000}"),
        'v' | 'V' => class(r"\n\x0B\f\r\x{85}\x{2028}\x{2029}"),
        'p' | 'P' if rest.starts_with('{') && rest.contains('}') => {
            let (name, after) = rest[1..].split_once('}').unwrap_or_default();
            class(&property(name));
            return after;
        }
        'Q' => {
            let (quoted, after) = rest.split_once(r"\E").unwrap_or((rest, ""));
            quoted.chars().for_each(|c| out.push_str(&format!(r"\x{{{:x}}}", u32::from(c))));
            return after;
        }
        '0' => {
            let digits = rest.bytes().take(3).take_while(|digit| matches!(digit, b'0'..=b'7')).count();
            out.push_str(&format!(r"\x{{{:x}}}", u32::from_str_radix(&rest[..digits], 8).unwrap_or(0)));
            return &rest[digits..];
        }
        'R' => out.push_str(r"(?:\r\n|[\n\x0B\f\r\x{85}\x{2028}\x{2029}])"),
        'Z' => out.push_str(r"(?=(?:\r\n|[\n\r])?\z)"),
        _ if c.is_ascii_alphanumeric() => out.extend(['\\', c]),
        _ => out.push_str(&format!(r"\x{{{:x}}}", u32::from(c))),
    }
    rest
}

fn property(name: &str) -> String {
    match name {
        "Lower" | "Upper" | "ASCII" | "Alpha" | "Digit" | "Alnum" | "Punct" | "Graph" | "Print" | "Blank" | "Cntrl"
        | "XDigit" | "Space" => format!("[:{}:]", name.to_lowercase()),
        "InCombiningDiacriticalMarks" => r"\x{300}-\x{36f}".to_owned(),
        "InBasicLatin" => r"\x00-\x7f".to_owned(),
        "javaLowerCase" => r"\p{Lowercase}".to_owned(),
        "javaUpperCase" => r"\p{Uppercase}".to_owned(),
        "javaWhitespace" => r"\p{White_Space}".to_owned(),
        _ => format!(r"\p{{{}}}", name.strip_prefix("Is").unwrap_or(name)),
    }
}

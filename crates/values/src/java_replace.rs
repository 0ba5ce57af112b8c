use crate::{JavaRegex, Result, ValueError};

impl JavaRegex {
    /// Java's `replaceAll` or `replaceFirst`: `$1` and `${name}` are groups, and a backslash quotes what follows.
    pub fn replace(&self, text: &str, replacement: &str, all: bool) -> Result<String> {
        let malformed = |cause: &str| ValueError(format!("the replacement '{replacement}' {cause}"));
        let mut out = String::with_capacity(text.len());
        let (mut copied, mut from) = (0, 0);
        while from <= text.len() {
            let found = self.regex().captures_from_pos(text, from);
            let found = found.map_err(|cause| ValueError(format!("the regular expression gave up: {cause}")))?;
            let Some((whole, groups)) = found.and_then(|groups| Some((groups.get(0)?, groups))) else { break };
            out.push_str(&text[copied..whole.start()]);
            let mut chars = replacement.chars().peekable();
            while let Some(c) = chars.next() {
                let group = match c {
                    '$' if chars.next_if_eq(&'{').is_some() => {
                        let name: String = chars.by_ref().take_while(|&c| c != '}').collect();
                        self.regex().capture_names().position(|known| known == Some(&name))
                    }
                    '$' => {
                        // Digits belong to the number for as long as they name a group.
                        let mut number = None;
                        while let Some(longer) = chars
                            .peek()
                            .and_then(|c| c.to_digit(10))
                            .map(|digit| number.unwrap_or(0) * 10 + digit as usize)
                            .filter(|&longer| longer < groups.len())
                        {
                            number = chars.next().and(Some(longer));
                        }
                        number
                    }
                    '\\' => {
                        out.push(chars.next().ok_or_else(|| malformed("ends with a backslash"))?);
                        continue;
                    }
                    _ => {
                        out.push(c);
                        continue;
                    }
                };
                let group = group.ok_or_else(|| malformed("has a '$' that names no group; write \\$ for the sign"))?;
                out.push_str(groups.get(group).map_or("", |group| group.as_str()));
            }
            copied = whole.end();
            from = copied
                + if whole.range().is_empty() { text[copied..].chars().next().map_or(1, char::len_utf8) } else { 0 };
            if !all {
                break;
            }
        }
        out.push_str(&text[copied..]);
        Ok(out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn replaces_as_java_does() {
        let replace = |pattern, text, with| JavaRegex::anywhere(pattern).unwrap().replace(text, with, true).ok();
        assert_eq!(replace("(a)(?<n>b)", "abab", r"${n}$10\$").unwrap(), "ba0$ba0$");
        assert_eq!(replace(".*", "é", "x").unwrap(), "xx");
        assert_eq!(replace("", "éa", "-").unwrap(), "-é-a-");
        assert_eq!(replace("a", "a", "$2"), None);
    }
}

/// Which ends of a text lose their white space.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Trim {
    #[default]
    None,
    Left,
    Right,
    Both,
}

/// Java's white space: Unicode's without the no-break spaces and NEL, with the four ASCII separators.
pub fn is_java_space(c: char) -> bool {
    match c {
        '\u{1c}'..='\u{1f}' => true,
        '\u{85}' | '\u{a0}' | '\u{2007}' | '\u{202f}' => false,
        _ => c.is_whitespace(),
    }
}

impl Trim {
    /// As in Hop, an unknown code trims nothing.
    pub fn from_code(code: &str) -> Self {
        [Self::Left, Self::Right, Self::Both]
            .into_iter()
            .find(|trim| trim.code().eq_ignore_ascii_case(code))
            .unwrap_or_default()
    }

    pub fn code(self) -> &'static str {
        match self {
            Self::None => "none",
            Self::Left => "left",
            Self::Right => "right",
            Self::Both => "both",
        }
    }

    #[inline]
    pub fn apply(self, text: &str) -> &str {
        match self {
            Self::None => text,
            Self::Left => text.trim_start_matches(is_java_space),
            Self::Right => text.trim_end_matches(is_java_space),
            Self::Both => text.trim_matches(is_java_space),
        }
    }

    /// Trims UTF-8 bytes; bytes that are not UTF-8 stay as they are.
    #[inline(always)]
    pub fn apply_bytes(self, text: &[u8]) -> &[u8] {
        let solid = |byte: Option<&u8>| byte.is_none_or(u8::is_ascii_graphic);
        if self == Self::None || (solid(text.first()) && solid(text.last())) {
            return text;
        }
        self.apply_to_utf8(text)
    }

    fn apply_to_utf8(self, text: &[u8]) -> &[u8] {
        std::str::from_utf8(text).map_or(text, |text| self.apply(text).as_bytes())
    }
}

impl<'de> serde::Deserialize<'de> for Trim {
    fn deserialize<D: serde::Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|code| Self::from_code(&code))
    }
}

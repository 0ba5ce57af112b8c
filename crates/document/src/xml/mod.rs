//! An XML tree that keeps every element, attribute and comment, with source lines.

mod deserialize;
mod element;
mod locate;
mod read;
mod write;

pub use deserialize::Consulted;
pub use element::Element;
pub use read::decode_text;

#[derive(Clone, Debug, PartialEq)]
pub struct Document {
    /// The comments before the root, such as a licence.
    prolog: Vec<String>,
    pub root: Element,
    epilog: Vec<String>,
}

impl Document {
    pub fn new(root: Element) -> Self {
        Self { prolog: Vec::new(), root, epilog: Vec::new() }
    }
}

/// Hop's reading of a boolean setting.
pub fn is_yes(text: &str) -> bool {
    ["y", "yes", "true", "t"].iter().any(|word| word.eq_ignore_ascii_case(text))
}

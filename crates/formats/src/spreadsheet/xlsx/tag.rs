//! An XML tree to edit the parts of a workbook with.

use crate::xml::{Event, Events, escape_text, local_name, write_attribute};
use crate::{Error, Result};

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tag {
    pub name: String,
    pub attributes: Vec<(String, String)>,
    pub children: Vec<Tag>,
    /// Office's elements have text or children, never both.
    pub text: String,
}

impl Tag {
    pub fn new(name: &str) -> Self {
        Self { name: name.into(), ..Self::default() }
    }

    /// The root's prefix, if it has one, becomes the default namespace, so that names can be taken as they are.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        let (mut events, mut open, mut prefix) = (Events::new(bytes), Vec::<Self>::new(), None);
        while let Some(event) = events.next_event()? {
            match (event, open.last_mut()) {
                (Event::Start { name, attributes }, _) => {
                    let prefix = prefix.get_or_insert_with(|| name[..name.find(':').map_or(0, |at| at + 1)].to_owned());
                    let mut tag = Self { attributes, ..Self::new(name.strip_prefix(&*prefix).unwrap_or(&name)) };
                    if let Some(uri) = tag.get(&format!("xmlns:{}", prefix.trim_end_matches(':'))).map(str::to_owned) {
                        tag.set("xmlns", uri);
                    }
                    open.push(tag);
                }
                (Event::Text(text) | Event::CData(text), Some(tag)) => tag.text += &text,
                (Event::End, _) => match (open.pop().unwrap_or_default(), open.last_mut()) {
                    (tag, Some(parent)) => parent.children.push(tag),
                    (root, None) => return Ok(root),
                },
                _ => {}
            }
        }
        Err(Error::new("a part of the workbook is empty"))
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    pub fn number(&self, name: &str) -> Option<u32> {
        self.get(name)?.parse().ok()
    }

    pub fn set(&mut self, name: &str, value: impl ToString) {
        self.unset(name);
        self.attributes.push((name.into(), value.to_string()));
    }

    pub fn unset(&mut self, name: &str) {
        self.attributes.retain(|(key, _)| key != name);
    }

    pub fn with(mut self, name: &str, value: impl ToString) -> Self {
        self.set(name, value);
        self
    }

    pub fn child(&self, name: &str) -> Option<&Self> {
        self.children.iter().find(|child| child.name == name)
    }

    /// The child of that name. A new one goes where `order`, the names in the schema's sequence, puts it.
    pub fn ensure(&mut self, name: &str, order: &str) -> &mut Self {
        let rank = |name: &str| order.split(' ').position(|known| known == name);
        let at = self.children.iter().position(|child| child.name == name).unwrap_or_else(|| {
            let at =
                self.children.iter().position(|child| rank(&child.name) > rank(name)).unwrap_or(self.children.len());
            self.children.insert(at, Self::new(name));
            at
        });
        &mut self.children[at]
    }

    /// Calls `visit` for this element and all below it.
    pub fn visit(&mut self, visit: &mut impl FnMut(&mut Self)) {
        visit(self);
        self.children.iter_mut().for_each(|child| child.visit(visit));
    }

    pub fn edit_formulas(&mut self, edit: impl Fn(&str) -> String) {
        self.visit(&mut |tag| {
            if tag.holds_formula() {
                tag.text = edit(&tag.text);
            }
        });
    }

    /// Whether its text is a formula or a range.
    pub fn holds_formula(&self) -> bool {
        let name = local_name(&self.name);
        matches!(name, "f" | "sqref" | "definedName") || name.starts_with("formula") || name.ends_with("Formula")
    }

    pub fn write_start(&self, out: &mut String) {
        out.extend(["<", &self.name]);
        self.attributes.iter().for_each(|(name, value)| write_attribute(name, value, out));
        out.push('>');
    }

    pub fn write(&self, out: &mut String) {
        self.write_start(out);
        if self.children.is_empty() && self.text.is_empty() {
            return out.insert(out.len() - 1, '/');
        } else if self.children.is_empty() {
            escape_text(&self.text, out);
        }
        self.children.iter().for_each(|child| child.write(out));
        out.extend(["</", &self.name, ">"]);
    }

    pub fn to_document(&self) -> String {
        let mut out = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\" standalone=\"yes\"?>\n");
        self.write(&mut out);
        out
    }
}

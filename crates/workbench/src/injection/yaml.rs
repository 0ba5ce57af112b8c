//! YAML and JSON as a tree of text with line numbers. Nothing is taken for a number or a boolean, so that `0.00`
//! stays a mask and `NO` a country.

use std::collections::HashMap;

use serde_saphyr::granit_parser::{Event, Parser, ScalarStyle};

use crate::{Error, Result};

const MAX_DEPTH: usize = 64;
/// With what aliases expand to.
const MAX_NODES: usize = 1_000_000;

#[derive(Clone, Debug)]
pub struct Node {
    pub line: u64,
    pub value: Content,
}

#[derive(Clone, Debug)]
pub enum Content {
    Null,
    Text { text: String, quoted: bool },
    List(Vec<Node>),
    Map(Vec<Entry>),
}

#[derive(Clone, Debug)]
pub struct Entry {
    pub key: String,
    pub line: u64,
    pub node: Node,
}

impl Node {
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::new(message).at_line(self.line)
    }

    pub fn text(&self, what: &str) -> Result<&str> {
        match &self.value {
            Content::Text { text, .. } => Ok(text),
            _ => Err(self.error(format!("{what} needs a single value"))),
        }
    }

    /// Nothing counts as no entries.
    pub fn entries(&self, what: &str) -> Result<&[Entry]> {
        match &self.value {
            Content::Map(entries) => Ok(entries),
            Content::Null => Ok(&[]),
            _ => Err(self.error(format!("{what} needs keys with values"))),
        }
    }

    /// The values of the `known` keys; any other is an error.
    pub fn fields<const N: usize>(&self, what: &str, known: [&str; N]) -> Result<[Option<&Node>; N]> {
        let entries = self.entries(what)?;
        if let Some(Entry { key, line, .. }) = entries.iter().find(|entry| !known.contains(&entry.key.as_str())) {
            return Err(
                Error::new(format!("{what} has no '{key}'{}", dryhop_document::suggestion(key, known))).at_line(*line)
            );
        }
        Ok(known.map(|key| entries.iter().find(|entry| entry.key == key).map(|entry| &entry.node)))
    }
}

pub fn parse(text: &str) -> Result<Node> {
    let lines: Vec<_> = text.lines().collect();
    // The lists and maps that are open, each with its anchor, the node count at its start, and its children.
    let mut open: Vec<(Node, usize, usize, Vec<Node>)> = Vec::new();
    let (mut anchors, mut count, mut documents) = (HashMap::<usize, (Node, usize)>::new(), 0, Vec::new());
    for event in Parser::new_from_str(text) {
        let (event, span) = event.map_err(|cause| {
            let error = Error::new(format!("this is not valid YAML or JSON: {}", cause.info()));
            let hidden = lines
                .iter()
                .position(|line| line.contains(":\u{a0}") || line.trim_start_matches(' ').starts_with('\u{a0}'));
            let note =
                hidden.map(|at| format!("line {} has a no-break space, which YAML does not take for a space", at + 1));
            note.into_iter().fold(error.at_line(cause.marker().line() as u64), Error::with_note)
        })?;
        let node = |value| Node { line: span.start.line() as u64, value };
        let (done, anchor, size) = match event {
            Event::SequenceStart { anchor_id, .. } | Event::MappingStart { anchor_id, .. } => {
                let empty = if matches!(event, Event::MappingStart { .. }) {
                    Content::Map(Vec::new())
                } else {
                    Content::List(Vec::new())
                };
                if open.len() >= MAX_DEPTH {
                    return Err(node(empty).error(format!("the file nests deeper than the limit of {MAX_DEPTH}")));
                }
                open.push((node(empty), anchor_id, count, Vec::new()));
                continue;
            }
            Event::SequenceEnd { .. } | Event::MappingEnd { .. } => {
                let Some((mut done, anchor, count_before, children)) = open.pop() else { continue };
                done.value = if matches!(done.value, Content::Map(_)) {
                    Content::Map(pair_up(children, &lines)?)
                } else {
                    Content::List(children)
                };
                (done, anchor, 1 + std::mem::replace(&mut count, count_before) - count_before)
            }
            Event::Scalar { value, style, anchor_id, .. } => {
                let quoted = !matches!(style, ScalarStyle::Plain { .. });
                let is_null = !quoted && matches!(&*value, "" | "~" | "null");
                (
                    node(if is_null { Content::Null } else { Content::Text { text: value.into_owned(), quoted } }),
                    anchor_id,
                    1,
                )
            }
            Event::Alias { anchor_id, .. } => match anchors.get(&anchor_id) {
                Some((target, size)) => {
                    (if count + size > MAX_NODES { node(Content::Null) } else { target.clone() }, 0, *size)
                }
                None => return Err(node(Content::Null).error("an alias refers to itself")),
            },
            _ => continue,
        };
        count += size;
        if count > MAX_NODES {
            return Err(done.error(format!("the file has more than the limit of {MAX_NODES} values")));
        }
        anchors.extend((anchor != 0).then(|| (anchor, (done.clone(), size))));
        open.last_mut().map_or(&mut documents, |(.., children)| children).push(done);
    }
    match documents.get(1) {
        Some(second) => Err(second.error("the file holds more than one document")),
        None => documents.pop().ok_or_else(|| Error::new("the file is empty")),
    }
}

fn pair_up(children: Vec<Node>, lines: &[&str]) -> Result<Vec<Entry>> {
    let (mut entries, mut children) = (Vec::<Entry>::new(), children.into_iter());
    while let (Some(key), Some(node)) = (children.next(), children.next()) {
        let (name, line) = (key.text("a key")?, key.line);
        if entries.iter().rev().take(1000).any(|entry| entry.key == name) {
            return Err(key.error(format!("'{name}' is given twice")));
        }
        let comment = lines.get(line as usize - 1).and_then(|text| text.split_once(&format!("{name}: #")));
        if matches!(node.value, Content::Null)
            && comment.is_some_and(|(_, rest)| !rest.starts_with(' ') || rest.trim().is_empty())
        {
            return Err(
                key.error(format!("the value of {name} starts with #, which makes it a comment; put it in quotes"))
            );
        }
        entries.push(Entry { key: name.to_owned(), line, node });
    }
    Ok(entries)
}

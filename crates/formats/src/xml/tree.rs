//! A document in one vector, in document order, so that a subtree is a range and pruning it is a truncation.

use std::cmp::Ordering;
use std::collections::HashMap;
use std::io::Read;

use xpath_eval::{ExpandedName, NodeKind};

use super::{Event, Events, declared_prefix, escape_text, local_name, write_attribute};
use crate::{Error, Result};

/// About 3 GiB.
const MAX_NODES: usize = 30_000_000;

struct Entry {
    kind: NodeKind,
    name: String,
    text: String,
    parent: usize,
    /// After its last descendant; `usize::MAX` while it is open.
    end: usize,
}

pub struct Tree {
    entries: Vec<Entry>,
    /// The last URI declared for each prefix.
    pub(super) namespaces: HashMap<String, String>,
}

impl Tree {
    pub fn root(&self) -> Node<'_> {
        Node { tree: self, at: 0 }
    }

    /// Whether there is any text in it, or any attribute below the root element.
    pub fn has_data(&self) -> bool {
        self.entries.iter().any(|entry| match entry.kind {
            NodeKind::Text => !entry.text.trim().is_empty(),
            NodeKind::Attribute => self.entries[entry.parent].parent > 0,
            _ => false,
        })
    }
}

/// Builds a tree whole, or a piece at a time.
pub struct TreeReader<R> {
    events: Events<R>,
    tree: Tree,
    open: Vec<usize>,
    keeps_comments: bool,
    /// The element that the last piece ended with.
    piece: Option<usize>,
}

impl<R: Read> TreeReader<R> {
    pub fn new(bytes: R, keeps_comments: bool) -> Self {
        let root = Entry { kind: NodeKind::Root, name: String::new(), text: String::new(), parent: 0, end: usize::MAX };
        let tree = Tree { entries: vec![root], namespaces: HashMap::new() };
        Self { events: Events::new(bytes), tree, open: vec![0], keeps_comments, piece: None }
    }

    pub fn read_all(mut self) -> Result<Tree> {
        self.next_piece(&[])?;
        Ok(self.tree)
    }

    /// Drops the last piece, and reads to the end of the next element at `path`. `None` at the end of the document.
    pub fn next_piece(&mut self, path: &[&str]) -> Result<Option<&Tree>> {
        if let Some(piece) = self.piece.take() {
            // The white space before it would pile up.
            let before = &self.tree.entries[piece - 1];
            let is_gap =
                before.kind == NodeKind::Text && before.parent == self.parent() && before.text.trim().is_empty();
            self.tree.entries.truncate(piece - usize::from(is_gap));
        }
        while let Some(event) = self.events.next_event()? {
            if self.tree.entries.len() > MAX_NODES {
                let error = Error::new(format!("the XML has more than the limit of {MAX_NODES} nodes to hold at once"));
                return Err(error.with_note("a prune path, or XML Input Stream, reads XML of any size"));
            }
            match event {
                Event::Start { name, attributes } => {
                    let element = self.add(NodeKind::Element, name, String::new());
                    self.tree.entries[element].end = usize::MAX;
                    self.open.push(element);
                    for (name, value) in attributes {
                        let prefix = declared_prefix(&name);
                        self.tree.namespaces.extend(prefix.map(|prefix| (prefix.to_owned(), value.clone())));
                        self.add(if prefix.is_some() { NodeKind::Namespace } else { NodeKind::Attribute }, name, value);
                    }
                }
                Event::End => {
                    let names = self.open[1..].iter().map(|&at| local_name(&self.tree.entries[at].name));
                    let ends_piece = names.eq(path.iter().map(|name| local_name(name)));
                    let element = self.open.pop().unwrap_or(0);
                    self.tree.entries[element].end = self.tree.entries.len();
                    if ends_piece {
                        self.piece = Some(element);
                        return Ok(Some(&self.tree));
                    }
                }
                Event::Text(text) => drop(self.add(NodeKind::Text, String::new(), text)),
                Event::CData(text) => drop(self.add(NodeKind::Text, "CDATA".into(), text)),
                Event::Comment(text) if self.keeps_comments => drop(self.add(NodeKind::Comment, String::new(), text)),
                Event::Comment(_) => {}
                Event::Instruction(text) => {
                    let (target, data) = text.split_once(char::is_whitespace).unwrap_or((&text, ""));
                    self.add(NodeKind::ProcessingInstruction, target.into(), data.into());
                }
            }
        }
        Ok(None)
    }

    fn parent(&self) -> usize {
        self.open.last().copied().unwrap_or(0)
    }

    fn add(&mut self, kind: NodeKind, name: String, text: String) -> usize {
        let (at, parent) = (self.tree.entries.len(), self.parent());
        self.tree.entries.push(Entry { kind, name, text, parent, end: at + 1 });
        at
    }
}

#[derive(Clone, Copy)]
pub struct Node<'a> {
    pub(super) tree: &'a Tree,
    at: usize,
}

impl PartialEq for Node<'_> {
    fn eq(&self, other: &Self) -> bool {
        self.at == other.at
    }
}

impl Eq for Node<'_> {}

impl<'a> Node<'a> {
    fn entry(self) -> &'a Entry {
        &self.tree.entries[self.at]
    }

    fn end(self) -> usize {
        self.entry().end.min(self.tree.entries.len())
    }

    /// Attributes and namespace declarations, and then the children.
    fn parts(self) -> impl Iterator<Item = Self> + 'a {
        let within = move |at: usize| (at < self.end()).then_some(Node { at, ..self });
        std::iter::successors(within(self.at + 1), move |part| within(part.end()))
    }

    fn is_in_tag(&self) -> bool {
        matches!(self.entry().kind, NodeKind::Attribute | NodeKind::Namespace)
    }

    fn prefix(self) -> Option<&'a str> {
        self.entry().name.split_once(':').map(|(prefix, _)| prefix)
    }

    /// The declaration of a prefix that is in force here.
    fn declaration(self, prefix: &str) -> Option<Self> {
        let ancestors = std::iter::successors(Some(self), |&node| xpath_eval::Node::parent(node));
        let mut declared = ancestors.flat_map(|node| node.parts().take_while(Self::is_in_tag));
        declared.find(|part| declared_prefix(&part.entry().name) == Some(prefix))
    }

    fn namespace(self) -> Option<&'a str> {
        match self.prefix().or((self.entry().kind == NodeKind::Element).then_some(""))? {
            "xml" => Some(super::xpath::XML_NAMESPACE),
            prefix => Some(self.declaration(prefix)?.entry().text.as_str()).filter(|uri| !uri.is_empty()),
        }
    }

    /// The node as XML that can stand alone.
    pub fn to_xml(self) -> String {
        let mut out = String::new();
        self.write(self.at, &mut Vec::new(), &mut out);
        if self.is_in_tag() { out.split_off(1) } else { out }
    }

    /// `repeated` holds the declarations from above `top` that an open element has written.
    fn write(self, top: usize, repeated: &mut Vec<usize>, out: &mut String) {
        let Entry { name, text, kind, .. } = self.entry();
        match kind {
            NodeKind::Root => self.parts().for_each(|child| child.write(top, repeated, out)),
            NodeKind::Attribute | NodeKind::Namespace => write_attribute(name, text, out),
            NodeKind::Text if name.is_empty() => escape_text(text, out),
            NodeKind::Text => out.extend(["<![CDATA[", text, "]]>"]),
            NodeKind::Comment => out.extend(["<!--", text, "-->"]),
            NodeKind::ProcessingInstruction => out.extend(["<?", name, " ", text, "?>"]),
            NodeKind::Element => {
                out.extend(["<", name]);
                let known = repeated.len();
                let attributes = xpath_eval::Node::attributes(self).filter_map(Self::prefix);
                for declaration in
                    [self.prefix().unwrap_or("")].into_iter().chain(attributes).filter_map(|p| self.declaration(p))
                {
                    if declaration.at < top && !repeated.contains(&declaration.at) {
                        repeated.push(declaration.at);
                        declaration.write(top, repeated, out);
                    }
                }
                let mut parts = self.parts().peekable();
                std::iter::from_fn(|| parts.next_if(Self::is_in_tag)).for_each(|part| part.write(top, repeated, out));
                if parts.peek().is_none() {
                    out.push_str("/>");
                } else {
                    out.push('>');
                    parts.for_each(|child| child.write(top, repeated, out));
                    out.extend(["</", name, ">"]);
                }
                repeated.truncate(known);
            }
        }
    }
}

impl<'a> xpath_eval::Node<'a> for Node<'a> {
    fn kind(self) -> NodeKind {
        self.entry().kind
    }

    fn parent(self) -> Option<Self> {
        (self.at > 0).then(|| Node { at: self.entry().parent, ..self })
    }

    fn children(self) -> impl Iterator<Item = Self> + 'a {
        self.parts().skip_while(Self::is_in_tag)
    }

    fn attributes(self) -> impl Iterator<Item = Self> + 'a {
        self.parts().take_while(Self::is_in_tag).filter(|part| part.kind() == NodeKind::Attribute)
    }

    fn namespaces(self) -> impl Iterator<Item = Self> + 'a {
        self.parts().take_while(Self::is_in_tag).filter(|part| part.kind() == NodeKind::Namespace)
    }

    fn expanded_name(self) -> Option<ExpandedName> {
        let has_name = !matches!(self.kind(), NodeKind::Root | NodeKind::Text | NodeKind::Comment);
        has_name.then(|| ExpandedName {
            namespace_uri: self.namespace().map(Into::into),
            local_name: local_name(&self.entry().name).into(),
        })
    }

    /// A name without a prefix also finds the elements of a default namespace.
    fn has_expanded_name(self, namespace: Option<&str>, name: &str) -> bool {
        match namespace {
            None => self.entry().name == name,
            Some(_) => local_name(&self.entry().name) == name && self.namespace() == namespace,
        }
    }

    fn string_value(self) -> String {
        if !matches!(self.kind(), NodeKind::Root | NodeKind::Element) {
            return self.entry().text.clone();
        }
        let texts = self.tree.entries[self.at..self.end()].iter().filter(|entry| entry.kind == NodeKind::Text);
        texts.map(|entry| entry.text.as_str()).collect()
    }

    fn document_order(self, other: Self) -> Ordering {
        self.at.cmp(&other.at)
    }
}

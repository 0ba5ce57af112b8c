use std::collections::HashMap;
use std::io::{self, BufRead, BufReader, Read};

use quick_xml::escape::{resolve_predefined_entity, unescape_with};
use quick_xml::events::{BytesStart, Event as Raw};

use crate::{Error, MAX_DEPTH, Result};

/// Of an entity that the document declares, so that references to it cannot blow a small file up.
const MAX_ENTITY: usize = 1024;

#[derive(Clone, Debug, PartialEq)]
pub enum Event {
    Start {
        name: String,
        attributes: Vec<(String, String)>,
    },
    End,
    /// Whole, with entities resolved.
    Text(String),
    CData(String),
    Comment(String),
    Instruction(String),
}

/// Reads well-formed XML in UTF-8. Nothing outside it is ever read: of a DOCTYPE, only plain entities count.
pub struct Events<R> {
    reader: quick_xml::Reader<Counted<R>>,
    buffer: Vec<u8>,
    entities: HashMap<String, String>,
    /// The event that ended a text, with its position.
    waiting: Option<(Event, (u64, u64))>,
    depth: usize,
    has_root: bool,
    position: (u64, u64),
}

impl<R: Read> Events<R> {
    pub fn new(bytes: R) -> Self {
        let mut reader = quick_xml::Reader::from_reader(Counted {
            bytes: BufReader::with_capacity(64 << 10, bytes),
            line: 1,
            column: 1,
        });
        reader.config_mut().expand_empty_elements = true;
        Self {
            reader,
            buffer: Vec::new(),
            entities: HashMap::new(),
            waiting: None,
            depth: 0,
            has_root: false,
            position: (1, 1),
        }
    }

    /// The line and column at which the last event starts.
    pub fn position(&self) -> (u64, u64) {
        self.position
    }

    pub fn next_event(&mut self) -> Result<Option<Event>> {
        if let Some((event, position)) = self.waiting.take() {
            self.position = position;
            return Ok(Some(event));
        }
        let (last, here) = (self.position, self.reader.get_ref().position());
        self.position = here;
        let event = self.read().map_err(|error| error.at_line(self.reader.get_ref().line))?;
        // An empty element ends where it starts.
        if event == Some(Event::End) && self.reader.get_ref().position() == here {
            self.position = last;
        }
        Ok(event)
    }

    fn read(&mut self) -> Result<Option<Event>> {
        let mut text = String::new();
        loop {
            self.buffer.clear();
            let position = self.reader.get_ref().position();
            let event = match self.reader.read_event_into(&mut self.buffer).map_err(malformed)? {
                Raw::Text(part) if self.depth > 0 => {
                    text.push_str(&part.xml10_content());
                    continue;
                }
                Raw::GeneralRef(entity) if self.depth > 0 => {
                    text.push_str(&resolve(&format!("&{};", entity.into_inner()), &self.entities)?);
                    continue;
                }
                Raw::Text(part) if part.xml10_content().trim().is_empty() => continue,
                Raw::Text(_) | Raw::GeneralRef(_) => return Err(malformed("there is text outside the root element")),
                Raw::DocType(declarations) => {
                    self.entities = declared_entities(&declarations.xml10_content());
                    continue;
                }
                Raw::Decl(_) => continue,
                Raw::Start(_) if self.depth == 0 && self.has_root => {
                    return Err(malformed("there is a second root element"));
                }
                Raw::Start(_) if self.depth >= MAX_DEPTH => {
                    return Err(Error::new(format!("the XML nests deeper than the limit of {MAX_DEPTH} elements")));
                }
                Raw::Start(tag) | Raw::Empty(tag) => {
                    (self.depth, self.has_root) = (self.depth + 1, true);
                    start(&tag, &self.entities)?
                }
                Raw::End(_) => {
                    self.depth -= 1;
                    Event::End
                }
                Raw::CData(part) => Event::CData(part.xml10_content().into_owned()),
                Raw::Comment(part) => Event::Comment(part.xml10_content().into_owned()),
                Raw::PI(part) => Event::Instruction(part.into_inner().into_owned()),
                Raw::Eof if self.depth > 0 => return Err(malformed("it ends inside an element")),
                Raw::Eof if !self.has_root => return Err(malformed("there is no root element")),
                Raw::Eof => return Ok(None),
            };
            if text.is_empty() {
                self.position = position;
                return Ok(Some(event));
            }
            self.waiting = Some((event, position));
            return Ok(Some(Event::Text(text)));
        }
    }
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the XML is not well formed: {cause}"))
}

fn resolve(text: &str, entities: &HashMap<String, String>) -> Result<String> {
    let entity = |name: &str| resolve_predefined_entity(name).or_else(|| entities.get(name).map(String::as_str));
    Ok(unescape_with(text, entity).map_err(malformed)?.into_owned())
}

fn start(tag: &BytesStart, entities: &HashMap<String, String>) -> Result<Event> {
    let mut attributes = Vec::new();
    for attribute in tag.attributes() {
        let attribute = attribute.map_err(malformed)?;
        let value = attribute.value.replace("\r\n", " ").replace(['\t', '\n', '\r'], " ");
        attributes.push((
            attribute.key.as_ref().to_owned(),
            if value.contains('&') { resolve(&value, entities)? } else { value },
        ));
    }
    Ok(Event::Start { name: tag.name().as_ref().to_owned(), attributes })
}

fn declared_entities(doctype: &str) -> HashMap<String, String> {
    let entity = |declaration: &str| {
        let (name, rest) = declaration.trim_start().split_once(char::is_whitespace)?;
        let quote = rest.trim_start().chars().next().filter(|c| matches!(c, '"' | '\''))?;
        let value = rest.split(quote).nth(1).filter(|value| value.len() <= MAX_ENTITY)?;
        Some((name.to_owned(), resolve(value, &HashMap::new()).ok()?))
    };
    doctype.split("<!ENTITY").skip(1).filter_map(entity).collect()
}

/// Knows the line and column of the next byte.
struct Counted<R> {
    bytes: BufReader<R>,
    line: u64,
    column: u64,
}

impl<R> Counted<R> {
    fn position(&self) -> (u64, u64) {
        (self.line, self.column)
    }
}

impl<R: Read> Read for Counted<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let count = self.fill_buf()?.read(out)?;
        self.consume(count);
        Ok(count)
    }
}

impl<R: Read> BufRead for Counted<R> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        self.bytes.fill_buf()
    }

    fn consume(&mut self, count: usize) {
        for &byte in &self.bytes.buffer()[..count] {
            match byte {
                b'\n' => (self.line, self.column) = (self.line + 1, 1),
                0x80..0xc0 => {}
                _ => self.column += 1,
            }
        }
        self.bytes.consume(count);
    }
}

use std::borrow::Cow;

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};
use quick_xml::Reader;
use quick_xml::escape::resolve_predefined_entity;
use quick_xml::events::{BytesStart, Event};

use super::{Document, Element};
use crate::{Error, Result};

const MAX_BYTES: u64 = 256 << 20;
const MAX_DEPTH: usize = 200;

impl Document {
    /// Reads XML in the encoding that it marks or declares. Entities other than XML's own are never expanded.
    pub fn parse(bytes: &[u8]) -> Result<Self> {
        Self::check_size(bytes.len() as u64)?;
        Self::parse_text(&decode(bytes, declared_encoding(bytes)?)?)
    }

    /// For refusing a file before it is read.
    pub fn check_size(bytes: u64) -> Result<()> {
        let too_large = || Error::new(format!("the XML is larger than the limit of {} MiB", MAX_BYTES >> 20));
        if bytes > MAX_BYTES { Err(too_large()) } else { Ok(()) }
    }

    pub fn parse_text(text: &str) -> Result<Self> {
        let mut reader = Reader::from_str(text);
        let mut tree = Tree::default();
        let (mut line, mut counted) = (1, 0);
        loop {
            let position = (reader.buffer_position() as usize).min(text.len());
            line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted..position]).count() as u32;
            counted = position;
            let added = match reader.read_event() {
                Ok(Event::Eof) => return tree.finish().map_err(|error| error.at_line(line.into())),
                Ok(event) => tree.add(event, line),
                Err(cause) => Err(malformed(cause)),
            };
            added.map_err(|error| error.at_line(line.into()))?;
        }
    }
}

/// The text of a small file in UTF-8, or in UTF-16 as Windows saves it.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    decode(bytes, UTF_8)
}

fn decode<'a>(bytes: &'a [u8], assumed: &'static Encoding) -> Result<Cow<'a, str>> {
    let assumed = match bytes {
        [0, 1..=255, 0, 1..=255, ..] => UTF_16BE,
        [1..=255, 0, 1..=255, 0, ..] => UTF_16LE,
        _ => assumed,
    };
    match assumed.decode(bytes) {
        (text, _, false) => Ok(text),
        (text, used, true) => {
            let line = text.split('\u{fffd}').next().unwrap_or("").matches('\n').count() + 1;
            Err(Error::new(format!("the text is not valid {}; save the file as UTF-8", used.name()))
                .at_line(line as u64))
        }
    }
}

fn declared_encoding(bytes: &[u8]) -> Result<&'static Encoding> {
    let head = String::from_utf8_lossy(&bytes[..bytes.len().min(200)]);
    let declaration = head.strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
    match declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1)) {
        None => Ok(UTF_8),
        // A declaration that reads as ASCII is not in UTF-16, whatever it says.
        Some(label) => Encoding::for_label(label.as_bytes())
            .map(Encoding::output_encoding)
            .ok_or_else(|| Error::new(format!("the XML declares the unknown encoding '{label}'")).at_line(1)),
    }
}

fn malformed(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the XML is not well formed: {cause}"))
}

#[derive(Default)]
struct Tree {
    open: Vec<Element>,
    root: Option<Element>,
    prolog: Vec<String>,
    epilog: Vec<String>,
}

impl Tree {
    fn add(&mut self, event: Event<'_>, line: u32) -> Result<()> {
        match event {
            Event::Start(tag) => self.start(&tag, line)?,
            Event::Empty(tag) => {
                self.start(&tag, line)?;
                self.end();
            }
            Event::End(_) => self.end(),
            Event::Text(text) => self.text(&text.xml10_content())?,
            Event::CData(text) => self.text(&text.xml10_content())?,
            // XML forbids it, but an injected value may hold one, and what was saved must open.
            Event::GeneralRef(entity) if entity.as_bytes() == b"#0" => self.text("\0")?,
            Event::GeneralRef(entity) => match entity.resolve_char_ref().map_err(malformed)? {
                Some(c) => self.text(c.encode_utf8(&mut [0; 4]))?,
                None => {
                    let name = entity.into_inner();
                    let unknown = || malformed(format!("&{name}; is not one of XML's own entities"));
                    self.text(resolve_predefined_entity(&name).ok_or_else(unknown)?)?
                }
            },
            Event::Comment(text) => self.remark(format!("<!--{}-->", text.xml10_content())),
            Event::PI(text) => self.remark(format!("<?{}?>", text.into_inner())),
            Event::DocType(_) => return Err(Error::new("a DOCTYPE is not allowed, as it could name other files")),
            Event::Decl(_) | Event::Eof => {}
        }
        Ok(())
    }

    fn start(&mut self, tag: &BytesStart<'_>, line: u32) -> Result<()> {
        if self.open.len() >= MAX_DEPTH {
            return Err(Error::new(format!("the XML nests deeper than the limit of {MAX_DEPTH} elements")));
        }
        if self.root.is_some() {
            return Err(malformed("there is a second root element"));
        }
        let element = Element {
            attributes: tag.attributes_raw().trim_end().to_owned(),
            line,
            ..Element::new(tag.name().as_ref())
        };
        let is_name =
            !element.name.is_empty() && element.name.chars().all(|c| c.is_alphanumeric() || "_-.:".contains(c));
        if !is_name || tag.attributes().any(|attribute| attribute.is_err()) {
            return Err(malformed(format!("<{}> is not a valid tag", element.name.escape_debug())));
        }
        self.open.push(element);
        Ok(())
    }

    fn end(&mut self) {
        let Some(mut element) = self.open.pop() else { return };
        if !element.elements.is_empty() {
            element.text = element.text.trim().to_owned();
        }
        match self.open.last_mut() {
            Some(parent) => parent.elements.push(element),
            None => self.root = Some(element),
        }
    }

    fn text(&mut self, text: &str) -> Result<()> {
        match self.open.last_mut() {
            Some(element) if element.elements.is_empty() || !text.trim().is_empty() => element.text.push_str(text),
            None if !text.trim().is_empty() => return Err(malformed("there is text outside the root element")),
            _ => {}
        }
        Ok(())
    }

    fn remark(&mut self, remark: String) {
        match self.open.last_mut() {
            Some(element) => element.remarks.push((element.elements.len(), remark)),
            None if self.root.is_none() => self.prolog.push(remark),
            None => self.epilog.push(remark),
        }
    }

    fn finish(self) -> Result<Document> {
        match (self.open.last(), self.root) {
            (Some(open), _) => Err(malformed(format!("the file ends inside <{}> of line {}", open.name, open.line))),
            (None, None) => Err(malformed("there is no element")),
            (None, Some(root)) => Ok(Document { prolog: self.prolog, root, epilog: self.epilog }),
        }
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    #[test]
    fn keeps_comments_attributes_and_lines() {
        let xml = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<!-- licence -->\n<a x=\"1\">\n  <!-- why -->\n  <b> &lt;&#13;</b>\n  <c/>\n</a>\n";
        let document = Document::parse(xml.as_bytes()).unwrap();
        assert_eq!(document.to_xml(), xml);
        assert_eq!(document.root.value("B"), " <\r");
        assert_eq!(document.root.find("c").unwrap().line, 6);
    }

    #[test]
    fn reads_declared_and_marked_encodings() {
        let latin = b"<?xml version='1.0' encoding='ISO-8859-1'?><a>\xe9</a>";
        let utf16: Vec<u8> = "\u{feff}<a>é</a>".encode_utf16().flat_map(u16::to_le_bytes).collect();
        for bytes in [&latin[..], &utf16] {
            assert_eq!(Document::parse(bytes).unwrap().root.text(), "é");
        }
    }

    #[test]
    fn refuses_entities_and_depth() {
        let refusal = |xml: &str| Document::parse_text(xml).unwrap_err().message.clone();
        assert!(refusal("<!DOCTYPE a [<!ENTITY e SYSTEM 'secret.txt'>]><a>&e;</a>").contains("DOCTYPE"));
        assert!(refusal(&"<a>".repeat(100_000)).contains("limit of 200"));
        assert!(refusal("<a><b></b>").contains("ends inside <a>"));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_text_survives_saving(text in "[<>&\"' \r\n\t\\]a-cé\u{0}\u{1}😀]{0,12}") {
            let document = Document::new(Element::new("a").with("b/c", &text));
            prop_assert_eq!(Document::parse_text(&document.to_xml()).unwrap(), document);
        }

        #[test]
        fn what_parses_saves_to_the_same_tree(xml in "<a>(<a>|</a>|<b/>|< />|<b/ >|<b c/ />|&amp;|&#|<!--|-->|x|\n){0,8}</a>") {
            if let Ok(document) = Document::parse_text(&xml) {
                let saved = document.to_xml();
                prop_assert_eq!(Document::parse_text(&saved).unwrap().to_xml(), saved);
            }
        }
    }
}

//! The parts of an xlsx file, and the relationships and content types that tie them together.

use std::io::{Cursor, Read, Write};

use indexmap::IndexMap;
use zip::write::SimpleFileOptions;
use zip::{ZipArchive, ZipWriter};

use super::tag::Tag;
use crate::spreadsheet::{MAX_UNPACKED, Sink, unwritable};
use crate::{Error, Result};

pub const MAIN: &str = "http://schemas.openxmlformats.org/spreadsheetml/2006/main";
pub const RELATIONSHIPS: &str = "http://schemas.openxmlformats.org/officeDocument/2006/relationships";
const PACKAGE: &str = "http://schemas.openxmlformats.org/package/2006";
const TYPES: &str = "[Content_Types].xml";

/// By name, without a leading slash. The package itself is the part `""`.
#[derive(Default)]
pub struct Package(IndexMap<String, Vec<u8>>);

pub fn content_type(kind: &str) -> String {
    format!("application/vnd.openxmlformats-officedocument.{kind}")
}

fn relationships_of(part: &str) -> String {
    let (folder, name) = part.split_at(part.rfind('/').map_or(0, |at| at + 1));
    format!("{folder}_rels/{name}.rels")
}

/// The part that a relationship of `owner` leads to.
pub fn target(owner: &str, relationship: &Tag) -> String {
    let path = relationship.get("Target").unwrap_or_default();
    let mut steps: Vec<&str> = if path.starts_with('/') { Vec::new() } else { owner.split('/').collect() };
    steps.pop();
    for step in path.split('/').filter(|step| !matches!(*step, "" | ".")) {
        if step == ".." { steps.truncate(steps.len().saturating_sub(1)) } else { steps.push(step) }
    }
    steps.join("/")
}

pub fn kind(relationship: &Tag) -> &str {
    relationship.get("Type").and_then(|uri| uri.rsplit('/').next()).unwrap_or_default()
}

impl Package {
    pub fn blank() -> Result<Self> {
        let mut package = Self::default();
        let rule = |extension, kind| Tag::new("Default").with("Extension", extension).with("ContentType", kind);
        let children = vec![
            rule("rels", "application/vnd.openxmlformats-package.relationships+xml"),
            rule("xml", "application/xml"),
        ];
        package.put(TYPES, &Tag { children, ..Tag::new("Types").with("xmlns", format!("{PACKAGE}/content-types")) });
        let workbook = Tag::new("workbook").with("xmlns", MAIN).to_document();
        package.add_named("xl/workbook.xml", &content_type("spreadsheetml.sheet.main+xml"), workbook.into())?;
        package.relate("", [("officeDocument", "xl/workbook.xml")])?;
        Ok(package)
    }

    pub fn read(bytes: &[u8]) -> Result<Self> {
        let unreadable = |cause: &dyn std::fmt::Display| Error::new(format!("this is not an xlsx workbook: {cause}"));
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|cause| unreadable(&cause))?;
        let (mut package, mut room) = (Self::default(), MAX_UNPACKED);
        for at in 0..archive.len() {
            let (mut entry, mut content) = (archive.by_index(at).map_err(|cause| unreadable(&cause))?, Vec::new());
            room -= entry.by_ref().take(room).read_to_end(&mut content).map_err(|cause| unreadable(&cause))? as u64;
            if room == 0 {
                return Err(Error::new(format!("a workbook to add to may hold {} MiB unpacked", MAX_UNPACKED >> 20)));
            } else if !entry.is_dir() {
                package.0.insert(entry.name().map_err(|cause| unreadable(&cause))?.into_owned(), content);
            }
        }
        Ok(package)
    }

    pub fn get(&self, part: &str) -> Result<Tag> {
        Tag::parse(
            self.0.get(part).ok_or_else(|| Error::new(format!("this is not an xlsx workbook: it lacks {part}")))?,
        )
    }

    pub fn names(&self) -> Vec<String> {
        self.0.keys().cloned().collect()
    }

    pub fn bytes(&self, part: &str) -> &[u8] {
        self.0.get(part).map_or(&[], Vec::as_slice)
    }

    pub fn edit_text(&mut self, part: &str, edit: impl FnOnce(&str) -> String) {
        self.0.insert(part.into(), edit(&String::from_utf8_lossy(self.bytes(part))).into());
    }

    pub fn put(&mut self, part: &str, content: &Tag) {
        self.0.insert(part.into(), content.to_document().into());
    }

    /// Adds a part under the first free name of the form `{stem}1.{extension}`.
    pub fn add(&mut self, stem: &str, extension: &str, content_type: &str, content: Vec<u8>) -> Result<String> {
        let name = (1..)
            .map(|number| format!("{stem}{number}.{extension}"))
            .find(|name| !self.0.contains_key(name))
            .unwrap_or_default();
        self.add_named(&name, content_type, content).map(|()| name)
    }

    pub fn add_named(&mut self, part: &str, content_type: &str, content: Vec<u8>) -> Result<()> {
        self.0.insert(part.into(), content);
        let mut types = self.get(TYPES)?;
        types
            .children
            .push(Tag::new("Override").with("PartName", format!("/{part}")).with("ContentType", content_type));
        self.put(TYPES, &types);
        Ok(())
    }

    /// Takes a part out with its relationships, and with those of `owner` that lead to it.
    pub fn remove(&mut self, owner: &str, part: &str) -> Result<()> {
        self.0.retain(|name, _| name != part && *name != relationships_of(part));
        let (mut types, mut relationships) = (self.get(TYPES)?, self.relationships(owner)?);
        types.children.retain(|rule| rule.get("PartName") != Some(&format!("/{part}")));
        relationships.children.retain(|relationship| target(owner, relationship) != part);
        self.put(TYPES, &types);
        self.put(&relationships_of(owner), &relationships);
        Ok(())
    }

    pub fn relationships(&self, part: &str) -> Result<Tag> {
        let none = || Ok(Tag::new("Relationships").with("xmlns", format!("{PACKAGE}/relationships")));
        self.0.get(&relationships_of(part)).map_or_else(none, |bytes| Tag::parse(bytes))
    }

    /// The parts of that kind that `owner` refers to.
    pub fn all_related(&self, owner: &str, wanted: &str) -> Result<Vec<String>> {
        let all = self.relationships(owner)?.children;
        Ok(all.iter().filter(|found| kind(found) == wanted).map(|found| target(owner, found)).collect())
    }

    pub fn related(&self, owner: &str, wanted: &str) -> Result<Option<String>> {
        Ok(self.all_related(owner, wanted)?.into_iter().next())
    }

    /// The part that an element of `owner` refers to by a relationship's id.
    pub fn follow(&self, owner: &str, element: &Tag) -> Result<Option<String>> {
        let id = element.attributes.iter().find(|(key, _)| key.ends_with(":id")).map(|(_, id)| id.as_str());
        Ok(self
            .relationships(owner)?
            .children
            .iter()
            .find(|found| found.get("Id") == id)
            .map(|found| target(owner, found)))
    }

    /// Adds relationships, each of a kind and to a part or a hyperlink's address, and gives their ids.
    pub fn relate<'a>(
        &mut self,
        owner: &str,
        targets: impl IntoIterator<Item = (&'a str, &'a str)>,
    ) -> Result<Vec<String>> {
        let mut all = self.relationships(owner)?;
        let last =
            all.children.iter().filter_map(|known| known.get("Id")?.strip_prefix("rId")?.parse::<u32>().ok()).max();
        let mut ids = Vec::new();
        for ((kind, to), number) in targets.into_iter().zip(u64::from(last.unwrap_or(0)) + 1..) {
            let relationship = Tag::new("Relationship")
                .with("Id", format!("rId{number}"))
                .with("Type", format!("{RELATIONSHIPS}/{kind}"));
            all.children.push(match kind {
                "hyperlink" => relationship.with("Target", to).with("TargetMode", "External"),
                _ => relationship.with("Target", format!("/{to}")),
            });
            ids.push(format!("rId{number}"));
        }
        self.put(&relationships_of(owner), &all);
        Ok(ids)
    }

    /// Copies a part with the drawings, charts, tables and comments that it owns. Images and pivot caches are shared.
    pub fn copy(&mut self, part: &str, depth: usize) -> Result<String> {
        let (types, (stem, extension)) = (self.get(TYPES)?, part.rsplit_once('.').unwrap_or((part, "bin")));
        let rule = |attribute, value: &str| types.children.iter().find(|rule| rule.get(attribute) == Some(value));
        let rule = rule("PartName", &format!("/{part}")).or_else(|| rule("Extension", extension));
        let content_type = rule.and_then(|rule| rule.get("ContentType")).unwrap_or("application/xml");
        let content = self.0.get(part).cloned().unwrap_or_default();
        let copy = self.add(stem.trim_end_matches(|c: char| c.is_ascii_digit()), extension, content_type, content)?;
        let mut relationships = self.relationships(part)?;
        for relationship in relationships.children.iter_mut().filter(|found| found.get("TargetMode").is_none()) {
            match kind(relationship) {
                "image" | "pivotCacheDefinition" => {}
                _ if depth > 4 => return Err(Error::new("the parts of the workbook refer to each other in a circle")),
                _ => relationship.set("Target", format!("/{}", self.copy(&target(part, relationship), depth + 1)?)),
            }
        }
        self.put(&relationships_of(&copy), &relationships);
        Ok(copy)
    }

    /// Packs all parts, of which `streamed` gets its content from `content`.
    pub fn write(&self, streamed: &str, content: &mut dyn Read, file: &mut dyn Sink) -> Result<()> {
        let mut archive = ZipWriter::new(file);
        for (name, bytes) in &self.0 {
            archive.start_file(name, SimpleFileOptions::default().compression_level(Some(3))).map_err(unwritable)?;
            let written = if name == streamed {
                std::io::copy(content, &mut archive).map(drop)
            } else {
                archive.write_all(bytes)
            };
            written.map_err(unwritable)?;
        }
        archive.finish().map(drop).map_err(unwritable)
    }
}

//! The workbook's cell styles, and new ones made from them.

use std::collections::HashMap;

use super::package::{MAIN, Package, content_type};
use super::tag::Tag;
use crate::Result;

const ORDER: &str = "numFmts fonts fills borders cellStyleXfs cellXfs cellStyles dxfs tableStyles colors extLst";
/// Lower ids are built in.
const FIRST_OWN_FORMAT: u32 = 164;
const BLANK: &str = "<fonts count=\"1\"><font><sz val=\"11\"/><name val=\"Calibri\"/></font></fonts>\
    <fills count=\"2\"><fill><patternFill patternType=\"none\"/></fill><fill><patternFill patternType=\"gray125\"/></fill></fills>\
    <borders count=\"1\"><border><left/><right/><top/><bottom/><diagonal/></border></borders>\
    <cellStyleXfs count=\"1\"><xf numFmtId=\"0\" fontId=\"0\" fillId=\"0\" borderId=\"0\"/></cellStyleXfs>\
    <cellXfs count=\"1\"><xf numFmtId=\"0\" fontId=\"0\" fillId=\"0\" borderId=\"0\" xfId=\"0\"/></cellXfs>";

pub struct Styles {
    part: String,
    root: Tag,
    derived: HashMap<(u32, String, bool), u32>,
}

impl Styles {
    pub fn open(package: &mut Package, workbook: &str) -> Result<Self> {
        let part = match package.related(workbook, "styles")? {
            Some(part) => part,
            None => {
                let blank = format!("<styleSheet xmlns=\"{MAIN}\">{BLANK}</styleSheet>");
                package.add_named("xl/styles.xml", &content_type("spreadsheetml.styles+xml"), blank.into())?;
                package.relate(workbook, [("styles", "xl/styles.xml")])?;
                "xl/styles.xml".into()
            }
        };
        Ok(Self { root: package.get(&part)?, part, derived: HashMap::new() })
    }

    /// The style `base` with a display format, unless that is empty, and with the look of a link.
    pub fn derive(&mut self, base: u32, format: &str, is_link: bool) -> u32 {
        if format.is_empty() && !is_link {
            return base;
        }
        let key = (base, format.to_owned(), is_link);
        if let Some(&known) = self.derived.get(&key) {
            return known;
        }
        let mut style = self.entry("cellXfs", base).unwrap_or_else(|| Tag::new("xf"));
        if !format.is_empty() {
            let formats = &self.root.ensure("numFmts", ORDER).children;
            let same = formats
                .iter()
                .find(|known| known.get("formatCode") == Some(format))
                .and_then(|known| known.number("numFmtId"));
            let free = formats
                .iter()
                .filter_map(|known| known.number("numFmtId")?.checked_add(1))
                .fold(FIRST_OWN_FORMAT, u32::max);
            let id = same.unwrap_or(free);
            self.add("numFmts", Tag::new("numFmt").with("numFmtId", id).with("formatCode", format));
            style = style.with("numFmtId", id).with("applyNumberFormat", 1);
        }
        if is_link {
            let mut font = self.entry("fonts", style.number("fontId").unwrap_or(0)).unwrap_or_else(|| Tag::new("font"));
            let order = "b i strike condense extend outline shadow u vertAlign sz color name family charset scheme";
            font.ensure("u", order);
            font.ensure("color", order).attributes = vec![("rgb".into(), "FF0000FF".into())];
            style = style.with("fontId", self.add("fonts", font)).with("applyFont", 1);
        }
        let id = self.add("cellXfs", style);
        *self.derived.entry(key).or_insert(id)
    }

    fn entry(&self, list: &str, at: u32) -> Option<Tag> {
        self.root.child(list)?.children.get(at as usize).cloned()
    }

    /// Gives the entry's place, which an equal one may have already.
    fn add(&mut self, list: &str, entry: Tag) -> u32 {
        let list = self.root.ensure(list, ORDER);
        let at = list.children.iter().position(|known| *known == entry).unwrap_or(list.children.len());
        if at == list.children.len() {
            list.children.push(entry);
            list.set("count", at + 1);
        }
        at as u32
    }

    pub fn save(&self, package: &mut Package) {
        package.put(&self.part, &self.root);
    }
}

//! The hyperlinks and comments of the cells written.

use std::collections::HashSet;

use indexmap::IndexSet;

use super::package::{MAIN, Package, RELATIONSHIPS, content_type};
use super::tag::Tag;
use super::{SHEET_ORDER, spelled_for_office};
use crate::Result;
use crate::spreadsheet::{NewCell, reference};

const COMMENTS_ORDER: &str = "authors commentList extLst";
const EMPTY_DRAWING: &str = "<xml xmlns:v=\"urn:schemas-microsoft-com:vml\" \
    xmlns:o=\"urn:schemas-microsoft-com:office:office\" xmlns:x=\"urn:schemas-microsoft-com:office:excel\"></xml>";
const SHAPE_TYPE: &str = "<v:shapetype id=\"_x0000_t202\" coordsize=\"21600,21600\" o:spt=\"202\" \
    path=\"m,l,21600r21600,l21600,xe\"/>";

#[derive(Default)]
pub struct Notes {
    /// A cell and its address.
    links: Vec<(String, String)>,
    authors: IndexSet<String>,
    comments: Vec<Comment>,
}

struct Comment {
    row: u32,
    column: u32,
    author: usize,
    text: String,
}

impl Notes {
    pub fn add(&mut self, row: u32, column: u32, cell: &NewCell) {
        if !cell.link.is_empty() {
            self.links.push((reference(row, column), cell.link.into()));
        }
        if !cell.comment.is_empty() {
            let author = self.authors.insert_full(cell.author.into()).0;
            self.comments.push(Comment { row, column, author, text: spelled_for_office(cell.comment).into_owned() });
        }
    }

    /// Each takes the place of one that its cell had.
    pub fn save(self, package: &mut Package, part: &str, sheet: &mut Tag) -> Result<()> {
        sheet.set("xmlns:r", RELATIONSHIPS);
        if !self.links.is_empty() {
            self.save_links(package, part, sheet)?;
        }
        if self.comments.is_empty() { Ok(()) } else { self.save_comments(package, part, sheet) }
    }

    fn save_links(&self, package: &mut Package, part: &str, sheet: &mut Tag) -> Result<()> {
        // An address that starts with a quoted sheet name is a place in this workbook.
        let is_inside = |address: &str| address.starts_with('\'');
        let outside = self.links.iter().filter(|link| !is_inside(&link.1)).map(|link| ("hyperlink", link.1.as_str()));
        let mut ids = package.relate(part, outside)?.into_iter();
        let (links, linked) = (sheet.ensure("hyperlinks", SHEET_ORDER), self.links.iter().map(|link| link.0.as_str()));
        let linked: HashSet<_> = linked.collect();
        links.children.retain(|old| !linked.contains(old.get("ref").unwrap_or_default()));
        links.children.extend(self.links.iter().map(|(cell, address)| match Tag::new("hyperlink").with("ref", cell) {
            link if is_inside(address) => link.with("location", address),
            link => link.with("r:id", ids.next().unwrap_or_default()),
        }));
        Ok(())
    }

    fn save_comments(&self, package: &mut Package, part: &str, sheet: &mut Tag) -> Result<()> {
        let name = match package.related(part, "comments")? {
            Some(name) => name,
            None => {
                let empty = Tag::new("comments").with("xmlns", MAIN).to_document();
                let name =
                    package.add("xl/comments", "xml", &content_type("spreadsheetml.comments+xml"), empty.into())?;
                package.relate(part, [("comments", name.as_str())]).map(|_| name)?
            }
        };
        let mut root = package.get(&name)?;
        let authors = &mut root.ensure("authors", COMMENTS_ORDER).children;
        let first_author = authors.len();
        authors.extend(self.authors.iter().map(|author| Tag { text: author.clone(), ..Tag::new("author") }));

        let list = &mut root.ensure("commentList", COMMENTS_ORDER).children;
        let mut unshown: indexmap::IndexMap<_, _> =
            self.comments.iter().map(|comment| (reference(comment.row, comment.column), comment)).collect();
        let new: Vec<_> = unshown.iter().map(|(cell, comment)| comment.to_tag(cell, first_author)).collect();
        list.retain(|old| unshown.swap_remove(old.get("ref").unwrap_or_default()).is_none());
        list.extend(new);
        package.put(&name, &root);

        // A comment shows only if a legacy drawing has a shape for it.
        let shapes: String = unshown.values().map(|comment| comment.shape()).collect();
        let drawing = legacy_drawing(package, part, sheet)?;
        package.edit_text(&drawing, |text| {
            let (start, end) = text.split_at(text.rfind("</xml>").unwrap_or(text.len()));
            [start, if text.contains("id=\"_x0000_t202\"") { "" } else { SHAPE_TYPE }, &shapes, end].concat()
        });
        Ok(())
    }
}

/// The sheet's, which is added if there is none.
fn legacy_drawing(package: &mut Package, part: &str, sheet: &mut Tag) -> Result<String> {
    if let Some(name) = sheet.child("legacyDrawing").map(|drawing| package.follow(part, drawing)).transpose()?.flatten()
    {
        return Ok(name);
    }
    let name = package.add("xl/drawings/vmlDrawing", "vml", &content_type("vmlDrawing"), EMPTY_DRAWING.into())?;
    let ids = package.relate(part, [("vmlDrawing", name.as_str())])?;
    sheet.ensure("legacyDrawing", SHEET_ORDER).set("r:id", &ids[0]);
    Ok(name)
}

impl Comment {
    fn to_tag(&self, cell: &str, first_author: usize) -> Tag {
        let text = Tag { text: self.text.clone(), ..Tag::new("t").with("xml:space", "preserve") };
        let comment = Tag::new("comment").with("ref", cell).with("authorId", first_author + self.author);
        Tag { children: vec![Tag { children: vec![text], ..Tag::new("text") }], ..comment }
    }

    /// It declares its own prefixes, since a drawing from elsewhere may use others.
    fn shape(&self) -> String {
        let Self { row, column, .. } = self;
        format!(
            "<v:shape xmlns:v=\"urn:schemas-microsoft-com:vml\" xmlns:x=\"urn:schemas-microsoft-com:office:excel\" \
             type=\"#_x0000_t202\" style=\"position:absolute;visibility:hidden\" fillcolor=\"#ffffe1\">\
             <x:ClientData ObjectType=\"Note\"><x:Anchor>{},0,{row},0,{},0,{},0</x:Anchor>\
             <x:Row>{row}</x:Row><x:Column>{column}</x:Column></x:ClientData></v:shape>",
            column + 1,
            column + 4,
            row + 4
        )
    }
}

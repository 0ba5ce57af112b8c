//! The hyperlinks and comments of the cells written.

use super::package::{MAIN, Package, RELATIONSHIPS, content_type};
use super::tag::Tag;
use super::{SHEET_ORDER, write_cell_text};
use crate::spreadsheet::{NewCell, reference};
use crate::xml::escape_text;
use crate::{Error, Result};

#[derive(Default)]
pub struct Notes {
    /// A cell and its address.
    links: Vec<(String, String)>,
    authors: indexmap::IndexSet<String>,
    comments: String,
    /// A comment shows only if a legacy drawing has a shape for it.
    shapes: String,
}

impl Notes {
    pub fn add(&mut self, row: u32, column: u32, cell: &NewCell) {
        if !cell.link.is_empty() {
            self.links.push((reference(row, column), cell.link.into()));
        }
        if !cell.comment.is_empty() {
            let author = self.authors.insert_full(cell.author.into()).0;
            self.comments += &format!("<comment ref=\"{}\" authorId=\"{author}\"><text>", reference(row, column));
            write_cell_text(cell.comment, &mut self.comments);
            self.comments += "</text></comment>";
            self.shapes += &format!(
                "<v:shape type=\"#_x0000_t202\" style=\"position:absolute;visibility:hidden\" fillcolor=\"#ffffe1\">\
                 <x:ClientData ObjectType=\"Note\"><x:Anchor>{},0,{row},0,{},0,{},0</x:Anchor>\
                 <x:Row>{row}</x:Row><x:Column>{column}</x:Column></x:ClientData></v:shape>",
                column + 1,
                column + 4,
                row + 4
            );
        }
    }

    pub fn save(self, package: &mut Package, part: &str, sheet: &mut Tag) -> Result<()> {
        sheet.set("xmlns:r", RELATIONSHIPS);
        // An address that starts with a quoted sheet name is a place in this workbook.
        let outside =
            self.links.iter().filter(|link| !link.1.starts_with('\'')).map(|link| ("hyperlink", link.1.as_str()));
        let mut ids = package.relate(part, outside)?.into_iter();
        for (cell, address) in &self.links {
            let (name, value) = if address.starts_with('\'') {
                ("location", address.clone())
            } else {
                ("r:id", ids.next().unwrap_or_default())
            };
            sheet
                .ensure("hyperlinks", SHEET_ORDER)
                .children
                .push(Tag::new("hyperlink").with("ref", cell).with(name, value));
        }
        if self.comments.is_empty() {
            return Ok(());
        } else if sheet.child("legacyDrawing").is_some() {
            return Err(Error::unsupported("adding comments to a sheet that has comments or controls"));
        }
        let mut comments = format!("<comments xmlns=\"{MAIN}\"><authors>");
        for author in &self.authors {
            comments += "<author>";
            escape_text(author, &mut comments);
            comments += "</author>";
        }
        comments += &format!("</authors><commentList>{}</commentList></comments>", self.comments);
        let drawing = format!(
            "<xml xmlns:v=\"urn:schemas-microsoft-com:vml\" xmlns:o=\"urn:schemas-microsoft-com:office:office\" \
             xmlns:x=\"urn:schemas-microsoft-com:office:excel\"><v:shapetype id=\"_x0000_t202\" coordsize=\"21600,21600\" \
             o:spt=\"202\" path=\"m,l,21600r21600,l21600,xe\"/>{}</xml>",
            self.shapes
        );
        let comments =
            package.add("xl/comments", "xml", &content_type("spreadsheetml.comments+xml"), comments.into())?;
        let drawing = package.add("xl/drawings/vmlDrawing", "vml", &content_type("vmlDrawing"), drawing.into())?;
        let ids = package.relate(part, [("vmlDrawing", drawing.as_str()), ("comments", &comments)])?;
        sheet.ensure("legacyDrawing", SHEET_ORDER).set("r:id", &ids[0]);
        Ok(())
    }
}

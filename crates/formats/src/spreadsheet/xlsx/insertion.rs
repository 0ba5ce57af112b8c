//! Keeps all that refers to a sheet's rows true when new rows are pushed in between them.

use std::collections::HashMap;

use super::package::{Package, kind, target};
use super::references::{copied, rewrite};
use super::tag::Tag;
use crate::Result;
use crate::spreadsheet::parse_reference;

pub struct Insertion<'a> {
    pub sheet: &'a str,
    /// The first row that moves, from zero.
    pub from: u32,
    pub count: u32,
}

impl Insertion<'_> {
    fn row(&self, row: u32) -> u32 {
        if row >= self.from { row.saturating_add(self.count) } else { row }
    }

    /// `is_own` says whether a reference without a sheet's name means this sheet.
    fn formula(&self, formula: &str, is_own: bool) -> String {
        rewrite(formula, |sheet, corner| {
            if sheet.map_or(is_own, |sheet| sheet.to_lowercase() == self.sheet.to_lowercase()) {
                corner.row.iter_mut().for_each(|row| row.at = self.row(row.at));
            }
        })
    }

    /// Adjusts the formulas, ranges and anchors in an element and below it.
    pub fn apply(&self, tag: &mut Tag, is_own: bool) {
        tag.visit(&mut |tag| {
            for (name, value) in &mut tag.attributes {
                if name == "location" || (is_own && matches!(name.as_str(), "ref" | "sqref")) {
                    *value = self.formula(value, is_own);
                }
            }
            if tag.holds_formula() {
                tag.text = self.formula(&tag.text, is_own);
            } else if let (true, "row", Ok(row)) = (is_own, tag.name.as_str(), tag.text.parse()) {
                tag.text = self.row(row).to_string();
            }
        });
    }

    /// Adjusts every part of the workbook but the sheet's own, `part`.
    pub fn apply_to_others(&self, package: &mut Package, part: &str) -> Result<()> {
        let owned = package.relationships(part)?.children;
        let owned: HashMap<_, _> = owned.iter().map(|found| (target(part, found), kind(found))).collect();
        for name in package.names().into_iter().filter(|name| name != part) {
            let is_own = matches!(owned.get(&name), Some(&("table" | "comments" | "threadedComment" | "drawing")));
            if owned.get(&name) == Some(&"vmlDrawing") {
                package.edit_text(&name, |drawing| self.shapes(drawing));
            } else if is_own || (name.ends_with(".xml") && package.bytes(&name).contains(&b'!')) {
                let mut root = package.get(&name)?;
                let before = root.clone();
                self.apply(&mut root, is_own);
                if root != before {
                    // Shared formulas are copies of one, which they may no longer be.
                    root = before;
                    unshare(
                        root.children.iter_mut().flat_map(|data| &mut data.children).flat_map(|row| &mut row.children),
                    );
                    self.apply(&mut root, is_own);
                    package.put(&name, &root);
                }
            }
        }
        Ok(())
    }

    /// The shapes of comments are in a dialect of XML that need not be well formed.
    fn shapes(&self, drawing: &str) -> String {
        let piece = |(before, piece): (&str, &str)| {
            let (content, rest) = piece.split_at(piece.find('<').unwrap_or(piece.len()));
            let rows: &[usize] = match before.rsplit([':', '<']).next() {
                Some("Row>") => &[0],
                Some("Anchor>") => &[2, 6],
                _ => return piece.to_owned(),
            };
            let number = |(at, number): (usize, &str)| match number.trim().parse() {
                Ok(row) if rows.contains(&at) => self.row(row).to_string(),
                _ => number.to_owned(),
            };
            content.split(',').enumerate().map(number).collect::<Vec<_>>().join(",") + rest
        };
        let pieces = drawing.split_inclusive('>');
        std::iter::once("").chain(pieces.clone()).zip(pieces).map(piece).collect()
    }
}

/// Gives each of the cells that share a formula its own. The first of them holds the text.
pub fn unshare<'a>(cells: impl Iterator<Item = &'a mut Tag>) {
    let mut shared = HashMap::new();
    for cell in cells {
        let place = cell.get("r").and_then(|place| parse_reference(place).ok());
        let formula = cell.children.iter_mut().find(|child| child.name == "f" && child.get("t") == Some("shared"));
        let Some((place, formula)) = place.zip(formula) else { continue };
        let (from, text) = shared.entry(formula.number("si")).or_insert_with(|| (place, formula.text.clone()));
        *formula = Tag { text: copied(text, *from, place), ..Tag::new("f") };
    }
}

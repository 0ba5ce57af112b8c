//! The rows that a sheet had before it was written to.

use std::collections::{BTreeMap, VecDeque};

use super::SHEET_ORDER;
use super::tag::Tag;
use crate::Result;
use crate::spreadsheet::{MAX_ROWS, parse_reference, reference};

/// A row that the sheet had.
pub struct OldRow {
    pub number: u32,
    /// Without its cells.
    pub tag: Tag,
    pub cells: BTreeMap<u32, Tag>,
}

impl OldRow {
    pub fn into_xml(self, shift: u32) -> String {
        let (number, mut out) = (self.number.saturating_add(shift), String::new());
        self.tag.with("r", number + 1).write_start(&mut out);
        write_old_cells(number, self.cells, &mut out);
        out + "</row>"
    }
}

/// Leaves the sheet without rows, and without its size, which will change.
pub fn take_rows(sheet: &mut Tag) -> Result<VecDeque<OldRow>> {
    sheet.children.retain(|child| child.name != "dimension");
    let mut rows = VecDeque::<OldRow>::new();
    for mut tag in std::mem::replace(sheet.ensure("sheetData", SHEET_ORDER), Tag::new("sheetData")).children {
        let (mut cells, next) = (BTreeMap::new(), rows.back().map_or(0, |last| last.number + 1));
        for cell in std::mem::take(&mut tag.children) {
            let next = cells.last_key_value().map_or(0, |(column, _)| column + 1);
            cells.insert(cell.get("r").map(parse_reference).transpose()?.map_or(next, |place| place.1), cell);
        }
        tag.unset("spans");
        rows.push_back(OldRow {
            number: tag.number("r").map_or(next, |number| number.clamp(1, MAX_ROWS) - 1),
            tag,
            cells,
        });
    }
    Ok(rows)
}

pub fn write_old_cells(row: u32, cells: BTreeMap<u32, Tag>, out: &mut String) {
    cells.into_iter().for_each(|(column, cell)| cell.with("r", reference(row, column)).write(out));
}

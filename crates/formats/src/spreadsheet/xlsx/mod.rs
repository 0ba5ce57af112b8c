//! Writes rows into a sheet of a new or an existing xlsx workbook, and keeps all else that it holds.
//!
//! New rows go to a temporary file as they come, merged with the rows that the sheet had.

mod book;
mod insertion;
mod notes;
mod old_rows;
mod package;
mod references;
mod styles;
mod tag;
#[cfg(test)]
mod tests;

use std::borrow::Cow;
use std::collections::{BTreeMap, HashMap, VecDeque};
use std::fmt::Write as _;
use std::io::{BufWriter, Read, Seek, Write};

use dryhop_formula::serial;
use tempfile::SpooledTempFile;

use self::book::Book;
use self::insertion::{Insertion, unshare};
use self::notes::Notes;
use self::old_rows::{OldRow, take_rows, write_old_cells};
use self::package::Package;
use self::styles::Styles;
use self::tag::Tag;
use super::{
    Cell, MAX_COLUMNS, MAX_ROWS, NewCell, SPOOL_IN_MEMORY, SheetWriter, Sink, parse_reference, reference, unwritable,
};
use crate::xml::{escape_text, is_char};
use crate::{Error, Result};

const SHEET_ORDER: &str = "sheetPr dimension sheetViews sheetFormatPr cols sheetData sheetCalcPr sheetProtection \
    protectedRanges scenarios autoFilter sortState dataConsolidate customSheetViews mergeCells phoneticPr \
    conditionalFormatting dataValidations hyperlinks printOptions pageMargins pageSetup headerFooter rowBreaks colBreaks \
    customProperties cellWatches ignoredErrors smartTags drawing legacyDrawing legacyDrawingHF picture oleObjects controls \
    webPublishItems tableParts extLst";
const MAX_TEXT: usize = 32_767;

#[derive(Clone, Default)]
pub struct SheetOptions {
    pub name: String,
    /// The sheet that a new one is a copy of.
    pub template_sheet: Option<String>,
    pub hide_template: bool,
    pub make_active: bool,
    /// The row and column to start at, from zero.
    pub start: (u32, u32),
    /// Rows below move down instead of being overwritten.
    pub push_down: bool,
    /// Cells that exist keep their style.
    pub keep_styles: bool,
    pub fit_columns: bool,
    /// Protects the sheet, with this password unless it is empty.
    pub protection: Option<String>,
    /// The rest count only in a sheet that is continued: start after its last row, then that many further, then leave
    /// that many empty.
    pub append: bool,
    pub append_offset: i32,
    pub append_empty: u32,
}

pub struct XlsxWriter {
    options: SheetOptions,
    book: Book,
    styles: Styles,
    notes: Notes,
    part: String,
    /// Without its rows.
    sheet: Tag,
    continues: bool,
    /// Those not yet written.
    old_rows: VecDeque<OldRow>,
    /// Those above the rows that are pushed in. They wait for the end, since their formulas may refer to moved rows.
    rows_above: Vec<OldRow>,
    /// The first row that is pushed down, and how far it has been.
    first_pushed: u32,
    shift: u32,
    row: u32,
    spool: BufWriter<SpooledTempFile>,
    borrowed_styles: HashMap<String, Option<u32>>,
    widths: Vec<usize>,
}

impl XlsxWriter {
    /// Starts from `workbook` if there is one. With `continue_sheet` false, a sheet of that name in it counts as new;
    /// with `replace_sheet`, it is emptied.
    pub fn new(
        workbook: Option<&[u8]>,
        options: SheetOptions,
        continue_sheet: bool,
        replace_sheet: bool,
    ) -> Result<Self> {
        let name = &options.name;
        if !(1..=31).contains(&name.chars().count()) || name.contains(['\\', '/', '?', '*', '[', ']', ':']) {
            return Err(Error::new(format!(
                "'{name}' cannot name a sheet, which takes 1 to 31 characters and none of \\/?*[]:"
            )));
        }
        let mut book = Book::open(workbook.map_or_else(Package::blank, Package::read)?)?;
        let styles = Styles::open(&mut book.package, &book.part)?;
        let (part, existed) = book.prepare_sheet(&options, replace_sheet)?;
        let mut sheet = book.package.get(&part)?;
        let mut old_rows = take_rows(&mut sheet)?;

        let continues = existed && continue_sheet;
        let (mut row, mut gap) = (options.start.0, 0);
        if continues {
            let first = if options.append { old_rows.back().map_or(0, |last| last.number + 1) } else { row };
            (row, gap) = (first.saturating_add_signed(options.append_offset), options.append_empty);
        }
        let mut rows_above = Vec::new();
        if options.push_down {
            unshare(old_rows.iter_mut().flat_map(|old| old.cells.values_mut()));
            rows_above.extend(old_rows.drain(..old_rows.partition_point(|old| old.number < row)));
        }
        let (notes, borrowed_styles, widths) = Default::default();
        Ok(Self {
            first_pushed: row,
            shift: if options.push_down { gap } else { 0 },
            // Rows that are pushed in leave their gap below them.
            row: if options.push_down && !options.append { row } else { row.saturating_add(gap) },
            spool: BufWriter::new(SpooledTempFile::new(SPOOL_IN_MEMORY)),
            options,
            book,
            styles,
            notes,
            part,
            sheet,
            continues,
            old_rows,
            rows_above,
            borrowed_styles,
            widths,
        })
    }

    fn flush_old_rows(&mut self, before: u32) -> Result<()> {
        while let Some(row) = self.old_rows.pop_front_if(|row| row.number.saturating_add(self.shift) < before) {
            self.spool.write_all(row.into_xml(self.shift).as_bytes()).map_err(unwritable)?;
        }
        Ok(())
    }

    /// The style that a cell had before anything was written.
    fn style_of(&mut self, place: &str) -> Result<Option<u32>> {
        if let Some(&known) = self.borrowed_styles.get(place) {
            return Ok(known);
        }
        let (name, cell) = place
            .rsplit_once('!')
            .map_or((self.options.name.as_str(), place), |(name, cell)| (name.trim_matches('\''), cell));
        let mut sheet = self
            .book
            .sheet(name)?
            .ok_or_else(|| Error::new(format!("the workbook has no sheet '{name}' to take a style from")))?;
        let (row, column) = parse_reference(cell)?;
        let style = take_rows(&mut sheet)?
            .iter()
            .find(|old| old.number == row)
            .and_then(|old| old.cells.get(&column)?.number("s"));
        Ok(*self.borrowed_styles.entry(place.into()).or_insert(style))
    }

    fn write_cell(&mut self, column: u32, cell: &NewCell, old: Option<Tag>, out: &mut String) -> Result<()> {
        let mut style = old.as_ref().and_then(|old| old.number("s")).unwrap_or(0);
        if old.is_none() || !self.options.keep_styles {
            let borrowed = if cell.style_of.is_empty() { None } else { self.style_of(cell.style_of)? };
            style = self.styles.derive(borrowed.unwrap_or(style), cell.format, !cell.link.is_empty());
        }
        self.notes.add(self.row, column, cell);
        let place = reference(self.row, column);
        let mut open = |kind: &str| write!(out, "<c r=\"{place}\" s=\"{style}\" t=\"{kind}\">").map_err(unwritable);
        let number = match &cell.value {
            // As in Hop, a null leaves what is there.
            Cell::Empty | Cell::Unusable(_) => {
                old.unwrap_or_else(|| Tag::new("c")).with("r", &place).with("s", style).write(out);
                return Ok(());
            }
            Cell::Text(text) if text.len() > MAX_TEXT && text.encode_utf16().count() > MAX_TEXT => {
                return Err(Error::new(format!(
                    "the text for the cell {place} is longer than the {MAX_TEXT} characters that it holds"
                )));
            }
            Cell::Text(text) => {
                open("inlineStr")?;
                out.push_str("<is><t xml:space=\"preserve\">");
                escape_text(&spelled_for_office(text), out);
                out.push_str("</t></is></c>");
                return Ok(());
            }
            Cell::Formula(formula) => {
                open("n")?;
                out.push_str("<f>");
                escape_text(formula.trim_start_matches('='), out);
                out.push_str("</f></c>");
                return Ok(());
            }
            Cell::Boolean(flag) => open("b").map(|()| f64::from(*flag))?,
            Cell::Number(number) if !number.is_finite() => return open("e").map(|()| out.push_str("<v>#NUM!</v></c>")),
            Cell::Number(number) => open("n").map(|()| *number)?,
            Cell::Date(local) if serial::from_local(*local) < 0.0 => {
                return Err(Error::new(format!(
                    "the date for the cell {place} lies before 1900, where a spreadsheet has none"
                )));
            }
            Cell::Date(local) => open("n").map(|()| serial::from_local(*local))?,
        };
        write!(out, "<v>{number}</v></c>").map_err(unwritable)
    }

    fn fit_columns(&mut self) {
        let first = self.options.start.1 + 1;
        let last = first + self.widths.len() as u32 - 1;
        let columns = &mut self.sheet.ensure("cols", SHEET_ORDER).children;
        for old in std::mem::take(columns) {
            let (from, to) = (old.number("min").unwrap_or(1), old.number("max").unwrap_or(1));
            let outside =
                [(from, to.min(first - 1)), (from.max(last + 1), to)].into_iter().filter(|(from, to)| from <= to);
            columns.extend(outside.map(|(from, to)| old.clone().with("min", from).with("max", to)));
        }
        let fitted = |(at, width): (u32, &usize)| {
            Tag::new("col").with("min", at).with("max", at).with("width", (width + 2).min(255))
        };
        columns.extend((first..).zip(&self.widths).map(fitted).map(|column| column.with("customWidth", 1)));
        columns.sort_by_key(|column| column.number("min"));
    }
}

impl SheetWriter for XlsxWriter {
    fn write_row(&mut self, cells: &[NewCell]) -> Result<()> {
        let (row, first) = (self.row, self.options.start.1);
        if row >= MAX_ROWS || first as usize + cells.len() > MAX_COLUMNS as usize {
            return Err(Error::new(format!("a sheet holds at most {MAX_ROWS} rows and {MAX_COLUMNS} columns")));
        }
        self.flush_old_rows(row)?;
        self.shift += u32::from(self.options.push_down);
        let old = self.old_rows.pop_front_if(|old| old.number + self.shift == row);
        let (tag, mut before) = old.map_or_else(|| (Tag::new("row"), BTreeMap::new()), |old| (old.tag, old.cells));
        let (mut rest, mut out) = (before.split_off(&first), String::new());
        tag.with("r", row + 1).write_start(&mut out);
        write_old_cells(row, before, &mut out);
        for (column, cell) in (first..).zip(cells) {
            self.write_cell(column, cell, rest.remove(&column), &mut out)?;
        }
        write_old_cells(row, rest, &mut out);
        if self.options.fit_columns {
            self.widths.resize(cells.len(), 0);
            self.widths.iter_mut().zip(cells).for_each(|(width, cell)| *width = shown_width(cell).max(*width));
        }
        self.row += 1;
        self.spool.write_all((out + "</row>").as_bytes()).map_err(unwritable)
    }

    fn continues_sheet(&self) -> bool {
        self.continues
    }

    fn finish(mut self: Box<Self>, file: &mut dyn Sink) -> Result<()> {
        if self.old_rows.back().is_some_and(|last| last.number.saturating_add(self.shift) >= MAX_ROWS) {
            return Err(Error::new(format!("rows would be pushed out of the sheet, which holds at most {MAX_ROWS}")));
        }
        let name = self.options.name.clone();
        let insertion =
            (self.shift > 0).then_some(Insertion { sheet: &name, from: self.first_pushed, count: self.shift });
        if let Some(insertion) = &insertion {
            let cells = self.rows_above.iter_mut().chain(&mut self.old_rows).flat_map(|row| row.cells.values_mut());
            cells.chain([&mut self.sheet]).for_each(|tag| insertion.apply(tag, true));
        }
        self.flush_old_rows(u32::MAX)?;
        if !self.widths.is_empty() {
            self.fit_columns();
        }
        if let Some(password) = &self.options.protection {
            let protection = self.sheet.ensure("sheetProtection", SHEET_ORDER);
            *protection = Tag::new("sheetProtection").with("sheet", 1).with("objects", 1).with("scenarios", 1);
            if !password.is_empty() {
                protection.set("password", format!("{:04X}", password_hash(password)));
            }
        }
        let Self { book, styles, notes, part, mut sheet, mut spool, rows_above, .. } = *self;
        let mut package = book.finish()?;
        insertion.map(|insertion| insertion.apply_to_others(&mut package, &part)).transpose()?;
        styles.save(&mut package);
        notes.save(&mut package, &part, &mut sheet)?;
        let document = sheet.to_document();
        let (head, tail) = document.split_once("<sheetData/>").unwrap_or_default();
        spool.rewind().map_err(unwritable)?;
        let above: String = rows_above.into_iter().map(|row| row.into_xml(0)).collect();
        let rows = b"<sheetData>".chain(above.as_bytes()).chain(spool.get_mut()).chain(&b"</sheetData>"[..]);
        package.write(&part, &mut head.as_bytes().chain(rows).chain(tail.as_bytes()), file)
    }
}

/// Office spells what XML cannot hold as `_x0001_`, and so a literal `_x` must be spelled out too.
fn spelled_for_office(text: &str) -> Cow<'_, str> {
    let looks_escaped = |at: usize| matches!(text.as_bytes()[at..], [b'_', b'x', _, _, _, _, b'_', ..]);
    let is_special = |(at, c): (usize, char)| !is_char(c) || looks_escaped(at);
    let spell = |(at, c)| if is_special((at, c)) { format!("_x{:04X}_", u32::from(c)) } else { c.to_string() };
    if text.char_indices().any(is_special) { text.char_indices().map(spell).collect() } else { text.into() }
}

/// In characters, roughly.
fn shown_width(cell: &NewCell) -> usize {
    match &cell.value {
        Cell::Text(text) => text.lines().map(|line| line.chars().count()).max().unwrap_or(0),
        Cell::Number(number) => (number.to_string().len().min(12) * 4 / 3).max(cell.format.len()),
        _ => cell.format.len().max(8),
    }
}

/// The 16-bit verifier of ECMA-376. It stops accidents, not attackers.
fn password_hash(password: &str) -> u16 {
    let bytes: Vec<u16> =
        password.encode_utf16().take(15).map(|unit| if unit & 0xff == 0 { unit >> 8 } else { unit & 0xff }).collect();
    let rotate = |hash: u16| (hash >> 14 & 1) | (hash << 1 & 0x7fff);
    rotate(bytes.iter().rev().fold(0, |hash, byte| rotate(hash) ^ byte)) ^ bytes.len() as u16 ^ 0xce4b
}

use std::io::Cursor;
use std::ops::ControlFlow;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{SyncSender, sync_channel};

use bytes::Bytes;
use calamine::{DataRef, Reader, Sheets, Xlsx};
use dryhop_values::masks::calendar::DAY_MILLIS;
use dryhop_values::masks::{DateMask, Locale, Zone};

use super::{Cell, MAX_COLUMNS, MAX_ROWS, MAX_UNPACKED};
use crate::{Error, Result};

const CELLS_AT_ONCE: usize = 4096;

/// A workbook of any kind, whatever its file is called.
pub struct Workbook(Sheets<Cursor<Bytes>>);

fn unreadable(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the workbook cannot be read: {cause}"))
}

/// calamine indexes into what a file claims, and so may panic on a damaged one.
fn guarded<T, E: std::fmt::Display>(read: impl FnOnce() -> Result<T, E>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(read)).map_err(|_| unreadable("it is damaged"))?.map_err(unreadable)
}

/// Refuses a workbook whose parts, apart from the sheets that are streamed, would not fit in memory.
fn check_size(bytes: &[u8]) -> Result<()> {
    let Ok(mut archive) = zip::ZipArchive::new(Cursor::new(bytes)) else { return Ok(()) };
    for at in 0..archive.len() {
        let part = archive.by_index_raw(at).map_err(unreadable)?;
        if part.size() > MAX_UNPACKED && !part.name().is_ok_and(|name| name.contains("worksheets/")) {
            return Err(unreadable(format!(
                "a part of it unpacks to more than the limit of {} GiB",
                MAX_UNPACKED >> 30
            )));
        }
    }
    Ok(())
}

impl Workbook {
    pub fn open(bytes: Bytes) -> Result<Self> {
        if bytes.is_empty() {
            return Err(Error::new("the file is empty"));
        }
        check_size(&bytes)?;
        // calamine tries each kind, and keeps none of the causes.
        let opened = guarded(|| calamine::open_workbook_auto_from_rs(Cursor::new(bytes)));
        opened.map(Self).map_err(|_| unreadable("it is damaged, or no xlsx, xls or ods workbook"))
    }

    pub fn sheet_names(&self) -> Vec<String> {
        self.0.sheet_names()
    }

    /// Visits every row from the first to the last that exists, with its number from zero. Formulas give their stored
    /// result. An xlsx sheet is read as a stream.
    pub fn read_sheet(&mut self, name: &str, visit: impl FnMut(u32, &[Cell]) -> Result<ControlFlow<()>>) -> Result<()> {
        if let Sheets::Xlsx(workbook) = &mut self.0 {
            let (sender, found) = sync_channel(2);
            return std::thread::scope(|scope| {
                std::thread::Builder::new().spawn_scoped(scope, move || stream_cells(workbook, name, &sender))?;
                let mut rows = Rows { visit, number: 0, cells: Vec::new() };
                for found in found.into_iter().flatten() {
                    let (place, value, has_formula) = found?;
                    let cell = match value {
                        DataRef::Empty if has_formula => {
                            Cell::Unusable("holds a formula without a stored result".into())
                        }
                        value => convert(value),
                    };
                    if rows.add(place, cell)?.is_break() {
                        return Ok(());
                    }
                }
                rows.finish()
            });
        }
        let range = guarded(|| self.0.worksheet_range(name))?;
        let mut rows = Rows { visit, number: 0, cells: Vec::new() };
        let (top, left) = range.start().unwrap_or_default();
        for (row, column, value) in range.used_cells() {
            if rows.add((top + row as u32, left + column as u32), convert(borrow(value)))?.is_break() {
                return Ok(());
            }
        }
        rows.finish()
    }
}

/// A cell's place and value, and whether it has a formula.
type Found<'a> = Result<((u32, u32), DataRef<'a>, bool)>;

/// Unpacks and parses a sheet while another thread works on its rows. Ends when that wants no more.
fn stream_cells<'a>(workbook: &'a mut Xlsx<Cursor<Bytes>>, name: &str, out: &SyncSender<Vec<Found<'a>>>) {
    let mut reader = match workbook.worksheet_cells_reader(name) {
        Ok(reader) => reader,
        Err(calamine::XlsxError::NotAWorksheet(_)) => return,
        Err(cause) => return drop(out.send(vec![Err(unreadable(cause))])),
    };
    let mut cells = Vec::new();
    loop {
        let next = guarded(|| reader.next_cell_with_formula_metadata()).transpose();
        let is_last = !matches!(next, Some(Ok(_)));
        cells.extend(next.map(|found| found.map(|found| (found.pos, found.value, found.formula.is_some()))));
        if is_last {
            return drop(out.send(cells));
        } else if cells.len() == CELLS_AT_ONCE && out.send(std::mem::take(&mut cells)).is_err() {
            return;
        }
    }
}

/// Gathers cells, which come in order, into rows.
struct Rows<'a, F> {
    visit: F,
    number: u32,
    cells: Vec<Cell<'a>>,
}

impl<'a, F: FnMut(u32, &[Cell]) -> Result<ControlFlow<()>>> Rows<'a, F> {
    fn add(&mut self, (row, column): (u32, u32), cell: Cell<'a>) -> Result<ControlFlow<()>> {
        if row < self.number || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(unreadable("a cell is out of order or outside the sheet"));
        }
        while self.number < row {
            if (self.visit)(self.number, &self.cells)?.is_break() {
                return Ok(ControlFlow::Break(()));
            }
            self.cells.clear();
            self.number += 1;
        }
        self.cells.resize(self.cells.len().max(column as usize + 1), Cell::Empty);
        self.cells[column as usize] = cell;
        Ok(ControlFlow::Continue(()))
    }

    fn finish(mut self) -> Result<()> {
        if self.cells.is_empty() { Ok(()) } else { (self.visit)(self.number, &self.cells).map(drop) }
    }
}

fn borrow(value: &calamine::Data) -> DataRef<'_> {
    use calamine::Data;
    match value {
        Data::Int(number) => DataRef::Int(*number),
        Data::Float(number) => DataRef::Float(*number),
        Data::String(text) => DataRef::SharedString(text),
        Data::Bool(flag) => DataRef::Bool(*flag),
        Data::DateTime(time) => DataRef::DateTime(*time),
        Data::DateTimeIso(text) => DataRef::DateTimeIso(text.clone()),
        Data::DurationIso(text) => DataRef::DurationIso(text.clone()),
        Data::Error(error) => DataRef::Error(error.clone()),
        Data::Empty => DataRef::Empty,
    }
}

fn convert(value: DataRef<'_>) -> Cell<'_> {
    let by_masks = |text: String, masks: &[&str], offset: i64| {
        let parse = |mask: &&str| {
            DateMask::compile(mask, &Locale::default(), Zone::UTC, true).ok()?.parse_nanos(text.as_bytes())
        };
        masks
            .iter()
            .find_map(parse)
            .map_or(Cell::Text(text.into()), |(nanos, _)| Cell::Date(nanos.div_euclid(1_000_000) + offset))
    };
    match value {
        DataRef::Int(number) => Cell::Number(number as f64),
        DataRef::Float(number) => Cell::Number(number),
        DataRef::String(text) => Cell::Text(text.into()),
        DataRef::SharedString(text) => Cell::Text(text.into()),
        DataRef::Bool(flag) => Cell::Boolean(flag),
        DataRef::DateTime(time) if time.as_f64() < 0.0 => Cell::Number(time.as_f64()),
        DataRef::DateTime(time) => {
            time.as_datetime().map_or(Cell::Empty, |time| Cell::Date(time.and_utc().timestamp_millis()))
        }
        DataRef::DateTimeIso(text) => {
            by_masks(text, &["yyyy-MM-dd'T'HH:mm:ss.SSSSSSSSS", "yyyy-MM-dd'T'HH:mm:ss", "yyyy-MM-dd"], 0)
        }
        // A time of day lies on the last day of 1899, as it does in xlsx.
        DataRef::DurationIso(text) => by_masks(text, &["'PT'H'H'm'M's"], -25_568 * DAY_MILLIS),
        DataRef::Error(error) => Cell::Unusable(format!("holds the error {error}")),
        DataRef::Empty => Cell::Empty,
    }
}

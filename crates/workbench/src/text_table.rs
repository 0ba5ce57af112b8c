//! Small tables of text with a header, from a delimited file or a sheet: layouts, and the rows of `--each`.

use std::io::Cursor;

use calamine::{Data, Reader};
use dryhop_document::{paths, suggestion};
use dryhop_engine::storage::Storage;
use dryhop_text::{Line, SniffOptions, TextSource, sniff};
use dryhop_values::Trim;

use crate::{Error, Result};

pub struct TextTable {
    pub location: String,
    pub header: Vec<String>,
    /// Each with its line, and as many cells as the header.
    pub rows: Vec<(u64, Vec<String>)>,
}

impl TextTable {
    /// The separator and encoding are found out. Without a `sheet`, a workbook's first is read.
    pub async fn read(storage: &Storage, location: &str, sheet: Option<&str>) -> Result<Self> {
        let bytes = Cursor::new(storage.read(location).await?);
        let is_workbook = ["xlsx", "xlsm", "xls", "ods"].contains(&paths::extension(location).to_lowercase().as_str());
        let rows = if is_workbook { sheet_rows(bytes, sheet) } else { text_rows(Box::new(bytes)) };
        rows.and_then(|rows| Self::of(location, rows)).map_err(|error| error.in_file(location))
    }

    fn of(location: &str, mut rows: Vec<(u64, Vec<String>)>) -> Result<Self> {
        let filled = |cells: &[String]| cells.iter().filter(|cell| !cell.trim().is_empty()).count();
        rows.retain(|(_, cells)| filled(cells) > 0);
        // A title has fewer cells than the header below it.
        let widest = rows.iter().map(|(_, cells)| filled(cells)).max().unwrap_or(0);
        let first = rows
            .iter()
            .position(|(_, cells)| filled(cells) * 2 > widest)
            .ok_or_else(|| Error::new("the table is empty"))?;
        let mut header: Vec<_> =
            rows.drain(..=first).next_back().unwrap_or_default().1.iter().map(|name| name.trim().to_owned()).collect();
        while header.pop_if(|name| name.is_empty()).is_some() {}
        for (line, cells) in &mut rows {
            if filled(cells.get(header.len()..).unwrap_or_default()) > 0 {
                return Err(Error::new(format!("this row has more cells than the {} of the header", header.len()))
                    .at_line(*line));
            }
            cells.resize(header.len(), String::new());
        }
        Ok(Self { location: location.to_owned(), header, rows })
    }

    /// The column of that name in any case.
    pub fn column(&self, name: &str) -> Result<usize> {
        self.header.iter().position(|known| known.eq_ignore_ascii_case(name)).ok_or_else(|| {
            let (file, nearest) =
                (paths::file_name(&self.location), suggestion(name, self.header.iter().map(String::as_str)));
            Error::new(format!("{file} has no column '{name}'{nearest}"))
        })
    }
}

fn text_rows(bytes: Box<dyn std::io::Read + Send>) -> Result<Vec<(u64, Vec<String>)>> {
    let mut source = TextSource::open_guessing(bytes, &mut |_| {})?;
    let options = SniffOptions { enclosures: vec!["\"".to_owned()], lines: 200, ..SniffOptions::default() };
    let found = sniff(&mut source, &options)?;
    let mut rows = Vec::new();
    while let Some(line) = source.next_line(&found.dialect)? {
        let Line { number, text } = &line;
        str::from_utf8(text)
            .map_err(|_| Error::new(format!("the text is not all in {}", found.encoding.name())).at_line(*number))?;
        let is_separator_line = *number == 1 && text.to_ascii_lowercase().starts_with(b"sep=");
        let mut cells = line.cells(&found.dialect);
        for (cell, _) in cells.iter_mut().zip(&found.columns).filter(|(_, column)| column.field.trim == Trim::Left) {
            *cell = Trim::Left.apply(cell).to_owned();
        }
        rows.extend((!is_separator_line).then_some((*number, cells)));
    }
    Ok(rows)
}

fn sheet_rows(bytes: Cursor<impl AsRef<[u8]> + Clone>, sheet: Option<&str>) -> Result<Vec<(u64, Vec<String>)>> {
    let unreadable = |cause: calamine::Error| Error::new(format!("the workbook cannot be read: {cause}"));
    let mut workbook = calamine::open_workbook_auto_from_rs(bytes).map_err(unreadable)?;
    let names = workbook.sheet_names();
    let name =
        names.iter().find(|name| sheet.is_none_or(|sheet| name.eq_ignore_ascii_case(sheet))).ok_or_else(|| {
            let sheet = sheet.unwrap_or_default();
            Error::new(format!("there is no sheet '{sheet}'{}", suggestion(sheet, names.iter().map(String::as_str))))
        })?;
    let range = workbook.worksheet_range(name).map_err(unreadable)?;
    let text = |cell: &Data| match cell {
        Data::DateTime(stamp) => {
            stamp.as_datetime().map(|at| at.to_string().replace(" 00:00:00", "")).unwrap_or_default()
        }
        other => other.to_string(),
    };
    let lines = u64::from(range.start().unwrap_or_default().0) + 1..;
    Ok(lines.zip(range.rows()).map(|(line, cells)| (line, cells.iter().map(text).collect())).collect())
}

//! Finds a sheet's header by the declared field names, below any title and beside any margin.

use std::ops::ControlFlow;

use dryhop_formats::spreadsheet::{Cell, Workbook};
use dryhop_text::{comparable_name, match_columns};

use crate::prelude::*;

/// How far down a header is looked for.
const SEARCHED_ROWS: u32 = 30;

pub struct SheetLayout {
    pub first_row: u32,
    /// For each field, its column in the sheet.
    pub columns: Vec<Option<usize>>,
    pub warnings: Vec<Error>,
}

impl SheetLayout {
    pub fn by_position((first_row, first_column): (u32, usize), count: usize) -> Self {
        Self { first_row, columns: (first_column..first_column + count).map(Some).collect(), warnings: Vec::new() }
    }

    /// `start` is the row and column where the header is declared to be.
    pub fn by_header(
        workbook: &mut Workbook,
        sheet: &str,
        start: (u32, usize),
        names: &[String],
        by_name: bool,
    ) -> Result<Self> {
        let mut rows: Vec<Vec<String>> = Vec::new();
        workbook.read_sheet(sheet, |number, cells| {
            if number >= start.0 {
                rows.push(cells.iter().skip(start.1).map(title).collect());
            }
            Ok(if number >= start.0 + SEARCHED_ROWS { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })?;
        let wanted: Vec<String> = names.iter().map(|name| comparable_name(name)).collect();
        let holds_names = |row: &Vec<String>| {
            let found: Vec<String> = row.iter().map(|cell| comparable_name(cell)).collect();
            wanted.iter().filter(|name| !name.is_empty() && found.contains(name)).count() * 2 > wanted.len()
        };
        let filled = |row: &Vec<String>| row.iter().filter(|cell| !cell.trim().is_empty()).count();
        // A row as full as the header is data, not a title.
        let found = rows
            .iter()
            .position(holds_names)
            .filter(|&at| rows.iter().take(at).skip(1).all(|row| filled(row) < filled(&rows[at])));
        let found = found.filter(|&at| at == 0 || names.len() > 1);
        let Some(header) = rows.get(found.unwrap_or(0)).filter(|row| filled(row) > 0) else {
            return Ok(Self::by_position((start.0 + 1, start.1), names.len()));
        };
        // Empty columns are a margin only if the first field's name comes right after them.
        let margin = header.iter().position(|cell| !cell.trim().is_empty()).unwrap_or(0);
        let margin = if found.is_some() && comparable_name(&header[margin]) == wanted[0] { margin } else { 0 };
        let matched = match_columns(names, &header[margin..], by_name)?;
        Ok(Self {
            first_row: start.0 + found.unwrap_or(0) as u32 + 1,
            columns: matched.cells.into_iter().map(|cell| Some(start.1 + margin + cell?)).collect(),
            warnings: matched.warnings,
        })
    }
}

fn title(cell: &Cell) -> String {
    match cell {
        Cell::Text(text) => text.to_string(),
        Cell::Empty => String::new(),
        Cell::Number(number) => number.to_string(),
        _ => "?".into(),
    }
}

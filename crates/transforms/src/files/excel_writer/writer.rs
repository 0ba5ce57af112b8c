//! Takes the rows to their files and cells.

use std::io::Seek;

use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter};
use dryhop_formats::spreadsheet::{Cell, NewCell, OdsWriter, SheetOptions, SheetWriter, XlsxWriter};
use dryhop_values::masks::Zone;
use indexmap::IndexMap;

use super::{ExcelWriter, SheetField};
use crate::files::blocking::{each_batch, wait};
use crate::files::writing::{self, SplitName, dotted};
use crate::prelude::*;

/// A field with the places of its value, link, comment and author among the columns that the writer gets.
pub(super) struct Placed {
    pub field: SheetField,
    pub kind: ValueType,
    pub value: usize,
    pub notes: [Option<usize>; 3],
}

pub(super) struct Writer {
    pub context: Context,
    pub settings: ExcelWriter,
    pub name: Option<SplitName>,
    pub sheet: SheetOptions,
    pub is_ods: bool,
    pub placed: Vec<Placed>,
}

impl Writer {
    pub fn write(&self, batches: Batches) -> Result<()> {
        let file = &self.settings.file;
        let splits = u64::try_from(file.splitevery).ok().filter(|&rows| rows > 0);
        let per_file = splits.filter(|_| !self.settings.append_lines).unwrap_or(u64::MAX);
        let extension = dotted(&self.context.resolve(&file.naming.extension)?);
        let (mut open, mut count) = (IndexMap::<String, Box<dyn SheetWriter>>::new(), 0);
        if let Some(name) = self.name.as_ref().filter(|_| !file.do_not_open_newfile_init) {
            let location = name.location(splits.map(|_| 0));
            open.insert(location.clone(), self.open(&location).map_err(|error| error.in_file(&location))?);
        }
        for batch in each_batch(&self.context, batches) {
            let batch = batch?;
            for row in 0..batch.num_rows() {
                let location = match &self.name {
                    Some(name) => name.location(splits.map(|_| count / per_file)),
                    None => match text_at(batch.columns(), batch.num_columns().checked_sub(1), row) {
                        "" => return Err(Error::new("the file name is empty").in_field(&file.filename_field)),
                        name => self.context.resolve(name)? + &extension,
                    },
                };
                if !open.contains_key(&location) {
                    if self.name.is_some() {
                        open.drain(..).try_for_each(|(location, sheet)| self.close(&location, sheet))?;
                    }
                    open.insert(location.clone(), self.open(&location).map_err(|error| error.in_file(&location))?);
                }
                let cells = self
                    .placed
                    .iter()
                    .map(|placed| self.cell(placed, batch.columns(), row))
                    .collect::<Result<Vec<_>>>()?;
                open[&location].write_row(&cells).map_err(|error| error.in_file(&location))?;
                count += 1;
            }
            self.context.meter.add(Counter::Output, batch.num_rows() as u64);
        }
        open.into_iter().try_for_each(|(location, sheet)| self.close(&location, sheet))
    }

    fn open(&self, location: &str) -> Result<Box<dyn SheetWriter>> {
        let (context, settings) = (&self.context, &self.settings);
        let reuses =
            settings.file.if_file_exists != "new" && wait(context, context.storage().stat(location))?.is_some();
        let source = if reuses {
            Some(location.to_owned())
        } else {
            settings.template.enabled.then(|| context.resolve(&settings.template.filename)).transpose()?
        };
        let mut sheet: Box<dyn SheetWriter> = match source {
            Some(_) if self.is_ods => return Err(Error::unsupported("adding to an ods file")),
            None if self.is_ods => Box::new(OdsWriter::new(&self.sheet.name, self.sheet.start)?),
            _ => {
                let workbook = source.map(|source| wait(context, context.storage().read(&source))).transpose()?;
                let replaces = reuses && settings.file.if_sheet_exists == "new";
                Box::new(XlsxWriter::new(workbook.as_deref(), self.sheet.clone(), reuses, replaces)?)
            }
        };
        if settings.header && !(settings.append_omit_header && sheet.continues_sheet()) {
            sheet.write_row(&self.titles())?;
        }
        Ok(sheet)
    }

    fn close(&self, location: &str, mut sheet: Box<dyn SheetWriter>) -> Result<()> {
        let close = || {
            if self.settings.footer {
                sheet.write_row(&self.titles())?;
            }
            let mut packed = tempfile::spooled_tempfile(1 << 20);
            sheet.finish(&mut packed)?;
            packed.rewind()?;
            let options = WriteOptions { append: false, create_parents: self.settings.file.create_parents };
            let mut file = writing::create(&self.context, location, options, self.settings.adds_result)?;
            std::io::copy(&mut packed, &mut file)?;
            writing::finish(file)
        };
        close().map_err(|error| error.in_file(location))
    }

    fn titles(&self) -> Vec<NewCell<'_>> {
        let fields = self.placed.iter().map(|placed| &placed.field);
        let titles = fields
            .map(|field| (if field.title.is_empty() { &field.name } else { &field.title }, &field.title_style_cell));
        titles
            .map(|(title, style_of)| NewCell { value: Cell::Text(title.into()), style_of, ..NewCell::default() })
            .collect()
    }

    fn cell<'a>(&self, placed: &'a Placed, columns: &'a [ArrayRef], row: usize) -> Result<NewCell<'a>> {
        let (array, field) = (&columns[placed.value], &placed.field);
        let value = match placed.kind {
            _ if array.is_null(row) => Cell::Empty,
            _ if field.formula => Cell::Formula(arrays::strings(array).value(row).into()),
            ValueType::Boolean => Cell::Boolean(arrays::booleans(array).value(row)),
            ValueType::Number => Cell::Number(arrays::numbers(array).value(row)),
            ValueType::BigNumber => Cell::Number(arrays::strings(array).value(row).parse().unwrap_or(f64::NAN)),
            ValueType::Integer => {
                let number = arrays::integers(array).value(row);
                if number as f64 as i128 != i128::from(number) {
                    self.context
                        .warn(Error::new("a cell cannot hold all digits of its values").in_field(&field.name))?;
                }
                Cell::Number(number as f64)
            }
            ValueType::Date => {
                let instant = arrays::dates(array).value(row);
                Cell::Date(instant.saturating_add(Zone::system().offset_millis(instant)))
            }
            _ => Cell::Text(arrays::strings(array).value(row).into()),
        };
        let [link, comment, author] = placed.notes.map(|place| text_at(columns, place, row));
        let author = if placed.notes[2].is_some() { author } else { "Apache Hop" };
        Ok(NewCell { value, format: &field.format, style_of: &field.style_cell, link, comment, author })
    }
}

/// Empty for null, and without a column.
fn text_at(columns: &[ArrayRef], column: Option<usize>, row: usize) -> &str {
    column
        .map(|at| arrays::strings(&columns[at]))
        .filter(|texts| texts.is_valid(row))
        .map_or("", |texts| texts.value(row))
}

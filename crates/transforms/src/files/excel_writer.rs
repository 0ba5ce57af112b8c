use std::io::Seek;

use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter};
use dryhop_formats::spreadsheet::{Cell, NewCell, OdsWriter, SheetOptions, SheetWriter, XlsxWriter, parse_reference};
use dryhop_values::masks::Zone;
use indexmap::IndexMap;

use super::blocking::{self, each_batch, wait};
use super::writing::{self, FileName, SplitName, dotted};
use crate::prelude::*;
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ExcelWriter>(
    &["TypeExitExcelWriterTransform"],
    "Microsoft Excel Writer",
    "Writes rows to a sheet of a new or existing xlsx workbook, or of a new ods one.

Templates, template sheets, styles taken from cells, formats, formulas, links, comments and sheet protection work in
xlsx. Rows are streamed through a temporary file; what a workbook held before is kept in memory. Text is always written
as text, never as a formula. When rows are pushed down, the formulas, names, links, merged cells and comments that
refer to them follow. Not supported: xls; in ods, anything that needs an existing file, formulas and protection.",
)
.differences(&[
    "Formulas are stored without results, and the spreadsheet application computes them when it opens the file.",
    "Tables, drawings and charts follow rows that are pushed down too, and the copy of a template sheet gets tables of its own.",
    "Column widths are estimated from the number of characters.",
    "A date gets a date format also when no fields are listed; Hop leaves it a bare number. One before 1900 is an error.",
    "In ods, display formats are not applied, which is a warning.",
    "An Integer beyond 2^53, which a cell cannot hold exactly, is a warning.",
])
.no_effect(&["forceFormulaRecalculation", "file/protected_by", "file/stream_data", "fields/field[]/type"]);

#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase")]
struct ExcelWriter {
    file: FileSettings,
    template: Template,
    #[serde(rename = "fields/field")]
    fields: Vec<SheetField>,
    schema_definition: String,
    #[serde(rename = "ignore_fields")]
    ignore_fields: bool,
    header: bool,
    footer: bool,
    starting_cell: String,
    row_writing_method: String,
    make_sheet_active: bool,
    leave_existing_styles_unchanged: bool,
    append_lines: bool,
    append_offset: Option<i32>,
    append_empty: Option<i32>,
    append_omit_header: bool,
    #[serde(rename = "add_to_result_filenames")]
    adds_result: bool,
}

#[derive(Clone, Deserialize)]
struct FileSettings {
    name: String,
    extension: String,
    filename_in_field: bool,
    filename_field: String,
    add_date: bool,
    add_time: bool,
    #[serde(rename = "SpecifyFormat")]
    has_stamp: bool,
    date_time_format: String,
    split: bool,
    splitevery: i64,
    #[serde(rename = "createParentFolder")]
    create_parents: bool,
    do_not_open_newfile_init: bool,
    if_file_exists: String,
    if_sheet_exists: String,
    sheetname: String,
    autosizecolums: bool,
    protect_sheet: bool,
    password: String,
}

#[derive(Clone, Deserialize)]
struct Template {
    enabled: bool,
    filename: String,
    sheet_enabled: bool,
    sheetname: String,
    hidden: bool,
}

#[derive(Clone, Default, Deserialize)]
#[serde(rename_all = "camelCase")]
struct SheetField {
    name: String,
    title: String,
    format: String,
    formula: bool,
    style_cell: String,
    title_style_cell: String,
    hyperlink_field: String,
    comment_field: String,
    comment_author_field: String,
}

/// A field with the places of its value, link, comment and author among the columns that the writer gets.
struct Placed {
    field: SheetField,
    kind: ValueType,
    value: usize,
    notes: [Option<usize>; 3],
}

impl Transform for ExcelWriter {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let fields: Vec<SheetField> = if self.ignore_fields {
            let defined = schema_definition::load(step, &self.schema_definition)?.into_iter();
            defined
                .map(|field| SheetField { name: field.spec.name, format: field.spec.format, ..SheetField::default() })
                .collect()
        } else if self.fields.is_empty() {
            rows.fields().into_iter().map(|field| SheetField { name: field.name, ..SheetField::default() }).collect()
        } else {
            self.fields.clone()
        };
        let is_ods = self.is_ods(step, &fields)?;
        let (mut columns, mut placed) = (Vec::new(), Vec::new());
        for mut field in fields {
            let column = rows.column(&field.name)?;
            if field.format.is_empty() && column.field.kind == ValueType::Date {
                // Java's letters for a fraction and for the half of the day are not a spreadsheet's.
                field.format = column.field.output_mask().replace('S', "0").replace('a', "AM/PM").replace('\'', "\"");
            }
            let is_native =
                matches!(column.field.kind, ValueType::Date | ValueType::Boolean) || column.field.kind.is_numeric();
            let column = if is_native && !field.formula { rows.decode(&column)? } else { rows.text(&column)? };
            let (kind, value, mut notes) = (column.field.kind, columns.len(), [None; 3]);
            columns.push(column);
            for (place, name) in
                notes.iter_mut().zip([&field.hyperlink_field, &field.comment_field, &field.comment_author_field])
            {
                if !name.is_empty() {
                    *place = Some(columns.len());
                    columns.push(rows.column(name).and_then(|column| rows.text(&column))?);
                }
            }
            (field.style_cell, field.title_style_cell) =
                (step.resolve(&field.style_cell)?, step.resolve(&field.title_style_cell)?);
            placed.push(Placed { field, kind, value, notes });
        }
        if self.file.filename_in_field {
            columns.push(rows.column(&step.resolve(&self.file.filename_field)?).and_then(|column| rows.text(&column))?);
        }
        let writer = Writer {
            context: step.context.clone(),
            name: self.name(step)?,
            sheet: self.sheet(step)?,
            is_ods,
            placed,
            settings: self.clone(),
        };
        rows.tap("write sheet", &Vec::from_iter(&columns), |batches| blocking::run(move || writer.write(batches)))?;
        Ok(rows.into())
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        let is_one_file = self.file.splitevery <= 0 && self.file.if_file_exists == "new";
        Ok(Vec::from_iter(self.name(context)?.filter(|_| is_one_file).map(|name| name.location(None))))
    }
}

impl ExcelWriter {
    fn is_ods(&self, context: &Context, fields: &[SheetField]) -> Result<bool> {
        match context.resolve(&self.file.extension)?.to_lowercase().as_str() {
            "xlsx" => Ok(false),
            "ods"
                if self.template.enabled
                    || self.template.sheet_enabled
                    || self.file.protect_sheet
                    || fields.iter().any(|field| field.formula) =>
            {
                Err(Error::unsupported("templates, formulas and protection in an ods file"))
            }
            "ods" if fields.iter().any(|field| !field.format.is_empty()) => {
                context.warn(Error::new("the formats of fields are not applied in an ods file")).map(|()| true)
            }
            "ods" => Ok(true),
            other => Err(Error::unsupported(format!("writing a workbook with the extension '{other}'"))
                .with_note("it writes xlsx and ods")),
        }
    }

    /// `None` if a field names the files.
    fn name(&self, context: &Context) -> Result<Option<SplitName>> {
        let file = &self.file;
        let stamp = if file.has_stamp { &file.date_time_format } else { "" };
        let name = FileName {
            base: &file.name,
            extension: &file.extension,
            stamp,
            date: file.add_date,
            time: file.add_time,
            copy: file.split,
        };
        (!file.filename_in_field).then(|| name.resolve(context)).transpose()
    }

    fn sheet(&self, context: &Context) -> Result<SheetOptions> {
        let start = context.resolve(&self.starting_cell)?;
        let password = || Ok::<_, Error>(dryhop_inject::decrypt_password(&context.resolve(&self.file.password)?));
        Ok(SheetOptions {
            name: context.resolve(&self.file.sheetname)?,
            template_sheet: self
                .template
                .sheet_enabled
                .then(|| context.resolve(&self.template.sheetname))
                .transpose()?,
            hide_template: self.template.hidden,
            make_active: self.make_sheet_active,
            start: if start.is_empty() { (0, 0) } else { parse_reference(&start)? },
            push_down: self.row_writing_method == "push",
            keep_styles: self.leave_existing_styles_unchanged,
            fit_columns: self.file.autosizecolums,
            protection: self.file.protect_sheet.then(password).transpose()?,
            append: self.append_lines,
            append_offset: self.append_offset.unwrap_or(0),
            append_empty: self.append_empty.unwrap_or(0).max(0) as u32,
        })
    }
}

struct Writer {
    context: Context,
    settings: ExcelWriter,
    name: Option<SplitName>,
    sheet: SheetOptions,
    is_ods: bool,
    placed: Vec<Placed>,
}

impl Writer {
    fn write(&self, batches: Batches) -> Result<()> {
        let file = &self.settings.file;
        let splits = u64::try_from(file.splitevery).ok().filter(|&rows| rows > 0);
        let per_file = splits.filter(|_| !self.settings.append_lines).unwrap_or(u64::MAX);
        let extension = dotted(&self.context.resolve(&file.extension)?);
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

use std::io::{Cursor, Read};
use std::ops::ControlFlow;

use dryhop_document::{same_name, suggestion};
use dryhop_engine::Batches;
use dryhop_engine::storage::FileInfo;
use dryhop_formats::spreadsheet::{Cell, Workbook, decrypt, reference};
use dryhop_formula::serial;
use dryhop_values::JavaRegex;
use dryhop_values::masks::Zone;

use super::blocking::{Emitter, each_batch, produce, wait};
use super::collector::{Collector, OnFault, Place, Target};
use super::documents::MAX_DOCUMENT_BYTES;
use super::excel_header::SheetLayout;
use crate::MATCH_COLUMNS;
use crate::prelude::*;
use crate::shared::error_files::ErrorFiles;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::{FileColumns, FileEntry, FileList};
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ExcelInput>(
    &["ExcelInput"],
    "Microsoft Excel Input",
    "Reads the rows of sheets in xlsx, xls and ods workbooks.

The kind of workbook shows in its content, which may be compressed. With no sheet named, all are read. Columns go by
position from the start column. A formula gives its stored result. An xlsx sheet is unpacked as it is read; its shared
texts, and the whole of an xls or ods workbook, are held in memory, up to 1 GiB. A password opens an xlsx workbook
encrypted with AES, or an xls workbook with RC4; as in Hop, an encrypted ods workbook cannot be read.",
)
.differences(&[
    "A named sheet that a workbook lacks is a warning.",
    "A field whose name heads another column is an error, unless columns are matched by name.",
    "A header is found by the fields' names within 30 rows, so that titles above it and a margin beside it are skipped.",
    "An error value, or a formula without a stored result, is null with a warning.",
    "A plain number in a Date field is the spreadsheet's day number, or digits for the mask. Hop reads it as milliseconds since 1970.",
    "Rows with a bad value can go to an error hop.",
    "In xls and ods, rows after the last value are not read, even if they are formatted.",
])
.no_effect(&["spreadsheet_type", "encoding", "bad_line_files_destination_directory", "bad_line_files_extension"]);

#[derive(Clone, Deserialize)]
struct ExcelInput {
    file: Vec<FileEntry>,
    accept_filenames: bool,
    accept_field: String,
    accept_transform_name: String,
    #[serde(rename = "sheets/sheet")]
    sheets: Vec<Sheet>,
    header: bool,
    noempty: bool,
    stoponempty: bool,
    limit: i64,
    #[serde(rename = "fields/field")]
    fields: Vec<SheetField>,
    schema_definition: String,
    ignore_fields: bool,
    strict_types: bool,
    error_ignored: bool,
    error_line_skipped: bool,
    #[serde(rename = "/")]
    error_files: ErrorFiles,
    filefield: String,
    sheetfield: String,
    sheetrownumfield: String,
    rownumfield: String,
    add_to_result_filenames: bool,
    password: String,
    #[serde(rename = "")]
    file_columns: FileColumns,
}

#[derive(Clone, Default, Deserialize)]
struct Sheet {
    name: String,
    startrow: i32,
    startcol: i32,
    is_regex: bool,
}

#[derive(Clone, Deserialize)]
struct SheetField {
    #[serde(rename = "")]
    spec: FieldSpec,
    repeat: bool,
}

impl Transform for ExcelInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let password = dryhop_inject::decrypt_password(&step.resolve(&self.password)?);
        let mut settings = Self { password, ..self.clone() };
        if self.ignore_fields {
            let defined = schema_definition::load(step, &self.schema_definition)?;
            settings.fields = defined.into_iter().map(|field| SheetField { spec: field.spec, repeat: false }).collect();
        }
        if settings.fields.is_empty() {
            return Err(Error::new("it lists no fields"));
        }
        let target = |SheetField { spec, repeat }: &SheetField| Target {
            field: spec.field().with_trim(Trim::None),
            trim: spec.trim_type,
            repeats: *repeat,
        };
        let mut targets: Vec<Target> = settings.fields.iter().map(target).collect();
        let texts =
            [&self.filefield, &self.sheetfield].map(|name| Field::new(name, ValueType::String).with_size(250, -1));
        let numbers = [&self.sheetrownumfield, &self.rownumfield]
            .map(|name| Field::new(name, ValueType::Integer).with_size(10, 0));
        targets.extend(texts.into_iter().chain(numbers).filter(|field| !field.name.is_empty()).map(Target::from));
        let row_number = (!self.rownumfield.is_empty()).then_some(targets.len() - 1);
        targets.extend(self.file_columns.fields(step)?.into_iter().map(Target::from));

        let mut inputs = Vec::new();
        if self.accept_filenames {
            let mut rows = if self.accept_transform_name.is_empty() {
                step.input()?
            } else {
                step.input_from(&self.accept_transform_name)?
            };
            let name = rows.column(&self.accept_field)?;
            rows.columns = vec![rows.text(&name)?];
            inputs.push(rows);
        }
        let (context, fields) = (step.context.clone(), targets.iter().map(|target| target.field.clone()).collect());
        let body = move |mut inputs: Vec<Batches>| {
            produce(move |emitter| settings.read_all(&context, inputs.pop(), emitter, targets, row_number))
        };
        let mut rows = Rows::operate_rejecting(step, "read workbooks", inputs, fields, body)?;
        rows.reject_as(rows.columns.clone());
        std::mem::take(&mut rows.columns).into_iter().for_each(|column| rows.push(column));
        Ok(rows.into())
    }
}

impl ExcelInput {
    fn read_all(
        &self,
        context: &Context,
        names: Option<Batches>,
        emitter: Emitter,
        targets: Vec<Target>,
        row_number: Option<usize>,
    ) -> Result<()> {
        let on_fault = match (self.error_ignored, self.error_line_skipped) {
            (false, _) => OnFault::Reject(""),
            (true, false) => OnFault::MakeNull,
            (true, true) => OnFault::Skip,
        };
        let mut cells = Collector::new(context, emitter, targets, row_number, self.limit.max(0) as u64, on_fault);
        let (mut files, mut error_files) = (Vec::new(), self.error_files.clone());
        if let Some(names) = names {
            for batch in each_batch(context, names) {
                let locations: Vec<_> =
                    arrays::strings(batch?.column(0)).iter().map(|name| name.unwrap_or_default().to_owned()).collect();
                files.extend(wait(context, context.storage().require_all(&locations))?);
            }
        } else {
            let mut list = wait(context, FileList::of(context, &self.file))?;
            if self.error_ignored && !list.found.is_empty() {
                list.missing.iter().try_for_each(|missing| error_files.add_missing(context, missing))?;
                list.absent.append(&mut list.missing);
            }
            files = list.require(context)?;
        }
        for file in &files {
            if !cells.is_full() {
                self.read_file(context, file, &mut cells, &mut error_files)
                    .map_err(|error| error.in_file(&file.location))?;
            }
        }
        cells.flush()?;
        wait(context, error_files.write(context))
    }

    fn read_file(
        &self,
        context: &Context,
        file: &FileInfo,
        cells: &mut Collector,
        error_files: &mut ErrorFiles,
    ) -> Result<()> {
        if self.add_to_result_filenames {
            context.run.add_result_file(&file.location);
        }
        let mut workbook = open(context, file, &self.password)?;
        let names = workbook.sheet_names();
        for sheet in if self.sheets.is_empty() { vec![Sheet::default()] } else { self.sheets.clone() } {
            let wanted = context.resolve(&sheet.name)?;
            let pattern = sheet.is_regex.then(|| JavaRegex::whole(&wanted)).transpose()?;
            let mut found = false;
            for name in &names {
                let takes_all = wanted.is_empty() && self.sheets.len() <= 1;
                if takes_all
                    || pattern.as_ref().map_or(Ok(same_name(name, &wanted)), |pattern| pattern.is_match(name))?
                {
                    found = true;
                    if error_files.lists_lines() {
                        cells.note_tolerated();
                    }
                    self.read_sheet(context, file, &mut workbook, name, &sheet, cells)?;
                    for row in cells.take_tolerated()? {
                        error_files.add_line(context, &format!("{}_{name}", file.location), row)?;
                    }
                }
            }
            if !found {
                let nearest = suggestion(&wanted, names.iter().map(String::as_str));
                context.warn(
                    Error::new(format!("the workbook has no sheet '{wanted}'{nearest}")).in_file(&file.location),
                )?;
            }
        }
        Ok(())
    }

    fn read_sheet(
        &self,
        context: &Context,
        file: &FileInfo,
        workbook: &mut Workbook,
        name: &str,
        sheet: &Sheet,
        cells: &mut Collector,
    ) -> Result<()> {
        cells.start_document(0, Place { file: Some(file.location.clone()), unit: format!("sheet '{name}', row") });
        cells.forget_repeats();
        let start = (sheet.startrow.max(0) as u32, sheet.startcol.max(0) as usize);
        let names: Vec<_> = self.fields.iter().map(|field| field.spec.name.clone()).collect();
        let in_sheet = |error: Error| error.in_file(&file.location).with_note(format!("in the sheet '{name}'"));
        let layout = match self.header {
            true => SheetLayout::by_header(workbook, name, start, &names, context.variables.flag(MATCH_COLUMNS))
                .map_err(in_sheet)?,
            false => SheetLayout::by_position(start, names.len()),
        };
        layout.warnings.iter().try_for_each(|warning| context.warn(in_sheet(warning.clone())))?;
        let (about_file, mut has_warned) = (self.file_columns.values(file), false);
        workbook.read_sheet(name, |number, row| {
            let is_empty = row
                .iter()
                .all(|cell| matches!(cell, Cell::Empty | Cell::Unusable(_)) || *cell == Cell::Text("".into()));
            if cells.is_full() {
                return Ok(ControlFlow::Break(()));
            } else if number < layout.first_row {
                return Ok(ControlFlow::Continue(()));
            } else if !(is_empty && self.noempty) {
                for column in &layout.columns {
                    let cell = column.and_then(|column| row.get(column)).unwrap_or(&Cell::Empty);
                    if let (Cell::Unusable(cause), Some(column), false) = (cell, column, has_warned) {
                        let warning = format!(
                            "the cell {} {cause}, so it is null, as are any others like it",
                            reference(number, *column as u32)
                        );
                        context.warn(in_sheet(Error::new(warning)))?;
                        has_warned = true;
                    }
                    self.put(cell, cells);
                }
                for (_, text) in [(&self.filefield, file.location.as_str()), (&self.sheetfield, name)]
                    .iter()
                    .filter(|pair| !pair.0.is_empty())
                {
                    cells.text(text);
                }
                for _ in [&self.sheetrownumfield, &self.rownumfield].iter().filter(|field| !field.is_empty()) {
                    cells.value(Value::Integer(i64::from(number) + 1));
                }
                about_file.iter().for_each(|value| cells.value(value.clone()));
                cells.end_row(u64::from(number) + 1)?;
            }
            Ok(if is_empty && self.stoponempty { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        })
    }

    fn put(&self, cell: &Cell, cells: &mut Collector) {
        let value = match cell {
            Cell::Number(number) => Value::Number(*number),
            Cell::Boolean(flag) => Value::Boolean(*flag),
            Cell::Date(local) => Value::Date(Zone::system().to_instant(*local)),
            _ => Value::Null,
        };
        let (found, field) =
            (if matches!(cell, Cell::Text(_)) { ValueType::String } else { value.kind() }, cells.next_field());
        let fits = match found {
            ValueType::String => {
                !matches!(field.kind, ValueType::Boolean | ValueType::Date | ValueType::Integer | ValueType::Number)
            }
            ValueType::Number => field.kind.is_numeric(),
            found => found == ValueType::None || found == field.kind,
        };
        if self.strict_types && !fits && field.kind != ValueType::String {
            let (name, message) =
                (field.name.clone(), format!("the cell holds a {found}, and strict types want a {}", field.kind));
            cells.fault(&name, message);
        }
        match cell {
            Cell::Text(text) => cells.text(text),
            Cell::Number(number) if cells.next_field().kind.is_temporal() => put_as_date(*number, cells),
            _ => cells.value(value),
        }
    }
}

/// A number is the day that a spreadsheet counts it as. Beyond the year 9999 it is digits for the mask, such as
/// 20240131, and beyond those, as in Hop, milliseconds since 1970.
fn put_as_date(number: f64, cells: &mut Collector) {
    match serial::to_instant(number).filter(|_| number < 2_958_466.0) {
        Some(instant) => cells.value(Value::Date(instant)),
        None if (0.0..1e10).contains(&number) => cells.text(&number.to_string()),
        None => cells.value(Value::Number(number)),
    }
}

/// The workbook, also from within a gzip, zstd or zip file.
fn open(context: &Context, file: &FileInfo, password: &str) -> Result<Workbook> {
    let bytes = decrypt(wait(context, context.storage().read(&file.location))?, password)?;
    Workbook::open(bytes.clone()).or_else(|error| {
        let mut unpacked = Vec::new();
        let reader = dryhop_text::decompress(Box::new(Cursor::new(bytes)), &mut drop);
        let read = reader.and_then(|reader| Ok(reader.take(MAX_DOCUMENT_BYTES).read_to_end(&mut unpacked)?));
        read.map_err(|_| error.clone())?;
        Workbook::open(decrypt(unpacked.into(), password)?).map_err(|_| error)
    })
}

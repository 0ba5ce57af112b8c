use std::ops::ControlFlow;

use dryhop_document::{same_name, suggestion};
use dryhop_engine::Batches;
use dryhop_engine::storage::FileInfo;
use dryhop_formats::spreadsheet::{Cell, Workbook};
use dryhop_values::JavaRegex;
use dryhop_values::masks::Zone;

use super::blocking::{Emitter, each_batch, produce, wait};
use super::collector::{Collector, OnFault, Place, Target};
use crate::MATCH_COLUMNS;
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::{FileColumns, FileEntry, FileList};
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ExcelInput>(
    &["ExcelInput"],
    "Microsoft Excel Input",
    "Reads the rows of sheets in xlsx, xls and ods workbooks.

The kind of workbook shows in its content. With no sheet named, all are read. Columns go by position from the start
column, and a header is checked against the fields' names as in CSV Input. A formula gives its stored result, and an
error value null. An xlsx sheet is unpacked as it is read. Encrypted workbooks and the files of error lines are not
supported.",
)
.differences(&[
    "A named sheet that a workbook lacks is a warning.",
    "A field whose name heads another column is an error, unless columns are matched by name.",
    "In xls and ods, rows after the last value are not read, even if they are formatted.",
])
.no_effect(&[
    "spreadsheet_type",
    "encoding",
    "bad_line_files_extension",
    "error_line_files_extension",
    "line_number_files_extension",
]);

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
        if !dryhop_inject::decrypt_password(&step.resolve(&self.password)?).is_empty() {
            return Err(Error::unsupported("encrypted workbooks"));
        }
        let mut settings = self.clone();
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
        let mut files = Vec::new();
        if let Some(names) = names {
            for batch in each_batch(context, names) {
                for name in arrays::strings(batch?.column(0)) {
                    files.push(wait(context, context.storage().require(name.unwrap_or_default()))?);
                }
            }
        } else {
            let mut list = wait(context, FileList::of(context, &self.file))?;
            if self.error_ignored && !list.found.is_empty() {
                list.absent.append(&mut list.missing);
            }
            files = list.require(context)?;
        }
        for file in &files {
            if !cells.is_full() {
                self.read_file(context, file, &mut cells).map_err(|error| error.in_file(&file.location))?;
            }
        }
        cells.flush()
    }

    fn read_file(&self, context: &Context, file: &FileInfo, cells: &mut Collector) -> Result<()> {
        if self.add_to_result_filenames {
            context.run.add_result_file(&file.location);
        }
        let mut workbook = Workbook::open(wait(context, context.storage().read(&file.location))?)?;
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
                    self.read_sheet(context, file, &mut workbook, name, &sheet, cells)?;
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
        let (first_row, first_column) = (sheet.startrow.max(0) as u32, sheet.startcol.max(0) as usize);
        let (mut places, about_file) =
            ((0..self.fields.len()).map(Some).collect::<Vec<_>>(), self.file_columns.values(file));
        workbook.read_sheet(name, |number, row| {
            let own = row.get(first_column..).unwrap_or_default();
            let is_empty = row.iter().all(|cell| matches!(cell, Cell::Empty) || *cell == Cell::Text("".into()));
            if cells.is_full() {
                return Ok(ControlFlow::Break(()));
            } else if number < first_row {
                return Ok(ControlFlow::Continue(()));
            } else if number == first_row && self.header {
                if !is_empty {
                    places = self.match_header(context, file, own)?;
                }
                return Ok(ControlFlow::Continue(()));
            } else if !(is_empty && self.noempty) {
                places
                    .iter()
                    .for_each(|place| self.put(place.and_then(|place| own.get(place)).unwrap_or(&Cell::Empty), cells));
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

    /// The column of each field.
    fn match_header(&self, context: &Context, file: &FileInfo, header: &[Cell]) -> Result<Vec<Option<usize>>> {
        let title = |cell: &Cell| match cell {
            Cell::Text(text) => text.to_string(),
            Cell::Number(number) => number.to_string(),
            _ => String::new(),
        };
        let names: Vec<_> = self.fields.iter().map(|field| field.spec.name.clone()).collect();
        let matched = dryhop_text::match_columns(
            &names,
            &header.iter().map(title).collect::<Vec<_>>(),
            context.variables.flag(MATCH_COLUMNS),
        )?;
        matched.warnings.into_iter().try_for_each(|warning| context.warn(warning.in_file(&file.location)))?;
        Ok(matched.cells)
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
        if let Cell::Text(text) = cell { cells.text(text) } else { cells.value(value) }
    }
}

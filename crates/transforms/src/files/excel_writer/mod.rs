mod writer;

use dryhop_formats::spreadsheet::{SheetOptions, parse_reference};

use self::writer::{Placed, Writer};
use super::blocking;
use super::writing::{NameSettings, SplitName};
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
    #[serde(rename = "")]
    naming: NameSettings,
    filename_in_field: bool,
    filename_field: String,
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
        match context.resolve(&self.file.naming.extension)?.to_lowercase().as_str() {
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
        (!self.file.filename_in_field).then(|| self.file.naming.resolve(context)).transpose()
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

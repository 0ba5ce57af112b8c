use dryhop_document::paths;
use dryhop_engine::cluster::{Split, SplitSize};
use dryhop_text::{
    ColumnRule, Dialect, EmptyLines, FixedWidths, LineFilter, LineSelection, NullRule, Paging, TextEncoding,
};

use super::line_rows::{Extra, Files, LineRows, Tolerance};
use super::reader::{TextReader, make_names_unique};
use crate::prelude::*;
use crate::shared::error_files::ErrorFiles;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::{FileColumns, FileEntry, FileList};
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<TextFileInput>(
    &["TextFileInput2", "TextFileInput"],
    "Text File Input",
    "Reads delimited or fixed-width files, listed by name, by folder and mask, or by a field of its input.

Masks are regular expressions on the whole file name. Columns are read by position, and checked against the header: see
[Reading files](../files.md). Filters, footers, pages and wrapped lines are applied line by line, which is slower.",
)
.no_effect(&[
    "compression",
    "enclosure_breaks",
    "fields/field[]/ignore",
    "bad_line_files_destination_directory",
    "bad_line_files_extension",
])
.differences(&[
    "Line breaks inside an enclosure are always kept. Without \"allow breaks\" Hop ends the row there.",
    "A doubled enclosure always stands for one. Hop keeps both when an escape character is set, and otherwise \
     collapses any run of them.",
    "LF, CRLF and CR all end a line, whatever the format says, and the compression is told from the file itself.",
    "The row limit ends the whole read. Hop still gives one row of each further file.",
    "A file that is missing and not required is a warning.",
]);

#[derive(Deserialize)]
struct TextFileInput {
    file_type: String,
    separator: String,
    enclosure: String,
    escapechar: String,
    null_if_not_enclosed: bool,
    header: bool,
    nr_headerlines: i32,
    footer: bool,
    nr_footerlines: i32,
    line_wrapped: bool,
    nr_wraps: i32,
    layout_paged: bool,
    nr_lines_per_page: i32,
    nr_lines_doc_header: i32,
    noempty: bool,
    #[serde(rename = "prependFileName")]
    prepend_file_name: bool,
    include: bool,
    include_field: String,
    rownum: bool,
    rownum_field: String,
    #[serde(rename = "rownumByFile")]
    rownum_by_file: bool,
    format: String,
    encoding: String,
    limit: i64,
    date_format_lenient: bool,
    date_format_locale: String,
    #[serde(rename = "length")]
    length_unit: String,
    #[serde(rename = "filters/filter")]
    filters: Vec<Filter>,
    schema_definition: String,
    #[serde(rename = "ignore_fields")]
    use_schema: bool,
    #[serde(rename = "")]
    file_columns: FileColumns,
    #[serde(rename = "files/file")]
    files: Vec<FileEntry>,
    accept_filenames: bool,
    accept_transform_name: String,
    accept_field: String,
    passing_through_fields: bool,
    add_to_result_filenames: bool,
    #[serde(rename = "/")]
    errors: ErrorSettings,
    #[serde(rename = "fields/field")]
    fields: Vec<InputField>,
}

#[derive(Deserialize)]
struct ErrorSettings {
    error_ignored: bool,
    error_line_skipped: bool,
    error_count_field: String,
    error_fields_field: String,
    error_text_field: String,
    skip_bad_files: bool,
    file_error_field: String,
    file_error_message_field: String,
    #[serde(rename = "/")]
    error_files: ErrorFiles,
}

#[derive(Deserialize)]
struct Filter {
    filter_position: i32,
    filter_string: String,
    filter_is_last_line: bool,
    filter_is_positive: bool,
}

#[derive(Clone, Default, Deserialize)]
struct InputField {
    #[serde(rename = "")]
    spec: FieldSpec,
    position: i32,
    repeat: bool,
    null_string: String,
    if_null_value: String,
}

impl Transform for TextFileInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let declared = self.declared_fields(step)?;
        let reader = self.reader(step, &declared)?;
        let (files, mut fields) = self.files(step)?;
        let (passed, prefix) = (fields.len(), self.name_prefix(step).await?);
        fields.extend(
            reader.rules.iter().map(|rule| rule.field.clone().with_name(format!("{prefix}{}", rule.field.name))),
        );
        let (extra_fields, extras): (Vec<_>, Vec<_>) = self.extra_columns(step)?.into_iter().unzip();
        fields.extend(extra_fields);
        make_names_unique(&mut fields);
        let rows = LineRows {
            fields,
            passed,
            repeats: declared.iter().map(|field| field.repeat).collect(),
            extras,
            file_columns: self.file_columns.clone().with_size_as_text(),
            limit: u64::try_from(self.limit).ok().filter(|limit| *limit > 0),
            tolerance: self.errors.error_ignored.then(|| self.errors.tolerance(step)).transpose()?,
        };
        Ok(rows.into_rows(reader, files)?.into())
    }

    fn placement(&self, _: &Context) -> Placement {
        let looks_back = self.rownum || self.limit > 0 || self.fields.iter().any(|field| field.repeat);
        let looks_at_all_files = self.accept_filenames || self.prepend_file_name || self.errors.error_ignored;
        Placement::ReadsSplits.only_if(!looks_back && !looks_at_all_files)
    }

    async fn splits(&self, context: &Context, size: SplitSize) -> Result<Vec<Split>> {
        let files = FileList::of(context, &self.files).await?.require(context)?;
        self.reader(context, &self.declared_fields(context)?)?.splits(files, size).await
    }
}

fn count_if(enabled: bool, count: i32) -> usize {
    if enabled { count.max(0) as usize } else { 0 }
}

impl TextFileInput {
    fn declared_fields(&self, context: &Context) -> Result<Vec<InputField>> {
        if !self.use_schema {
            return Ok(self.fields.clone());
        }
        let defined = schema_definition::load(context, &self.schema_definition)?.into_iter();
        Ok(defined
            .map(|field| InputField { spec: field.spec, if_null_value: field.if_null, ..InputField::default() })
            .collect())
    }

    fn reader(&self, context: &Context, declared: &[InputField]) -> Result<TextReader> {
        let encoding = TextEncoding::named(&context.resolve(&self.encoding)?)?;
        let place = |field: &InputField| match (usize::try_from(field.position), usize::try_from(field.spec.length)) {
            (Ok(position), Ok(length)) => (position, length),
            _ => (0, 0),
        };
        let counts_bytes = self.length_unit.eq_ignore_ascii_case("Bytes");
        let fixed =
            FixedWidths { cells: declared.iter().map(place).collect(), bytes_of: counts_bytes.then_some(encoding) };
        let dialect = Dialect {
            escape: context.resolve(&self.escapechar)?,
            drops_cr: !matches!(self.format.to_ascii_lowercase().as_str(), "dos" | "unix"),
            empty_lines: if self.noempty { EmptyLines::Skip } else { EmptyLines::Keep },
            fixed: (!self.file_type.eq_ignore_ascii_case("CSV")).then_some(fixed),
            ..Dialect::delimited(&context.resolve(&self.separator)?, &context.resolve(&self.enclosure)?)
        };
        let rule = |declared: &InputField| {
            let field = Field {
                date_lenient: self.date_format_lenient,
                date_locale: self.date_format_locale.clone(),
                ..declared.spec.field()
            };
            let nulls = NullRule {
                blank_is_empty: true,
                null_text: declared.null_string.clone(),
                default_text: declared.if_null_value.clone(),
                keeps_enclosed_empty: self.null_if_not_enclosed && dialect.fixed.is_none(),
            };
            ColumnRule::new(field, nulls)
        };
        let header_lines = count_if(self.header, self.nr_headerlines.max(1));
        Ok(TextReader {
            context: context.clone(),
            rules: declared.iter().map(rule).collect::<Result<_>>()?,
            dialect,
            encoding,
            names: declared.iter().map(|field| field.spec.name.clone()).collect(),
            preamble_lines: count_if(self.layout_paged, self.nr_lines_doc_header),
            header_lines,
            selection: self.selection(context, header_lines)?,
            adds_result_files: self.add_to_result_filenames,
            ignores_errors: self.errors.error_ignored,
        })
    }

    fn selection(&self, context: &Context, header_lines: usize) -> Result<LineSelection> {
        let filter = |filter: &Filter| {
            Ok(LineFilter {
                text: context.resolve(&filter.filter_string)?,
                position: filter.filter_position.try_into().ok(),
                keeps: filter.filter_is_positive,
                ends_file: filter.filter_is_last_line,
            })
        };
        Ok(LineSelection {
            filters: self.filters.iter().map(filter).collect::<Result<_>>()?,
            wraps: count_if(self.line_wrapped, self.nr_wraps),
            footer_lines: count_if(self.footer, self.nr_footerlines),
            paging: self.layout_paged.then(|| Paging { header_lines, records: count_if(true, self.nr_lines_per_page) }),
        })
    }

    /// Where the files are named, and the fields that pass through from there.
    fn files(&self, step: &mut Step) -> Result<(Files, Vec<Field>)> {
        if !self.accept_filenames {
            return Ok((Files::Listed(self.files.clone()), Vec::new()));
        }
        let mut rows = if self.accept_transform_name.is_empty() {
            step.input()?
        } else {
            step.input_from(&self.accept_transform_name)?
        };
        let name = rows.column(&self.accept_field)?;
        rows.columns.retain(|_| self.passing_through_fields);
        let passed = rows.fields();
        rows.columns.push(name);
        Ok((Files::Accepted(Box::new(rows)), passed))
    }

    async fn name_prefix(&self, context: &Context) -> Result<String> {
        let Some(entry) = self.files.first().filter(|_| self.prepend_file_name && !self.use_schema) else {
            return Ok(String::new());
        };
        let first = FileList::of(context, &self.files).await?.found.into_iter().next();
        let location = first.map_or_else(|| context.resolve(&entry.name), |file| Ok(file.location))?;
        Ok(format!("{}_", paths::stem(&location)))
    }

    fn extra_columns(&self, context: &Context) -> Result<Vec<(Field, Extra)>> {
        let errors = &self.errors;
        let (text, integer) =
            (|name| Field::new(name, ValueType::String), |name| Field::new(name, ValueType::Integer).with_size(10, 0));
        let candidates = [
            (errors.error_ignored, integer(&errors.error_count_field), Extra::ErrorCount),
            (errors.error_ignored, text(&errors.error_fields_field), Extra::ErrorFields),
            (errors.error_ignored, text(&errors.error_text_field), Extra::ErrorText),
            (self.include, text(&self.include_field).with_size(100, -1), Extra::FileName),
            (self.rownum, integer(&self.rownum_field), Extra::RowNumber { by_file: self.rownum_by_file }),
        ];
        let chosen = candidates.into_iter().filter(|(wanted, field, _)| *wanted && !field.name.is_empty());
        let about_file = self
            .file_columns
            .clone()
            .with_size_as_text()
            .fields(context)?
            .into_iter()
            .enumerate()
            .map(|(at, field)| (field, Extra::FileColumn(at)));
        Ok(chosen.map(|(_, field, extra)| (field, extra)).chain(about_file).collect())
    }
}

impl ErrorSettings {
    fn tolerance(&self, context: &Context) -> Result<Tolerance> {
        Ok(Tolerance {
            skips_bad_lines: self.error_line_skipped,
            skips_bad_files: self.skip_bad_files,
            bad_file_fields: [
                context.resolve(&self.file_error_field)?,
                context.resolve(&self.file_error_message_field)?,
            ],
            error_files: self.error_files.clone(),
        })
    }
}

use dryhop_document::paths;
use dryhop_engine::storage::WriteOptions;
use dryhop_text::{Compression, OutputColumn, OutputStyle, TextEncoding, Writer};
use dryhop_values::masks::Rounding;

use super::lines::format_lines;
use super::output_files::{FileNames, OutputFiles, Settings};
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::schema_definition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<TextFileOutput>(
    &["TextFileOutput"],
    "Text File Output",
    "Writes rows to delimited or fixed-width files, and passes them on.

Only String fields are ever enclosed. A String with a length is padded or cut to it. A listed field's format, length and
symbols replace the field's own, also for later transforms; its type converts nothing.",
)
.differences(&[
    "A value that is cut to its length, that the encoding cannot hold, or that holds a separator or line break and is \
     not enclosed, is written as in Hop, with a warning.",
    "With file names from a field, every file gets the footer and the ending line. Hop gives them to the last one only.",
    "A file in UTF-16 has one byte-order mark. Hop writes one before every value.",
    "Two writers of one file are an error unless the later one appends.",
]);

#[derive(Deserialize)]
struct TextFileOutput {
    compression: String,
    create_parent_folder: bool,
    separator: String,
    enclosure: String,
    enclosure_forced: bool,
    enclosure_fix_disabled: bool,
    header: bool,
    footer: bool,
    format: String,
    encoding: String,
    #[serde(rename = "endedLine")]
    ending_line: String,
    #[serde(rename = "fileNameInField")]
    name_in_field: bool,
    #[serde(rename = "fileNameField")]
    name_field: String,
    schema_definition: String,
    #[serde(rename = "ignore_fields")]
    use_schema: bool,
    file: FileSettings,
    #[serde(rename = "fields/field")]
    fields: Vec<OutputField>,
}

#[derive(Deserialize)]
struct FileSettings {
    name: String,
    do_not_open_new_file_init: bool,
    extension: String,
    append: bool,
    #[serde(rename = "split")]
    adds_copy: bool,
    #[serde(rename = "haspartno")]
    adds_partition: bool,
    add_date: bool,
    add_time: bool,
    #[serde(rename = "SpecifyFormat")]
    specifies_format: bool,
    date_time_format: String,
    add_to_result_filenames: bool,
    pad: bool,
    fast_dump: bool,
    splitevery: String,
}

#[derive(Clone, Deserialize)]
struct OutputField {
    #[serde(rename = "")]
    spec: FieldSpec,
    nullif: String,
    #[serde(rename = "roundingType")]
    rounding: String,
}

impl Transform for TextFileOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut arguments, names, columns) = self.choose_columns(&mut rows)?;
        let writer = Writer::new(self.style(step)?, columns)?;
        let header = writer.header(&names, self.enclosure_forced);
        let ending = step.resolve(&self.ending_line)?;
        let settings = Settings {
            names: self.file_names(step)?,
            encoding: TextEncoding::named(&step.resolve(&self.encoding)?)?,
            options: WriteOptions { append: self.file.append, create_parents: self.create_parent_folder },
            header: if self.header { header.clone() } else { Vec::new() },
            footer: if self.footer { header } else { Vec::new() },
            ending: if ending.trim().is_empty() { Vec::new() } else { ending.into_bytes() },
            creates_empty_file: !self.file.do_not_open_new_file_init,
            adds_result_files: self.file.add_to_result_filenames,
        };
        if self.name_in_field {
            let name = rows.column(&self.name_field)?;
            arguments.push(rows.text(&name)?);
        }
        let (context, has_names) = (step.context.clone(), self.name_in_field);
        let relay = step.relay_beside(settings.names.base.as_deref().unwrap_or_default());
        rows.tap("WriteText", &Vec::from_iter(&arguments), move |batches| async move {
            let Some(lines) = relay.carry(format_lines(&context, writer, batches, has_names)).await? else {
                return Ok(());
            };
            OutputFiles::new(context, settings).write(lines).await
        })?;
        Ok(rows.into())
    }

    /// Parts are written beside the file, so its name must be known, and be that of a file.
    fn placement(&self, context: &Context) -> Placement {
        let is_file = |name: String| !paths::normalize(&name).starts_with("/dev/");
        Placement::WritesParts.only_if(!self.name_in_field && context.resolve(&self.file.name).is_ok_and(is_file))
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        let names = self.file_names(context)?;
        Ok(names.base.iter().filter(|_| !self.file.append).map(|base| names.location(base, 0)).collect())
    }
}

impl TextFileOutput {
    /// What to write, under which names and how. Listed fields change in `rows` too.
    fn choose_columns(&self, rows: &mut Rows) -> Result<(Vec<Column>, Vec<String>, Vec<OutputColumn>)> {
        let listed = match self.use_schema {
            true => {
                let defined = schema_definition::load(rows.context(), &self.schema_definition)?.into_iter();
                defined
                    .map(|field| OutputField {
                        spec: field.spec,
                        nullif: String::new(),
                        rounding: field.rounding.code().into(),
                    })
                    .collect()
            }
            false => self.fields.clone(),
        };
        let mut chosen = Vec::new();
        for (field, at) in listed.iter().zip(rows.positions(listed.iter().map(|field| field.spec.name.as_str()))?) {
            field.restyle(&mut rows.columns[at].field);
            chosen.push((at, field.spec.name.clone(), field.nullif.clone()));
        }
        if listed.is_empty() {
            chosen.extend(
                rows.columns.iter().enumerate().map(|(at, column)| (at, column.field.name.clone(), String::new())),
            );
        }
        let mut all = (Vec::new(), Vec::new(), Vec::new());
        for (at, name, null_text) in chosen {
            let column = &rows.columns[at];
            let text = column.stored_text().filter(|_| self.file.fast_dump || keeps_format(column));
            let output = OutputColumn { field: column.field.clone(), null_text, verbatim: text.is_some() };
            all.extend([(text.unwrap_or_else(|| column.clone()), name, output)]);
        }
        Ok(all)
    }

    fn style(&self, context: &Context) -> Result<OutputStyle> {
        let newline = match self.format.to_ascii_lowercase().as_str() {
            "dos" => "\r\n",
            "cr" => "\r",
            "none" => "",
            _ => "\n",
        };
        Ok(OutputStyle {
            separator: context.resolve(&self.separator)?,
            enclosure: context.resolve(&self.enclosure)?,
            newline: newline.to_owned(),
            always_enclose: self.enclosure_forced && !self.file.pad,
            enclose_when_needed: !self.enclosure_fix_disabled,
            unformatted: self.file.fast_dump,
        })
    }

    fn file_names(&self, context: &Context) -> Result<FileNames> {
        let file = &self.file;
        let base = (!self.name_in_field).then(|| context.resolve(&file.name)).transpose()?;
        if base.as_ref().is_some_and(String::is_empty) {
            return Err(Error::new("no file name is set"));
        }
        let stamp = match (file.specifies_format && !file.date_time_format.is_empty(), file.add_date, file.add_time) {
            (true, ..) => file.date_time_format.as_str(),
            (_, true, true) => "_yyyyMMdd_HHmmss",
            (_, true, false) => "_yyyyMMdd",
            (_, false, true) => "_HHmmss",
            _ => "",
        };
        let started = chrono::DateTime::<chrono::Utc>::from(context.run.started).timestamp_millis();
        let stamp =
            (!stamp.is_empty()).then(|| Value::Date(started).format(&Field::new("", ValueType::Date).with_mask(stamp)));
        let mut suffix = stamp.transpose()?.flatten().unwrap_or_default();
        suffix.extend(file.adds_copy.then(|| format!("_{}", context.copy)));
        // Without partitioning, Hop prints a partition id that is null.
        suffix.extend(file.adds_partition.then_some("_null"));
        Ok(FileNames {
            base,
            suffix,
            split_every: context.resolve_integer("splitevery", &file.splitevery)?.unwrap_or(0).max(0) as u64,
            extension: context.resolve(&file.extension)?,
            compression: Compression::named(&context.resolve(&self.compression)?)?,
        })
    }
}

impl OutputField {
    fn restyle(&self, field: &mut Field) {
        let FieldSpec { format, length, precision, currency, decimal, group, trim_type, .. } = &self.spec;
        let restyled = std::mem::take(field).with_size(*length, *precision).with_symbols(decimal, group, currency);
        let rounding = Rounding::from_code(&self.rounding).unwrap_or_default();
        *field = Field { padded: true, rounding, ..restyled.with_trim(*trim_type).with_mask(format) };
    }
}

/// Whether Hop would repeat a lazy column's text. Setting a length, even the same, makes it convert a number.
fn keeps_format(column: &Column) -> bool {
    let (now, Some(read)) = (&column.field, &column.lazy) else { return false };
    let same_symbols = (&now.decimal, &now.grouping, &now.currency) == (&read.decimal, &read.grouping, &read.currency);
    let same_number = same_symbols && !now.mask.is_empty() && now.length == -1 && now.effective_precision() == -1;
    now.trim == Trim::None && now.mask == read.mask && (same_number || !now.kind.is_numeric())
}

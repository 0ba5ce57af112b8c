use std::io::{BufWriter, Write};

use dryhop_document::paths;
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter};
use dryhop_formats::xml::{is_char, is_name};
use dryhop_text::TextEncoding;
use zip::write::{SimpleFileOptions, StreamWriter, ZipWriter};

use super::blocking::{self, each_batch};
use super::writing::{self, FileWriter, NameSettings, SplitName};
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<XmlOutput>(
    &["XMLOutput"],
    "XML Output",
    "Writes each row as an element with its fields as elements or attributes, to one file or numbered ones, zipped or \
     not. With no fields listed, all are written. A null is an empty element.",
)
.differences(&["A name that XML does not allow is an error; Hop writes a file that no parser reads."])
.no_effect(&["fields/field[]/nullif"]);

#[derive(Deserialize)]
struct XmlOutput {
    file: FileSettings,
    encoding: String,
    name_space: String,
    xml_main_element: String,
    xml_repeat_element: String,
    #[serde(rename = "fields/field")]
    fields: Vec<XmlField>,
}

#[derive(Clone, Deserialize)]
struct FileSettings {
    #[serde(rename = "")]
    naming: NameSettings,
    splitevery: i64,
    zipped: bool,
    add_to_result_filenames: bool,
    do_not_open_newfile_init: bool,
    omit_null_values: bool,
}

#[derive(Deserialize)]
struct XmlField {
    #[serde(rename = "")]
    spec: FieldSpec,
    element: String,
    content_type: String,
}

pub(super) fn checked_name(name: &str) -> Result<String> {
    if is_name(name) {
        Ok(name.to_owned())
    } else {
        Err(Error::new(format!("'{name}' cannot name an XML element or attribute")))
    }
}

impl Transform for XmlOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut names, mut columns) = (Vec::new(), Vec::new());
        for XmlField { spec, element, content_type } in &self.fields {
            let at = rows.position(&spec.name)?;
            let column = rows.columns[at].clone();
            let field = column.field.clone().with_size(spec.length, spec.precision);
            rows.columns[at].field = field.clone();
            let column = rows.decode(&column)?.with_field(field.with_mask(&spec.format).with_symbols(
                &spec.decimal,
                &spec.group,
                &spec.currency,
            ));
            columns.push(rows.text(&column)?);
            names.push((
                checked_name(if element.is_empty() { &spec.name } else { element })?,
                content_type == "Attribute",
            ));
        }
        for column in if self.fields.is_empty() { rows.columns.clone() } else { Vec::new() } {
            names.push((checked_name(&column.field.name)?, false));
            columns.push(rows.text(&column)?);
        }
        let writer = Writer {
            context: step.context.clone(),
            name: self.file.naming.resolve(step)?,
            settings: FileSettings {
                omit_null_values: self.file.omit_null_values && !self.fields.is_empty(),
                ..self.file.clone()
            },
            encoding: TextEncoding::named(&self.encoding)?,
            encoding_name: if self.encoding.is_empty() { "UTF-8".into() } else { self.encoding.clone() },
            namespace: self.name_space.clone(),
            root: checked_name(&self.xml_main_element)?,
            row: checked_name(&self.xml_repeat_element)?,
            names,
        };
        rows.tap("write XML", &Vec::from_iter(&columns), |batches| blocking::run(move || writer.write(batches)))?;
        Ok(rows.into())
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        Ok(Vec::from_iter(
            Some(self.file.naming.resolve(context)?.location(None))
                .filter(|_| self.file.splitevery <= 0 && !self.file.zipped),
        ))
    }
}

enum Target {
    Plain(BufWriter<FileWriter>),
    Zipped(Box<ZipWriter<StreamWriter<BufWriter<FileWriter>>>>),
}

struct Writer {
    context: Context,
    name: SplitName,
    settings: FileSettings,
    encoding: TextEncoding,
    encoding_name: String,
    namespace: String,
    root: String,
    row: String,
    /// Of each column, and whether it is an attribute.
    names: Vec<(String, bool)>,
}

impl Writer {
    fn write(&self, batches: Batches) -> Result<()> {
        let per_file = u64::try_from(self.settings.splitevery).ok().filter(|&rows| rows > 0).unwrap_or(u64::MAX);
        let mut target = (!self.settings.do_not_open_newfile_init).then(|| self.open(0)).transpose()?;
        let (mut count, mut text) = (0, String::new());
        for batch in each_batch(&self.context, batches) {
            let batch = batch?;
            for row in 0..batch.num_rows() {
                if count > 0 && count % per_file == 0 {
                    self.close(target.take())?;
                }
                let target = match &mut target {
                    Some(target) => target,
                    None => target.insert(self.open(count / per_file)?),
                };
                text.clear();
                self.write_row(batch.columns(), row, &mut text)?;
                self.put(target, &text)?;
                count += 1;
            }
            self.context.meter.add(Counter::Output, batch.num_rows() as u64);
        }
        self.close(target)
    }

    fn open(&self, part: u64) -> Result<Target> {
        let number = if self.settings.splitevery > 0 { format!("_{:05}", part + 1) } else { String::new() };
        let [plain, zipped] =
            [&self.name.extension, ".zip"].map(|extension| format!("{}{number}{extension}", self.name.start));
        let options = WriteOptions { append: false, create_parents: true };
        let location = if self.settings.zipped { &zipped } else { &plain };
        let mut file = writing::create(&self.context, location, options, self.settings.add_to_result_filenames)?;
        let mut target = if self.settings.zipped {
            let mut archive = ZipWriter::new_stream(file);
            archive
                .start_file(paths::file_name(&plain), SimpleFileOptions::default().large_file(true))
                .map_err(Error::new)?;
            archive.write_all(self.encoding.mark())?;
            Target::Zipped(Box::new(archive))
        } else {
            file.write_all(self.encoding.mark())?;
            Target::Plain(file)
        };
        let mut head = format!("<?xml version='1.0' encoding='{}'?>\n<{}", self.encoding_name, self.root);
        if !self.namespace.is_empty() {
            self.write_attribute("xmlns", &self.namespace, &mut head)?;
        }
        self.put(&mut target, &(head + ">\n")).map(|()| target)
    }

    fn put(&self, target: &mut Target, text: &str) -> Result<()> {
        match (self.encoding.encode(text.as_bytes()), target) {
            ((_, Some(lost)), _) => Err(Error::new(format!("{} has no '{lost}' for a name", self.encoding_name))),
            ((bytes, _), Target::Plain(file)) => Ok(file.write_all(&bytes)?),
            ((bytes, _), Target::Zipped(archive)) => Ok(archive.write_all(&bytes)?),
        }
    }

    fn close(&self, target: Option<Target>) -> Result<()> {
        let Some(mut target) = target else { return Ok(()) };
        self.put(&mut target, &format!("</{}>\n", self.root))?;
        writing::finish(match target {
            Target::Plain(file) => file,
            Target::Zipped(archive) => archive.finish().map_err(Error::new)?.into_inner(),
        })
    }

    fn write_row(&self, columns: &[ArrayRef], row: usize, out: &mut String) -> Result<()> {
        let cells = || {
            self.names
                .iter()
                .zip(columns)
                .map(|(name, column)| (name, column.is_valid(row).then(|| arrays::strings(column).value(row))))
        };
        out.extend(["<", &self.row]);
        for ((name, _), text) in cells().filter(|((_, is_attribute), _)| *is_attribute) {
            text.map_or(Ok(()), |text| self.write_attribute(name, text, out))?;
        }
        out.push('>');
        let start = out.len();
        for (at, ((name, _), text)) in cells().enumerate().filter(|(_, ((_, is_attribute), _))| !is_attribute) {
            out.push_str(if at > 0 { " " } else { "" });
            match text {
                None | Some("") if self.settings.omit_null_values => {}
                None => out.extend(["<", name, "/>"]),
                Some(text) => {
                    out.extend(["<", name, ">"]);
                    self.escape(text, false, out).map_err(|error| error.in_field(name))?;
                    out.extend(["</", name, ">"]);
                }
            }
        }
        if out.len() == start {
            out.insert(start - 1, '/')
        } else {
            out.extend(["</", &self.row, ">"])
        }
        out.push('\n');
        Ok(())
    }

    fn write_attribute(&self, name: &str, text: &str, out: &mut String) -> Result<()> {
        out.extend([" ", name, "=\""]);
        self.escape(text, true, out).map_err(|error| error.in_field(name))?;
        out.push('"');
        Ok(())
    }

    /// Escapes no more than Woodstox, which Hop writes with.
    fn escape(&self, text: &str, in_attribute: bool, out: &mut String) -> Result<()> {
        for (at, c) in text.char_indices() {
            let is_foreign =
                || !c.is_ascii() && self.encoding.encode(c.encode_utf8(&mut [0; 4]).as_bytes()).1.is_some();
            match c {
                '<' => out.push_str("&lt;"),
                '&' => out.push_str("&amp;"),
                '>' if !in_attribute && (at == 0 || text[..at].ends_with(']')) => out.push_str("&gt;"),
                '"' if in_attribute => out.push_str("&quot;"),
                _ if !is_char(c) => {
                    return Err(Error::new(format!("XML cannot hold the character U+{:04X}", u32::from(c))));
                }
                _ if c == '\r' || (in_attribute && c < ' ') || is_foreign() => {
                    out.push_str(&format!("&#x{:x};", u32::from(c)))
                }
                _ => out.push(c),
            }
        }
        Ok(())
    }
}

//! What the readers of whole documents share: where the documents come from, and the columns that tell.

use std::io::{Cursor, Read};

use arrow::array::{AsArray, RecordBatch, StringViewArray, new_null_array};
use dryhop_engine::storage::FileInfo;
use dryhop_engine::{Batches, Counter, batch};
use dryhop_text::{Stored, TextEncoding};
use futures::{StreamExt, TryStreamExt};

use super::blocking::{each_batch, produce, wait};
use super::collector::{Collector, OnFault, Place, Target};
use crate::prelude::*;
use crate::shared::file_list::{FileColumns, FileEntry, FileList};

/// Of one JSON value, or of a workbook within an archive.
pub const MAX_DOCUMENT_BYTES: u64 = 1 << 30;

/// Embed it with `#[serde(rename = "")]`.
#[derive(Deserialize)]
pub struct DocumentSettings {
    include: bool,
    include_field: String,
    rownum: bool,
    rownum_field: String,
    limit: i64,
    #[serde(rename = "IsInFields")]
    pub from_field: bool,
    addresultfile: bool,
    #[serde(rename = "IsIgnoreEmptyFile")]
    pub skips_empty_files: bool,
    #[serde(rename = "")]
    file_columns: FileColumns,
}

#[derive(Clone)]
pub enum Source {
    /// Read once for each input row, or once if there is none.
    List { entries: Vec<FileEntry>, may_be_empty: bool },
    /// The input's column names a file.
    Names { column: usize, may_be_missing: bool },
    /// The input's column holds the document.
    Texts { column: usize },
}

pub enum Document<'a> {
    File(&'a FileInfo),
    Text(Option<&'a str>),
}

impl Document<'_> {
    /// The bytes as they are stored.
    pub fn open_raw(&self, context: &Context) -> Result<Stored> {
        match self {
            Self::Text(text) => Ok(Cursor::new(text.unwrap_or_default().to_owned()).into()),
            Self::File(file) => {
                context.meter.add(Counter::BytesExpected, file.size);
                context.meter.add(Counter::BytesRead, file.size);
                let file = wait(context, context.storage().open(&file.location))?;
                Ok(Stored { bytes: file.bytes, ranges: file.ranges })
            }
        }
    }

    /// The content as UTF-8. XML is in the encoding that it declares, unless `encoding` names another than UTF-8.
    pub fn open(&self, context: &Context, encoding: &str) -> Result<Box<dyn Read + Send>> {
        let stored = self.open_raw(context)?;
        if matches!(self, Self::Text(_)) {
            return Ok(stored.bytes);
        }
        let mut head = Vec::new();
        let mut bytes = dryhop_text::decompress(stored, &mut |warning| {
            context.warn(warning).unwrap_or_else(|error| context.run.fail(error))
        })?;
        bytes.by_ref().take(64 << 10).read_to_end(&mut head)?;
        let start = String::from_utf8_lossy(&head[..head.len().min(200)]);
        let declaration = start.strip_prefix("<?xml").and_then(|rest| rest.split("?>").next());
        let declared = declaration.and_then(|text| text.split_once("encoding")?.1.split(['"', '\'']).nth(1));
        // UTF-8 never fails as a one-byte encoding, so it has to be recognised. The sample may end within a character.
        let looks_utf8 =
            !head.is_ascii() && str::from_utf8(&head).map_or_else(|bad| bad.error_len().is_none(), |_| true);
        let encoding = match (TextEncoding::named(encoding)?, declared) {
            // A declaration that reads as ASCII is not in UTF-16, whatever it says.
            (TextEncoding::Utf8, Some(declared)) if !looks_utf8 && !declared.to_uppercase().starts_with("UTF") => {
                TextEncoding::named(declared)?
            }
            (TextEncoding::Utf8, _) => TextEncoding::Utf8,
            (named, _) if looks_utf8 && !head.starts_with(b"\xef\xbb\xbf") && !head.contains(&0) => {
                return Err(Error::new(format!("the text is in the encoding UTF-8, not {}", named.name())));
            }
            (named, _) => named,
        };
        Ok(encoding.decode(Box::new(Cursor::new(head).chain(bytes)))?.0)
    }
}

/// All of a UTF-8 stream.
pub fn read_text(mut bytes: impl Read) -> Result<String> {
    let mut content = Vec::new();
    bytes.read_to_end(&mut content)?;
    String::from_utf8(content).map_err(|bad| {
        let line = memchr::memchr_iter(b'\n', &bad.as_bytes()[..bad.utf8_error().valid_up_to()]).count() + 1;
        Error::new("the text is not valid in its encoding, which is UTF-8 unless one is set").at_line(line as u64)
    })
}

/// The rows of one document.
pub struct DocumentRows<'a> {
    pub cells: &'a mut Collector,
    about_file: Vec<Value>,
    pub count: u64,
}

impl DocumentRows<'_> {
    /// Ends a row whose own cells have all been given. False when no more rows are wanted.
    pub fn end_row(&mut self) -> Result<bool> {
        self.about_file.iter().for_each(|value| self.cells.value(value.clone()));
        self.count += 1;
        self.cells.end_row(self.count)
    }

    /// See [`Collector::append`].
    pub fn append(&mut self, columns: Vec<ArrayRef>) -> Result<()> {
        self.count += columns[0].len() as u64;
        self.cells.append(None, columns)
    }
}

type ReadDocument = Box<dyn FnMut(&Context, Document, &mut DocumentRows) -> Result<()> + Send>;

type ReadColumn = Box<dyn Fn(&StringViewArray) -> Option<Vec<ArrayRef>> + Send + Sync>;

type DescribeFile = Box<dyn Fn(&FileInfo) -> Vec<Value> + Send>;

pub struct Reading {
    pub source: Source,
    pub targets: Vec<Target>,
    pub error_code: &'static str,
    pub read: ReadDocument,
    pub shortcut: Option<Shortcut>,
}

/// Reads a whole column of documents as a row each, on any core. `None` leaves them to be read one by one.
pub struct Shortcut {
    pub width: usize,
    pub read: ReadColumn,
}

impl DocumentSettings {
    /// No rows and no fields, for a reader that takes none of its input.
    pub fn no_input(context: &Context) -> Result<Rows> {
        Rows::empty(context, Vec::new())
    }

    pub fn lower(&self, context: &Context, input: Rows, mut reading: Reading) -> Result<Rows> {
        let has_name = self.include && !self.include_field.is_empty();
        if has_name {
            reading
                .targets
                .push(Field::new(context.resolve(&self.include_field)?, ValueType::String).with_size(250, -1).into());
        }
        let row_number = (self.rownum && !self.rownum_field.is_empty()).then_some(reading.targets.len());
        if row_number.is_some() {
            reading
                .targets
                .push(Field::new(context.resolve(&self.rownum_field)?, ValueType::Integer).with_size(10, 0).into());
        }
        reading.targets.extend(self.file_columns.fields(context)?.into_iter().map(Target::from));
        let file_columns = self.file_columns.clone();
        let about_file = move |file: &FileInfo| {
            let name = has_name.then(|| Value::String(file.location.clone()));
            name.into_iter().chain(row_number.map(|_| Value::Null)).chain(file_columns.values(file)).collect()
        };
        let options = Options {
            limit: self.limit.max(0) as u64,
            row_number,
            adds_result_files: self.addresultfile,
            skips_empty_files: self.skips_empty_files,
            about_file: Box::new(about_file),
        };
        read_documents(context, input, reading, options)
    }
}

pub struct Options {
    pub limit: u64,
    pub row_number: Option<usize>,
    pub adds_result_files: bool,
    pub skips_empty_files: bool,
    /// The cells that end each row of a file.
    pub about_file: DescribeFile,
}

/// The input's fields and then the targets. A rejected row is the input row, or without an input the new one.
pub fn read_documents(context: &Context, input: Rows, reading: Reading, options: Options) -> Result<Rows> {
    let input_fields = input.fields();
    let width = input_fields.len();
    let fields = input_fields.iter().chain(reading.targets.iter().map(|target| &target.field)).cloned().collect();
    let own = context.clone();
    let body = move |mut inputs: Vec<Batches>| {
        produce(move |emitter| {
            let on_fault = OnFault::Reject(reading.error_code);
            let collector = Collector::new(&own, emitter, reading.targets, options.row_number, options.limit, on_fault);
            Driver { context: own.clone(), collector, options, read: reading.read }.run(
                &reading.source,
                reading.shortcut,
                inputs.remove(0),
                &input_fields,
            )
        })
    };
    let mut rows = Rows::operate_rejecting(context, "read documents", vec![input], fields, body)?;
    let added = rows.columns.split_off(width);
    rows.reject_as(if width > 0 { &rows.columns } else { &added }.clone());
    added.into_iter().for_each(|column| rows.push(column));
    Ok(rows)
}

struct Driver {
    context: Context,
    collector: Collector,
    options: Options,
    read: ReadDocument,
}

impl Driver {
    fn run(mut self, source: &Source, shortcut: Option<Shortcut>, input: Batches, fields: &[Field]) -> Result<()> {
        let (context, mut rows) = (self.context.clone(), 0);
        let input = match (source, shortcut) {
            (&Source::Texts { column }, Some(Shortcut { width, read })) if self.collector.takes_columns(width) => {
                let read =
                    move |batch: RecordBatch| Ok((batch.column(column).as_string_view_opt().and_then(&read), batch));
                context.map_in_parallel(input, read)
            }
            _ => input.map_ok(|batch| (None, batch)).boxed(),
        };
        for batch in each_batch(&context, input) {
            let (columns, batch) = batch?;
            rows += batch.num_rows();
            match columns {
                Some(columns) => self.collector.append(Some(&batch), columns)?,
                None => self.read_batch(source, &batch, fields)?,
            }
            if self.collector.is_full() {
                break;
            }
        }
        if rows == 0 && matches!(source, Source::List { .. }) {
            self.read_batch(
                source,
                &batch(fields.iter().map(|field| new_null_array(&field.kind.data_type(), 1)).collect(), 1),
                fields,
            )?;
        }
        self.collector.flush()
    }

    fn read_batch(&mut self, source: &Source, batch: &RecordBatch, fields: &[Field]) -> Result<()> {
        self.collector.start_input(batch)?;
        for row in 0..batch.num_rows() {
            if self.collector.is_full() {
                break;
            }
            match self.read_row(source, batch, fields, row) {
                Err(error)
                    if self.context.has_error_hop() && !error.unsupported && !self.context.run.stop.is_cancelled() =>
                {
                    // A listed file belongs to no row that could be rejected for it.
                    let (Source::Names { column, .. } | Source::Texts { column }) = source else { return Err(error) };
                    self.collector.start_document(row, Place::default());
                    self.collector.fault(&fields[*column].name, error.to_string());
                    self.collector.end_row(0)?;
                }
                done => done?,
            }
        }
        Ok(())
    }

    fn read_row(&mut self, source: &Source, batch: &RecordBatch, fields: &[Field], row: usize) -> Result<()> {
        let context = self.context.clone();
        let text = |column: usize| match Value::at(batch.column(column), fields[column].kind, row) {
            Value::String(text) => Ok(Some(text)),
            value => value.format(&fields[column]),
        };
        let files = match *source {
            Source::Texts { column } => {
                let mut rows = DocumentRows { cells: &mut self.collector, about_file: Vec::new(), count: 0 };
                rows.cells.start_document(
                    row,
                    Place { file: None, unit: format!("the document in '{}', row", fields[column].name) },
                );
                let read = (self.read)(&context, Document::Text(text(column)?.as_deref()), &mut rows);
                // Its line is one of the field's text, and not of the pipeline.
                return read.map_err(|error| match (error.line, &error.file) {
                    (Some(line), None) => {
                        Error::new(format!("{} (line {line})", error.message)).in_field(&fields[column].name)
                    }
                    _ => error,
                });
            }
            Source::Names { column, may_be_missing } => {
                let name = context.resolve(&text(column)?.unwrap_or_default())?;
                match wait(&context, context.storage().stat(&name)) {
                    Ok(None) if may_be_missing => Vec::new(),
                    _ if name.is_empty() => {
                        return Err(Error::new("the file name is empty").in_field(&fields[column].name));
                    }
                    Ok(Some(file)) if !file.is_folder => vec![file],
                    Err(error) => return Err(error),
                    // For its error, which says why this is no file.
                    Ok(_) => vec![wait(&context, context.storage().require(&name))?],
                }
            }
            Source::List { ref entries, may_be_empty } => {
                let list = wait(&context, FileList::of(&context, entries))?;
                if list.found.is_empty() && !may_be_empty {
                    return Err(list
                        .missing
                        .into_iter()
                        .chain(list.absent)
                        .next()
                        .unwrap_or_else(|| Error::new("it lists no file")));
                }
                list.require(&context)?
            }
        };
        for file in files.iter().filter(|file| !(file.size == 0 && self.options.skips_empty_files)) {
            if self.collector.is_full() {
                break;
            } else if self.options.adds_result_files {
                context.run.add_result_file(&file.location);
            }
            let mut rows =
                DocumentRows { cells: &mut self.collector, about_file: (self.options.about_file)(file), count: 0 };
            rows.cells.start_document(row, Place { file: Some(file.location.clone()), unit: "row".into() });
            (self.read)(&context, Document::File(file), &mut rows).map_err(|error| error.in_file(&file.location))?;
        }
        Ok(())
    }
}

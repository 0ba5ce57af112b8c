//! What the writers of documents share. All of it is for a blocking thread.

use std::io::{self, BufWriter, Write};

use dryhop_engine::storage::{OutputFile, WriteOptions};
use dryhop_text::{Compressed, Compression, Compressor, TextEncoding};

use super::blocking::wait;
use crate::prelude::*;

/// A staged file.
pub struct FileWriter {
    context: Context,
    file: OutputFile,
}

impl Write for FileWriter {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        wait(&self.context, self.file.write(bytes.to_vec().into()))
            .map(|()| bytes.len())
            .map_err(|error| io::Error::other(error.summary()))
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub fn create(
    context: &Context,
    location: &str,
    options: WriteOptions,
    adds_result: bool,
) -> Result<BufWriter<FileWriter>> {
    if adds_result {
        context.run.add_result_file(location);
    }
    let file = wait(context, context.create_file(location, options))?;
    Ok(BufWriter::with_capacity(256 << 10, FileWriter { context: context.clone(), file }))
}

pub fn finish(writer: BufWriter<FileWriter>) -> Result<()> {
    let FileWriter { context, file } = writer.into_inner().map_err(io::IntoInnerError::into_error)?;
    wait(&context, file.finish())
}

/// A staged file of text.
pub struct TextFile {
    writer: BufWriter<FileWriter>,
    encoding: TextEncoding,
    /// Until the first text, the byte-order mark.
    mark: &'static [u8],
    compressor: Option<Compressor>,
}

impl TextFile {
    pub fn create(
        context: &Context,
        location: &str,
        encoding: TextEncoding,
        options: WriteOptions,
        adds_result: bool,
    ) -> Result<Self> {
        let writer = create(context, location, options, adds_result)?;
        let mark = if writer.get_ref().file.follows_content() { &[] } else { encoding.mark() };
        Ok(Self { writer, encoding, mark, compressor: None })
    }

    pub fn compressed(self, compression: Compression) -> Result<Self> {
        Ok(Self { compressor: Compressor::new(compression, "")?, ..self })
    }

    pub fn write(&mut self, text: &str) -> Result<()> {
        let (bytes, lost) = self.encoding.encode(text.as_bytes());
        if let Some(lost) = lost {
            let FileWriter { context, file } = self.writer.get_ref();
            context.warn(
                Error::new(format!("{} has no '{lost}', so it is written as '?'", self.encoding.name()))
                    .in_file(file.location()),
            )?;
        }
        for bytes in [std::mem::take(&mut self.mark), &bytes] {
            match &mut self.compressor {
                Some(compressor) => write_compressed(&mut self.writer, compressor.push(bytes)?)?,
                None => self.writer.write_all(bytes)?,
            }
        }
        Ok(())
    }

    pub fn finish(mut self) -> Result<()> {
        self.write("")?;
        if let Some(compressor) = self.compressor {
            write_compressed(&mut self.writer, compressor.finish()?)?;
        }
        finish(self.writer)
    }
}

fn write_compressed(file: &mut impl Write, Compressed { ready, pieces }: Compressed) -> Result<()> {
    file.write_all(&ready)?;
    pieces.into_iter().try_for_each(|piece| Ok(file.write_all(&piece.compress()?)?))
}

/// The parts of an output's name. Transforms spell their settings differently, so each fills it in.
#[derive(Clone, Default)]
pub struct FileName<'a> {
    pub base: &'a str,
    pub extension: &'a str,
    /// A date mask, which stands for the date and the time if it is not empty.
    pub stamp: &'a str,
    pub date: bool,
    pub time: bool,
    pub copy: bool,
}

/// How Excel Writer and XML Output spell those settings. Embed it with `#[serde(rename = "")]`.
#[derive(Clone, Deserialize)]
pub struct NameSettings {
    name: String,
    pub extension: String,
    add_date: bool,
    add_time: bool,
    #[serde(rename = "SpecifyFormat")]
    has_stamp: bool,
    date_time_format: String,
    split: bool,
}

impl NameSettings {
    pub fn resolve(&self, context: &Context) -> Result<SplitName> {
        let (base, extension) = (&self.name, &self.extension);
        let stamp = if self.has_stamp { &self.date_time_format } else { "" };
        FileName { base, extension, stamp, date: self.add_date, time: self.add_time, copy: self.split }.resolve(context)
    }
}

/// A name in two, so that the number of a part can go between.
#[derive(Clone)]
pub struct SplitName {
    pub start: String,
    /// With its dot, or empty.
    pub extension: String,
}

impl FileName<'_> {
    pub fn resolve(&self, context: &Context) -> Result<SplitName> {
        let mut start = context.resolve(self.base)?;
        if start.is_empty() {
            return Err(Error::new("it names no file to write"));
        }
        let mask = [if self.date { "_yyyyMMdd" } else { "" }, if self.time { "_HHmmss" } else { "" }].concat();
        let mask = if self.stamp.is_empty() { &mask } else { self.stamp };
        if !mask.is_empty() {
            let now = context.run.started.duration_since(std::time::UNIX_EPOCH).unwrap_or_default().as_millis() as i64;
            start += &Value::Date(now).format(&Field::new("", ValueType::Date).with_mask(mask))?.unwrap_or_default();
        }
        if self.copy {
            start += &format!("_{}", context.copy);
        }
        Ok(SplitName { start, extension: dotted(&context.resolve(self.extension)?) })
    }
}

pub fn dotted(extension: &str) -> String {
    if extension.is_empty() { String::new() } else { format!(".{extension}") }
}

impl SplitName {
    pub fn location(&self, part: Option<u64>) -> String {
        format!("{}{}{}", self.start, part.map(|part| format!("_{part}")).unwrap_or_default(), self.extension)
    }
}

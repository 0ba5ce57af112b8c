//! Deals formatted rows to Text File Output's files: one, one per so many lines, or one per name in a field.

use bytes::Bytes;
use dryhop_document::paths;
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter};
use dryhop_text::{Compression, Compressor, TextEncoding};
use futures::TryStreamExt;
use indexmap::IndexMap;

use super::lines::Lines;
use super::packed_file::PackedFile;
use crate::prelude::*;

/// With more files than this, each is closed between writes, to stay within the system's limit.
const MAX_OPEN_FILES: usize = 200;

pub struct FileNames {
    /// `None` if a field gives it.
    pub base: Option<String>,
    pub suffix: String,
    /// Lines, with those of headers and footers.
    pub split_every: u64,
    pub extension: String,
    pub compression: Compression,
}

impl FileNames {
    pub fn location(&self, base: &str, split: u64) -> String {
        match self.compression {
            Compression::Zip => format!("{}.zip", self.stem(base, split)),
            Compression::Gzip => format!("{}.gz", self.plain(base, split)),
            _ => self.plain(base, split),
        }
    }

    fn stem(&self, base: &str, split: u64) -> String {
        let number = if self.split_every > 0 { format!("_{split}") } else { String::new() };
        format!("{base}{}{number}", self.suffix)
    }

    fn plain(&self, base: &str, split: u64) -> String {
        let dot = if self.extension.is_empty() { "" } else { "." };
        format!("{}{dot}{}", self.stem(base, split), self.extension)
    }
}

/// The lines are UTF-8, and empty where there is none.
pub struct Settings {
    pub names: FileNames,
    pub encoding: TextEncoding,
    pub options: WriteOptions,
    pub header: Vec<u8>,
    pub footer: Vec<u8>,
    pub ending: Vec<u8>,
    pub creates_empty_file: bool,
    pub adds_result_files: bool,
}

pub struct OutputFiles {
    context: Context,
    settings: Settings,
    /// By base name.
    open: IndexMap<String, PackedFile>,
    split: u64,
    lines: u64,
}

impl OutputFiles {
    pub fn new(context: Context, settings: Settings) -> Self {
        Self { context, settings, open: IndexMap::new(), split: 0, lines: 0 }
    }

    /// Takes the batches of `format_lines`.
    pub async fn write(mut self, mut batches: Batches) -> Result<()> {
        let base = self.settings.names.base.clone();
        while let Some(batch) = batches.try_next().await? {
            match (&base, batch.columns().get(1)) {
                (Some(base), _) => self.write_splitting(base, &Lines::of(&batch)).await?,
                (None, Some(names)) => self.write_by_name(names, &Lines::of(&batch)).await?,
                (None, None) => {}
            }
        }
        let had_rows = !self.open.is_empty();
        if let Some(base) =
            base.filter(|_| !had_rows && (self.settings.creates_empty_file || !self.settings.ending.is_empty()))
        {
            self.open_file(&base, self.settings.creates_empty_file).await?;
        }
        let ending = self.settings.ending.clone();
        while !self.open.is_empty() {
            self.close_last(had_rows, &ending).await?;
        }
        self.context.meter.add(Counter::Output, self.lines);
        Ok(())
    }

    async fn write_splitting(&mut self, base: &str, chunk: &Lines<'_>) -> Result<()> {
        let (every, footer) = (self.settings.names.split_every, u64::from(!self.settings.footer.is_empty()));
        let mut row = 0;
        while row < chunk.count() {
            self.open_file(base, true).await?;
            if every > 0 && self.lines > 0 && (self.lines + footer).is_multiple_of(every) {
                self.close_last(true, &[]).await?;
                self.split += 1;
                self.open_file(base, true).await?;
            }
            let room = if every > 0 { every - (self.lines + footer) % every } else { u64::MAX };
            let end = row + room.min((chunk.count() - row) as u64) as usize;
            self.append(0, chunk.rows(row..end), end - row).await?;
            row = end;
        }
        Ok(())
    }

    async fn write_by_name(&mut self, names: &ArrayRef, chunk: &Lines<'_>) -> Result<()> {
        let mut by_name: IndexMap<&str, (Vec<u8>, usize)> = IndexMap::new();
        for (row, name) in arrays::strings(names).iter().enumerate() {
            let name = name
                .filter(|name| !name.is_empty())
                .ok_or_else(|| Error::new("the field with the file name is empty"))?;
            let (bytes, rows) = by_name.entry(name).or_default();
            bytes.extend_from_slice(&chunk.rows(row..row + 1));
            *rows += 1;
        }
        for (name, (bytes, rows)) in by_name {
            let at = self.open_file(&self.context.resolve(name)?, true).await?;
            self.append(at, bytes.into(), rows).await?;
            if self.open.len() > MAX_OPEN_FILES {
                self.open[at].rest().await?;
            }
        }
        Ok(())
    }

    /// The place of the file among the open ones.
    async fn open_file(&mut self, base: &str, with_header: bool) -> Result<usize> {
        if let Some(at) = self.open.get_index_of(base) {
            return Ok(at);
        }
        let Settings { names, options, encoding, .. } = &self.settings;
        let location = names.location(base, self.split);
        let file = self.context.create_file(&location, *options).await?;
        let is_new = !file.follows_content();
        if !is_new && names.compression == Compression::Zip {
            return Err(Error::new("a zip archive cannot be appended to").in_file(&location));
        }
        if self.settings.adds_result_files {
            self.context.run.add_result_file(&location);
        }
        let compressor = Compressor::new(names.compression, paths::file_name(&names.plain(base, self.split)))?;
        let mut file = PackedFile::new(&self.context, file, compressor);
        file.write(Bytes::from_static(if is_new { encoding.mark() } else { &[] })).await?;
        let (at, _) = self.open.insert_full(base.to_owned(), file);
        if is_new && with_header {
            self.append_line(at, self.settings.header.clone()).await?;
        }
        Ok(at)
    }

    async fn append_line(&mut self, at: usize, line: Vec<u8>) -> Result<()> {
        if line.is_empty() { Ok(()) } else { self.append(at, line.into(), 1).await }
    }

    async fn append(&mut self, at: usize, text: Bytes, lines: usize) -> Result<()> {
        self.lines += lines as u64;
        let (encoded, lost) = self.settings.encoding.encode(&text);
        if lost.is_some() {
            let encoding = self.settings.encoding.name();
            self.context
                .warn(Error::new(format!("characters that '{encoding}' does not have are written as ?, as in Hop")))?;
        }
        let encoded = match encoded {
            std::borrow::Cow::Owned(bytes) => bytes.into(),
            std::borrow::Cow::Borrowed(_) => text.clone(),
        };
        self.open[at].write(encoded).await
    }

    async fn close_last(&mut self, with_footer: bool, ending: &[u8]) -> Result<()> {
        let last = self.open.len() - 1;
        if with_footer {
            self.append_line(last, self.settings.footer.clone()).await?;
        }
        self.append_line(last, ending.to_vec()).await?;
        let Some((_, file)) = self.open.pop() else { return Ok(()) };
        file.finish().await
    }
}

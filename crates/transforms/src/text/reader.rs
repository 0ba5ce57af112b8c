//! Reads text files on all cores, for CSV Input and Text File Input.

use std::io::Read;

use dryhop_document::paths;
use dryhop_engine::cluster::Split;
use dryhop_engine::storage::{FileInfo, Reader};
use dryhop_engine::{Counter, Level, Meter, Mode};
use dryhop_text::{
    BadValue, Block, ColumnRule, Dialect, HeaderOptions, Layout, LineSelection, Scanned, Scanner, Stitcher, Stored,
    TextEncoding, TextSource, read_header,
};
use dryhop_values::{find_field, unused_name};
use futures::stream::BoxStream;
use futures::{StreamExt, TryStreamExt};

use super::cursor::{Cursor, OpenFile, blocking_if};
use super::splits::open_split;
use crate::prelude::*;

/// A variable that makes readers find their columns by the names in the header.
pub const MATCH_COLUMNS: &str = "DRYHOP_MATCH_COLUMNS";

/// With the default batch size a block is 512 KiB, which stays in a core's cache while its columns are parsed.
const BLOCK_BYTES_PER_ROW: usize = 64;
/// A wider file gets larger blocks, or each batch would hold only a few rows.
const COLUMNS_PER_BLOCK: usize = 1000;

pub struct TextReader {
    pub context: Context,
    pub dialect: Dialect,
    pub encoding: TextEncoding,
    pub rules: Arc<[ColumnRule]>,
    /// The names to look for in the header.
    pub names: Vec<String>,
    /// Lines before the header.
    pub preamble_lines: usize,
    pub header_lines: usize,
    pub selection: LineSelection,
    pub adds_result_files: bool,
    /// The transform deals with bad values itself, so that none reaches an error hop.
    pub ignores_errors: bool,
}

/// Some rows of one file, or why the rest of it cannot be read.
pub struct Piece {
    /// The file's place in the list.
    pub file: usize,
    pub info: Arc<FileInfo>,
    pub scanned: Result<Scanned>,
}

/// A file that was opened before its turn.
type Opened = Option<Result<Reader>>;

impl TextReader {
    /// The `wanted` fields of the files, in order. On a cluster they are the files of the assigned splits.
    pub fn read(self, files: Vec<FileInfo>, wanted: Vec<usize>) -> BoxStream<'static, Result<Piece>> {
        let bytes = files.iter().map(|file| file.size).sum();
        let files = match self.context.assigned_splits() {
            Some(_) => futures::stream::iter(files).map(|file| (file, None)).boxed(),
            None => self.context.storage().fetch_ahead(files).boxed(),
        };
        self.read_files(files, bytes, wanted)
    }

    /// As `read`, for one file that nobody has asked about, which spares a store a request.
    pub async fn read_named(self, location: &str, wanted: Vec<usize>) -> Result<BoxStream<'static, Result<Piece>>> {
        let file = self.context.storage().open(location).await?;
        let bytes = file.info.size;
        Ok(self.read_files(futures::stream::iter([(file.info.clone(), Some(Ok(file)))]).boxed(), bytes, wanted))
    }

    fn read_files(
        self,
        files: BoxStream<'static, (FileInfo, Opened)>,
        bytes: u64,
        wanted: Vec<usize>,
    ) -> BoxStream<'static, Result<Piece>> {
        let (context, reader) = (self.context.clone(), Arc::new(self));
        context.meter.add(Counter::BytesExpected, bytes);
        let mut splits = context.assigned_splits().unwrap_or_default().into_iter();
        let blocks = files.enumerate().flat_map(move |(file, (info, opened))| {
            let info = Arc::new(info);
            Arc::clone(&reader)
                .blocks(info.location.clone(), opened, splits.next(), wanted.clone())
                .map(move |block| Ok((file, Arc::clone(&info), block)))
        });
        let scans = context.map_in_parallel(blocks, |(file, info, block)| {
            Ok((
                file,
                info,
                block.map(|(open, block): (Arc<OpenFile>, Block)| (open.scanner.scan(&block), open, block)),
            ))
        });
        let mut current: Option<(usize, Stitcher)> = None;
        let pieces = scans.map(move |scan| {
            let (file, info, scan) = scan?;
            let scanned = scan.and_then(|(guess, open, block)| {
                current.take_if(|(known, _)| *known != file);
                current.get_or_insert_with(|| (file, Stitcher::starting_at(open.first_line))).1.push(
                    &open.scanner,
                    block,
                    guess,
                )
            });
            context.note_progress(|progress| {
                let is_clean = |scanned: &Scanned| scanned.bad_values.is_empty() && scanned.warnings.is_empty();
                progress.cites_lines |= !scanned.as_ref().is_ok_and(is_clean);
                if let Some((_, stitcher)) = &current {
                    (progress.next_line, progress.ends_inside_record) =
                        (stitcher.next_line(), stitcher.is_inside_record());
                }
            });
            let mut scanned = scanned.map_err(|error| error.in_file(&info.location));
            if let Ok(scanned) = &mut scanned {
                context.meter.add(Counter::Input, scanned.rows as u64);
                scanned.warnings.drain(..).try_for_each(|warning| context.warn(warning.in_file(&info.location)))?;
            }
            Ok(Piece { file, info, scanned })
        });
        pieces.boxed()
    }

    fn blocks(
        self: Arc<Self>,
        location: String,
        opened: Opened,
        split: Option<Split>,
        wanted: Vec<usize>,
    ) -> BoxStream<'static, Result<(Arc<OpenFile>, Block)>> {
        let size =
            self.context.batch_size() * BLOCK_BYTES_PER_ROW * self.rules.len().div_ceil(COLUMNS_PER_BLOCK).clamp(1, 16);
        let ends_file = split.as_ref().is_none_or(Split::ends_file);
        let next = move |cursor: Cursor| async move {
            let Some((mut block, cursor)) = cursor.next_block(size).await? else { return Ok(None) };
            block.is_last &= ends_file;
            Ok(Some(((Arc::clone(&cursor.file), block), cursor)))
        };
        let opened = async move {
            Ok::<_, Error>(futures::stream::try_unfold(self.open(location, opened, split, wanted).await?, next))
        };
        futures::stream::once(opened).try_flatten().boxed()
    }

    /// Reads up to the first record.
    pub(super) fn begin(&self, file: impl Into<Stored>, warn: &mut dyn FnMut(Error)) -> Result<(TextSource, Layout)> {
        let mut source = TextSource::open(file, self.encoding, warn)?;
        for _ in 0..self.preamble_lines {
            source.next_line(&Dialect::default())?;
        }
        let by_name = self.context.variables.flag(MATCH_COLUMNS);
        let trims = self.rules.iter().any(|rule| matches!(rule.field.trim, Trim::Left | Trim::Both));
        let options = HeaderOptions { names: &self.names, header_lines: self.header_lines, by_name, trims };
        read_header(&mut source, &self.dialect, &options, warn).map(|layout| (source, layout))
    }

    async fn open(
        self: Arc<Self>,
        location: String,
        opened: Opened,
        split: Option<Split>,
        wanted: Vec<usize>,
    ) -> Result<Cursor> {
        let (file, later_part) = match (opened, &split) {
            (Some(file), _) => (file?, None),
            (None, Some(split)) => open_split(&self.context, split).await?,
            (None, None) => (self.context.storage().open(&location).await?, None),
        };
        if self.adds_result_files {
            self.context.run.add_result_file(&location);
        }
        self.context.log(Level::Detailed, &format!("Reading {}", paths::display(&location)));
        blocking_if(file.may_wait, move || {
            let (context, mut warnings) = (&self.context, Vec::new());
            let bytes = Box::new(Metered { bytes: file.bytes, meter: Arc::clone(&context.meter) });
            let (mut source, layout) =
                self.begin(Stored { bytes, ranges: file.ranges }, &mut |warning| warnings.push(warning))?;
            let mut arrivals = file.arrivals;
            if let Some((part, split)) = later_part.zip(split) {
                arrivals = part.arrivals;
                source = source.continued_at(part.bytes, split.first_line)?;
            }
            warnings.into_iter().try_for_each(|warning| context.warn(warning.in_file(&location)))?;
            if layout.title_lines > 0 {
                context.log(
                    Level::Basic,
                    &format!("Skipped {} lines above the header of {}", layout.title_lines, paths::display(&location)),
                );
            }
            let checks_all = context.run.mode != Mode::Query || context.has_error_hop();
            let rejects_ragged = context.has_error_hop() && !self.ignores_errors;
            let scanner = Scanner {
                layout,
                encoding: source.encoding,
                rules: Arc::clone(&self.rules),
                wanted,
                checks_all,
                rejects_ragged,
            };
            Ok(Cursor::new(scanner, source, &self.selection, file.may_wait, arrivals))
        })
        .await
    }
}

struct Metered {
    bytes: Box<dyn Read + Send>,
    meter: Arc<Meter>,
}

impl Read for Metered {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        self.bytes.read(buffer).inspect(|read| self.meter.add(Counter::BytesRead, *read as u64))
    }
}

pub fn bad_value_error(bad: &BadValue, field: &str, location: &str) -> Error {
    let error = match bad.cell {
        Some(cell) => Error::new(format!("column {}: {}", cell + 1, bad.message)).in_field(field),
        None => Error::new(&bad.message),
    };
    error.at_line(bad.line).in_file(location)
}

/// Renames fields whose names are taken, as Hop does when it adds them one by one.
pub fn make_names_unique(fields: &mut [Field]) {
    let mut seen = std::collections::HashSet::new();
    for at in 0..fields.len() {
        if seen.contains(&fields[at].name.to_lowercase()) {
            fields[at].name = unused_name(&fields[at].name, |name| find_field(&fields[..at], name).is_some());
        }
        seen.insert(fields[at].name.to_lowercase());
    }
}

/// The files that a column of the input names.
pub async fn files_named_by(context: &Context, names: &dryhop_engine::Table, column: usize) -> Result<Vec<FileInfo>> {
    let mut locations = Vec::new();
    for name in names.values(column) {
        let name = name.format(&names.fields[column])?.filter(|name| !name.is_empty());
        let name = name.ok_or_else(|| Error::new("a file name is empty").in_field(&names.fields[column].name))?;
        locations.push(context.resolve(&name)?);
    }
    context.storage().require_all(&locations).await
}

/// On a cluster, what a reader reads in the place of the files that it names.
pub fn assigned_files(context: &Context) -> Option<Vec<FileInfo>> {
    Some(context.assigned_splits()?.into_iter().map(|split| split.file).collect())
}

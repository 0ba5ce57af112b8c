//! Cuts a reader's files into splits for a cluster, and opens one of them.

use std::io::Read;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dryhop_engine::cluster::{Split, SplitSize};
use dryhop_engine::storage::{FileInfo, REQUESTS_AT_ONCE, Reader};
use dryhop_text::{Compression, Layout, likely_record_start};
use futures::{StreamExt, TryStreamExt, stream};

use super::cursor::blocking_if;
use super::reader::TextReader;
use crate::prelude::*;

/// What is read at each cut to find the start of a line. Without one there, the splits on both sides become one.
const WINDOW_BYTES: u64 = 64 << 10;
/// The header is looked for in this much of a file, and the first split is no smaller.
const HEAD_BYTES: u64 = 64 << 10;

impl TextReader {
    /// A file stays whole if it is compressed, if its encoding has no place to start at, or if lines are selected.
    pub async fn splits(self, files: Vec<FileInfo>, size: SplitSize) -> Result<Vec<Split>> {
        let (size, reader) = (size.for_input_of(files.iter().map(|file| file.size).sum()), Arc::new(self));
        let of_files =
            stream::iter(files).map(|file| Arc::clone(&reader).splits_of(file, size)).buffered(REQUESTS_AT_ONCE);
        of_files.boxed().try_concat().await
    }

    async fn splits_of(self: Arc<Self>, file: FileInfo, size: u64) -> Result<Vec<Split>> {
        let may_cut =
            self.context.storage().has_ranges(&file.location)? && self.selection.takes_all() && file.size > size;
        let Some((layout, head)) = (if may_cut { self.read_head(&file).await? } else { None }) else {
            return Ok(vec![Split::whole(file)]);
        };
        let cut_near = |offset: u64| {
            let (reader, file, layout) = (&self, &file, &layout);
            async move {
                let window = reader.read_range(file, offset, WINDOW_BYTES).await?;
                Ok::<_, Error>(likely_record_start(&window, layout).map(|start| offset + start as u64))
            }
        };
        let offsets = (size.max(head)..file.size).step_by(usize::try_from(size).unwrap_or(usize::MAX));
        let cuts: Vec<_> = stream::iter(offsets).map(cut_near).buffered(REQUESTS_AT_ONCE).boxed().try_collect().await?;
        let mut bounds: Vec<_> = cuts.into_iter().flatten().chain([0, file.size]).collect();
        bounds.sort_unstable();
        bounds.dedup();
        Ok(bounds
            .windows(2)
            .map(|pair| Split { bytes: pair[0]..pair[1], head, ..Split::whole(file.clone()) })
            .collect())
    }

    /// The layout, and a length of the file's start that is sure to give it too. `None` if the file cannot be cut, or
    /// if something is wrong with it, which its task will report.
    async fn read_head(&self, file: &FileInfo) -> Result<Option<(Layout, u64)>> {
        let mut length = HEAD_BYTES;
        while length < file.size {
            let head = self.read_range(file, 0, length).await?;
            if Compression::of(&head) != Compression::None {
                break;
            }
            let reached_end = Arc::new(AtomicBool::new(false));
            let bytes = std::io::Cursor::new(head).chain(EndMark(Arc::clone(&reached_end)));
            let begun = self.begin(Box::new(bytes), &mut |_| {});
            if !reached_end.load(Relaxed) {
                return Ok(begun
                    .ok()
                    .filter(|(source, _)| source.encoding.restarts_at_lines())
                    .map(|(_, layout)| (layout, length)));
            }
            length *= 4;
        }
        Ok(None)
    }

    async fn read_range(&self, file: &FileInfo, start: u64, length: u64) -> Result<Vec<u8>> {
        let mut range = self.context.storage().open_range(file, start..file.size.min(start + length)).await?;
        let read = move || {
            let mut bytes = Vec::new();
            Ok(range.bytes.read_to_end(&mut bytes).map(|_| bytes)?)
        };
        blocking_if(true, read).await.map_err(|error| error.in_file(&file.location))
    }
}

/// The bytes from the file's start, and those of the split if it is not there.
pub async fn open_split(context: &Context, split: &Split) -> Result<(Reader, Option<Reader>)> {
    let own = context.storage().open_range(&split.file, split.bytes.clone()).await?;
    match split.bytes.start {
        0 => Ok((own, None)),
        _ => Ok((context.storage().open_range(&split.file, 0..split.head).await?, Some(own))),
    }
}

/// Notes that somebody has read past the bytes before it.
struct EndMark(Arc<AtomicBool>);

impl Read for EndMark {
    fn read(&mut self, _: &mut [u8]) -> std::io::Result<usize> {
        self.0.store(true, Relaxed);
        Ok(0)
    }
}

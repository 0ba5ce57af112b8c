//! Reads the first file of a zip archive.

use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::ops::Range;

use bytes::Bytes;
use flate2::read::DeflateDecoder;
use zip::result::ZipError;
use zip::{CompressionMethod, ZipArchive};

use crate::compression::{Input, damaged};
use crate::{Error, Result};

/// Each piece may be a request to a store.
const PIECE_BYTES: u64 = 256 << 10;

/// A file's size, and a function that reads any part of it.
pub type Ranges = (u64, Box<dyn Fn(Range<u64>) -> io::Result<Bytes> + Send>);

struct Entry {
    data: Range<u64>,
    method: CompressionMethod,
    checksum: u32,
}

/// A zip's directory is at its end, so an archive without `ranges` goes to a temporary file first. `count` wraps the
/// packed bytes.
pub(crate) fn first_file(
    mut input: Input,
    ranges: Option<Ranges>,
    count: impl Fn(Input) -> Input,
    warn: &mut dyn FnMut(Error),
) -> Result<Input> {
    let entry = match ranges {
        Some(ranges) => {
            let entry = first_entry(RangeFile { ranges, position: 0, piece: (0, Bytes::new()) }, warn)?;
            io::copy(&mut input.by_ref().take(entry.data.start), &mut io::sink())?;
            entry
        }
        None => {
            let mut file = tempfile::tempfile()?;
            io::copy(&mut input, &mut file)?;
            let entry = first_entry(BufReader::new(&file), warn)?;
            file.seek(SeekFrom::Start(entry.data.start))?;
            input = Box::new(file);
            entry
        }
    };
    let data = count(Box::new(input.take(entry.data.end - entry.data.start)));
    let content: Input = match entry.method {
        CompressionMethod::Stored => data,
        CompressionMethod::Deflated => Box::new(DeflateDecoder::new(data)),
        other => return Err(Error::unsupported(format!("the zip method {other}"))),
    };
    Ok(Box::new(Verified { content: flate2::CrcReader::new(content), checksum: entry.checksum }))
}

fn first_entry(file: impl Read + Seek, warn: &mut dyn FnMut(Error)) -> Result<Entry> {
    let mut archive = ZipArchive::new(file).map_err(unreadable)?;
    let mut files = Vec::new();
    for (at, name) in archive.file_names_raw().map(String::from_utf8_lossy).enumerate() {
        if name == "[Content_Types].xml" || name == "mimetype" {
            return Err(Error::new("this is a workbook, not a text file; read it with Excel Input"));
        }
        files.extend((!name.ends_with(['/', '\\']) && !name.starts_with("__MACOSX/")).then_some((at, name)));
    }
    let &(first, ref name) = files.first().ok_or_else(|| Error::new("the zip archive holds no file"))?;
    if files.len() > 1 {
        warn(Error::new(format!("the zip archive holds {} files, and only the first, {name}, is read", files.len())));
    }
    let entry = archive.by_index_raw(first).map_err(unreadable)?;
    if entry.encrypted() {
        return Err(Error::unsupported("encrypted zip archives"));
    }
    let start = entry.data_start().ok_or_else(|| damaged("an entry has no data"))?;
    let data = start..start.saturating_add(entry.compressed_size());
    Ok(Entry { data, method: entry.compression(), checksum: entry.crc32() })
}

/// A failing disk or network is not a damaged archive.
fn unreadable(cause: ZipError) -> Error {
    match cause {
        ZipError::Io(cause) => cause.downcast::<Error>().unwrap_or_else(damaged),
        other => damaged(other),
    }
}

struct RangeFile {
    ranges: Ranges,
    position: u64,
    /// The last that was fetched, and where it starts.
    piece: (u64, Bytes),
}

impl Read for RangeFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (size, fetch) = &self.ranges;
        if self.position >= *size {
            return Ok(0);
        }
        let start = self.position - self.position % PIECE_BYTES;
        if self.piece.0 != start || self.piece.1.is_empty() {
            let piece = fetch(start..(start + PIECE_BYTES).min(*size));
            self.piece = (start, piece.map_err(|cause| io::Error::other(Error::from(cause)))?);
        }
        let read = self.piece.1.get((self.position - start) as usize..).unwrap_or_default().read(buffer)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for RangeFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.ranges.0.checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}

struct Verified {
    content: flate2::CrcReader<Input>,
    checksum: u32,
}

impl Read for Verified {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        match self.content.read(buffer)? {
            0 if !buffer.is_empty() && self.content.crc().sum() != self.checksum => {
                Err(io::Error::other("its checksum is wrong"))
            }
            read => Ok(read),
        }
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Cursor, Write};

    use zip::write::SimpleFileOptions;

    use super::*;

    fn archive(files: &[(&str, &str)], method: CompressionMethod) -> Vec<u8> {
        let mut writer = zip::ZipWriter::new(Cursor::new(Vec::new()));
        for (name, content) in files {
            writer.start_file(*name, SimpleFileOptions::default().compression_method(method)).unwrap();
            writer.write_all(content.as_bytes()).unwrap();
        }
        writer.finish().unwrap().into_inner()
    }

    fn read(archive: &[u8], by_ranges: bool) -> Result<(String, usize)> {
        let (bytes, mut text, mut warnings) = (Bytes::copy_from_slice(archive), String::new(), 0);
        let (input, size) = (Box::new(Cursor::new(bytes.clone())), bytes.len() as u64);
        let ranges: Ranges = (size, Box::new(move |range| Ok(bytes.slice(range.start as usize..range.end as usize))));
        first_file(input, by_ranges.then_some(ranges), |data| data, &mut |_| warnings += 1)?
            .read_to_string(&mut text)?;
        Ok((text, warnings))
    }

    #[test]
    fn gives_the_first_file_with_or_without_ranges() {
        let text: String = (0..100_000).map(|n| format!("{n}\n")).collect();
        let files = [("folder/", ""), ("__MACOSX/a", &text[9..]), ("folder/a.csv", &text), ("b.csv", "b")];
        for method in [CompressionMethod::Stored, CompressionMethod::Deflated] {
            for by_ranges in [false, true] {
                assert!(read(&archive(&files, method), by_ranges).unwrap() == (text.clone(), 1));
            }
        }
    }

    #[test]
    fn a_cut_or_changed_archive_never_gives_other_text() {
        let text = "n\n1\n2\n";
        let whole = archive(&[("a.csv", text)], CompressionMethod::Deflated);
        for at in 0..whole.len() {
            let mut changed = whole.clone();
            changed[at] ^= 0x55;
            for bytes in [&whole[..at], &changed] {
                let [copied, ranged] = [false, true].map(|by_ranges| read(bytes, by_ranges).ok());
                assert_eq!(copied, ranged, "{at}");
                assert!(ranged.is_none_or(|(found, _)| found == text), "{at}");
            }
        }
    }
}

use std::io::{self, Cursor, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use flate2::read::MultiGzDecoder;
use zip::ZipWriter;
use zip::write::{SimpleFileOptions, StreamWriter};

use crate::{Error, Ranges, Result, gzip, unzip};

/// Data that expands past this size, and by more than this factor, is taken for a bomb.
const FREE_EXPANSION: u64 = 1 << 30;
const MAX_EXPANSION_RATIO: u64 = 900;

/// The header of snappy-java's stream format, with its two version numbers.
const SNAPPY_HEADER: &[u8; 16] = b"\x82SNAPPY\0\0\0\0\x01\0\0\0\x01";
const SNAPPY_BLOCK: usize = 32 << 10;

pub(crate) type Input = Box<dyn Read + Send>;

/// A file as it is stored. Any reader converts to one without ranges.
pub struct Stored {
    pub bytes: Input,
    pub ranges: Option<Ranges>,
}

impl<R: Read + Send + 'static> From<R> for Stored {
    fn from(bytes: R) -> Self {
        Self { bytes: Box::new(bytes), ranges: None }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Compression {
    None,
    Gzip,
    Zip,
    Zstd,
    Snappy,
}

impl Compression {
    pub fn named(name: &str) -> Result<Self> {
        Ok(match name.to_ascii_lowercase().as_str() {
            "" | "none" => Self::None,
            "gzip" => Self::Gzip,
            "zip" => Self::Zip,
            "zstd" | "zstandard" => Self::Zstd,
            "snappy" => Self::Snappy,
            _ => return Err(Error::unsupported(format!("the compression '{name}'"))),
        })
    }

    pub fn of(head: &[u8]) -> Self {
        match head {
            [0x1f, 0x8b, ..] => Self::Gzip,
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Self::Zip,
            [0x28, 0xb5, 0x2f, 0xfd, ..] => Self::Zstd,
            _ if head.starts_with(&SNAPPY_HEADER[..8]) => Self::Snappy,
            _ => Self::None,
        }
    }
}

/// The content of a file, whichever compression its first bytes show. Of a zip archive it is the first file;
/// `warn` hears of any others.
pub fn decompress(input: impl Into<Stored>, warn: &mut dyn FnMut(Error)) -> Result<Input> {
    unpack(input.into(), warn).map(|(content, _)| content)
}

/// As `decompress`, with the compression that was found.
pub(crate) fn unpack(
    Stored { bytes: mut input, ranges }: Stored,
    warn: &mut dyn FnMut(Error),
) -> Result<(Input, Compression)> {
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;
    let compression = Compression::of(&head);
    let input = Cursor::new(head).chain(input);
    let packed = Arc::new(AtomicU64::new(0));
    let count = |input: Input| Counted { input, count: Arc::clone(&packed) };
    let content: Input = match compression {
        Compression::None => return Ok((Box::new(input), compression)),
        Compression::Gzip => Box::new(MultiGzDecoder::new(count(Box::new(input)))),
        Compression::Zstd => Box::new(zstd::Decoder::new(count(Box::new(input)))?),
        Compression::Snappy => Box::new(SnappyReader { input: count(Box::new(input)), block: Cursor::default() }),
        Compression::Zip => unzip::first_file(Box::new(input), ranges, |data| Box::new(count(data)), warn)?,
    };
    Ok((Box::new(Expansion { content, packed, expanded: 0 }), compression))
}

pub(crate) fn damaged(cause: impl std::fmt::Display) -> Error {
    Error::new(format!("the archive is truncated or damaged: {cause}"))
}

struct Counted {
    input: Input,
    count: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        // Marked as ours, so that a failing disk or network is not reported as a damaged archive.
        let read = self.input.read(buffer).map_err(|cause| io::Error::other(Error::from(cause)))?;
        self.count.fetch_add(read as u64, Relaxed);
        Ok(read)
    }
}

struct Expansion {
    content: Input,
    packed: Arc<AtomicU64>,
    expanded: u64,
}

impl Read for Expansion {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let read = self
            .content
            .read(buffer)
            .map_err(|cause| io::Error::other(cause.downcast::<Error>().unwrap_or_else(damaged)))?;
        self.expanded += read as u64;
        if self.expanded > FREE_EXPANSION && self.expanded / MAX_EXPANSION_RATIO > self.packed.load(Relaxed) {
            let limit = format!("{} GiB and {MAX_EXPANSION_RATIO} times its size", FREE_EXPANSION >> 30);
            return Err(io::Error::other(Error::new(format!("the archive expands past the limit of {limit}"))));
        }
        Ok(read)
    }
}

struct SnappyReader {
    input: Counted,
    block: Cursor<Vec<u8>>,
}

impl Read for SnappyReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.block.position() == self.block.get_ref().len() as u64 {
            let mut length = [0; 4];
            if self.input.read(&mut length[..1])? == 0 {
                break;
            }
            self.input.read_exact(&mut length[1..])?;
            // Appending repeats the header.
            if length == SNAPPY_HEADER[..4] {
                self.input.read_exact(&mut [0; 12])?;
                continue;
            }
            let mut packed = Vec::new();
            self.input.by_ref().take(u32::from_be_bytes(length).into()).read_to_end(&mut packed)?;
            if snap::raw::decompress_len(&packed)? > crate::MAX_RECORD_BYTES {
                return Err(io::Error::other("a block is too large"));
            }
            self.block = Cursor::new(snap::raw::Decoder::new().decompress_vec(&packed)?);
        }
        self.block.read(buffer)
    }
}

/// Compresses one file piece by piece.
pub struct Compressor {
    encoder: Encoder,
    output: Spool,
}

/// The next bytes of a compressed file: those that are ready, and then those of each piece.
pub struct Compressed {
    pub ready: Vec<u8>,
    pub pieces: Vec<gzip::Piece>,
}

enum Encoder {
    Gzip(gzip::Cutter),
    Zip(Box<ZipWriter<StreamWriter<Spool>>>),
    Zstd(zstd::Encoder<'static, Spool>),
    Snappy,
}

/// Collects an encoder's output where its owner can take it.
#[derive(Clone, Default)]
struct Spool(Arc<std::sync::Mutex<Vec<u8>>>);

impl Spool {
    fn bytes(&self) -> std::sync::MutexGuard<'_, Vec<u8>> {
        self.0.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
    }
}

impl Write for Spool {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.bytes().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

impl Compressor {
    /// `None` for no compression. `entry` names the file within a zip archive.
    pub fn new(compression: Compression, entry: &str) -> Result<Option<Self>> {
        let mut output = Spool::default();
        let encoder = match compression {
            Compression::None => return Ok(None),
            Compression::Gzip => output.write_all(&gzip::HEADER).map(|()| Encoder::Gzip(gzip::Cutter::default()))?,
            Compression::Zstd => Encoder::Zstd(zstd::Encoder::new(output.clone(), 0)?),
            Compression::Snappy => output.write_all(SNAPPY_HEADER).map(|()| Encoder::Snappy)?,
            Compression::Zip => {
                let mut archive = ZipWriter::new_stream(output.clone()).set_auto_large_file();
                archive.start_file(entry, SimpleFileOptions::default()).map_err(Error::new)?;
                Encoder::Zip(Box::new(archive))
            }
        };
        Ok(Some(Self { encoder, output }))
    }

    pub fn push(&mut self, content: &[u8]) -> Result<Compressed> {
        let mut pieces = Vec::new();
        match &mut self.encoder {
            Encoder::Gzip(cutter) => pieces = cutter.push(content),
            Encoder::Zip(encoder) => encoder.write_all(content)?,
            Encoder::Zstd(encoder) => encoder.write_all(content)?,
            Encoder::Snappy => {
                for block in content.chunks(SNAPPY_BLOCK) {
                    let packed = snap::raw::Encoder::new().compress_vec(block).map_err(Error::new)?;
                    self.output.bytes().extend((packed.len() as u32).to_be_bytes().iter().chain(&packed));
                }
            }
        }
        Ok(Compressed { ready: std::mem::take(&mut self.output.bytes()), pieces })
    }

    pub fn finish(self) -> Result<Compressed> {
        let mut pieces = Vec::new();
        match self.encoder {
            Encoder::Gzip(cutter) => pieces.push(cutter.finish()),
            Encoder::Zip(encoder) => drop(encoder.finish().map_err(Error::new)?),
            Encoder::Zstd(encoder) => drop(encoder.finish()?),
            Encoder::Snappy => {}
        }
        Ok(Compressed { ready: std::mem::take(&mut self.output.bytes()), pieces })
    }
}

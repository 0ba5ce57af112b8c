use std::io::Read;

use bytes::Bytes;
use memchr::{memchr_iter, memrchr2};

use crate::buffer::Buffer;
use crate::compression::unpack;
use crate::split::RecordReader;
use crate::{Compression, Dialect, Error, MAX_RECORD_BYTES, Result, Stored, TextEncoding, record_too_long};

/// How far back from a block's end a line end outside enclosures is looked for.
const LOOK_BACK: usize = 64 << 10;
const LEAST_READ: usize = 16 << 10;

/// A piece of a file as UTF-8, which ends at a line end that probably ends a record.
#[derive(Clone, Debug)]
pub struct Block {
    pub bytes: Bytes,
    pub is_last: bool,
    /// The file's number for each line, where lines were left out.
    pub(crate) line_numbers: Option<Vec<u64>>,
}

/// A record's text, which may hold enclosed line breaks, without its line end.
#[derive(Clone, Debug)]
pub struct Line {
    pub number: u64,
    pub text: Vec<u8>,
}

impl Line {
    /// The cells, as far as they can be told apart.
    pub fn cells(&self, dialect: &Dialect) -> Vec<String> {
        let mut reader = RecordReader::new(dialect, &self.text, true);
        match reader.read_record() {
            Ok(_) => reader.cells().map(|cell| String::from_utf8_lossy(cell).into_owned()).collect(),
            Err(_) => vec![String::from_utf8_lossy(&self.text).into_owned()],
        }
    }
}

/// The content of a text file, decompressed and decoded, by lines or by blocks.
pub struct TextSource {
    input: Box<dyn Read + Send>,
    pub encoding: TextEncoding,
    compression: Compression,
    buffer: Buffer,
    position: Position,
    exhausted: bool,
    ended: bool,
    /// Whether what was read must stay in the buffer, to be read again.
    holding: bool,
}

#[derive(Clone, Copy)]
struct Position {
    offset: usize,
    line: u64,
}

impl TextSource {
    pub fn open(input: impl Into<Stored>, encoding: TextEncoding, warn: &mut dyn FnMut(Error)) -> Result<Self> {
        let (content, compression) = unpack(input.into(), warn)?;
        Self::of_decoded(encoding.decode(content)?, compression)
    }

    /// As `open`, for a file whose encoding nobody has declared.
    pub fn open_guessing(input: impl Into<Stored>, warn: &mut dyn FnMut(Error)) -> Result<Self> {
        let (content, compression) = unpack(input.into(), warn)?;
        Self::of_decoded(TextEncoding::decode_guessing(content)?, compression)
    }

    /// Goes on elsewhere in the same file, at the start of the line of that number.
    pub fn continued_at(self, input: Box<dyn Read + Send>, line: u64) -> Result<Self> {
        let source = Self::of_decoded((self.encoding.decode_unmarked(input), self.encoding), Compression::None)?;
        Ok(Self { position: Position { offset: 0, line }, ..source })
    }

    fn of_decoded((input, encoding): (Box<dyn Read + Send>, TextEncoding), compression: Compression) -> Result<Self> {
        let position = Position { offset: 0, line: 1 };
        let mut source = Self {
            input,
            encoding,
            compression,
            buffer: Buffer::default(),
            position,
            exhausted: false,
            ended: false,
            holding: false,
        };
        source.fill(LEAST_READ)?;
        Ok(source)
    }

    /// The bytes that have been read and not yet given out: at first, the start of the file.
    pub fn buffered(&self) -> &[u8] {
        &self.buffer.as_ref()[self.position.offset..]
    }

    /// The number of the next line.
    pub fn line_number(&self) -> u64 {
        self.position.line
    }

    fn fill(&mut self, more: usize) -> Result<()> {
        if !self.holding {
            self.buffer.discard(std::mem::take(&mut self.position.offset));
        }
        self.exhausted = self.exhausted || !self.buffer.fill(&mut self.input, more)?;
        Ok(())
    }

    pub fn next_line(&mut self, dialect: &Dialect) -> Result<Option<Line>> {
        let number = self.position.line;
        loop {
            let mut reader = RecordReader::new(dialect, self.buffered(), self.exhausted);
            if let Some(ending) = reader.read_record().map_err(|error| error.at_line(number))? {
                let text = self.buffered()[..ending.content_end].to_vec();
                self.position =
                    Position { offset: self.position.offset + reader.at, line: number + u64::from(ending.lines) };
                return Ok(Some(Line { number, text }));
            }
            match self.buffered().len() {
                _ if self.exhausted => return Ok(None),
                MAX_RECORD_BYTES.. => return Err(record_too_long().at_line(number)),
                unfinished => self.fill(unfinished.max(LEAST_READ))?,
            }
        }
    }

    /// The next lines, which stay to be read, up to one that cannot be.
    pub fn peek_lines(&mut self, dialect: &Dialect, count: usize) -> Result<Vec<Line>> {
        let (start, mut lines) = (self.position, Vec::new());
        self.holding = true;
        while lines.len() < count && self.position.offset < MAX_RECORD_BYTES {
            match self.next_line(dialect) {
                Ok(Some(line)) => lines.push(line),
                // It will be met again in its turn, unlike a failure to read.
                Err(error) if error.line.is_none() => return Err(error),
                _ => break,
            }
        }
        (self.position, self.holding) = (start, false);
        Ok(lines)
    }

    /// About `size` bytes. The last block may be empty.
    pub fn next_block(&mut self, dialect: &Dialect, size: usize) -> Result<Option<Block>> {
        if self.ended {
            return Ok(None);
        }
        let mut wanted = size;
        loop {
            if let Some(block) = self.block_within(dialect, wanted)? {
                return Ok(Some(block));
            }
            if wanted >= MAX_RECORD_BYTES {
                // Nothing but line ends, or else the stitcher reports the record with its line.
                self.ended = !matches!(self.buffered()[wanted - 1], b'\n' | b'\r');
                return Ok(Some(self.block_of(wanted)));
            }
            wanted = (wanted * 2).min(MAX_RECORD_BYTES);
        }
    }

    /// Whether each byte of text is one byte of the file.
    pub fn is_verbatim(&self) -> bool {
        self.compression == Compression::None && self.encoding == TextEncoding::Utf8
    }

    /// As `next_block`, if that needs no more than `size` further bytes of text.
    pub fn block_within(&mut self, dialect: &Dialect, size: usize) -> Result<Option<Block>> {
        if self.ended {
            return Ok(None);
        }
        if self.buffered().len() < size {
            self.fill(size - self.buffered().len())?;
        }
        let available = self.buffered();
        let is_rest = self.exhausted && available.len() <= size;
        let length =
            if is_rest { Some(available.len()) } else { likely_record_end(&available[..size], dialect.quote_byte()) };
        self.ended = is_rest;
        Ok(length.map(|length| self.block_of(length)))
    }

    fn block_of(&mut self, length: usize) -> Block {
        Block { bytes: self.take(length), is_last: self.ended, line_numbers: None }
    }

    fn take(&mut self, length: usize) -> Bytes {
        let (start, end) = (self.position.offset, self.position.offset + length);
        if self.buffer.as_ref().len() - end > length {
            self.position.offset = end;
            return Bytes::copy_from_slice(&self.buffer.as_ref()[start..end]);
        }
        self.position.offset = 0;
        Bytes::from_owner(self.buffer.hand_over(end)).slice(start..end)
    }
}

/// The last start of a line that has an even number of enclosures before it, or else the last one at all.
fn likely_record_end(text: &[u8], quote: Option<u8>) -> Option<usize> {
    let quotes = |part: &[u8]| quote.map_or(0, |quote| memchr_iter(quote, part).count());
    // A line starts only where text follows, so that no CRLF or run of empty lines is cut in two.
    let line_start_before = |end: usize| {
        let solid = text[..end].iter().rposition(|byte| !matches!(byte, b'\n' | b'\r'))?;
        Some(memrchr2(b'\n', b'\r', &text[..solid])? + 1)
    };
    let last = line_start_before(text.len())?;
    let (mut start, mut before) = (last, quotes(&text[..last]));
    while before % 2 == 1 {
        match line_start_before(start).filter(|earlier| last - earlier < LOOK_BACK) {
            Some(earlier) => (start, before) = (earlier, before - quotes(&text[earlier..start])),
            None => return Some(last),
        }
    }
    Some(start)
}

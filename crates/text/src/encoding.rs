use std::borrow::Cow;
use std::io::{self, Cursor, Read};
use std::ops::Range;

use encoding_rs::{CoderResult, Decoder, EncoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::{Error, Result};

/// A character encoding, by Java's name for it.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum TextEncoding {
    #[default]
    Utf8,
    /// Java's ISO-8859-1 and US-ASCII, which the web's rules would take for windows-1252: the code points below a limit.
    Below(u32),
    Utf16 {
        big_endian: bool,
        with_mark: bool,
    },
    Other(&'static Encoding),
}

/// Stands for bytes that are not valid in their encoding. It is not valid UTF-8 either, so the scanner finds its line.
const INVALID: u8 = 0xff;

impl TextEncoding {
    /// An empty name is UTF-8.
    pub fn named(name: &str) -> Result<Self> {
        let plain = name.trim().to_ascii_lowercase().replace(['-', '_'], "");
        Ok(match plain.as_str() {
            "" | "utf8" => Self::Utf8,
            "iso88591" | "88591" | "latin1" | "l1" | "cp819" => Self::Below(0x100),
            "usascii" | "ascii" => Self::Below(0x80),
            "utf16" | "unicode" | "unicodebig" => Self::Utf16 { big_endian: true, with_mark: true },
            "xutf16lebom" | "unicodelittle" => Self::Utf16 { big_endian: false, with_mark: true },
            "utf16be" | "utf16le" => Self::Utf16 { big_endian: plain.ends_with("be"), with_mark: false },
            _ => {
                let spellings = [
                    name.trim().to_owned(),
                    name.replace('_', "-"),
                    plain.replace("ms", "cp"),
                    plain.replace("xmac", "mac"),
                ];
                let found = spellings.iter().find_map(|label| Encoding::for_label_no_replacement(label.as_bytes()));
                Self::of(found.ok_or_else(|| Error::unsupported(format!("the encoding '{name}'")))?)
            }
        })
    }

    pub(crate) fn of(encoding: &'static Encoding) -> Self {
        match encoding {
            _ if encoding == UTF_8 => Self::Utf8,
            _ if encoding == UTF_16BE || encoding == UTF_16LE => {
                Self::Utf16 { big_endian: encoding == UTF_16BE, with_mark: true }
            }
            other => Self::Other(other),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Utf8 => "UTF-8",
            Self::Below(0x80) => "US-ASCII",
            Self::Below(_) => "ISO-8859-1",
            Self::Utf16 { big_endian, .. } => {
                if big_endian {
                    "UTF-16BE"
                } else {
                    "UTF-16LE"
                }
            }
            Self::Other(encoding) => encoding.name(),
        }
    }

    /// The encoding that a file's first bytes prove, with the length of their byte-order mark.
    pub(crate) fn marked(head: &[u8]) -> Option<(Self, usize)> {
        let zeros = |from: usize| head.iter().skip(from).step_by(2).filter(|byte| **byte == 0).count();
        let unmarked = |encoding, zero_at: usize| {
            (zeros(zero_at) * 3 > head.len() && zeros(1 - zero_at) == 0).then_some((encoding, 0))
        };
        let (encoding, mark) =
            Encoding::for_bom(head).or_else(|| unmarked(UTF_16LE, 1)).or_else(|| unmarked(UTF_16BE, 0))?;
        Some((Self::of(encoding), mark))
    }

    /// The likeliest encoding of text that has no mark.
    pub fn guess(sample: &[u8]) -> Self {
        if str::from_utf8(sample).err().is_none_or(|invalid| invalid.error_len().is_none() && sample.len() > 4096) {
            return Self::Utf8;
        }
        let mut detector = chardetng::EncodingDetector::new(chardetng::Iso2022JpDetection::Deny);
        detector.feed(sample, true);
        let guess = detector.guess(None, chardetng::Utf8Detection::Deny);
        // A few accents among ASCII are too little to tell the code pages apart, and this one is by far the likeliest.
        let few_accents = sample.windows(3).all(|run| run.iter().any(u8::is_ascii))
            && sample.iter().filter(|byte| !byte.is_ascii()).count() < 40;
        Self::of(if few_accents { encoding_rs::WINDOWS_1252 } else { guess })
    }

    /// As `decode`, in the encoding that the first megabyte suggests.
    pub(crate) fn decode_guessing(mut bytes: Box<dyn Read + Send>) -> Result<(Box<dyn Read + Send>, Self)> {
        let mut sample = Vec::new();
        bytes.by_ref().take(1 << 20).read_to_end(&mut sample)?;
        Self::guess(&sample).decode(Box::new(Cursor::new(sample).chain(bytes)))
    }

    /// The bytes as UTF-8, in the encoding that they mark or else in this one, which is returned too.
    pub fn decode(self, mut bytes: Box<dyn Read + Send>) -> Result<(Box<dyn Read + Send>, Self)> {
        let mut head = Vec::new();
        bytes.by_ref().take(64).read_to_end(&mut head)?;
        if head.starts_with(&[0xff, 0xfe, 0, 0]) || head.starts_with(&[0, 0, 0xfe, 0xff]) {
            return Err(Error::unsupported("the encoding UTF-32"));
        }
        let (encoding, mark) = Self::marked(&head).unwrap_or((self, 0));
        Ok((encoding.decode_unmarked(Box::new(Cursor::new(head.split_off(mark)).chain(bytes))), encoding))
    }

    pub(crate) fn decode_unmarked(self, input: Box<dyn Read + Send>) -> Box<dyn Read + Send> {
        let decoder = match self {
            Self::Utf8 => return input,
            Self::Below(_) => None,
            Self::Utf16 { big_endian, .. } => Some(if big_endian { UTF_16BE } else { UTF_16LE }),
            Self::Other(other) => Some(other),
        };
        let decoder = decoder.map(Encoding::new_decoder_without_bom_handling);
        Box::new(Transcoder::new(input, self, decoder))
    }

    /// What a file in this encoding starts with.
    pub fn mark(self) -> &'static [u8] {
        match self {
            Self::Utf16 { big_endian, with_mark: true } => {
                if big_endian {
                    &[0xfe, 0xff]
                } else {
                    &[0xff, 0xfe]
                }
            }
            _ => &[],
        }
    }

    /// UTF-8 text in this encoding, and the first character that had to become `?`.
    pub fn encode(self, text: &[u8]) -> (Cow<'_, [u8]>, Option<char>) {
        if self == Self::Utf8 || (!matches!(self, Self::Utf16 { .. }) && text.is_ascii()) {
            return (text.into(), None);
        }
        let (text, mut lost) = (String::from_utf8_lossy(text), None);
        let mut substitute = |c: char| {
            lost.get_or_insert(c);
            b'?'
        };
        let encoded = match self {
            Self::Utf16 { big_endian: true, .. } => text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
            Self::Utf16 { .. } => text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
            Self::Below(limit) => {
                text.chars().map(|c| if u32::from(c) < limit { c as u8 } else { substitute(c) }).collect()
            }
            Self::Other(encoding) => encode_with(encoding, &text, substitute),
            Self::Utf8 => text.into_owned().into_bytes(),
        };
        (Cow::Owned(encoded), lost)
    }

    /// How many bytes a character takes.
    pub(crate) fn width(self, c: char) -> usize {
        self.encode(c.encode_utf8(&mut [0; 4]).as_bytes()).0.len()
    }
}

fn encode_with(encoding: &'static Encoding, mut text: &str, mut substitute: impl FnMut(char) -> u8) -> Vec<u8> {
    let (mut encoder, mut out) = (encoding.new_encoder(), Vec::new());
    loop {
        out.reserve(text.len() + 16);
        let (result, read) = encoder.encode_from_utf8_to_vec_without_replacement(text, &mut out, true);
        text = &text[read..];
        match result {
            EncoderResult::InputEmpty => return out,
            EncoderResult::OutputFull => {}
            EncoderResult::Unmappable(c) => out.push(substitute(c)),
        }
    }
}

/// How many bytes are decoded at a time. One may become three.
const PIECE: usize = 64 << 10;

struct Transcoder {
    input: Box<dyn Read + Send>,
    encoding: TextEncoding,
    decoder: Option<Decoder>,
    raw: Vec<u8>,
    text: Vec<u8>,
    /// The part of `text` that has not been given out.
    pending: Range<usize>,
    ended: bool,
}

impl Transcoder {
    fn new(input: Box<dyn Read + Send>, encoding: TextEncoding, decoder: Option<Decoder>) -> Self {
        Self {
            input,
            encoding,
            decoder,
            raw: vec![0; PIECE],
            text: vec![0; PIECE * 3 + 32],
            pending: 0..0,
            ended: false,
        }
    }

    fn refill(&mut self) -> io::Result<()> {
        let read = self.input.read(&mut self.raw)?;
        let (raw, text) = (&self.raw[..read], &mut self.text);
        self.ended = raw.is_empty();
        let length = match &mut self.decoder {
            Some(decoder) => {
                let (result, _, written, invalid) = decoder.decode_to_utf8(raw, text, self.ended);
                debug_assert_eq!(result, CoderResult::InputEmpty);
                if invalid && let Some(at) = memchr::memmem::find(&text[..written], "\u{fffd}".as_bytes()) {
                    text[at] = INVALID;
                }
                written
            }
            None if self.encoding == TextEncoding::Below(0x80) => {
                text.iter_mut().zip(raw).for_each(|(text, byte)| *text = if byte.is_ascii() { *byte } else { INVALID });
                raw.len()
            }
            None => encoding_rs::mem::convert_latin1_to_utf8(raw, text),
        };
        self.pending = 0..length;
        Ok(())
    }
}

impl Read for Transcoder {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.pending.is_empty() && !self.ended {
            self.refill()?;
        }
        (&self.text[self.pending.clone()]).read(buffer).inspect(|read| self.pending.start += read)
    }
}

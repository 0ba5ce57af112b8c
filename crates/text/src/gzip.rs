//! Writes one gzip member from pieces that can be compressed on any core. Each starts with the end of the one before
//! as its dictionary, and ends on a whole byte.

use flate2::{Compress, Compression, Crc, FlushCompress};

use crate::{Error, Result};

const PIECE_BYTES: usize = 256 << 10;
const WINDOW_BYTES: usize = 32 << 10;
/// Deflate, with no name and no time, from an unknown system.
pub(crate) const HEADER: [u8; 10] = [0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 0xff];

#[derive(Default)]
pub(crate) struct Cutter {
    piece: Piece,
    checksum: Crc,
}

#[derive(Default)]
pub struct Piece {
    /// The dictionary, and from `start` on the content.
    text: Vec<u8>,
    start: usize,
    /// Only the last piece has one.
    trailer: Vec<u8>,
}

impl Cutter {
    /// Pieces have one size, so that the file does not depend on how its content came.
    pub fn push(&mut self, mut content: &[u8]) -> Vec<Piece> {
        self.checksum.update(content);
        let mut pieces = Vec::new();
        while let Some((end, rest)) = content.split_at_checked(self.piece.start + PIECE_BYTES - self.piece.text.len()) {
            self.piece.text.extend_from_slice(end);
            let text = self.piece.text[self.piece.text.len() - WINDOW_BYTES..].to_vec();
            pieces.push(std::mem::replace(&mut self.piece, Piece { text, start: WINDOW_BYTES, trailer: Vec::new() }));
            content = rest;
        }
        self.piece.text.extend_from_slice(content);
        pieces
    }

    pub fn finish(self) -> Piece {
        Piece { trailer: [self.checksum.sum(), self.checksum.amount()].map(u32::to_le_bytes).concat(), ..self.piece }
    }
}

impl Piece {
    pub fn compress(self) -> Result<Vec<u8>> {
        let (dictionary, content) = self.text.split_at(self.start);
        let mut deflater = Compress::new(Compression::default(), false);
        if !dictionary.is_empty() {
            deflater.set_dictionary(dictionary).map_err(Error::new)?;
        }
        // More than deflate can need, so one call does it all.
        let mut out = Vec::with_capacity(content.len() + content.len() / 4 + 1024);
        let flush = if self.trailer.is_empty() { FlushCompress::Sync } else { FlushCompress::Finish };
        deflater.compress_vec(content, &mut out, flush).map_err(Error::new)?;
        if out.len() == out.capacity() {
            return Err(Error::new("internal error: compressed data outgrew its buffer"));
        }
        out.extend(self.trailer);
        out.shrink_to_fit();
        Ok(out)
    }
}

#[cfg(test)]
mod tests {
    use std::io::Read;

    use super::*;

    fn packed(content: &[u8], step: usize) -> Vec<u8> {
        let mut cutter = Cutter::default();
        let mut pieces: Vec<_> = content.chunks(step).flat_map(|part| cutter.push(part)).collect();
        pieces.push(cutter.finish());
        HEADER.into_iter().chain(pieces.into_iter().flat_map(|piece| piece.compress().unwrap())).collect()
    }

    #[test]
    fn the_pieces_make_one_member_however_the_content_comes() {
        let noise = (0..2 * PIECE_BYTES as u64).map(|at| (at.pow(2).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 56) as u8);
        let text: Vec<_> = (0..100_000).flat_map(|number| format!("{number},").into_bytes()).collect();
        for content in [Vec::new(), noise.collect(), text] {
            let (file, mut read) = (packed(&content, 1000), Vec::new());
            flate2::read::GzDecoder::new(&file[..]).read_to_end(&mut read).unwrap();
            assert!(read == content && file == packed(&content, 1 << 20));
        }
    }
}

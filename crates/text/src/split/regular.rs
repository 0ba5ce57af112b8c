//! The fast path, for blocks in which every record has the expected cells and every enclosure is in its place.

use bytes::Bytes;

use super::masks::{Masks, WithMasks};
use super::{Cells, Lines, NO_QUOTE, Shape};
use crate::Dialect;

/// `None` if the block is not regular.
pub(super) fn split(text: &Bytes, dialect: &Dialect, shape: Shape) -> Option<Cells> {
    let (&[separator], width) = (dialect.separator.as_bytes(), shape.expected) else { return None };
    let has_escapes = dialect.escape.bytes().next().is_some_and(|escape| memchr::memchr(escape, text).is_some());
    if dialect.fixed.is_some() || dialect.enclosure.len() > 1 || shape.read > width || shape.tracks_enclosures {
        return None;
    }
    if has_escapes
        || width == 0
        || text.last() != Some(&b'\n')
        || matches!(separator, b'\r' | b'\n')
        || dialect.quote_byte() == Some(separator)
    {
        return None;
    }
    let index = Indexer { text, separator, quote: dialect.quote_byte().unwrap_or(NO_QUOTE) }.run_fastest()?;
    let ends_line = |row: &[u32]| text[row[width - 1] as usize] == b'\n';
    if index.ends.len() != index.rows * width + 1 || !index.ends[1..].chunks_exact(width).all(ends_line) {
        return None;
    }
    let mut doubled = vec![Vec::new(); if index.doubled.is_empty() { 0 } else { width }];
    index.doubled.iter().for_each(|cell| doubled[(cell % width as u32) as usize].push(cell / width as u32));
    let cells = Cells {
        text: text.clone(),
        width,
        rows: index.rows,
        quote: dialect.quote_byte().filter(|_| index.has_quotes),
        doubled,
        has_cr: index.has_cr,
        consumed: text.len(),
        line_count: (index.rows + index.enclosed_breaks.len()) as u32,
        lines: Lines::Regular(index.enclosed_breaks),
        ends: index.ends,
        oddities: Vec::new(),
        ragged: Vec::new(),
    };
    let has_empty_line = width == 1 && (0..cells.rows).any(|row| cells.column(0).range(row).is_empty());
    (!(has_empty_line || (dialect.drops_cr && index.has_enclosed_cr))).then_some(cells)
}

struct Indexer<'a> {
    text: &'a [u8],
    separator: u8,
    quote: u8,
}

#[derive(Default)]
struct Index {
    ends: Vec<u32>,
    rows: usize,
    enclosed_breaks: Vec<u32>,
    /// The numbers of the cells that hold doubled enclosures.
    doubled: Vec<u32>,
    has_quotes: bool,
    has_cr: bool,
    has_enclosed_cr: bool,
}

impl Index {
    /// Before the chunk's `ends` are pushed.
    #[inline(always)]
    fn note_doubled(&mut self, mut quotes: u64, ends: u64) {
        while quotes != 0 {
            let cell = self.ends.len() as u32 - 1 + (ends & (quotes ^ (quotes - 1))).count_ones();
            if self.doubled.last() != Some(&cell) {
                self.doubled.push(cell);
            }
            quotes &= quotes - 1;
        }
    }
}

impl WithMasks for Indexer<'_> {
    type Output = Option<Index>;

    #[inline(always)]
    fn run(self, find: impl Fn(&[u8; 64], u8, u8) -> Masks, list: impl Fn(&mut Vec<u32>, u32, u64)) -> Option<Index> {
        let mut index = Index { ends: Vec::with_capacity(self.text.len() / 6 + 64), ..Index::default() };
        index.ends.push(u32::MAX);
        let (chunks, rest) = self.text.as_chunks::<64>();
        let mut padded = [0xfe; 64];
        padded[..rest.len()].copy_from_slice(rest);
        // What the last byte of the previous chunk was, as bit 0.
        let (mut after_end, mut after_closing, mut after_cr) = (1, 0, 0);
        let (mut open, mut misplaced, mut any_cr) = (0_u64, 0, 0);
        for at in 0..=chunks.len() {
            let Masks { separator, quote, lf, mut cr } =
                find(chunks.get(at).unwrap_or(&padded), self.separator, self.quote);
            let (mut ends, mut row_ends, base) = (separator | lf, lf, at as u32 * 64);
            if quote | open | after_closing != 0 {
                let enclosed = prefix_xor(quote) ^ open;
                open = ((enclosed as i64) >> 63) as u64;
                index.has_enclosed_cr |= cr & enclosed != 0;
                (ends, row_ends, cr) = (ends & !enclosed, lf & !enclosed, cr & !enclosed);
                let (opening, closing) = (quote & enclosed, quote & !enclosed);
                let follows_closing = closing << 1 | after_closing;
                misplaced |= opening & !(ends << 1 | after_end | follows_closing);
                misplaced |= follows_closing & !(ends | cr | opening);
                after_closing = closing >> 63;
                index.has_quotes = true;
                index.note_doubled(opening & follows_closing, ends);
                if lf & enclosed != 0 {
                    list(&mut index.enclosed_breaks, base, lf & enclosed);
                }
            }
            misplaced |= (cr << 1 | after_cr) & !lf;
            (after_end, after_cr, any_cr) = (ends >> 63, cr >> 63, any_cr | cr);
            index.rows += row_ends.count_ones() as usize;
            list(&mut index.ends, base, ends);
        }
        index.has_cr = any_cr != 0;
        (misplaced | open == 0).then_some(index)
    }
}

/// Sets each bit that has an odd number of set bits at or below it.
#[inline(always)]
fn prefix_xor(bits: u64) -> u64 {
    [1, 2, 4, 8, 16, 32].into_iter().fold(bits, |bits, shift| bits ^ bits << shift)
}

//! The stable order of keys that compare as bytes.
//!
//! The first bytes that differ between keys are packed into one integer with the row's number, so that most of the
//! work is a sort of integers. Rows that tie are sorted again by their next bytes.

use std::ops::Range;

const WINDOW: usize = 32;
const PACKED_BYTES: usize = 12;
/// Fewer rows are compared as they are.
const ROWS_WORTH_PACKING: usize = 48;

/// The packed bytes, and in the lowest 32 bits the row.
type Entry = u128;

/// The rows in order. No key may be the start of another, which holds for Arrow's row format.
pub fn stable_order(keys: &[&[u8]]) -> impl Iterator<Item = usize> + use<> {
    let mut entries = Vec::from_iter(0..keys.len() as Entry);
    let mut todo: Vec<(Range<usize>, usize)> = vec![(0..keys.len(), 0)];
    while let Some((range, depth)) = todo.pop() {
        let (mut start, tied) = (range.start, &mut entries[range]);
        let rest = |entry: &Entry| keys[row(*entry)].get(depth..).unwrap_or_default();
        if tied.len() < ROWS_WORTH_PACKING {
            tied.sort_by_key(rest);
        } else if let Some(decided) = sort_by_window(tied, rest) {
            for tie in tied.chunk_by(|one, next| one >> 32 == next >> 32) {
                todo.extend((tie.len() > 1).then(|| (start..start + tie.len(), depth + decided)));
                start += tie.len();
            }
        }
    }
    entries.into_iter().map(row)
}

fn row(entry: Entry) -> usize {
    entry as u32 as usize
}

/// Gives the number of bytes that have been sorted by, unless those were all.
fn sort_by_window<'a>(entries: &mut [Entry], key: impl Fn(&Entry) -> &'a [u8]) -> Option<usize> {
    let mut longest = 0;
    let window = |entry: &Entry| {
        let (key, mut window) = (key(entry), [0; WINDOW]);
        longest = longest.max(key.len());
        window[..key.len().min(WINDOW)].copy_from_slice(&key[..key.len().min(WINDOW)]);
        window
    };
    let windows: Vec<_> = entries.iter().map(window).collect();
    let mut differences = [0; WINDOW];
    for window in &windows {
        (0..WINDOW).for_each(|at| differences[at] |= window[at] ^ windows[0][at]);
    }
    let varying: Vec<_> = (0..WINDOW).filter(|at| differences[*at] != 0).collect();
    let packed = &varying[..varying.len().min(PACKED_BYTES)];
    for (entry, window) in entries.iter_mut().zip(&windows) {
        *entry = packed.iter().fold(0, |bytes, at| bytes << 8 | Entry::from(window[*at])) << 32 | row(*entry) as Entry;
    }
    drop(windows);
    // The stable sort makes use of stretches that are in order already, as those of a merge are.
    entries.sort();
    varying.get(PACKED_BYTES).copied().or((longest > WINDOW).then_some(WINDOW))
}

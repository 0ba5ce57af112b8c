//! Parquet's encodings of small numbers.

/// Indices are written in groups, and a group of equal ones as a run.
const GROUP: usize = 504;
const DELTA_BLOCK: usize = 128;
const MINIBLOCK: usize = 32;

fn varint(mut value: u64, out: &mut Vec<u8>) {
    while value >= 0x80 {
        out.push(value as u8 | 0x80);
        value >>= 7;
    }
    out.push(value as u8);
}

fn zigzag(value: i64, out: &mut Vec<u8>) {
    varint(((value << 1) ^ (value >> 63)) as u64, out);
}

/// The values at `width` bits each, and zeros up to `count` of them.
fn pack(values: impl Iterator<Item = u64>, width: u32, count: usize, out: &mut Vec<u8>) {
    let end = out.len() + count * width as usize / 8;
    let (mut pending, mut bits) = (0_u64, 0);
    for value in values {
        pending |= value << bits;
        bits += width;
        if bits >= 64 {
            out.extend_from_slice(&pending.to_le_bytes());
            bits -= 64;
            pending = value.unbounded_shr(width - bits);
        }
    }
    out.extend_from_slice(&pending.to_le_bytes());
    out.resize(end, 0);
}

/// Which rows have a value, as definition levels. `bitmap` is `None` if all have.
pub fn levels(rows: usize, bitmap: Option<&[u8]>) -> Vec<u8> {
    let mut out = Vec::new();
    varint(if bitmap.is_some() { rows.div_ceil(8) << 1 | 1 } else { rows << 1 } as u64, &mut out);
    out.extend(bitmap.map_or(&[1][..], |bitmap| &bitmap[..rows.div_ceil(8)]));
    out
}

/// RLE_DICTIONARY.
pub fn indices(indices: &[u32], width: u32, out: &mut Vec<u8>) {
    out.push(width as u8);
    for group in indices.chunks(GROUP) {
        if group.iter().all(|index| *index == group[0]) {
            varint((group.len() as u64) << 1, out);
            out.extend(&group[0].to_le_bytes()[..width.div_ceil(8) as usize]);
        } else {
            varint((group.len().div_ceil(8) as u64) << 1 | 1, out);
            pack(group.iter().map(|index| u64::from(*index)), width, group.len().next_multiple_of(8), out);
        }
    }
}

/// DELTA_BINARY_PACKED.
pub fn deltas(values: &[i64], out: &mut Vec<u8>) {
    for number in [DELTA_BLOCK, DELTA_BLOCK / MINIBLOCK, values.len()] {
        varint(number as u64, out);
    }
    zigzag(values.first().copied().unwrap_or(0), out);
    let deltas: Vec<_> = values.windows(2).map(|pair| pair[1].wrapping_sub(pair[0])).collect();
    for block in deltas.chunks(DELTA_BLOCK) {
        let least = block.iter().copied().min().unwrap_or(0);
        zigzag(least, out);
        let widths = out.len();
        out.extend([0; DELTA_BLOCK / MINIBLOCK]);
        for (at, miniblock) in block.chunks(MINIBLOCK).enumerate() {
            let above = miniblock.iter().map(|delta| delta.wrapping_sub(least) as u64);
            let width = 64 - above.clone().fold(0, |all, value| all | value).leading_zeros();
            out[widths + at] = width as u8;
            pack(above, width, MINIBLOCK, out);
        }
    }
}

//! Where to cut a file, so that its parts can be read by themselves.

use crate::split::RecordReader;
use crate::{Layout, TextEncoding};

/// How many records after a cut are looked at, and how many places are tried.
const RECORDS_CHECKED: usize = 8;
const PLACES_TRIED: usize = 256;

impl TextEncoding {
    /// Whether decoding can start after any line feed.
    pub fn restarts_at_lines(self) -> bool {
        match self {
            Self::Utf8 | Self::Below(_) => true,
            Self::Utf16 { .. } => false,
            Self::Other(encoding) => encoding.is_single_byte(),
        }
    }
}

/// The start of a line in bytes from the middle of a file: one after which records have their width, if there is such
/// a one. It is still a guess, since only the text before can tell whether it is inside an enclosure.
pub fn likely_record_start(window: &[u8], layout: &Layout) -> Option<usize> {
    let line_starts = memchr::memchr_iter(b'\n', window).map(|end| end + 1);
    // As between blocks, no run of line ends is cut in two.
    let mut places = line_starts.filter(|start| window.get(*start).is_some_and(|byte| !matches!(byte, b'\n' | b'\r')));
    let first = places.next()?;
    let fitting =
        [first].into_iter().chain(places).take(PLACES_TRIED).find(|start| has_records(&window[*start..], layout));
    Some(fitting.unwrap_or(first))
}

fn has_records(mut text: &[u8], layout: &Layout) -> bool {
    for checked in 0..RECORDS_CHECKED {
        let mut reader = RecordReader::new(&layout.dialect, text, false);
        match reader.read_record() {
            Ok(Some(_)) if reader.cells().count() == layout.width => text = &text[reader.at..],
            Ok(None) => return checked > 0,
            _ => return false,
        }
    }
    true
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Dialect;

    #[test]
    fn a_line_break_inside_a_cell_is_passed_over() {
        let layout = Layout { dialect: Dialect::delimited(",", "\""), width: 2, cells: Vec::new(), title_lines: 0 };
        let window = b"one\ntwo\nthree\"\n\n7,\"a\nb\"\n8,c\n9,";
        assert_eq!(likely_record_start(window, &layout).map(|start| window[start]), Some(b'7'));
        assert_eq!(likely_record_start(b"no line ends\r", &layout), None);
    }
}

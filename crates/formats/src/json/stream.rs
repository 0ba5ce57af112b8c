use std::io::Read;
use std::ops::ControlFlow;

use super::{Json, Parser};
use crate::{Error, Result};

const BLOCK: u64 = 1 << 20;

/// Visits the values of a UTF-8 stream, of which only about one is in memory at a time. One may have `limit` bytes.
pub fn read_values(
    mut bytes: impl Read,
    limit: u64,
    mut visit: impl FnMut(&Json) -> Result<ControlFlow<()>>,
) -> Result<()> {
    let (mut buffer, mut lines_before) = (Vec::new(), 0);
    let lines = |bytes: &[u8]| memchr::memchr_iter(b'\n', bytes).count() as u64;
    loop {
        // A value that has not ended is parsed again, so the buffer grows fast.
        let wanted = (3 * buffer.len() as u64).max(BLOCK).min(limit.saturating_sub(buffer.len() as u64).max(1));
        let is_last = (bytes.by_ref().take(wanted).read_to_end(&mut buffer)? as u64) < wanted;
        // No number and no character goes on past a line end.
        let end = if is_last { buffer.len() } else { memchr::memrchr(b'\n', &buffer).map_or(0, |at| at + 1) };
        let text = str::from_utf8(&buffer[..end]).map_err(|bad| {
            Error::new("the text is not valid UTF-8, which JSON must be")
                .at_line(lines_before + lines(&buffer[..bad.valid_up_to()]) + 1)
        })?;
        let (mut parser, mut done) = (Parser::new(text), 0);
        while let Some(value) = parser.next() {
            match value {
                Ok(value) if visit(&value)?.is_break() => return Ok(()),
                Ok(_) => done = end - parser.rest().len(),
                Err(error) if is_last || parser.is_stuck() => {
                    return Err(Error::new(&error.message).at_line(lines_before + error.line.unwrap_or(1)));
                }
                Err(_) => break,
            }
        }
        if is_last {
            return Ok(());
        }
        lines_before += lines(&buffer[..done]);
        buffer.drain(..done);
        if buffer.len() as u64 > limit {
            return Err(Error::new(format!("a JSON value is longer than the limit of {} MiB", limit >> 20))
                .at_line(lines_before + 1));
        }
    }
}

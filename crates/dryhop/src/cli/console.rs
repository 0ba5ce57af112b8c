//! Printing. A closed pipe is never an error, so results of writes are ignored.

use std::fs::File;
use std::io::Write;

use dryhop_document::{Error, Result};
use dryhop_engine::{Level, Log};

use super::Exit;

pub fn print(text: &str) {
    let _ = std::io::stdout().write_all(text.as_bytes());
}

pub fn note(text: &str) {
    let _ = writeln!(std::io::stderr(), "{text}");
}

pub fn fail(error: &Error) -> Exit {
    note(&format!("error: {error}"));
    Exit::Failure
}

/// As Hop's: errors go to standard error, and the rest to standard output.
pub fn log() -> Log {
    Log::default().with_listener(|line| match line.level {
        Level::Error => note(line.to_string().trim_end()),
        _ => print(&line.to_string()),
    })
}

pub fn also_to_file(log: Log, path: &str) -> Result<Log> {
    let file = File::create(path).map_err(|cause| Error::from(cause).in_file(path))?;
    Ok(log.with_listener(move |line| drop((&file).write_all(line.to_string().as_bytes()))))
}

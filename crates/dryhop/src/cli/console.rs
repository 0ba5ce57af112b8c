//! Printing. A closed pipe is never an error, so results of writes are ignored. Colour is for terminals only, and
//! honours `NO_COLOR`.

use std::fs::File;
use std::io::Write;

use clap::builder::styling::{AnsiColor, Style};
use dryhop_document::{Error, Result};
use dryhop_engine::{Level, Log};

use super::Exit;
use super::progress::stepping_around;

pub fn print(text: &str) {
    let _ = stepping_around(|| std::io::stdout().write_all(text.as_bytes()));
}

pub fn print_styled(text: &str) {
    let _ = stepping_around(|| anstream::stdout().write_all(text.as_bytes()));
}

/// A line on standard error.
pub fn note(text: &str) {
    let _ = stepping_around(|| writeln!(anstream::stderr(), "{text}"));
}

fn coloured(text: &str, colour: AnsiColor) -> String {
    let style = Style::new().bold().fg_color(Some(colour.into()));
    format!("{style}{text}{style:#}")
}

pub fn alarming(text: &str) -> String {
    coloured(text, AnsiColor::Red)
}

pub fn fail(error: &Error) -> Exit {
    note(&format!("{}: {error}", alarming("error")));
    Exit::Failure
}

pub fn warn(warning: &Error) {
    note(&format!("{}: {warning}", coloured("warning", AnsiColor::Yellow)));
}

/// As Hop's: errors go to standard error, and the rest to standard output.
pub fn log() -> Log {
    Log::default().with_listener(|line| match line.level {
        Level::Error => note(&coloured(line.to_string().trim_end(), AnsiColor::Red)),
        _ => print(&line.to_string()),
    })
}

/// For commands whose result is on standard output.
pub fn log_to_stderr() -> Log {
    Log::default().with_listener(|line| note(line.to_string().trim_end()))
}

pub fn also_to_file(log: Log, path: &str) -> Result<Log> {
    let file = File::create(path).map_err(|cause| Error::from(cause).in_file(path))?;
    Ok(log.with_listener(move |line| drop((&file).write_all(line.to_string().as_bytes()))))
}

/// Rows as lines, with the first `text_columns` aligned left and the others right.
pub fn aligned<const N: usize>(rows: &[[String; N]], text_columns: usize) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line = |row: &[String; N]| {
        let cell = |(at, (cell, width)): (usize, (&String, usize))| {
            if at < text_columns { format!("{cell:<width$}") } else { format!("{cell:>width$}") }
        };
        format!("{}\n", row.iter().zip(widths).enumerate().map(cell).collect::<Vec<_>>().join("  ").trim_end())
    };
    rows.iter().map(line).collect()
}

//! Values in PostgreSQL's text form, which the server reads as whatever type it needs.

use bytes::BytesMut;
use dryhop_values::ValueType;
use tokio_postgres::types::{Format, IsNull, ToSql, Type, to_sql_checked};

use crate::cell::{Cell, Cells, WallTime, push_digits};

fn write(cell: Cell<'_>, out: &mut Vec<u8>) {
    match cell {
        Cell::Null => {}
        Cell::Integer(value) => out.extend_from_slice(itoa::Buffer::new().format(value).as_bytes()),
        Cell::Number(value) if value.is_infinite() => {
            out.extend_from_slice(if value > 0.0 { b"+Infinity" } else { b"-Infinity" })
        }
        Cell::Number(value) => {
            out.extend_from_slice(ryu::Buffer::new().format(value).trim_end_matches(".0").as_bytes())
        }
        Cell::Text(text) => out.extend_from_slice(text.as_bytes()),
        Cell::Bytes(bytes) => out.extend(b"\\x".iter().copied().chain(hex::encode(bytes).into_bytes())),
        Cell::Boolean(value) => out.extend_from_slice(if value { b"true".as_slice() } else { b"false" }),
        Cell::Instant(nanos) => {
            // A column without a zone ignores the offset, and so takes the local time.
            let time = WallTime::of(nanos);
            time.write(out);
            let offset = time.offset_seconds.unsigned_abs();
            out.push(if time.offset_seconds < 0 { b'-' } else { b'+' });
            push_digits(offset / 3600, 2, out);
            for part in [offset / 60 % 60, offset % 60].into_iter().filter(|_| !offset.is_multiple_of(3600)) {
                out.push(b':');
                push_digits(part, 2, out);
            }
            if time.time.year < 1 {
                out.extend_from_slice(b" BC");
            }
        }
    }
}

/// One line of `COPY`. Each column comes with the type of the table's column.
pub fn write_copy_row(columns: &[(Cells<'_>, ValueType)], row: usize, out: &mut Vec<u8>) {
    let needs_escape = |byte: &u8| matches!(byte, b'\\' | b'\t' | b'\n' | b'\r');
    for (cells, kind) in columns {
        match cells(row) {
            Cell::Null => out.extend_from_slice(b"\\N"),
            Cell::Text(text) if text.as_bytes().iter().any(needs_escape) => {
                let escaped = text.replace('\\', r"\\").replace('\t', r"\t").replace('\n', r"\n").replace('\r', r"\r");
                out.extend_from_slice(escaped.as_bytes());
            }
            cell @ Cell::Bytes(_) => {
                out.push(b'\\');
                write(cell, out);
            }
            // COPY refuses a fraction for a whole number. The rows are then inserted singly, which rounds it.
            Cell::Number(value) if *kind == ValueType::Integer && value.fract() == 0.0 && value.abs() < 9e18 => {
                write(Cell::Integer(value as i64), out)
            }
            cell => write(cell, out),
        }
        out.push(b'\t');
    }
    out.pop();
    out.push(b'\n');
}

pub struct Argument<'a>(pub Cell<'a>);

impl std::fmt::Debug for Argument<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("?")
    }
}

impl ToSql for Argument<'_> {
    fn to_sql(&self, _: &Type, out: &mut BytesMut) -> Result<IsNull, Box<dyn std::error::Error + Sync + Send>> {
        let mut text = Vec::new();
        write(self.0, &mut text);
        out.extend_from_slice(&text);
        Ok(if matches!(self.0, Cell::Null) { IsNull::Yes } else { IsNull::No })
    }

    fn accepts(_: &Type) -> bool {
        true
    }

    fn encode_format(&self, _: &Type) -> Format {
        Format::Text
    }

    to_sql_checked!();
}

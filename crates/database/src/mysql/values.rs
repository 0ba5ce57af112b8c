//! MySQL's columns as Hop's fields, and its values as cells.

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};
use dryhop_values::masks::calendar::DateTime;
use dryhop_values::{Field, ValueType};
use mysql_async::consts::{ColumnFlags, ColumnType};
use mysql_async::{Column, Row, Value};

use crate::cell::{Cell, WallTime};
use crate::collector::Collector;
use crate::statement::decimal_field;
use crate::{Error, Result};

const BINARY_CHARACTER_SET: u16 = 63;
/// The server counts four bytes for each character that it may send.
const BYTES_PER_CHARACTER: u32 = 4;
/// From this number on, a column's decimals mean that they are not fixed.
const ANY_DECIMALS: u8 = 31;

pub fn field(column: &Column) -> Field {
    use ColumnType::*;
    let name = column.name_str();
    let of = |kind| Field::new(name.as_ref(), kind);
    let (length, is_unsigned) = (column.column_length(), column.flags().contains(ColumnFlags::UNSIGNED_FLAG));
    match column.column_type() {
        MYSQL_TYPE_TINY | MYSQL_TYPE_BIT if length == 1 => of(ValueType::Boolean),
        MYSQL_TYPE_TINY => of(ValueType::Integer).with_size(2, 0),
        MYSQL_TYPE_SHORT | MYSQL_TYPE_YEAR => of(ValueType::Integer).with_size(4, 0),
        MYSQL_TYPE_LONG if is_unsigned => of(ValueType::Integer).with_size(15, 0),
        MYSQL_TYPE_INT24 | MYSQL_TYPE_LONG => of(ValueType::Integer).with_size(9, 0),
        MYSQL_TYPE_LONGLONG if is_unsigned => of(ValueType::BigNumber).with_size(20, 0),
        MYSQL_TYPE_LONGLONG => of(ValueType::Integer).with_size(15, 0),
        MYSQL_TYPE_FLOAT | MYSQL_TYPE_DOUBLE => of(ValueType::Number),
        MYSQL_TYPE_DECIMAL | MYSQL_TYPE_NEWDECIMAL => {
            // The length counts the sign and the point.
            let scale = i32::from(column.decimals());
            decimal_field(&name, length as i32 - i32::from(!is_unsigned) - i32::from(scale > 0), scale)
        }
        MYSQL_TYPE_DATE | MYSQL_TYPE_NEWDATE | MYSQL_TYPE_TIME => of(ValueType::Date),
        MYSQL_TYPE_DATETIME | MYSQL_TYPE_TIMESTAMP => of(ValueType::Timestamp),
        MYSQL_TYPE_JSON | MYSQL_TYPE_NULL => of(ValueType::String),
        _ if column.character_set() == BINARY_CHARACTER_SET => of(ValueType::Binary),
        MYSQL_TYPE_VAR_STRING | MYSQL_TYPE_VARCHAR | MYSQL_TYPE_STRING if length > 0 => {
            of(ValueType::String).with_size((length / BYTES_PER_CHARACTER) as i32, -1)
        }
        _ => of(ValueType::String),
    }
}

pub fn argument(cell: Cell<'_>) -> Value {
    match cell {
        Cell::Null => Value::NULL,
        Cell::Integer(value) => Value::Int(value),
        Cell::Number(value) => Value::Double(value),
        Cell::Boolean(value) => Value::Int(value.into()),
        Cell::Text(text) => text.into(),
        Cell::Bytes(bytes) => bytes.into(),
        // As text, which is how Hop's driver sends it and a variable holds it. `WallTime::text` would drop the
        // sign of a year, and give more decimals than the server keeps.
        Cell::Instant(nanos) => {
            let WallTime { time: DateTime { year, month, day, hour, minute, second, .. }, nanos, .. } =
                WallTime::of(nanos);
            let fraction = if nanos < 1000 { String::new() } else { format!(".{:06}", nanos / 1000) };
            format!("{year:04}-{month:02}-{day:02} {hour:02}:{minute:02}:{second:02}{fraction}").into()
        }
    }
}

/// About how many bytes an argument takes.
pub fn size(cell: Cell<'_>) -> usize {
    match cell {
        Cell::Text(text) => text.len(),
        Cell::Bytes(bytes) => bytes.len(),
        _ => 8,
    }
}

/// The server rounds a `FLOAT` to six digits, and a `DOUBLE` to its decimals if it has some.
pub fn is_exact_as_text(column: &Column) -> bool {
    match column.column_type() {
        ColumnType::MYSQL_TYPE_FLOAT => false,
        ColumnType::MYSQL_TYPE_DOUBLE => column.decimals() >= ANY_DECIMALS,
        _ => true,
    }
}

/// A number or time of a text answer, as a binary answer has it.
fn from_text(value: &Value, column: &Column) -> Option<Value> {
    use ColumnType::*;
    let Value::Bytes(bytes) = value else { return None };
    let text = || std::str::from_utf8(bytes).ok();
    let parts = || {
        let (whole, fraction) = text()?.split_once('.').unwrap_or((text()?, ""));
        let numbers = whole.trim_start_matches('-').split(['-', ' ', ':']).map(|part| part.parse().ok());
        Some((numbers.collect::<Option<Vec<u16>>>()?, format!("{fraction:0<6}").parse().ok()?))
    };
    match column.column_type() {
        MYSQL_TYPE_TINY | MYSQL_TYPE_SHORT | MYSQL_TYPE_YEAR | MYSQL_TYPE_INT24 | MYSQL_TYPE_LONG
        | MYSQL_TYPE_LONGLONG => text()?.parse().ok().map(Value::Int),
        MYSQL_TYPE_FLOAT | MYSQL_TYPE_DOUBLE => text()?.parse().ok().map(Value::Double),
        MYSQL_TYPE_DATE | MYSQL_TYPE_NEWDATE | MYSQL_TYPE_DATETIME | MYSQL_TYPE_TIMESTAMP => {
            let (parts, micros) = parts()?;
            let part = |at: usize| parts.get(at).map_or(0, |part| *part as u8);
            Some(Value::Date(parts[0], part(1), part(2), part(3), part(4), part(5), micros))
        }
        MYSQL_TYPE_TIME => {
            let (parts, micros) = parts()?;
            let [hours, minutes, seconds] = parts[..] else { return None };
            let (days, hours) = (u32::from(hours / 24), (hours % 24) as u8);
            Some(Value::Time(bytes.starts_with(b"-"), days, hours, minutes as u8, seconds as u8, micros))
        }
        _ => None,
    }
}

pub fn collect(row: &Row, collector: &mut Collector) -> Result<()> {
    for (at, column) in row.columns_ref().iter().enumerate().take(collector.width()) {
        let digits;
        let value = row.as_ref(at).unwrap_or(&Value::NULL);
        let parsed = from_text(value, column);
        let cell = match parsed.as_ref().unwrap_or(value) {
            Value::NULL | Value::Date(0, 0, 0, ..) => Cell::Null,
            Value::Int(value) => Cell::Integer(*value),
            Value::Double(value) => Cell::Number(*value),
            // Through its digits, so that 0.1 stays 0.1.
            Value::Float(value) => Cell::Number(value.to_string().parse().unwrap_or(f64::NAN)),
            Value::UInt(value) => {
                digits = value.to_string();
                Cell::Text(&digits)
            }
            Value::Bytes(bytes) if column.column_type() == ColumnType::MYSQL_TYPE_BIT => Cell::Bytes(bytes),
            Value::Bytes(bytes) => std::str::from_utf8(bytes).map_or(Cell::Bytes(bytes), Cell::Text),
            value => Cell::local(time(value).ok_or_else(|| {
                Error::new(format!("{} is not a date", value.as_sql(true))).in_field(&column.name_str())
            })?),
        };
        collector.push(at, cell)?;
    }
    collector.end_row();
    Ok(())
}

fn time(value: &Value) -> Option<NaiveDateTime> {
    match *value {
        Value::Date(year, month, day, hour, minute, second, micros) => NaiveDate::from_ymd_opt(
            year.into(),
            month.into(),
            day.into(),
        )?
        .and_hms_micro_opt(hour.into(), minute.into(), second.into(), micros),
        Value::Time(is_negative, days, hours, minutes, seconds, micros) => {
            let seconds =
                ((i64::from(days) * 24 + i64::from(hours)) * 60 + i64::from(minutes)) * 60 + i64::from(seconds);
            let span = TimeDelta::microseconds(seconds * 1_000_000 + i64::from(micros));
            chrono::DateTime::UNIX_EPOCH.naive_utc().checked_add_signed(if is_negative { -span } else { span })
        }
        _ => None,
    }
}

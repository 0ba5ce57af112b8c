//! Columns of a result as Hop's fields, and their binary values as cells.

use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::BigInt;
use chrono::{DateTime, NaiveDateTime, TimeDelta};
use dryhop_values::{Field, ValueType};
use tokio_postgres::types::{FromSql, Kind, Type};
use tokio_postgres::{Column, Row};

use crate::cell::Cell;
use crate::collector::Collector;
use crate::statement::decimal_field;
use crate::{Error, Result};

/// PostgreSQL counts from the year 2000.
const EPOCH_SECONDS: i64 = 946_684_800;

pub fn field(column: &Column) -> Field {
    let of = |kind| Field::new(column.name(), kind);
    // A declared size is stored with 4 added.
    let size = column.type_modifier().checked_sub(4).filter(|size| *size >= 0);
    match *column.type_() {
        Type::BOOL => of(ValueType::Boolean),
        Type::INT2 => of(ValueType::Integer).with_size(4, 0),
        Type::INT4 => of(ValueType::Integer).with_size(9, 0),
        Type::INT8 | Type::OID => of(ValueType::Integer).with_size(15, 0),
        Type::FLOAT4 | Type::FLOAT8 => of(ValueType::Number),
        // The scale is signed, and takes 11 bits.
        Type::NUMERIC => size.map_or_else(
            || of(ValueType::BigNumber),
            |size| decimal_field(column.name(), size >> 16, ((size & 0x7ff) ^ 1024) - 1024),
        ),
        Type::VARCHAR | Type::BPCHAR => of(ValueType::String).with_size(size.unwrap_or(-1), -1),
        Type::BYTEA => of(ValueType::Binary),
        Type::DATE | Type::TIME => of(ValueType::Date),
        Type::TIMESTAMP | Type::TIMESTAMPTZ => of(ValueType::Timestamp),
        Type::UUID => of(ValueType::Uuid),
        Type::JSON | Type::JSONB => of(ValueType::Json),
        Type::INET => of(ValueType::InternetAddress),
        _ => of(ValueType::String),
    }
}

fn is_decoded(column: &Column) -> bool {
    let is_text =
        matches!(*column.type_(), Type::TEXT | Type::VARCHAR | Type::BPCHAR | Type::NAME | Type::VOID | Type::XML);
    is_text
        || matches!(column.type_().kind(), Kind::Enum(_))
        || !matches!(field(column).kind, ValueType::String | ValueType::InternetAddress)
}

/// The query with its arrays, intervals and the like as text, if it has any.
pub fn with_text_casts(sql: &str, columns: &[Column]) -> Option<String> {
    let output = |(at, column): (usize, &Column)| match is_decoded(column) {
        true => format!("c{at}"),
        // Unlike a cast, `format` gives a type's own output.
        false => format!("CASE WHEN num_nonnulls(c{at}) > 0 THEN format('%s', c{at}) END"),
    };
    let outputs = columns.iter().enumerate().map(output).collect::<Vec<_>>().join(", ");
    let names = (0..columns.len()).map(|at| format!("c{at}")).collect::<Vec<_>>().join(", ");
    (!columns.iter().all(is_decoded))
        .then(|| format!("WITH dryhop_query ({names}) AS (\n{sql}\n) SELECT {outputs} FROM dryhop_query"))
}

struct Raw<'a>(&'a [u8]);

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, raw: &'a [u8]) -> Result<Self, Box<dyn std::error::Error + Sync + Send>> {
        Ok(Self(raw))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}

pub fn collect(row: &Row, collector: &mut Collector) -> Result<()> {
    let mut text = String::new();
    for (at, column) in row.columns().iter().enumerate().take(collector.width()) {
        let cell = match row.try_get(at).map_err(Error::new)? {
            Some(Raw(raw)) => decode(column.type_(), raw, &mut text),
            None => Some(Cell::Null),
        };
        let unreadable = || {
            Error::new(format!("a {} value has no form in Hop, being infinite or malformed", column.type_()))
                .in_field(column.name())
        };
        collector.push(at, cell.ok_or_else(unreadable)?)?;
    }
    collector.end_row();
    Ok(())
}

fn decode<'a>(kind: &Type, raw: &'a [u8], text: &'a mut String) -> Option<Cell<'a>> {
    let long = || raw.try_into().ok().map(i64::from_be_bytes);
    let int = || raw.try_into().ok().map(i32::from_be_bytes);
    let epoch = || Some::<NaiveDateTime>(DateTime::from_timestamp(EPOCH_SECONDS, 0)?.naive_utc());
    Some(match *kind {
        Type::BOOL => Cell::Boolean(raw != [0]),
        Type::INT2 => Cell::Integer(i16::from_be_bytes(raw.try_into().ok()?).into()),
        Type::INT4 => Cell::Integer(int()?.into()),
        Type::OID => Cell::Integer((int()? as u32).into()),
        Type::INT8 => Cell::Integer(long()?),
        // Through its digits, so that 0.1 stays 0.1.
        Type::FLOAT4 => Cell::Number(f32::from_bits(int()? as u32).to_string().parse().ok()?),
        Type::FLOAT8 => Cell::Number(f64::from_bits(long()? as u64)),
        Type::BYTEA => Cell::Bytes(raw),
        Type::DATE => Cell::local(epoch()?.checked_add_signed(TimeDelta::try_days(int()?.into())?)?),
        Type::TIME => Cell::local(DateTime::from_timestamp_micros(long()?)?.naive_utc()),
        Type::TIMESTAMP => Cell::local(epoch()?.checked_add_signed(TimeDelta::microseconds(long()?))?),
        Type::TIMESTAMPTZ => Cell::Instant(
            i128::from(long().filter(|at| *at != i64::MIN)?.checked_add(EPOCH_SECONDS * 1_000_000)?) * 1000,
        ),
        Type::JSONB => Cell::Text(std::str::from_utf8(raw.get(1..)?).ok()?),
        Type::NUMERIC | Type::UUID => {
            *text = if *kind == Type::UUID { uuid::Uuid::from_slice(raw).ok()?.to_string() } else { numeric(raw)? };
            Cell::Text(text)
        }
        _ => Cell::Text(std::str::from_utf8(raw).ok()?),
    })
}

/// Groups of four digits, after their number, the first one's weight, the sign and the scale.
fn numeric(raw: &[u8]) -> Option<String> {
    let words: Vec<_> = raw.as_chunks().0.iter().map(|pair| u16::from_be_bytes(*pair)).collect();
    let ([count, weight, sign, scale], groups) = words.split_first_chunk()?;
    let digits = groups.iter().fold(BigInt::default(), |digits, group| digits * 10_000 + group);
    let digits = match sign {
        0x0000 => digits,
        0x4000 => -digits,
        0xc000 => return Some("NaN".into()),
        _ => return None,
    };
    Some(
        BigDecimal::new(digits, 4 * (i64::from(*count) - 1 - i64::from(*weight as i16)))
            .with_scale((*scale).into())
            .to_plain_string(),
    )
}

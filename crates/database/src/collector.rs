//! Builds columns from the cells that a driver reads.

use std::pin::pin;
use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryBuilder, BooleanBuilder, Float64Builder, Int64Builder, StringViewBuilder};
use arrow::datatypes::{TimestampMillisecondType, TimestampNanosecondType};
use bigdecimal::BigDecimal;
use dryhop_values::masks::java_big;
use dryhop_values::{Field, ValueType, text_is_true};
use futures::{Stream, StreamExt};
use tokio::sync::mpsc::Sender;

use crate::cell::{Cell, NANOS_PER_MILLI, WallTime};
use crate::statement::{Attempt, Failure};
use crate::{Error, Result, Wanted};

/// Some rows of a result.
#[derive(Default)]
pub struct Chunk {
    pub columns: Vec<ArrayRef>,
    pub rows: usize,
}

enum Builder {
    /// Also instants.
    Integers(Int64Builder),
    Numbers(Float64Builder),
    Booleans(BooleanBuilder),
    Bytes(BinaryBuilder),
    Texts(StringViewBuilder),
}

pub struct Collector {
    columns: Vec<(Field, Builder)>,
    rows: usize,
}

impl Collector {
    pub fn new(fields: &[Field]) -> Self {
        let builder = |kind| match kind {
            ValueType::Integer | ValueType::Date | ValueType::Timestamp => Builder::Integers(Int64Builder::new()),
            ValueType::Number => Builder::Numbers(Float64Builder::new()),
            ValueType::Boolean => Builder::Booleans(BooleanBuilder::new()),
            ValueType::Binary => Builder::Bytes(BinaryBuilder::new()),
            _ => Builder::Texts(StringViewBuilder::new()),
        };
        Self { columns: fields.iter().map(|field| (field.clone(), builder(field.kind))).collect(), rows: 0 }
    }

    pub fn width(&self) -> usize {
        self.columns.len()
    }

    pub fn rows(&self) -> usize {
        self.rows
    }

    /// Fails if the value does not fit the column's type, which in SQLite any value may.
    pub fn push(&mut self, column: usize, cell: Cell<'_>) -> Result<()> {
        let (field, builder) = &mut self.columns[column];
        append(builder, field.kind, cell).ok_or_else(|| misfit(field, cell))
    }

    pub fn end_row(&mut self) {
        self.rows += 1;
    }

    pub fn take(&mut self) -> Chunk {
        let finish = |(field, builder): &mut (Field, Builder)| -> ArrayRef {
            match (builder, field.kind) {
                (Builder::Integers(values), ValueType::Date) => {
                    Arc::new(values.finish().reinterpret_cast::<TimestampMillisecondType>())
                }
                (Builder::Integers(values), ValueType::Timestamp) => {
                    Arc::new(values.finish().reinterpret_cast::<TimestampNanosecondType>())
                }
                (Builder::Integers(values), _) => Arc::new(values.finish()),
                (Builder::Numbers(values), _) => Arc::new(values.finish()),
                (Builder::Booleans(values), _) => Arc::new(values.finish()),
                (Builder::Bytes(values), _) => Arc::new(values.finish()),
                (Builder::Texts(values), _) => Arc::new(values.finish()),
            }
        };
        Chunk { columns: self.columns.iter_mut().map(finish).collect(), rows: std::mem::take(&mut self.rows) }
    }
}

/// Sends a server's rows as they arrive, in chunks of at most `size`, for as long as somebody takes them.
pub async fn send_chunks<Row, Cause: Into<Failure>>(
    rows: impl Stream<Item = Result<Row, Cause>>,
    collect: fn(&Row, &mut Collector) -> Result<()>,
    wanted: &Wanted,
    size: usize,
    chunks: Sender<Chunk>,
) -> Attempt<()> {
    let mut rows = pin!(rows.take(wanted.limit.map_or(usize::MAX, |limit| limit as usize)));
    let mut collector = Collector::new(&wanted.fields);
    while let Some(row) = rows.next().await {
        collect(&row.map_err(Into::into)?, &mut collector)?;
        if collector.rows() >= size && chunks.send(collector.take()).await.is_err() {
            return Ok(());
        }
    }
    let _ = chunks.send(collector.take()).await;
    Ok(())
}

fn append(builder: &mut Builder, kind: ValueType, cell: Cell<'_>) -> Option<()> {
    match (builder, cell) {
        (Builder::Integers(values), Cell::Null) => values.append_null(),
        (Builder::Numbers(values), Cell::Null) => values.append_null(),
        (Builder::Booleans(values), Cell::Null) => values.append_null(),
        (Builder::Bytes(values), Cell::Null) => values.append_null(),
        (Builder::Texts(values), Cell::Null) => values.append_null(),
        (Builder::Integers(values), _) if kind == ValueType::Integer => values.append_value(integer(cell)?),
        (Builder::Integers(values), _) if kind == ValueType::Date => {
            values.append_value(instant(cell)?.div_euclid(NANOS_PER_MILLI).try_into().ok()?)
        }
        (Builder::Integers(values), _) => values.append_value(instant(cell)?.try_into().ok()?),
        (Builder::Numbers(values), Cell::Number(value)) => values.append_value(value),
        (Builder::Numbers(values), Cell::Text(text)) => values.append_value(text.parse().ok()?),
        (Builder::Numbers(values), _) => {
            values.append_value(integer(cell).filter(|value| value.unsigned_abs() <= 1 << 53)? as f64)
        }
        (Builder::Booleans(values), Cell::Text(text)) => values.append_value(text_is_true(text.as_bytes())),
        (Builder::Booleans(values), Cell::Bytes(bits)) => values.append_value(bits.iter().any(|bits| *bits != 0)),
        (Builder::Booleans(values), _) => values.append_value(integer(cell)? != 0),
        (Builder::Bytes(values), Cell::Bytes(bytes)) => values.append_value(bytes),
        (Builder::Bytes(values), _) => values.append_value(text(cell)?),
        (Builder::Texts(values), _) if kind == ValueType::BigNumber => {
            values.append_value(java_big(&text(cell)?.parse::<BigDecimal>().ok()?))
        }
        (Builder::Texts(values), Cell::Text(text)) => values.append_value(text),
        (Builder::Texts(values), _) => values.append_value(text(cell)?),
    }
    Some(())
}

fn integer(cell: Cell<'_>) -> Option<i64> {
    match cell {
        Cell::Integer(value) => Some(value),
        Cell::Boolean(value) => Some(value.into()),
        Cell::Number(value) if value as i64 as f64 == value => Some(value as i64),
        Cell::Text(text) => text.parse().ok(),
        _ => None,
    }
}

fn instant(cell: Cell<'_>) -> Option<i128> {
    match cell {
        Cell::Instant(nanos) => Some(nanos),
        // SQLite has no type for times. Hop's driver stores milliseconds, and SQLite's own functions Julian days.
        Cell::Integer(millis) => Some(i128::from(millis) * NANOS_PER_MILLI),
        Cell::Number(days) => Some(((days - 2_440_587.5) * 86_400_000.0).round() as i128)
            .and_then(|millis| millis.checked_mul(NANOS_PER_MILLI)),
        Cell::Text(text) => instant(Cell::parse_time(text)?),
        _ => None,
    }
}

fn text(cell: Cell<'_>) -> Option<String> {
    match cell {
        Cell::Null => None,
        Cell::Integer(value) => Some(value.to_string()),
        Cell::Number(value) => Some(format!("{value:?}")),
        Cell::Text(text) => Some(text.to_owned()),
        Cell::Bytes(bytes) => String::from_utf8(bytes.to_vec()).ok(),
        Cell::Boolean(value) => Some(value.to_string()),
        Cell::Instant(nanos) => Some(WallTime::of(nanos).text()),
    }
}

#[cold]
fn misfit(field: &Field, cell: Cell<'_>) -> Error {
    let value = text(cell).unwrap_or_else(|| "a value that is not UTF-8".into());
    let error = Error::new(format!("the database gave '{value}', which is not a {}", field.kind)).in_field(&field.name);
    match field.kind {
        ValueType::Timestamp => error.with_note(
            "a Timestamp holds the years 1678 to 2261; select a date, or turn off the connection's timestamp support",
        ),
        _ => error.with_note("cast the column in the query"),
    }
}

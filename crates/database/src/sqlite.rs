//! SQLite, on the threads that may block.

use std::sync::Arc;
use std::time::Duration;

use dryhop_document::paths;
use dryhop_values::{Field, ValueType};
use parking_lot::Mutex;
use rusqlite::fallible_iterator::FallibleIterator;
use rusqlite::types::ValueRef;
use rusqlite::{Batch, ErrorCode, OpenFlags};
use tokio::sync::mpsc::Sender;

use crate::cell::{Cell, Cells, NANOS_PER_MILLI, WallTime};
use crate::collector::Collector;
use crate::statement::{Attempt, Failure, refusal_of};
use crate::{Answers, Call, Chunk, Definition, Error, Result, Statement, Values, Wanted};

/// How long to wait for another writer.
const PATIENCE: Duration = Duration::from_secs(60);
/// How many rows tell the type of a column that declares none.
const SAMPLED_ROWS: usize = 1000;

pub struct Sqlite {
    connection: Arc<Mutex<rusqlite::Connection>>,
    interrupt: rusqlite::InterruptHandle,
    times_as_text: bool,
}

impl From<rusqlite::Error> for Failure {
    fn from(cause: rusqlite::Error) -> Self {
        use ErrorCode::{ConstraintViolation, TooBig, TypeMismatch, Unknown};
        let error = Error::new(format!("SQLite says: {cause}"));
        match cause.sqlite_error_code() {
            None | Some(ConstraintViolation | TypeMismatch | TooBig | Unknown) => Self::Refused(error),
            _ => Self::Broken(error),
        }
    }
}

impl Drop for Sqlite {
    fn drop(&mut self) {
        self.interrupt.interrupt();
    }
}

impl Sqlite {
    pub fn open(definition: &Definition, read_only: bool) -> Result<Self, String> {
        let path = match definition.database.as_str() {
            "" | ":memory:" => ":memory:".into(),
            location => paths::local_path(location).ok_or("an SQLite database must be a local file")?,
        };
        let access = if read_only {
            OpenFlags::SQLITE_OPEN_READ_ONLY
        } else {
            OpenFlags::SQLITE_OPEN_READ_WRITE | OpenFlags::SQLITE_OPEN_CREATE
        };
        let open = || {
            let connection = rusqlite::Connection::open_with_flags(&path, access | OpenFlags::SQLITE_OPEN_NO_MUTEX)?;
            connection
                .busy_timeout(definition.option("busy_timeout").parse().map_or(PATIENCE, Duration::from_millis))?;
            connection.pragma_update(
                None,
                "foreign_keys",
                matches!(definition.option("foreign_keys"), "true" | "on" | "1"),
            )?;
            Ok::<_, rusqlite::Error>(connection)
        };
        let connection = open().map_err(|cause| cause.to_string())?;
        let (interrupt, times_as_text) =
            (connection.get_interrupt_handle(), definition.option("date_class").eq_ignore_ascii_case("text"));
        Ok(Self { connection: Arc::new(Mutex::new(connection)), interrupt, times_as_text })
    }

    async fn blocking<T: Send + 'static>(
        &self,
        work: impl FnOnce(&rusqlite::Connection) -> Attempt<T> + Send + 'static,
    ) -> Attempt<T> {
        let connection = Arc::clone(&self.connection);
        tokio::task::spawn_blocking(move || work(&connection.lock())).await.map_err(Error::new)?
    }

    /// The rows that the first statement returns or changes.
    pub async fn run(&mut self, sql: &str) -> Attempt<u64> {
        let sql = sql.to_owned();
        self.blocking(move |connection| {
            let (mut statements, mut first) = (Batch::new(connection, &sql), None);
            while let Some(mut statement) = statements.next()? {
                let count = step(&mut statement, None, |_| Ok(()))?;
                first.get_or_insert(if statement.column_count() > 0 { count } else { connection.changes() });
            }
            Ok(first.unwrap_or(0))
        })
        .await
    }

    pub async fn describe(&mut self, statement: &Statement) -> Attempt<Vec<Field>> {
        let sql = statement.sql.clone();
        self.blocking(move |connection| {
            let mut prepared = connection.prepare(&sql)?;
            let mut fields: Vec<_> =
                prepared.columns().map(|column| declared(column.name(), column.decl_type())).collect();
            let open: Vec<_> = (0..fields.len()).filter(|at| fields[*at].kind == ValueType::None).collect();
            let mut kinds = vec![ValueType::None; open.len()];
            if !open.is_empty() && prepared.readonly() {
                step(&mut prepared, Some(SAMPLED_ROWS as u64), |row| {
                    open.iter().zip(&mut kinds).for_each(|(at, kind)| *kind = widened(*kind, row.get_ref_unwrap(*at)));
                    Ok(())
                })?;
            }
            open.iter()
                .zip(kinds)
                .for_each(|(at, kind)| fields[*at] = Field::new(&fields[*at].name, kind.or(ValueType::String)));
            Ok(fields)
        })
        .await
    }

    pub async fn query(
        &mut self,
        statement: &Statement,
        wanted: &Wanted,
        size: usize,
        chunks: Sender<Chunk>,
    ) -> Attempt<()> {
        let (statement, wanted, times_as_text) = (statement.clone(), wanted.clone(), self.times_as_text);
        self.blocking(move |connection| {
            let (mut prepared, mut collector) =
                (connection.prepare_cached(&statement.sql)?, Collector::new(&wanted.fields));
            bind(&mut prepared, &statement.arguments.iter().map(Values::cells).collect::<Vec<_>>(), 0, times_as_text)?;
            let send = |collector: &mut Collector| {
                chunks.blocking_send(collector.take()).map_err(|_| Error::new("nobody reads the rows"))
            };
            step(&mut prepared, wanted.limit, |row| {
                collect(row, &mut collector)?;
                if collector.rows() >= size { send(&mut collector) } else { Ok(()) }
            })?;
            Ok(send(&mut collector)?)
        })
        .await
    }

    pub async fn execute(&mut self, statements: &[Statement], calls: &[Call], wanted: &Wanted) -> Result<Answers> {
        let (statements, calls, wanted, times_as_text) =
            (statements.to_vec(), calls.to_vec(), wanted.clone(), self.times_as_text);
        let work = move |connection: &rusqlite::Connection| {
            let (mut answers, mut collector) = (Answers::default(), Collector::new(&wanted.fields));
            let cells: Vec<Vec<_>> =
                statements.iter().map(|statement| statement.arguments.iter().map(Values::cells).collect()).collect();
            let mut prepared: Vec<_> = statements.iter().map(|_| None).collect();
            let had_transaction = !connection.is_autocommit();
            let mut make = |call: &Call| {
                let statement = match &mut prepared[call.statement] {
                    Some(statement) => statement,
                    none => none.insert(connection.prepare_cached(&statements[call.statement].sql)?),
                };
                bind(statement, &cells[call.statement], call.row, times_as_text)?;
                let count = step(statement, wanted.limit, |row| collect(row, &mut collector))?;
                Ok(if statement.column_count() > 0 { count } else { connection.changes() })
            };
            for call in &calls {
                match refusal_of(make(call))? {
                    Ok(count) => answers.counts.push(count),
                    // `ON CONFLICT ROLLBACK` has undone the earlier rows too.
                    Err(refusal) if had_transaction && connection.is_autocommit() => return Err(refusal.into()),
                    Err(refusal) => {
                        answers.refusal = Some(refusal);
                        break;
                    }
                }
            }
            Ok(Answers { rows: collector.take(), ..answers })
        };
        Ok(self.blocking(work).await?)
    }
}

/// Runs a statement, and counts the rows that it gives to `each`.
fn step(
    statement: &mut rusqlite::Statement<'_>,
    limit: Option<u64>,
    mut each: impl FnMut(&rusqlite::Row<'_>) -> Result<()>,
) -> Attempt<u64> {
    let (mut rows, mut count) = (statement.raw_query(), 0);
    while Some(count) != limit
        && let Some(row) = rows.next()?
    {
        each(row)?;
        count += 1;
    }
    Ok(count)
}

fn bind(statement: &mut rusqlite::Statement<'_>, cells: &[Cells<'_>], row: usize, times_as_text: bool) -> Attempt<()> {
    for (at, cells) in cells.iter().enumerate() {
        let time;
        let value = match cells(row) {
            Cell::Null => ValueRef::Null,
            Cell::Integer(value) => ValueRef::Integer(value),
            Cell::Number(value) => ValueRef::Real(value),
            Cell::Boolean(value) => ValueRef::Integer(value.into()),
            Cell::Text(text) => text.into(),
            Cell::Bytes(bytes) => bytes.into(),
            Cell::Instant(nanos) if times_as_text => {
                time = WallTime::of(nanos).text();
                time.as_str().into()
            }
            Cell::Instant(nanos) => ValueRef::Integer(nanos.div_euclid(NANOS_PER_MILLI) as i64),
        };
        statement.raw_bind_parameter(at + 1, value)?;
    }
    Ok(())
}

fn collect(row: &rusqlite::Row<'_>, collector: &mut Collector) -> Result<()> {
    for at in 0..collector.width() {
        let cell = match row.get_ref(at).map_err(Error::new)? {
            ValueRef::Null => Cell::Null,
            ValueRef::Integer(value) => Cell::Integer(value),
            ValueRef::Real(value) => Cell::Number(value),
            ValueRef::Text(text) => std::str::from_utf8(text).map_or(Cell::Bytes(text), Cell::Text),
            ValueRef::Blob(bytes) => Cell::Bytes(bytes),
        };
        collector.push(at, cell)?;
    }
    collector.end_row();
    Ok(())
}

/// The field for a declared type; of no type if that says nothing.
fn declared(name: &str, declaration: Option<&str>) -> Field {
    let declaration = declaration.unwrap_or_default().to_uppercase();
    let has = |words: &[&str]| words.iter().any(|word| declaration.contains(word));
    let mut sizes = declaration.split(|c: char| !c.is_ascii_digit()).filter_map(|size| size.parse().ok());
    let (length, scale) = (sizes.next().filter(|_| has(&["("])), sizes.next().unwrap_or(0));
    match length {
        _ if has(&["BIGINT", "INT8"]) => Field::new(name, ValueType::Integer).with_size(15, 0),
        _ if has(&["INT"]) => Field::new(name, ValueType::Integer).with_size(-1, 0),
        _ if has(&["DECIMAL TEXT"]) => Field::new(name, ValueType::BigNumber),
        _ if has(&["CHAR", "CLOB", "TEXT"]) => Field::new(name, ValueType::String),
        _ if has(&["BOOL"]) => Field::new(name, ValueType::Boolean),
        _ if has(&["TIMESTAMP"]) => Field::new(name, ValueType::Timestamp),
        _ if has(&["DATE"]) => Field::new(name, ValueType::Date),
        _ if has(&["BLOB"]) => Field::new(name, ValueType::Binary),
        Some(length @ 1..) if has(&["DECIMAL", "NUMERIC"]) => crate::statement::decimal_field(name, length, scale),
        _ if has(&["REAL", "FLOA", "DOUB", "DECIMAL", "NUMERIC"]) => Field::new(name, ValueType::Number),
        _ => Field::new(name, ValueType::None),
    }
}

fn widened(kind: ValueType, value: ValueRef<'_>) -> ValueType {
    match (kind, value) {
        (_, ValueRef::Null) | (ValueType::Binary, _) => kind,
        (_, ValueRef::Blob(_)) => ValueType::Binary,
        (ValueType::None | ValueType::Integer, ValueRef::Integer(_)) => ValueType::Integer,
        (ValueType::String, _) | (_, ValueRef::Text(_)) => ValueType::String,
        _ => ValueType::Number,
    }
}

//! PostgreSQL: pipelined statements, and `COPY` for inserts.

mod decode;
mod encode;
mod tls;

use std::collections::HashMap;
use std::ops::Range;
use std::pin::pin;
use std::time::Duration;

use bytes::Bytes;
use dryhop_values::masks::Zone;
use dryhop_values::{Field, ValueType};
use futures::stream::FuturesOrdered;
use futures::{SinkExt, StreamExt, TryStreamExt};
use tokio::sync::mpsc::Sender;
use tokio_postgres::types::Type;
use tokio_postgres::{Client, Config, Row, SimpleQueryMessage};

use self::encode::{Argument, write_copy_row};
use crate::cell::Cells;
use crate::collector::{Collector, send_chunks};
use crate::statement::{Attempt, Failure, refusal_of};
use crate::{Answers, Call, Chunk, Definition, Dialect, Error, Result, Statement, Table, Values, Wanted, script};

/// How many statements may be under way before the first is answered.
const PIPELINE_DEPTH: usize = 256;
const COPY_MESSAGE_BYTES: usize = 1 << 16;
const MOST_PREPARED: usize = 256;

pub struct Postgres {
    client: Client,
    /// The task that owns the socket. Ending it closes the connection at once, also in the middle of an answer.
    socket: tokio::task::AbortHandle,
    prepared: HashMap<(String, Vec<Type>), tokio_postgres::Statement>,
    strings_are_untyped: bool,
}

impl Drop for Postgres {
    fn drop(&mut self) {
        self.socket.abort();
    }
}

impl From<tokio_postgres::Error> for Failure {
    fn from(cause: tokio_postgres::Error) -> Self {
        let error = Error::new(format!("PostgreSQL says: {}", explain(&cause)));
        // These classes are about the connection, the transaction or the server, not about a statement.
        let is_fatal =
            |code: &str| ["08", "25", "40", "53", "57", "58", "XX"].iter().any(|class| code.starts_with(class));
        if cause.code().is_none_or(|code| is_fatal(code.code())) { Self::Broken(error) } else { Self::Refused(error) }
    }
}

fn explain(cause: &tokio_postgres::Error) -> String {
    let Some(refusal) = cause.as_db_error() else {
        return std::error::Error::source(cause)
            .map_or_else(|| cause.to_string(), |source| format!("{cause}: {source}"));
    };
    [Some(refusal.message()), refusal.detail(), refusal.hint()].into_iter().flatten().collect::<Vec<_>>().join("; ")
}

impl Postgres {
    pub async fn open(definition: &Definition) -> Result<Self, String> {
        let (mode, connector) = tls::connector(definition)?;
        let mut config = Config::new();
        config
            .host(definition.host())
            .port(definition.port.unwrap_or(5432))
            .password(&definition.password)
            .ssl_mode(mode);
        config.application_name(
            Some(definition.option("applicationname")).filter(|name| !name.is_empty()).unwrap_or("dryhop"),
        );
        if !definition.user.is_empty() {
            config.user(&definition.user);
        }
        if !definition.database.is_empty() {
            config.dbname(&definition.database);
        }
        config.options(definition.option("options"));
        let patience = definition.option("connecttimeout").parse().ok().filter(|seconds| *seconds > 0).unwrap_or(30);
        let connected = tokio::time::timeout(Duration::from_secs(patience), config.connect(connector)).await;
        let (client, socket) =
            connected.map_err(|_| format!("no answer in {patience} seconds"))?.map_err(|cause| explain(&cause))?;
        let strings_are_untyped = definition.option("stringtype") == "unspecified";
        let postgres =
            Self { client, socket: tokio::spawn(socket).abort_handle(), prepared: HashMap::new(), strings_are_untyped };

        // PostgreSQL reads the sign of `GMT+2` the other way round.
        let zone = Zone::system().id();
        let zone = if zone.starts_with("GMT+") {
            zone.replace('+', "-")
        } else {
            zone.replacen("GMT-", "GMT+", usize::from(zone.starts_with("GMT-")))
        };
        for (setting, value) in [("TimeZone", zone.as_str()), ("search_path", definition.option("currentschema"))] {
            if !value.is_empty() {
                let sql = format!("SELECT set_config('{setting}', {}, false)", Dialect::Postgres.literal(value));
                postgres.client.batch_execute(&sql).await.map_err(|cause| explain(&cause))?;
            }
        }
        Ok(postgres)
    }

    /// The rows that the first statement returns or changes.
    pub async fn run(&mut self, sql: &str) -> Attempt<u64> {
        if matches!(script::verb(sql, Dialect::Postgres).as_str(), "ALTER" | "CREATE" | "DROP") {
            self.prepared.clear();
        }
        let (mut messages, mut first) = (pin!(self.client.simple_query_raw(sql).await?), None);
        while let Some(message) = messages.try_next().await? {
            if let SimpleQueryMessage::CommandComplete(count) = message {
                first.get_or_insert(count);
            }
        }
        Ok(first.unwrap_or(0))
    }

    fn types(&self, statement: &Statement) -> Vec<Type> {
        let strings = if statement.is_users && !self.strings_are_untyped { Type::VARCHAR } else { Type::UNKNOWN };
        let of = |values: &Values| match values.kind {
            ValueType::Integer => Type::INT8,
            ValueType::Number => Type::FLOAT8,
            ValueType::BigNumber => Type::NUMERIC,
            ValueType::Boolean => Type::BOOL,
            ValueType::Binary => Type::BYTEA,
            ValueType::String => strings.clone(),
            _ => Type::UNKNOWN,
        };
        statement.arguments.iter().map(of).collect()
    }

    async fn prepare(&mut self, statement: &Statement) -> Attempt<tokio_postgres::Statement> {
        let key = (statement.sql.clone(), self.types(statement));
        if let Some(prepared) = self.prepared.get(&key) {
            return Ok(prepared.clone());
        }
        let sql = script::number_markers(&statement.sql);
        let mut prepared = self.client.prepare_typed(&sql, &key.1).await?;
        if let Some(as_text) = decode::with_text_casts(&sql, prepared.columns()) {
            prepared = self.client.prepare_typed(&as_text, &key.1).await?;
        }
        if self.prepared.len() >= MOST_PREPARED {
            self.prepared.clear();
        }
        self.prepared.insert(key, prepared.clone());
        Ok(prepared)
    }

    pub async fn describe(&mut self, statement: &Statement) -> Attempt<Vec<Field>> {
        let prepared =
            self.client.prepare_typed(&script::number_markers(&statement.sql), &self.types(statement)).await?;
        Ok(prepared.columns().iter().map(decode::field).collect())
    }

    pub async fn query(
        &mut self,
        statement: &Statement,
        wanted: &Wanted,
        size: usize,
        chunks: Sender<Chunk>,
    ) -> Attempt<()> {
        let (prepared, cells) =
            (self.prepare(statement).await?, statement.arguments.iter().map(Values::cells).collect::<Vec<_>>());
        let rows = self.client.query_raw(&prepared, arguments(&cells, 0)).await?;
        send_chunks(rows, decode::collect, wanted, size, chunks).await
    }

    pub async fn execute(&mut self, statements: &[Statement], calls: &[Call], wanted: &Wanted) -> Result<Answers> {
        let (mut answers, mut collector) = (Answers::default(), Collector::new(&wanted.fields));
        let cells: Vec<Vec<_>> =
            statements.iter().map(|statement| statement.arguments.iter().map(Values::cells).collect()).collect();
        let mut prepared = vec![None; statements.len()];
        for (at, call) in calls.iter().enumerate() {
            if prepared[call.statement].is_none() {
                match refusal_of(self.prepare(&statements[call.statement]).await)? {
                    Ok(statement) => prepared[call.statement] = Some(statement),
                    Err(refusal) => {
                        return Ok(Answers { counts: vec![0; at], rows: collector.take(), refusal: Some(refusal) });
                    }
                }
            }
        }
        let (mut waiting, mut calls) = (FuturesOrdered::new(), calls.iter());
        loop {
            for call in calls.by_ref().take(PIPELINE_DEPTH - waiting.len()) {
                let statement = prepared[call.statement].as_ref().expect("it was prepared above");
                waiting.push_back(call_once(
                    &self.client,
                    statement,
                    arguments(&cells[call.statement], call.row),
                    wanted,
                ));
            }
            match waiting.next().await.map(refusal_of).transpose()? {
                Some(Ok((count, rows))) => {
                    answers.counts.push(count);
                    rows.iter().try_for_each(|row| decode::collect(row, &mut collector))?;
                }
                end => return Ok(Answers { rows: collector.take(), refusal: end.and_then(Result::err), ..answers }),
            }
        }
    }

    pub async fn copy(
        &mut self,
        table: &Table,
        columns: &[usize],
        values: &[Values],
        rows: Range<usize>,
    ) -> Attempt<()> {
        if columns.is_empty() {
            return Err(Failure::Refused(Error::new("COPY needs a column")));
        }
        let cells: Vec<_> =
            values.iter().zip(columns).map(|(values, at)| (values.cells(), table.fields[*at].kind)).collect();
        let mut sink = pin!(
            self.client.copy_in(&format!("COPY {} ({}) FROM STDIN", table.sql, table.column_list(columns))).await?
        );
        let mut text = Vec::new();
        for row in rows.clone() {
            write_copy_row(&cells, row, &mut text);
            if text.len() >= COPY_MESSAGE_BYTES || row + 1 == rows.end {
                sink.send(Bytes::from(std::mem::replace(&mut text, Vec::with_capacity(2 * COPY_MESSAGE_BYTES))))
                    .await?;
            }
        }
        Ok(sink.finish().await.map(drop)?)
    }
}

fn arguments<'a>(cells: &[Cells<'a>], row: usize) -> Vec<Argument<'a>> {
    cells.iter().map(|cells| Argument(cells(row))).collect()
}

/// The statement is sent when this is first polled, and `FuturesOrdered` first polls in order.
async fn call_once(
    client: &Client,
    statement: &tokio_postgres::Statement,
    arguments: Vec<Argument<'_>>,
    wanted: &Wanted,
) -> Attempt<(u64, Vec<Row>)> {
    let (mut rows, mut kept) = (pin!(client.query_raw(statement, arguments).await?), Vec::new());
    let limit = wanted.limit.unwrap_or(u64::MAX);
    while let Some(row) = rows.try_next().await? {
        kept.extend((!wanted.fields.is_empty() && (kept.len() as u64) < limit).then_some(row));
    }
    Ok((rows.rows_affected().unwrap_or(0).max(kept.len() as u64).min(limit), kept))
}

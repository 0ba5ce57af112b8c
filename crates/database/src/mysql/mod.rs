//! MySQL and MariaDB: prepared statements, called by batch, and inserts of many rows each.

mod batch;
mod values;

use std::ops::Range;
use std::path::PathBuf;
use std::time::Duration;

use dryhop_values::Field;
use mysql_async::prelude::{Protocol, Queryable};
use mysql_async::{Column, Conn, DriverError, OptsBuilder, QueryResult, Row, SslOpts};
use tokio::sync::mpsc::Sender;

use self::batch::Request;
use self::values::{argument, collect, field, size};
use crate::cell::Cells;
use crate::collector::{Collector, send_chunks};
use crate::statement::{Attempt, Failure, refusal_of};
use crate::{Answers, Call, Chunk, Definition, Error, Result, Statement, Table, Values, Wanted};

const MOST_MARKERS: usize = 30_000;
const MOST_ROWS_PER_INSERT: usize = 512;
/// Well below the smallest packet limit that servers have by default.
const MOST_BYTES_PER_REQUEST: usize = 1 << 20;
/// So many calls are made singly before a batch, which costs a few round trips, and is wasted where most are refused.
const SINGLE_CALLS: usize = 4;

pub struct MySql(Conn);

impl From<mysql_async::Error> for Failure {
    fn from(cause: mysql_async::Error) -> Self {
        let error = Error::new(format!("MySQL says: {}", explain(&cause)));
        // A lost connection, a deadlock, a full disk or a killed query is no fault of the statement.
        match cause {
            mysql_async::Error::Server(refusal)
                if !["08", "25", "40", "70"].iter().any(|class| refusal.state.starts_with(class))
                    && ![1021, 1114, 1205].contains(&refusal.code) =>
            {
                Self::Refused(error)
            }
            _ => Self::Broken(error),
        }
    }
}

fn explain(cause: &mysql_async::Error) -> String {
    match cause {
        mysql_async::Error::Server(refusal) => format!("{} ({})", refusal.message, refusal.code),
        other if other.to_string().contains("HandshakeFailure") => {
            "the server refused the TLS handshake. It needs an ECDHE cipher, which old builds of MySQL lack; \
             sslmode=disable connects without encryption"
                .to_owned()
        }
        other => other.to_string(),
    }
}

/// The options of both MySQL's and MariaDB's JDBC driver. Also says whether to go on if the server has no TLS.
fn tls(definition: &Definition) -> Result<(Option<SslOpts>, bool), String> {
    let is_true = |option| definition.option(option) == "true";
    let trusting = SslOpts::default().with_danger_accept_invalid_certs(true).with_danger_skip_domain_validation(true);
    let root = [definition.option("serversslcert"), definition.option("sslrootcert")]
        .into_iter()
        .find(|file| !file.is_empty());
    let verifying = root.map_or_else(SslOpts::default, |file| {
        SslOpts::default().with_root_certs(vec![PathBuf::from(file).into()]).with_disable_built_in_roots(true)
    });
    Ok(match definition.option("sslmode").to_lowercase().replace('_', "-").as_str() {
        "" if definition.option("usessl") == "false" => (None, false),
        "" if is_true("verifyservercertificate") => (Some(verifying), false),
        "" if is_true("usessl") || is_true("requiressl") => (Some(trusting), false),
        "" | "prefer" | "preferred" => (Some(trusting), true),
        "disable" | "disabled" => (None, false),
        "require" | "required" | "trust" => (Some(trusting), false),
        "verify-ca" => (Some(verifying.with_danger_skip_domain_validation(true)), false),
        "verify-identity" | "verify-full" => (Some(verifying), false),
        other => return Err(format!("there is no sslMode '{other}'")),
    })
}

impl MySql {
    pub async fn open(definition: &Definition) -> Result<Self, String> {
        let (tls, is_optional) = tls(definition)?;
        let options = OptsBuilder::default()
            .ip_or_hostname(definition.host())
            .tcp_port(definition.port.unwrap_or(3306))
            .prefer_socket(false)
            .user(Some(&definition.user))
            .pass(Some(&definition.password))
            .db_name(Some(&definition.database).filter(|name| !name.is_empty()))
            .client_found_rows(true)
            // Otherwise the server cuts what does not fit, and Hop's driver turns its warning into an error.
            .init(vec!["SET sql_mode = concat_ws(',', nullif(@@sql_mode, ''), 'STRICT_TRANS_TABLES')"]);
        let connect = async {
            match Conn::new(options.clone().ssl_opts(tls)).await {
                Err(mysql_async::Error::Driver(DriverError::NoClientSslFlagFromServer)) if is_optional => {
                    Conn::new(options).await
                }
                connected => connected,
            }
        };
        let patience = definition.option("connecttimeout").parse().ok().filter(|millis| *millis > 0).unwrap_or(30_000);
        let connected = tokio::time::timeout(Duration::from_millis(patience), connect).await;
        connected.map_err(|_| format!("no answer in {patience} ms"))?.map(Self).map_err(|cause| explain(&cause))
    }

    /// The rows that the first statement returns or changes.
    pub async fn run(&mut self, sql: &str) -> Attempt<u64> {
        let mut result = self.0.query_iter(sql).await?;
        let mut count = result.affected_rows();
        while result.next().await?.is_some() {
            count += 1;
        }
        result.drop_result().await?;
        Ok(count)
    }

    pub async fn describe(&mut self, statement: &Statement) -> Attempt<Vec<Field>> {
        Ok(self.columns(&statement.sql).await?.iter().map(field).collect())
    }

    async fn columns(&mut self, sql: &str) -> Attempt<Vec<Column>> {
        let prepared = self.0.prep(sql).await?;
        let columns = prepared.columns().to_vec();
        // A statement in the cache would keep its columns when the table changes.
        self.0.close(prepared).await?;
        Ok(columns)
    }

    pub async fn query(
        &mut self,
        statement: &Statement,
        wanted: &Wanted,
        size: usize,
        chunks: Sender<Chunk>,
    ) -> Attempt<()> {
        let cells: Vec<_> = statement.arguments.iter().map(Values::cells).collect();
        let rows = self.0.exec_stream(statement.sql.as_str(), arguments(&cells, 0)).await?;
        send_chunks(rows, collect, wanted, size, chunks).await
    }

    pub async fn execute(&mut self, statements: &[Statement], calls: &[Call], wanted: &Wanted) -> Result<Answers> {
        let (mut answers, mut collector) = (Answers::default(), Collector::new(&wanted.fields));
        let cells: Vec<Vec<_>> =
            statements.iter().map(|statement| statement.arguments.iter().map(Values::cells).collect()).collect();
        let mut takes_batches = None;
        while let Some(call) = calls.get(answers.counts.len()).filter(|_| answers.refusal.is_none()) {
            let (made, rest) = calls.split_at(answers.counts.len());
            let may_start = made.len() >= SINGLE_CALLS && made[made.len() - 1].row != call.row;
            if may_start && takes_batches.is_none() && rest.len() > 2 * SINGLE_CALLS {
                takes_batches = Some(self.prepare_batches(statements, wanted).await?);
            }
            let request = (may_start && takes_batches == Some(true)).then(|| Request::of(statements, &cells, rest));
            let outcome = if let Some(request) = request.flatten() {
                self.call_batch(request, wanted, &mut answers.counts, &mut collector).await
            } else {
                let arguments = arguments(&cells[call.statement], call.row);
                let count = self.call(&statements[call.statement].sql, arguments, wanted, &mut collector).await;
                count.map(|count| answers.counts.push(count))
            };
            answers.refusal = refusal_of(outcome)?.err();
        }
        Ok(Answers { rows: collector.take(), ..answers })
    }

    async fn call(
        &mut self,
        sql: &str,
        arguments: Vec<mysql_async::Value>,
        wanted: &Wanted,
        collector: &mut Collector,
    ) -> Attempt<u64> {
        let mut result = self.0.exec_iter(sql, arguments).await?;
        let answer = Answer::next_of(&mut result, wanted).await?;
        result.drop_result().await?;
        Ok(answer.give_to(collector)?)
    }

    pub async fn insert_many(
        &mut self,
        table: &Table,
        columns: &[usize],
        values: &[Values],
        mut rows: Range<usize>,
    ) -> Attempt<()> {
        let cells: Vec<_> = values.iter().map(Values::cells).collect();
        let most_rows = (MOST_MARKERS / columns.len().max(1)).clamp(1, MOST_ROWS_PER_INSERT);
        let one_more = format!(", ({})", vec!["?"; columns.len()].join(", "));
        while !rows.is_empty() {
            let (mut all, mut count, mut bytes) = (Vec::new(), 0, 0);
            while count < most_rows
                && bytes < MOST_BYTES_PER_REQUEST
                && let Some(row) = rows.next()
            {
                bytes += cells.iter().map(|cells| size(cells(row))).sum::<usize>();
                all.extend(arguments(&cells, row));
                count += 1;
            }
            self.0.exec_drop(table.insert_sql(columns) + &one_more.repeat(count - 1), all).await?;
        }
        Ok(())
    }
}

/// What one statement changed or returned.
struct Answer {
    changed: u64,
    rows: Vec<Row>,
}

impl Answer {
    async fn next_of(result: &mut QueryResult<'_, '_, impl Protocol>, wanted: &Wanted) -> Attempt<Self> {
        let (changed, mut rows) =
            (if result.columns_ref().is_empty() { result.affected_rows() } else { 0 }, Vec::new());
        while let Some(row) = result.next().await? {
            rows.extend((Some(rows.len() as u64) != wanted.limit).then_some(row));
        }
        Ok(Self { changed, rows })
    }

    /// Returns the count.
    fn give_to(self, collector: &mut Collector) -> Result<u64> {
        self.rows.iter().try_for_each(|row| collect(row, collector))?;
        Ok(self.changed + self.rows.len() as u64)
    }
}

fn arguments(cells: &[Cells<'_>], row: usize) -> Vec<mysql_async::Value> {
    cells.iter().map(|cells| argument(cells(row))).collect()
}

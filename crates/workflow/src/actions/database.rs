//! The actions on a database. Each has a connection of its own, on which every statement commits.

use std::io::Read;

use dryhop_database::{Connection, Definition, Statement};
use dryhop_engine::{Table, batch};
use dryhop_text::TextEncoding;
use dryhop_transforms::flow::exchange::first_text;
use dryhop_values::Value;

use super::prelude::*;

/// Does `work` with the connection of that name, unless the workflow is stopped meanwhile.
async fn with_connection<F>(step: &Step, name: &str, work: impl FnOnce(Connection) -> F) -> Result<bool>
where
    F: Future<Output = Result<bool>>,
{
    let definition =
        Definition::named(&step.run.session.project.metadata, &step.run.workflow.document.root, name, &step.variables)?;
    let done = step.run.stop.run_until_cancelled(async { work(Connection::open(&definition, false).await?).await });
    done.await.unwrap_or(Ok(false))
}

/// Kettle wrote `T` for some of these flags.
fn is_set(flag: &str) -> bool {
    flag == "T" || dryhop_document::is_yes(flag)
}

#[derive(Deserialize)]
pub struct Sql {
    connection: String,
    sql: String,
    #[serde(rename = "useVariableSubstitution")]
    resolves: String,
    sqlfromfile: String,
    sqlfilename: String,
    sqlfilename_encoding: String,
    #[serde(rename = "sendOneStatement")]
    as_one: String,
}

impl Action for Sql {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let sql = if is_set(&self.sqlfromfile) { self.read_file(step).await? } else { self.sql.clone() };
        let sql = if is_set(&self.resolves) { step.resolve(&sql)? } else { sql };
        let run = |mut connection: Connection| async move {
            connection.run_script(&sql, is_set(&self.as_one)).await?.map(|_| true)
        };
        with_connection(step, &self.connection, run).await
    }
}

impl Sql {
    async fn read_file(&self, step: &Step) -> Result<String> {
        let (location, mut sql) = (step.location(&self.sqlfilename)?, String::new());
        let bytes = std::io::Cursor::new(step.storage().read(&location).await?);
        let (mut text, _) = TextEncoding::named(&step.resolve(&self.sqlfilename_encoding)?)?.decode(Box::new(bytes))?;
        text.read_to_string(&mut sql).map_err(|cause| Error::new(cause).in_file(&location))?;
        Ok(sql)
    }
}

#[derive(Deserialize)]
pub struct TableExists {
    connection: String,
    schemaname: String,
    tablename: String,
}

impl Action for TableExists {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let (schema, name) = (step.resolve(&self.schemaname)?, step.resolve(&self.tablename)?);
        let find =
            |mut connection: Connection| async move { Ok(connection.find_table(&schema, &name).await?.is_some()) };
        with_connection(step, &self.connection, find).await
    }
}

#[derive(Deserialize)]
pub struct ColumnsExist {
    connection: String,
    schemaname: String,
    tablename: String,
    #[serde(rename = "fields/field")]
    columns: Vec<Named>,
}

#[derive(Deserialize)]
struct Named {
    name: String,
    schemaname: String,
}

impl Action for ColumnsExist {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let check = |mut connection: Connection| async move {
            let table = connection.table(&step.resolve(&self.schemaname)?, &step.resolve(&self.tablename)?).await?;
            result.lines.written = 0;
            for column in &self.columns {
                match table.position(&step.resolve(&column.name)?) {
                    Ok(_) => result.lines.written += 1,
                    Err(error) => step.report(&error, result),
                }
            }
            Ok(result.lines.written == self.columns.len() as u64)
        };
        with_connection(step, &self.connection, check).await
    }
}

#[derive(Deserialize)]
pub struct EvaluateTable {
    connection: String,
    schemaname: String,
    tablename: String,
    is_custom_sql: bool,
    custom_sql: String,
    is_usevars: bool,
    add_rows_result: bool,
    clear_result_rows: bool,
    success_condition: String,
    limit: String,
}

impl Action for EvaluateTable {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let limit = step.integer(&self.limit, 0)?;
        let evaluate = |mut connection: Connection| async move {
            let count = if self.is_custom_sql {
                self.count_query(step, &mut connection, result).await?
            } else {
                self.count_table(step, &mut connection).await?
            };
            result.lines.read = count.unsigned_abs();
            Ok(match self.success_condition.as_str() {
                "rows_count_different" => count != limit,
                "rows_count_smaller" => count < limit,
                "rows_count_smaller_equal" => count <= limit,
                "rows_count_greater" => count > limit,
                "rows_count_greater_equal" => count >= limit,
                _ => count == limit,
            })
        };
        with_connection(step, &self.connection, evaluate).await
    }
}

impl EvaluateTable {
    async fn count_table(&self, step: &Step, connection: &mut Connection) -> Result<i64> {
        let table = connection.table(&step.resolve(&self.schemaname)?, &step.resolve(&self.tablename)?).await?;
        let (fields, rows) =
            connection.fetch(Statement::new(format!("SELECT count(*) FROM {}", table.sql), Vec::new())).await?;
        match Value::at(&rows.columns[0], fields[0].kind, 0) {
            Value::Integer(count) => Ok(count),
            _ => Err(Error::new("the database gave no count")),
        }
    }

    async fn count_query(&self, step: &Step, connection: &mut Connection, result: &mut RunResult) -> Result<i64> {
        let sql = if self.is_usevars { step.resolve(&self.custom_sql)? } else { self.custom_sql.clone() };
        let (fields, rows) = connection.fetch(Statement::of_user(sql, Vec::new())).await?;
        if self.clear_result_rows {
            result.rows.clear();
        }
        if self.add_rows_result && rows.rows > 0 {
            result.rows.push(Table { fields, batches: vec![batch(rows.columns, rows.rows)] });
        }
        Ok(rows.rows as i64)
    }
}

#[derive(Deserialize)]
pub struct TruncateTables {
    connection: String,
    arg_from_previous: bool,
    #[serde(rename = "fields/field")]
    tables: Vec<Named>,
}

impl Action for TruncateTables {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let tables: Vec<_> = match self.arg_from_previous {
            true => result
                .single_rows()
                .map(|row| Ok((first_text(&row, 1)?, first_text(&row, 0)?)))
                .collect::<Result<_>>()?,
            false => self
                .tables
                .iter()
                .map(|table| Ok((step.resolve(&table.schemaname)?, step.resolve(&table.name)?)))
                .collect::<Result<_>>()?,
        };
        let truncate = |mut connection: Connection| async move {
            result.lines.deleted = 0;
            for (schema, name) in tables.iter().filter(|(_, name)| !name.is_empty()) {
                let outcome = async {
                    let table = connection.table(schema, name).await?;
                    connection.truncate(&table, true).await
                };
                match outcome.await {
                    Ok(()) => result.lines.deleted += 1,
                    Err(error) => step.report(&error, result),
                }
            }
            Ok(result.errors == 0)
        };
        with_connection(step, &self.connection, truncate).await
    }
}

#[derive(Deserialize)]
pub struct CheckConnections {
    #[serde(rename = "connections/connection")]
    connections: Vec<Checked>,
}

#[derive(Deserialize)]
struct Checked {
    name: String,
    /// How long to keep it open.
    waitfor: String,
    waittime: String,
}

impl Action for CheckConnections {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        for checked in &self.connections {
            let unit = match checked.waittime.to_lowercase().as_str() {
                "second" => 1000,
                "minute" => 60_000,
                "hour" => 3_600_000,
                _ => 1,
            };
            let time = Duration::from_millis((step.integer(&checked.waitfor, 0)?.max(0) as u64).saturating_mul(unit));
            let hold = |connection: Connection| async move {
                tokio::time::sleep(time).await;
                drop(connection);
                Ok(true)
            };
            match with_connection(step, &checked.name, hold).await {
                Err(error) if error.unsupported => return Err(error),
                Err(error) => step.report(&error, result),
                Ok(_) => {}
            }
        }
        Ok(result.errors == 0)
    }
}

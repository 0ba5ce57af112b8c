use std::ops::Range;

use dryhop_values::{Field, ValueType};
use tokio::sync::mpsc::Sender;

use crate::mysql::MySql;
use crate::postgres::Postgres;
use crate::sqlite::Sqlite;
use crate::statement::{Attempt, refusal_of};
use crate::{Answers, Call, Chunk, Definition, Dialect, Error, Result, Statement, Table, Values, Wanted, script};

/// Fewer rows than this are inserted one by one, which finds a refused row at once.
const FEWEST_TO_LOAD: usize = 32;

enum Driver {
    Postgres(Postgres),
    MySql(MySql),
    Sqlite(Sqlite),
}

macro_rules! on_driver {
    ($connection:expr, $driver:ident => $work:expr) => {
        match &mut $connection.driver {
            Driver::Postgres($driver) => $work,
            Driver::MySql($driver) => $work,
            Driver::Sqlite($driver) => $work,
        }
    };
}

/// Dropping it rolls back what is not committed. Outside a transaction each statement commits.
pub struct Connection {
    pub definition: Definition,
    driver: Driver,
    in_transaction: bool,
}

/// The rows that statements touched.
#[derive(Clone, Copy, Default)]
pub struct Counts {
    pub inserted: u64,
    pub updated: u64,
    pub deleted: u64,
    pub read: u64,
}

impl Counts {
    pub fn add(&mut self, sql: &str, dialect: Dialect, rows: u64) {
        match script::verb(sql, dialect).as_str() {
            "INSERT" => self.inserted += rows,
            "UPDATE" => self.updated += rows,
            "DELETE" => self.deleted += rows,
            "SELECT" => self.read += rows,
            _ => {}
        }
    }
}

impl Connection {
    pub async fn open(definition: &Definition, read_only: bool) -> Result<Self> {
        let driver = match definition.dialect {
            Dialect::Postgres => Box::pin(Postgres::open(definition)).await.map(Driver::Postgres),
            Dialect::MySql => Box::pin(MySql::open(definition)).await.map(Driver::MySql),
            Dialect::Sqlite => Sqlite::open(definition, read_only).map(Driver::Sqlite),
        };
        let driver = driver.map_err(|cause| Error::new(format!("cannot connect to '{}': {cause}", definition.name)))?;
        let mut connection = Self { definition: definition.clone(), driver, in_transaction: false };
        match definition.dialect {
            Dialect::Postgres if read_only => connection.run("SET default_transaction_read_only = on").await?,
            Dialect::MySql if read_only => connection.run("SET SESSION TRANSACTION READ ONLY").await?,
            _ => {}
        }
        for statement in script::split(definition.attribute("SQL_CONNECT"), definition.dialect) {
            connection.run(&statement).await?;
        }
        Ok(connection)
    }

    pub fn dialect(&self) -> Dialect {
        self.definition.dialect
    }

    pub(crate) async fn run(&mut self, sql: &str) -> Result<()> {
        Ok(on_driver!(self, driver => driver.run(sql).await).map(drop)?)
    }

    /// Does nothing within a transaction.
    pub async fn begin(&mut self) -> Result<()> {
        if !self.in_transaction {
            self.run(match self.dialect() {
                Dialect::Postgres => "BEGIN",
                // This outlasts the commits that MySQL makes by itself when a table is changed.
                Dialect::MySql => "SET autocommit = 0",
                Dialect::Sqlite => "BEGIN IMMEDIATE",
            })
            .await?;
            self.in_transaction = true;
        }
        Ok(())
    }

    /// Does nothing outside a transaction.
    pub async fn commit(&mut self) -> Result<()> {
        match (std::mem::take(&mut self.in_transaction), self.dialect()) {
            (false, _) => Ok(()),
            (true, Dialect::MySql) => self.run("COMMIT; SET autocommit = 1").await,
            (true, _) => self.run("COMMIT").await,
        }
    }

    /// Marks the state of the transaction. Marks nest; each needs a `keep` or an `undo`.
    pub async fn mark(&mut self, name: &str) -> Result<()> {
        self.run(&format!("SAVEPOINT {name}")).await
    }

    pub async fn keep(&mut self, name: &str) -> Result<()> {
        self.run(&format!("RELEASE SAVEPOINT {name}")).await
    }

    pub async fn undo(&mut self, name: &str) -> Result<()> {
        self.run(&format!("ROLLBACK TO SAVEPOINT {name}; RELEASE SAVEPOINT {name}")).await
    }

    /// Whether a refused statement spoils the transaction, unless it is undone.
    fn needs_guard(&self) -> bool {
        self.in_transaction && self.dialect() == Dialect::Postgres
    }

    /// The fields that a query gives. Only the types of its arguments count.
    pub async fn describe(&mut self, statement: &Statement) -> Result<Vec<Field>> {
        Ok(self.try_describe(statement).await?)
    }

    pub(crate) async fn try_describe(&mut self, statement: &Statement) -> Attempt<Vec<Field>> {
        let markers = script::count_markers(&statement.sql, self.dialect());
        if markers != statement.arguments.len() {
            return Err(Error::new(format!(
                "the query has {markers} markers (?) and {} values for them",
                statement.arguments.len()
            ))
            .into());
        }
        let mut fields = on_driver!(self, driver => driver.describe(statement).await)?;
        for field in
            fields.iter_mut().filter(|field| field.kind == ValueType::Timestamp && !self.definition.has_timestamps)
        {
            *field = Field::new(&field.name, ValueType::Date);
        }
        Ok(fields)
    }

    /// Sends the rows for the first row of the arguments, as they arrive, in chunks of at most `size`.
    pub async fn query(
        &mut self,
        statement: &Statement,
        wanted: &Wanted,
        size: usize,
        chunks: Sender<Chunk>,
    ) -> Result<()> {
        Ok(on_driver!(self, driver => driver.query(statement, wanted, size, chunks).await)?)
    }

    /// Makes the calls in order, up to the first that is refused. A server gets them without waiting for each answer.
    pub async fn execute(&mut self, statements: &[Statement], calls: &[Call], wanted: &Wanted) -> Result<Answers> {
        if self.dialect() != Dialect::Postgres || (calls.len() < 2 && !self.in_transaction) {
            return on_driver!(self, driver => driver.execute(statements, calls, wanted).await);
        }
        let is_own_transaction = !self.in_transaction;
        self.begin().await?;
        let (mut calls, mut refusal) = (calls, None);
        let answers = loop {
            self.mark("calls").await?;
            let answers = on_driver!(self, driver => driver.execute(statements, calls, wanted).await)?;
            if answers.refusal.is_none() {
                break Answers { refusal, ..answers };
            }
            // The refusal has undone the calls before it too, so they are made again.
            self.undo("calls").await?;
            (calls, refusal) = (&calls[..answers.counts.len()], answers.refusal);
        };
        if is_own_transaction { self.commit().await } else { self.keep("calls").await }.map(|()| answers)
    }

    /// Runs SQL that takes no values. The inner error is the database's refusal.
    pub async fn run_script(&mut self, sql: &str, as_one: bool) -> Result<Result<Counts>> {
        let mut counts = Counts::default();
        for statement in if as_one { vec![sql.to_owned()] } else { script::split(sql, self.dialect()) } {
            let guarded = self.needs_guard()
                && !matches!(script::verb(&statement, self.dialect()).as_str(), "COMMIT" | "ROLLBACK" | "END");
            if guarded {
                self.mark("script").await?;
            }
            let outcome = refusal_of(on_driver!(self, driver => driver.run(&statement).await))?;
            match (guarded, &outcome) {
                (true, Ok(_)) => self.keep("script").await?,
                (true, Err(_)) => self.undo("script").await?,
                _ => {}
            }
            match outcome {
                Ok(rows) => counts.add(&statement, self.dialect(), rows),
                Err(refusal) => return Ok(Err(refusal)),
            }
        }
        Ok(Ok(counts))
    }

    /// Inserts rows in order, within a transaction, up to the first that is refused; gives that row and the reason.
    /// `columns` are positions in the table.
    pub async fn insert(
        &mut self,
        table: &Table,
        columns: &[usize],
        values: &[Values],
        rows: Range<usize>,
    ) -> Result<Option<(usize, Error)>> {
        let statement = [Statement::new(table.insert_sql(columns), values.to_vec())];
        let (mut start, mut size) = (rows.start, rows.len());
        while start < rows.end {
            let part = start..rows.end.min(start + size);
            if table.takes_bulk && part.len() >= FEWEST_TO_LOAD {
                match self.load(table, columns, values, part.clone()).await? {
                    true => start = part.end,
                    false => size = part.len() / 8 + 1,
                }
                continue;
            }
            let calls: Vec<_> = part.clone().map(|row| Call { statement: 0, row }).collect();
            let answers = self.execute(&statement, &calls, &Wanted::default()).await?;
            if let Some(refusal) = answers.refusal {
                return Ok(Some((start + answers.counts.len(), refusal)));
            }
            start = part.end;
        }
        Ok(None)
    }

    /// All of the rows or, if one is refused, none.
    async fn load(&mut self, table: &Table, columns: &[usize], values: &[Values], rows: Range<usize>) -> Result<bool> {
        self.mark("bulk").await?;
        let loaded = refusal_of(match &mut self.driver {
            Driver::Postgres(driver) => driver.copy(table, columns, values, rows).await,
            Driver::MySql(driver) => driver.insert_many(table, columns, values, rows).await,
            Driver::Sqlite(_) => unreachable!("SQLite's tables take no bulk"),
        })?;
        if loaded.is_ok() { self.keep("bulk").await } else { self.undo("bulk").await }.map(|()| loaded.is_ok())
    }

    /// A whole result in memory.
    pub async fn fetch(&mut self, statement: Statement) -> Result<(Vec<Field>, Chunk)> {
        let wanted = Wanted { fields: self.describe(&statement).await?, limit: None };
        let answers = self.execute(&[statement], &[Call { statement: 0, row: 0 }], &wanted).await?;
        answers.refusal.map_or(Ok((wanted.fields, answers.rows)), Err)
    }
}

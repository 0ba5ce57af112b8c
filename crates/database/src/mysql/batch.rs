//! Makes many calls in two round trips. The driver cannot pipeline, so one prepared query binds all their values to
//! variables, and one request executes the statements with those. The server stops at the first that it refuses.

use std::fmt::Write;

use mysql_async::Value;
use mysql_async::prelude::Queryable;

use super::values::{argument, is_exact_as_text, size};
use super::{Answer, MOST_BYTES_PER_REQUEST, MySql};
use crate::cell::Cells;
use crate::collector::Collector;
use crate::statement::{Attempt, refusal_of};
use crate::{Call, Dialect, Result, Statement, Wanted, script};

const MOST_CALLS: usize = 512;
const MOST_VARIABLES: usize = 4096;
/// Each of these gives exactly one answer, unlike `CALL`.
const VERBS: [&str; 6] = ["SELECT", "WITH", "INSERT", "REPLACE", "UPDATE", "DELETE"];

#[derive(Default)]
pub(super) struct Request {
    calls: usize,
    variables: Vec<String>,
    values: Vec<Value>,
    executions: String,
}

impl Request {
    /// For as many whole rows as fit, since a row's statement may ask for the `ROW_COUNT()` of the one before.
    pub fn of(statements: &[Statement], cells: &[Vec<Cells<'_>>], calls: &[Call]) -> Option<Self> {
        let (mut request, mut variables, mut bytes) = (Self::default(), 0, 0);
        for of_row in calls.chunk_by(|call, next| call.row == next.row) {
            for cell in of_row.iter().flat_map(|call| cells[call.statement].iter().map(|cells| cells(call.row))) {
                (variables, bytes) = (variables + 1, bytes + size(cell));
            }
            if request.calls + of_row.len() > MOST_CALLS || variables > MOST_VARIABLES || bytes > MOST_BYTES_PER_REQUEST
            {
                break;
            }
            of_row.iter().for_each(|call| request.add(*call, &statements[call.statement], &cells[call.statement]));
        }
        (request.calls > 0).then_some(request)
    }

    fn add(&mut self, call: Call, statement: &Statement, cells: &[Cells<'_>]) {
        let _ = write!(self.executions, "EXECUTE dryhop_{}", call.statement);
        for (at, (cells, values)) in cells.iter().zip(&statement.arguments).enumerate() {
            // The type is part of the name, since MySQL keeps the types that a prepared query was first given.
            let variable = format!("@dryhop_{}_{}", values.kind as u8, self.values.len());
            self.executions.extend([if at == 0 { " USING " } else { "," }, &variable]);
            self.variables.push(variable);
            self.values.push(argument(cells(call.row)));
        }
        self.executions.push(';');
        self.calls += 1;
    }
}

impl MySql {
    /// False if the statements must be called singly, which also finds the row to blame for one that is refused.
    pub(super) async fn prepare_batches(&mut self, statements: &[Statement], wanted: &Wanted) -> Result<bool> {
        for (at, statement) in statements.iter().enumerate() {
            if !VERBS.contains(&script::verb(&statement.sql, Dialect::MySql).as_str())
                || !matches!(refusal_of(self.prepare_named(at, &statement.sql, wanted).await)?, Ok(true))
            {
                return Ok(false);
            }
        }
        Ok(true)
    }

    async fn prepare_named(&mut self, number: usize, sql: &str, wanted: &Wanted) -> Attempt<bool> {
        // A batch is answered in text.
        if !wanted.fields.is_empty() && !self.columns(sql).await?.iter().all(is_exact_as_text) {
            return Ok(false);
        }
        self.0.exec_drop("SET @dryhop_sql = ?", (sql,)).await?;
        self.0.query_drop(format!("PREPARE dryhop_{number} FROM @dryhop_sql")).await?;
        Ok(true)
    }

    /// Adds a count for each call that was done.
    pub(super) async fn call_batch(
        &mut self,
        request: Request,
        wanted: &Wanted,
        counts: &mut Vec<u64>,
        collector: &mut Collector,
    ) -> Attempt<()> {
        if !request.values.is_empty() {
            // Not `SET`: MySQL parses its list by recursion, and a long one crashes the server.
            let (markers, variables) = (vec!["?"; request.values.len()].join(","), request.variables.join(","));
            self.0.exec_drop(format!("SELECT {markers} INTO {variables} FROM DUAL LIMIT 1"), request.values).await?;
        }
        let mut result = self.0.query_iter(request.executions.trim_end_matches(';')).await?;
        for _ in 0..request.calls {
            counts.push(Answer::next_of(&mut result, wanted).await?.give_to(collector)?);
        }
        Ok(result.drop_result().await?)
    }
}

//! The work of the transforms that change a table by key. What a row does is decided in SQL and not from an earlier
//! answer, so a whole batch goes to the database at once and later rows still see what earlier ones did.

use arrow::array::BooleanArray;
use dryhop_engine::Counter;

use super::*;

#[derive(Clone, Copy, PartialEq)]
pub enum Act {
    /// Notes whether the table has the row's keys.
    Find,
    Insert,
    InsertIfAbsent,
    Update,
    UpdateIfChanged,
    Delete,
}

/// What becomes of a row that `Act::Find` does not find.
#[derive(Clone, Copy, PartialEq)]
pub enum Missing {
    Rejected,
    /// A Boolean field is added: whether it was found.
    Flagged,
    Ignored,
}

pub struct Assignment {
    pub column: String,
    pub argument: usize,
    pub is_updated: bool,
}

/// What to do for a row, or why to reject it.
type Choice = Box<dyn Fn(&[Values], usize) -> Result<&'static [Act], String> + Send + Sync>;

pub struct Change {
    pub context: Context,
    pub target: Target,
    pub keys: Keys,
    pub assignments: Vec<Assignment>,
    pub missing: Missing,
    pub choose: Choice,
}

impl Change {
    /// One that does the same for every row.
    pub fn new(
        context: &Context,
        target: Target,
        keys: Keys,
        assignments: Vec<Assignment>,
        acts: &'static [Act],
    ) -> Result<Self> {
        if keys.is_empty() {
            return Err(Error::new("it has no keys, so each row would match the whole table"));
        }
        Ok(Self {
            context: context.clone(),
            target,
            keys,
            assignments,
            missing: Missing::Rejected,
            choose: Box::new(move |_, _| Ok(acts)),
        })
    }

    fn sql(&self, act: Act, table: &Table, arguments: &[Values]) -> Result<Sql> {
        let is_update = matches!(act, Act::Update | Act::UpdateIfChanged);
        let assignments = self.assignments.iter().filter(|assignment| assignment.is_updated || !is_update);
        let (columns, values): (Vec<_>, Vec<_>) = assignments
            .map(|assignment| Ok((table.position(&assignment.column)?, assignment.argument)))
            .collect::<Result<_>>()?;
        let (filter, pairs) = (self.keys.filter(table)?, columns.iter().copied().zip(values.iter().copied()));
        let update = || {
            let set = pairs.clone().map(|(column, value)| Sql::new(format!("{} = ?", table.column(column)), [value]));
            Sql::new(format!("UPDATE {} SET ", table.sql), []).then(&Sql::join(set, ", ")).then(&filter)
        };
        Ok(match act {
            Act::Find => Sql::new(format!("SELECT 1 FROM {}", table.sql), []).then(&filter).text(" LIMIT 1"),
            Act::Delete => Sql::new(format!("DELETE FROM {}", table.sql), []).then(&filter),
            _ if columns.is_empty() => return Err(Error::new("it has no fields to write")),
            Act::Insert => Sql::new(table.insert_sql(&columns), values),
            Act::InsertIfAbsent => {
                self.keys.insert_if_absent(table, &columns, &Sql::new(vec!["?"; values.len()].join(", "), values))?
            }
            Act::Update => update(),
            Act::UpdateIfChanged => {
                let changes = pairs
                    .clone()
                    .map(|(column, value)| Sql::new(differs(table, column, arguments[value].kind), [value]));
                update().text(" AND (").then(&Sql::join(changes, " OR ")).text(")")
            }
        })
    }
}

/// Text is compared exactly, whatever the collation. So is what has no `=`, where a false difference only costs an
/// update.
fn differs(table: &Table, at: usize, kind: ValueType) -> String {
    let (column, stored) = (table.column(at), table.fields[at].kind);
    let is_time = |kind| matches!(kind, ValueType::Date | ValueType::Timestamp);
    let by_value = kind.is_numeric() && stored.is_numeric() || is_time(kind) && is_time(stored);
    match table.dialect {
        Dialect::Sqlite => format!("{column} IS NOT ? COLLATE BINARY"),
        Dialect::Postgres if by_value => format!("{column} IS DISTINCT FROM ?"),
        Dialect::Postgres => format!("CAST({column} AS text) IS DISTINCT FROM CAST(? AS text)"),
        Dialect::MySql if by_value => format!("NOT ({column} <=> ?)"),
        Dialect::MySql => format!("NOT (CAST({column} AS BINARY) <=> CAST(? AS BINARY))"),
    }
}

impl Work for Change {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        mut rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let Some(table) = self.target.table(connection, arguments, &mut rows, done).await? else {
            return Ok(rows.start + 1);
        };
        let (mut acts, mut statements, mut calls, mut stop) = (Vec::new(), Vec::new(), Vec::new(), None);
        for row in rows.clone() {
            let chosen = (self.choose)(arguments, row).map_err(|reason| stop = Some((row, reason)));
            let Ok(chosen) = chosen else { break };
            for act in chosen {
                let statement = acts.iter().position(|known| known == act).unwrap_or(acts.len());
                if statement == acts.len() {
                    statements.push(self.sql(*act, &table, arguments)?.statement(arguments));
                    acts.push(*act);
                }
                calls.push(Call { statement, row });
            }
        }
        let answers = connection.execute(&statements, &calls, &Wanted::default()).await?;
        let stop = answers.refusal.map(|refusal| (calls[answers.counts.len()].row, refusal.message.clone())).or(stop);
        let mut found = vec![true; rows.len()];
        for (call, count) in calls.iter().zip(answers.counts) {
            match acts[call.statement] {
                Act::Find => found[call.row - rows.start] = count > 0,
                _ => self.context.meter.add(Counter::Output, count),
            }
        }
        let finished = rows.start..stop.as_ref().map_or(rows.end, |(row, _)| *row);
        found.truncate(finished.len());
        match self.missing {
            Missing::Flagged => done.pass(finished, vec![Arc::new(BooleanArray::from(found))]),
            Missing::Ignored => done.pass(finished, Vec::new()),
            Missing::Rejected => {
                for (row, is_found) in finished.zip(found) {
                    match is_found {
                        true => done.pass([row], Vec::new()),
                        false => _ = done.reject(row, &format!("the table {} has no row with these keys", table.sql)),
                    }
                }
            }
        }
        Ok(stop.map_or(rows.end, |(row, reason)| done.reject(row, &reason)))
    }
}

//! The work of Table Output and the bulk loader.

use dryhop_database::Changes;
use dryhop_engine::Counter;

use super::*;

pub struct Insert {
    pub context: Context,
    pub target: Target,
    /// Each column, named as in the table, for the first arguments.
    pub columns: Vec<Field>,
    /// How to make the table fit first.
    pub changes: Option<Changes>,
    pub truncates: bool,
    pub truncates_only_for_rows: bool,
    /// A refused row is passed on.
    pub ignores_refusals: bool,
    pub returns_keys: bool,
    pub has_warned: bool,
}

impl Insert {
    pub fn new(context: &Context, target: Target, columns: Vec<Field>) -> Self {
        Self {
            context: context.clone(),
            target,
            columns,
            changes: None,
            truncates: false,
            truncates_only_for_rows: false,
            ignores_refusals: false,
            returns_keys: false,
            has_warned: false,
        }
    }
}

impl Work for Insert {
    async fn start(&mut self, connection: &mut Connection, has_rows: bool, may_commit: bool) -> Result<()> {
        let Target { schema, name, argument: None, .. } = &self.target else { return Ok(()) };
        if let Some(changes) = self.changes.filter(|_| !self.columns.is_empty()) {
            connection.adapt_table(schema, name, &self.columns, changes).await?;
        }
        if self.truncates && (has_rows || !self.truncates_only_for_rows) {
            let table = connection.table(schema, name).await?;
            // A column that is missing must show before a truncation that cannot be undone.
            self.columns.iter().try_for_each(|column| table.position(&column.name).map(drop))?;
            connection.truncate(&table, may_commit).await?;
        }
        Ok(())
    }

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
        let columns = self.columns.iter().map(|column| table.position(&column.name)).collect::<Result<Vec<_>>>()?;
        let values = &arguments[..columns.len()];
        let (keys, refusal) = match self.returns_keys {
            true => insert_for_keys(connection, &table, &columns, values, rows.clone()).await?,
            false => (Vec::new(), connection.insert(&table, &columns, values, rows.clone()).await?),
        };
        let inserted = rows.start..refusal.as_ref().map_or(rows.end, |(row, _)| *row);
        self.context.meter.add(Counter::Output, inserted.len() as u64);
        done.pass(inserted, keys);
        let Some((row, refusal)) = refusal else { return Ok(rows.end) };
        if !self.ignores_refusals {
            return Ok(done.reject(row, &refusal.message));
        }
        if !std::mem::replace(&mut self.has_warned, true) {
            self.context.warn(Error::new(format!(
                "rows that the table refuses are left out of it; for the first, {}",
                refusal.message
            )))?;
        }
        done.pass_values(row, &[Value::Null]);
        Ok(row + 1)
    }
}

/// As `Connection::insert`, and gives the column of the keys that the database made.
async fn insert_for_keys(
    connection: &mut Connection,
    table: &Table,
    columns: &[usize],
    values: &[Values],
    rows: Range<usize>,
) -> Result<(Vec<ArrayRef>, Option<(usize, Error)>)> {
    let insert = |ending: &str| Statement::new(table.insert_sql(columns) + ending, values.to_vec());
    let statements = match table.dialect {
        Dialect::Postgres => {
            let key = connection
                .primary_key(table)
                .await?
                .first()
                .map_or_else(|| table.column(0), |key| table.dialect.quote(key));
            vec![insert(&format!(" RETURNING {key}"))]
        }
        Dialect::MySql => vec![insert(""), Statement::new("SELECT LAST_INSERT_ID()", Vec::new())],
        Dialect::Sqlite => vec![insert(""), Statement::new("SELECT last_insert_rowid()", Vec::new())],
    };
    let calls: Vec<_> =
        rows.clone().flat_map(|row| (0..statements.len()).map(move |statement| Call { statement, row })).collect();
    let wanted = Wanted { fields: vec![Field::new("the generated key", ValueType::Integer)], limit: None };
    let answers = connection.execute(&statements, &calls, &wanted).await?;
    let count = answers.counts.len() / statements.len();
    if answers.rows.rows != count {
        return Err(Error::new("the database did not give a key for every row"));
    }
    Ok((answers.rows.columns, answers.refusal.map(|refusal| (rows.start + count, refusal))))
}

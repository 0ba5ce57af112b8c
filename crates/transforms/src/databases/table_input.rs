use dryhop_database::script::count_markers;
use dryhop_engine::{Batches, Counter, batch};
use futures::TryStreamExt;
use tokio::sync::mpsc;

use super::support::*;
use crate::shared::counts::resolve_count;
use crate::shared::generate::{read_all, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<TableInput>(
    &["TableInput"],
    "Table Input",
    "Gives the rows of a query, as they arrive.

Its `?` markers are bound to the fields of the input: of each row with `execute_each_row`, and otherwise of all rows,
one after the other. If the run also writes to the database, or the query has an input, its rows are first set aside, on
disk if there are many.",
)
.differences(&[
    "A value that does not fit its column's type, as SQLite allows, fails the run. Hop reads it as 0.",
    "A query without markers may have an input, which it waits for.",
]);

#[derive(Deserialize)]
struct TableInput {
    connection: String,
    sql: String,
    sql_from_file: String,
    variables_active: bool,
    limit: String,
    /// The transform that gives the values.
    lookup: String,
    execute_each_row: bool,
}

impl Transform for TableInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let sql = match step.resolve(&self.sql_from_file)?.as_str() {
            "" => self.sql.clone(),
            location => read_sql_file(step, location).await?,
        };
        let sql = if self.variables_active { step.resolve(&sql)? } else { sql };
        let mut arguments = Arguments::new(step, &self.connection)?;
        let markers = count_markers(&sql, arguments.link.definition.dialect);
        let mut input = match (step.has_inputs(), self.lookup.trim()) {
            (false, _) => None,
            (true, "") => Some(step.input()?),
            (true, name) => Some(step.input_from(name)?),
        };
        if let Some(rows) = &mut input {
            for column in rows.columns.clone().iter().filter(|_| markers > 0) {
                arguments.bind(rows, column)?;
            }
            rows.columns.clone_from(&arguments.columns);
        }
        let mut samples = arguments.nulls();
        let is_unknown = input.as_ref().is_some_and(|rows| rows.columns.is_empty());
        if !self.execute_each_row || is_unknown {
            samples.extend(is_unknown.then(|| Values::null(ValueType::String)));
            samples = samples.iter().cycle().take(markers).cloned().collect();
        }
        let link = arguments.link;
        let fields = with_fields(Vec::new(), link.lock().await?.describe(&Statement::of_user(&sql, samples)).await?);
        let limit = resolve_count(step, "the limit", &self.limit)?.filter(|limit| *limit > 0).map(i64::unsigned_abs);
        let (wanted, size) = (Wanted { fields: fields.clone(), limit }, step.batch_size());
        let reader = Reader { context: step.context.clone(), link, sql, markers, wanted };
        let Some(input) = input else {
            return Ok(Rows::source(step, "query", fields, in_task(size, 2, |out| reader.read_once(out)))?.into());
        };
        let (bound, for_each_row) = (input.fields(), self.execute_each_row);
        let body = move |mut inputs: Vec<Batches>| {
            in_task(size, 2, move |out| reader.read_for(inputs.remove(0), bound, for_each_row, out))
        };
        Ok(Rows::operate(step, "Query", vec![input], fields, body)?.into())
    }
}

struct Reader {
    context: Context,
    link: Arc<Link>,
    sql: String,
    markers: usize,
    wanted: Wanted,
}

impl Reader {
    async fn read_once(self, out: Outlet) -> Result<()> {
        if self.link.has_writers() {
            return self.read_in_turn(Vec::new(), &out).await;
        }
        let mut connection = Connection::open(&self.link.definition, !self.context.run.has_effects()).await?;
        let (statement, (sender, mut chunks)) = (Statement::of_user(&self.sql, Vec::new()), mpsc::channel(1));
        let query = connection.query(&statement, &self.wanted, self.context.batch_size(), sender);
        let forward = async {
            while let Some(chunk) = chunks.recv().await {
                self.context.meter.add(Counter::Input, chunk.rows as u64);
                out.send(batch(chunk.columns, chunk.rows)).await;
            }
            Ok(())
        };
        futures::try_join!(query, forward).map(drop)
    }

    async fn read_for(self, mut input: Batches, fields: Vec<Field>, for_each_row: bool, out: Outlet) -> Result<()> {
        let row_of = |columns: &[ArrayRef], row| -> Vec<_> {
            fields
                .iter()
                .zip(columns)
                .map(|(field, column)| Values { kind: field.kind, array: column.slice(row, 1) })
                .collect()
        };
        if !for_each_row {
            let (columns, rows) = read_all(input, &fields).await?;
            return self.read_in_turn((0..rows).flat_map(|row| row_of(&columns, row)).collect(), &out).await;
        }
        while let Some(rows) = input.try_next().await? {
            for row in 0..rows.num_rows() {
                self.read_in_turn(row_of(rows.columns(), row), &out).await?;
            }
        }
        Ok(())
    }

    /// Reads on the run's connection, which it gives back before the first row goes on.
    async fn read_in_turn(&self, arguments: Vec<Values>, out: &Outlet) -> Result<()> {
        if arguments.len() != self.markers {
            return Err(Error::new(format!(
                "the query has {} markers (?), and its input gave {} values",
                self.markers,
                arguments.len()
            )));
        }
        let (statement, (sender, mut chunks)) = (Statement::of_user(&self.sql, arguments), mpsc::channel(1));
        let mut queue = self.context.spill_queue();
        let query =
            async { self.link.lock().await?.query(&statement, &self.wanted, self.context.batch_size(), sender).await };
        let set_aside = async {
            while let Some(chunk) = chunks.recv().await {
                self.context.meter.add(Counter::Input, chunk.rows as u64);
                queue.push(batch(chunk.columns, chunk.rows))?;
            }
            Ok(())
        };
        futures::try_join!(query, set_aside)?;
        while let Some(rows) = queue.pop() {
            out.send(rows?).await;
        }
        Ok(())
    }
}

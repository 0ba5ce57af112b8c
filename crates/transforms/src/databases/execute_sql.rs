//! Execute SQL Script and Execute Row SQL Script.

use dryhop_database::{Counts, script};
use dryhop_engine::batch;

use super::support::*;
use crate::shared::columns::Named;

pub const SCRIPT: Descriptor = Descriptor::new::<ExecuteSql>(
    &["ExecSql"],
    "Execute SQL Script",
    "Runs SQL once, before the other transforms use the database, or for each row.

For each row, the arguments are bound to the `?` markers with `set_params`. Without it they are pasted into the text as
they are, and Strings as literals with `quoteString`; use that only for names and for values that you trust. Each
statement commits by itself, unless another transform of the run has a transaction open, which it then joins.",
)
.differences(&[
    "Several scripts of a pipeline run one after the other, in the order of its hops. Hop runs them at the same time.",
]);

pub const ROW_SCRIPT: Descriptor = Descriptor::new::<ExecuteRowSql>(
    &["ExecSqlRow"],
    "Execute Row SQL Script",
    "Runs the SQL that a field of each row holds, or that is in the file that the field names.",
);

#[derive(Deserialize)]
struct ExecuteSql {
    connection: String,
    sql: String,
    replace_variables: bool,
    execute_each_row: bool,
    single_statement: bool,
    set_params: bool,
    #[serde(rename = "quoteString")]
    quotes_strings: bool,
    #[serde(rename = "arguments/argument")]
    arguments: Vec<Named>,
    #[serde(rename = "/")]
    counts: CountFields,
}

#[derive(Deserialize)]
struct ExecuteRowSql {
    connection: String,
    sql_field: String,
    commit: i32,
    #[serde(rename = "sqlFromfile")]
    is_file: bool,
    #[serde(rename = "sendOneStatement")]
    as_one: bool,
    #[serde(rename = "/")]
    counts: CountFields,
}

/// The fields for the numbers of rows. One without a name is left out.
#[derive(Clone, Deserialize)]
struct CountFields {
    update_field: String,
    insert_field: String,
    delete_field: String,
    read_field: String,
}

impl CountFields {
    fn named(&self, counts: Counts) -> impl Iterator<Item = (&String, u64)> {
        let names = [&self.update_field, &self.insert_field, &self.delete_field, &self.read_field];
        names
            .into_iter()
            .zip([counts.updated, counts.inserted, counts.deleted, counts.read])
            .filter(|(name, _)| !name.is_empty())
    }

    fn fields(&self) -> Vec<Field> {
        self.named(Counts::default()).map(|(name, _)| Field::new(name, ValueType::Integer).with_size(10, 0)).collect()
    }

    fn values(&self, counts: Counts) -> Vec<Value> {
        self.named(counts).map(|(_, count)| Value::Integer(count as i64)).collect()
    }
}

impl Transform for ExecuteSql {
    async fn inspect(&self, context: &Context) -> Vec<Error> {
        let add = || {
            Ok(Link::named(context, &self.connection)?.add_script(context, self.sql(context)?, self.single_statement))
        };
        let added: Option<Result<_>> = (!self.execute_each_row && context.run.has_effects()).then(add);
        added.and_then(Result::err).into_iter().collect()
    }

    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (sql, mut arguments) = (self.sql(step)?, Arguments::new(step, &self.connection)?);
        if !self.execute_each_row {
            return Ok(self.run_once(step, arguments.link, sql)?.into());
        }
        let (mut rows, dialect) = (step.input()?, arguments.link.definition.dialect);
        let (counts, settings) = (self.counts.clone(), (Commits::Scripts(0), "ExecSql001"));
        if self.set_params {
            self.arguments.iter().try_for_each(|field| arguments.field(&mut rows, &field.name).map(drop))?;
            let statements = if self.single_statement { vec![sql] } else { script::split(&sql, dialect) };
            for markers in
                statements.iter().map(|sql| script::count_markers(sql, dialect)).filter(|markers| *markers > 0)
            {
                self.check_markers(markers, markers == self.arguments.len())?;
            }
            return Ok(run_work(rows, arguments, counts.fields(), settings, Bound { statements, counts })?.into());
        }
        let mut pieces = sql.split('?').map(str::to_owned);
        let (first, markers) = (pieces.next().unwrap_or_default(), sql.matches('?').count());
        self.check_markers(markers, markers <= self.arguments.len())?;
        let mut pasted = Vec::new();
        for (field, after) in self.arguments.iter().zip(pieces) {
            let is_quoted = self.quotes_strings && rows.column(&field.name)?.field.kind == ValueType::String;
            arguments.text(&mut rows, &field.name)?;
            pasted.push((is_quoted, after));
        }
        let work = Texts {
            context: step.context.clone(),
            source: Source::Pasted(first, pasted),
            as_one: self.single_statement,
            counts,
        };
        Ok(run_work(rows, arguments, self.counts.fields(), settings, work)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

impl ExecuteSql {
    fn sql(&self, context: &Context) -> Result<String> {
        if self.replace_variables { context.resolve(&self.sql) } else { Ok(self.sql.clone()) }
    }

    fn check_markers(&self, markers: usize, fits: bool) -> Result<()> {
        fits.then_some(()).ok_or_else(|| {
            Error::new(format!("the SQL has {markers} markers (?) and {} arguments", self.arguments.len()))
        })
    }

    /// One row, of the counts.
    fn run_once(&self, context: &Context, link: Arc<Link>, sql: String) -> Result<Rows> {
        let script = context.run.has_effects().then(|| link.add_script(context, sql, self.single_statement));
        let fields = self.counts.clone();
        let row = in_task(1, 1, |out| async move {
            let mut counts = None;
            if let Some(script) = script {
                drop(link.lock().await?);
                counts = script.outcome.get().cloned().transpose()?;
            }
            let values = fields.values(counts.unwrap_or_default());
            out.send(batch(values.iter().map(|value| Value::array(ValueType::Integer, [value])).collect(), 1)).await;
            Ok(())
        });
        Rows::source(context, "script", self.counts.fields(), row)
    }
}

impl Transform for ExecuteRowSql {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        arguments.text(&mut rows, &self.sql_field)?;
        let source = if self.is_file { Source::File } else { Source::Field };
        let work = Texts { context: step.context.clone(), source, as_one: self.as_one, counts: self.counts.clone() };
        let commits = Commits::Scripts(self.commit.max(0) as usize);
        Ok(run_work(rows, arguments, self.counts.fields(), (commits, "ExecSqlRow001"), work)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

/// The same statements for every row. Each that has markers takes all arguments.
struct Bound {
    statements: Vec<String>,
    counts: CountFields,
}

impl Work for Bound {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let (dialect, each) = (connection.dialect(), self.statements.len());
        let statement =
            |sql: &String| Statement::of_user(sql, arguments[..script::count_markers(sql, dialect)].to_vec());
        let statements: Vec<_> = self.statements.iter().map(statement).collect();
        let calls: Vec<_> =
            rows.clone().flat_map(|row| (0..each).map(move |statement| Call { statement, row })).collect();
        let answers = connection.execute(&statements, &calls, &Wanted::default()).await?;
        let end = calls.get(answers.counts.len()).map_or(rows.end, |call| call.row);
        for (number, row) in (rows.start..end).enumerate() {
            let mut counts = Counts::default();
            self.statements
                .iter()
                .zip(&answers.counts[number * each..])
                .for_each(|(sql, count)| counts.add(sql, dialect, *count));
            done.pass_values(row, &self.counts.values(counts));
        }
        Ok(answers.refusal.map_or(end, |refusal| done.reject(end, &refusal.message)))
    }
}

/// Other SQL for every row.
struct Texts {
    context: Context,
    source: Source,
    as_one: bool,
    counts: CountFields,
}

enum Source {
    /// The text before the first marker; then for each argument whether it is quoted, and the text after it.
    Pasted(String, Vec<(bool, String)>),
    Field,
    File,
}

impl Texts {
    async fn sql(&self, arguments: &[Values], row: usize, dialect: Dialect) -> Result<String> {
        let text = |at: usize| text_at(&arguments[at], row);
        match &self.source {
            Source::Pasted(first, rest) => {
                Ok(rest.iter().enumerate().fold(first.clone(), |sql, (at, (is_quoted, after))| {
                    sql + &if *is_quoted { dialect.literal(text(at)) } else { text(at).to_owned() } + after
                }))
            }
            _ if text(0).is_empty() => Err(Error::new("the field for the SQL is empty")),
            Source::Field => Ok(text(0).to_owned()),
            Source::File => read_sql_file(&self.context, text(0)).await,
        }
    }
}

impl Work for Texts {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let outcome = match self.sql(arguments, rows.start, connection.dialect()).await {
            Ok(sql) => connection.run_script(&sql, self.as_one).await?,
            Err(error) => Err(error),
        };
        match outcome {
            Ok(counts) => done.pass_values(rows.start, &self.counts.values(counts)),
            Err(refusal) => _ = done.reject(rows.start, &refusal.to_string()),
        }
        Ok(rows.start + 1)
    }
}

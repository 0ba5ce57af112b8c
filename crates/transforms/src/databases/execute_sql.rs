use dryhop_database::{Counts, script};
use dryhop_engine::batch;

use super::scripts::{CountFields, Source, Texts};
use super::support::*;
use crate::shared::columns::Named;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ExecuteSql>(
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

use super::scripts::{CountFields, Source, Texts};
use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ExecuteRowSql>(
    &["ExecSqlRow"],
    "Execute Row SQL Script",
    "Runs the SQL that a field of each row holds, or that is in the file that the field names.",
);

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

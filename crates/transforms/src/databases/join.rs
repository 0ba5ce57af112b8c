use super::support::*;
use crate::shared::columns::{Named, input_or_one_row};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DatabaseJoin>(
    &["DBJoin"],
    "Database Join",
    "Runs a query for each row, with fields bound to its `?` markers, and gives the row once for each row of the answer.

With `outer_join`, a row without an answer goes on with nulls. The answers for one batch are held in memory.",
)
.no_effect(&["parameter/field[]/type"]);

#[derive(Deserialize)]
struct DatabaseJoin {
    connection: String,
    sql: String,
    replace_vars: bool,
    rowlimit: i32,
    outer_join: bool,
    cache: bool,
    cache_size: i32,
    #[serde(rename = "parameter/field")]
    parameters: Vec<Named>,
}

impl Transform for DatabaseJoin {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (input_or_one_row(step)?, Arguments::new(step, &self.connection)?);
        let bound =
            self.parameters.iter().map(|field| arguments.field(&mut rows, &field.name)).collect::<Result<_>>()?;
        let text = if self.replace_vars { step.resolve(&self.sql)? } else { self.sql.clone() };
        let sql = Sql { text, arguments: bound, is_users: true };
        let fields = arguments.link.lock().await?.describe(&sql.statement(&arguments.nulls())).await?;
        let limit = (self.rowlimit > 0).then_some(self.rowlimit as u64);
        let mut query = Query::new(step, sql, Wanted { fields: fields.clone(), limit });
        query.reuse = Reuse::of_cache(self.cache, self.cache_size, Reuse::Never);
        query.unmatched = if self.outer_join { Unmatched::Nulls } else { Unmatched::Dropped };
        Ok(run_work(rows, arguments, fields, (Commits::Nothing, "DBJOIN001"), query)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

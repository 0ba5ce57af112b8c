//! Add Sequence's numbers from a database.

use super::support::*;

pub async fn add_next_values(rows: Rows, field: Field, connection: &str, schema: &str, sequence: &str) -> Result<Rows> {
    let context = rows.context().clone();
    let arguments = Arguments::new(&context, connection)?;
    let next =
        arguments.link.lock().await?.next_value_sql(&context.resolve(schema)?, &context.resolve(sequence)?).await?;
    let query = Query::new(
        &context,
        Sql::new(format!("SELECT {next}"), []),
        Wanted { fields: vec![field.clone()], limit: None },
    );
    run_work(rows, arguments, vec![field], (Commits::Scripts(0), "ADDSEQ001"), query)
}

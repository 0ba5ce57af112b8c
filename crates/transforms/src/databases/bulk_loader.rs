use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<BulkLoader>(
    &["PGBulkLoader"],
    "PostgreSQL Bulk Loader",
    "Loads the rows into a table with `COPY`, all of them or none.

It is Table Output with a commit size of 0, so it also works on the other databases.",
)
.no_effect(&["delimiter", "enclosure", "stop_on_error"])
.differences(&[
    "It takes an error hop, and a failed run undoes its truncation too.",
    "Values go as their types, so the delimiter, the enclosure and the fields' masks do not matter, and a date keeps \
     its fraction of a second.",
]);

#[derive(Deserialize)]
struct BulkLoader {
    connection: String,
    db_override: String,
    schema: String,
    table: String,
    load_action: String,
    #[serde(rename = "mapping")]
    fields: Vec<Mapping>,
}

/// Hop stores the two names under each other's tags.
#[derive(Deserialize)]
struct Mapping {
    #[serde(rename = "stream_name")]
    column: String,
    #[serde(rename = "field_name")]
    field: String,
    date_mask: String,
}

impl Transform for BulkLoader {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.fields.is_empty() {
            return Err(Error::new("it has no fields to load"));
        }
        let mut rows = step.input()?;
        let mut definition = Link::definition(step, &self.connection)?;
        if let Some(database) = Some(step.resolve(&self.db_override)?).filter(|name| !name.trim().is_empty()) {
            definition.database = database.trim().to_owned();
        }
        let mut arguments = Arguments { link: Link::to(step, definition), columns: Vec::new() };
        let mut columns = Vec::new();
        for mapping in &self.fields {
            let mut column = rows.column(&mapping.field)?;
            if matches!(column.field.kind, ValueType::Date | ValueType::Timestamp)
                && mapping.date_mask.eq_ignore_ascii_case("DATE")
            {
                let days = rows
                    .decode(&column)?
                    .with_field(Field::new(&mapping.field, column.field.kind).with_mask("yyyy-MM-dd"));
                column = rows.text(&days)?;
            }
            columns.push(column.field.clone().with_name(&mapping.column));
            match column.field.kind {
                // Unlike Table Output, it does not round.
                ValueType::Number => arguments.push(rows.decode(&column)?),
                _ => arguments.bind(&mut rows, &column)?,
            };
        }
        let target = Target::new(step, &self.schema, &self.table, None)?;
        let truncates = step.resolve(&self.load_action)?.eq_ignore_ascii_case("TRUNCATE");
        let insert = Insert { truncates, ..Insert::new(step, target, columns) };
        Ok(run_work(rows, arguments, Vec::new(), (Commits::AtEnd, "TOP001"), insert)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

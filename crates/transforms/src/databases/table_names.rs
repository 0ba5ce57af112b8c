use dryhop_database::ObjectKind;
use dryhop_engine::batch;

use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<GetTableNames>(
    &["GetTableNames"],
    "Get Table Names",
    "Gives a row for each catalog, schema, table, view or procedure of a database, in that order and by name.

With `addSchemaInOutput` a name is written as SQL needs it. A table's `CREATE` statement has its columns and primary
key.",
)
.no_effect(&["includeSynonym"])
.differences(&[
    "The database's own tables and views are listed only if their schema is asked for.",
    "In a `CREATE` statement for SQLite, a text without a length is `TEXT`. Hop writes `BLOB`.",
]);

#[derive(Clone, Deserialize)]
struct GetTableNames {
    connection: String,
    schemaname: String,
    #[serde(rename = "dynamicSchema")]
    has_schema_field: bool,
    #[serde(rename = "schemaNameField")]
    schema_field: String,
    #[serde(rename = "addSchemaInOutput")]
    adds_schema: bool,
    #[serde(rename = "includeCatalog")]
    catalogs: bool,
    #[serde(rename = "includeSchema")]
    schemas: bool,
    #[serde(rename = "includeTable")]
    tables: bool,
    #[serde(rename = "includeView")]
    views: bool,
    #[serde(rename = "includeProcedure")]
    procedures: bool,
    tablenamefieldname: String,
    objecttypefieldname: String,
    issystemobjectfieldname: String,
    sqlcreationfieldname: String,
}

impl Transform for GetTableNames {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.tablenamefieldname.is_empty() {
            return Err(Error::new("the field for the names has no name"));
        }
        let mut arguments = Arguments::new(step, &self.connection)?;
        let mut rows = match self.has_schema_field {
            true => step.input()?,
            false => Rows::from_table(
                step,
                dryhop_engine::Table { fields: Vec::new(), batches: vec![batch(Vec::new(), 1)] },
            )?,
        };
        let schema = Value::String(step.resolve(&self.schemaname)?);
        match self.has_schema_field {
            true => arguments.text(&mut rows, &self.schema_field)?,
            false => arguments.push(rows.constant(Field::new("schema", ValueType::String), &schema)?),
        };
        let text = Field::new("", ValueType::String).with_size(500, -1);
        let fields = self.named([text.clone(), text.clone(), Field::new("", ValueType::Boolean), text]);
        let fields = fields.map(|(name, field)| Ok(field.with_name(step.resolve(name)?))).collect::<Result<_>>()?;
        Ok(run_work(rows, arguments, fields, (Commits::Nothing, ""), self.clone())?.into())
    }
}

impl GetTableNames {
    /// Of one item for each possible field, those whose fields have a name.
    fn named<T>(&self, items: [T; 4]) -> impl Iterator<Item = (&String, T)> {
        let names = [
            &self.tablenamefieldname,
            &self.objecttypefieldname,
            &self.issystemobjectfieldname,
            &self.sqlcreationfieldname,
        ];
        names.into_iter().zip(items).filter(|(name, _)| !name.is_empty())
    }
}

impl Work for GetTableNames {
    async fn apply(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: Range<usize>,
        done: &mut Done,
    ) -> Result<usize> {
        let schema = text_at(&arguments[0], rows.start);
        let kinds = [
            (self.catalogs, ObjectKind::Catalog, "CATALOG"),
            (self.schemas, ObjectKind::Schema, "SCHEMA"),
            (self.tables, ObjectKind::Table, "TABLE"),
            (self.views, ObjectKind::View, "VIEW"),
            (self.procedures, ObjectKind::Procedure, "PROCEDURE"),
        ];
        for (_, kind, label) in kinds.into_iter().filter(|(is_wanted, ..)| *is_wanted) {
            let objects = match kind {
                ObjectKind::Schema if !schema.is_empty() => vec![(String::new(), schema.to_owned())],
                _ => connection.objects(kind, schema).await?,
            };
            for (owner, name) in objects {
                let qualifies = self.adds_schema && !owner.is_empty() && kind != ObjectKind::Procedure;
                let written = if qualifies { format!("{}.", connection.written(&owner)) } else { String::new() }
                    + &connection.written(&name);
                let mut creation = Value::Null;
                if kind == ObjectKind::Table && !self.sqlcreationfieldname.is_empty() {
                    let table = connection.table(&owner, &connection.written(&name)).await?;
                    creation = Value::String(connection.creation_sql(&written, &table).await?);
                }
                let is_system = owner.starts_with("pg_") || owner == "information_schema";
                let name = if self.adds_schema && kind != ObjectKind::Procedure { written } else { name };
                let values =
                    self.named([Value::String(name), Value::String(label.into()), Value::Boolean(is_system), creation]);
                done.pass_values(rows.start, &values.map(|(_, value)| value).collect::<Vec<_>>());
            }
        }
        Ok(rows.start + 1)
    }
}

//! Lists what a database holds.

use arrow::array::Array;
use dryhop_values::{Field, Value, ValueType, arrays};

use crate::table::{is_plain, split_quoted};
use crate::{Call, Connection, Dialect, Error, Result, Statement, Table, Values, Wanted};

/// The words that no database takes as a plain name, and that tables and columns are likely to be called.
const RESERVED: &str = "all and as case check column constraint create default distinct else foreign from group having \
    in index into join limit not null on or order primary references select table then to transaction union unique \
    user using values when where";

#[derive(Clone, Copy, PartialEq)]
pub enum ObjectKind {
    Catalog,
    Schema,
    Table,
    View,
    Procedure,
}

impl Connection {
    /// The rows of a query of the catalog, with null as an empty text.
    pub(crate) async fn texts(&mut self, sql: &str, arguments: &[&str]) -> Result<Vec<Vec<String>>> {
        let kind = ValueType::String;
        let argument = |text: &&str| Values { kind, array: Value::array(kind, [&Value::String((*text).to_owned())]) };
        let statement = Statement::of_user(sql, arguments.iter().map(argument).collect());
        let fields = self.describe(&statement).await?.iter().map(|field| Field::new(&field.name, kind)).collect();
        let answers =
            self.execute(&[statement], &[Call { statement: 0, row: 0 }], &Wanted { fields, limit: None }).await?;
        let text = |column: &dyn Array, row| {
            if column.is_null(row) { "" } else { arrays::strings(column).value(row) }.to_owned()
        };
        let rows =
            (0..answers.rows.rows).map(|row| answers.rows.columns.iter().map(|column| text(column, row)).collect());
        answers.refusal.clone().map_or_else(|| Ok(rows.collect()), Err)
    }

    /// Each with its schema, in order of both. An empty `schema` means all that users have, or MySQL's present one.
    pub async fn objects(&mut self, kind: ObjectKind, schema: &str) -> Result<Vec<(String, String)>> {
        use ObjectKind as K;
        let relations = |kinds| {
            format!(
                "SELECT nspname, relname FROM pg_class JOIN pg_namespace n ON n.oid = relnamespace WHERE relkind IN ({kinds})"
            )
        };
        let tables = |kind| {
            format!("SELECT table_schema AS s, table_name FROM information_schema.tables WHERE table_type = '{kind}'")
        };
        let master = |kind| {
            format!(
                "SELECT '', name FROM sqlite_master WHERE type = '{kind}' AND name NOT LIKE 'sqlite\\_%' ESCAPE '\\'"
            )
        };
        let sql = match (self.dialect(), kind) {
            (Dialect::Postgres, K::Catalog) => {
                "SELECT '', datname FROM pg_database WHERE datallowconn AND NOT datistemplate".into()
            }
            (Dialect::Postgres, K::Schema) => {
                "SELECT '', nspname FROM pg_namespace WHERE nspname !~ '^pg_(toast|temp)'".into()
            }
            (Dialect::Postgres, K::Table) => relations("'r', 'p'"),
            (Dialect::Postgres, K::View) => relations("'v'"),
            (Dialect::Postgres, K::Procedure) => {
                "SELECT nspname, proname FROM pg_proc JOIN pg_namespace n ON n.oid = pronamespace WHERE prokind = 'p'"
                    .into()
            }
            (Dialect::MySql, K::Catalog) => "SELECT '', schema_name FROM information_schema.schemata".into(),
            (Dialect::MySql, K::Table) => tables("BASE TABLE"),
            (Dialect::MySql, K::View) => tables("VIEW"),
            (Dialect::MySql, K::Procedure) => {
                "SELECT routine_schema, routine_name FROM information_schema.routines".into()
            }
            (Dialect::Sqlite, K::Table) => master("table"),
            (Dialect::Sqlite, K::View) => master("view"),
            _ => return Ok(Vec::new()),
        };
        let schema = match (schema, self.dialect()) {
            ("", Dialect::MySql) => self.definition.database.clone(),
            _ => schema.to_owned(),
        };
        let is_wanted = |owner: &str| match schema.as_str() {
            "" => !owner.starts_with("pg_") && owner != "information_schema",
            wanted => owner.is_empty() || owner == wanted || owner == wanted.to_lowercase(),
        };
        let found = self.texts(&sql, &[]).await?.into_iter().filter(|row| is_wanted(&row[0]));
        let mut objects: Vec<_> = found.map(|row| (row[0].clone(), row[1].clone())).collect();
        objects.sort();
        Ok(objects)
    }

    /// A name as it must be written in SQL: in quotes unless it means the same without.
    pub fn written(&self, name: &str) -> String {
        let folds = self.dialect() == Dialect::Postgres && name.contains(|c: char| c.is_ascii_uppercase());
        let is_reserved = RESERVED.split_whitespace().any(|word| word.eq_ignore_ascii_case(name));
        if is_plain(name) && !folds && !is_reserved { name.to_owned() } else { self.dialect().quote(name) }
    }

    pub async fn primary_key(&mut self, table: &Table) -> Result<Vec<String>> {
        let (schema, name) = split_quoted(&table.sql);
        let rows = match self.dialect() {
            Dialect::Postgres => {
                let sql = "SELECT attname FROM pg_index JOIN pg_attribute ON attrelid = indrelid AND attnum = ANY (indkey) \
                           WHERE indrelid = to_regclass(?) AND indisprimary ORDER BY array_position(indkey::int2[], attnum)";
                self.texts(sql, &[&table.sql]).await
            }
            Dialect::MySql => {
                let sql = "SELECT column_name FROM information_schema.key_column_usage WHERE constraint_name = 'PRIMARY' \
                           AND table_schema = coalesce(nullif(?, ''), database()) AND table_name = ? ORDER BY ordinal_position";
                self.texts(sql, &[&schema, &name]).await
            }
            Dialect::Sqlite => {
                self.texts("SELECT name FROM pragma_table_info(?) WHERE pk > 0 ORDER BY pk", &[&name]).await
            }
        };
        Ok(rows?.into_iter().flatten().collect())
    }

    /// The expression that takes a sequence's next number.
    pub async fn next_value_sql(&mut self, schema: &str, sequence: &str) -> Result<String> {
        let missing = || Error::new(format!("the database has no sequence '{sequence}'"));
        match self.dialect() {
            Dialect::Sqlite => Err(Error::new("SQLite has no sequences")),
            Dialect::MySql => {
                Ok(format!("NEXTVAL({})", self.find_table(schema, sequence).await?.ok_or_else(missing)?.sql))
            }
            dialect => Ok(format!(
                "nextval({})",
                dialect.literal(&self.find_table(schema, sequence).await?.ok_or_else(missing)?.sql)
            )),
        }
    }
}

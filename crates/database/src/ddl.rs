//! Creates tables for fields, and brings existing ones in line with them.

use dryhop_values::{Field, ValueType};

use crate::{Connection, Dialect, Error, Result, Table};

/// Hop marks text of unlimited length with this.
const UNLIMITED: i32 = 9_999_999;

/// What may be done to a table so that it takes some fields.
#[derive(Clone, Copy, Default)]
pub struct Changes {
    pub recreate: bool,
    pub add_columns: bool,
    pub drop_columns: bool,
    pub change_types: bool,
}

impl Connection {
    /// Hop's type, except where that would lose digits or text of a field that has no length.
    fn column_type(&self, field: &Field) -> String {
        use Dialect::{MySql, Postgres, Sqlite};
        use ValueType as T;
        let (length, precision) = (field.length, field.effective_precision());
        let is_whole = precision == 0 && length > 0;
        match (self.dialect(), field.kind) {
            (Postgres, T::Date | T::Timestamp) => "TIMESTAMP".into(),
            (MySql, T::Date | T::Timestamp) => "DATETIME(6)".into(),
            (Sqlite, T::Date | T::Timestamp) => "DATETIME".into(),
            (_, T::Boolean) => if self.definition.has_booleans { "BOOLEAN" } else { "CHAR(1)" }.into(),
            (Sqlite, T::Integer) => "INTEGER".into(),
            (Sqlite, T::Number) => "REAL".into(),
            // A numeric column would turn its digits into a double.
            (Sqlite, T::BigNumber) => "DECIMAL TEXT".into(),
            (Sqlite, T::Binary) => "BLOB".into(),
            (Sqlite, _) => "TEXT".into(),
            (dialect, kind) if kind.is_numeric() && length > 0 && (precision > 0 || is_whole && length > 18) => {
                match dialect {
                    Postgres => format!("NUMERIC({}, {precision})", (length + precision).min(1000)),
                    _ => format!("DECIMAL({}, {})", (length + precision).min(65), precision.min(30)),
                }
            }
            (Postgres, kind) if kind.is_numeric() && is_whole && length < 5 => "SMALLINT".into(),
            (_, kind) if kind.is_numeric() && is_whole && length < 10 => "INTEGER".into(),
            (_, kind) if kind == T::Integer || kind.is_numeric() && is_whole => "BIGINT".into(),
            (_, T::Number) => "DOUBLE PRECISION".into(),
            (Postgres, T::BigNumber) => "NUMERIC".into(),
            (MySql, T::BigNumber) => "DECIMAL(65, 20)".into(),
            (Postgres, T::Binary) => "BYTEA".into(),
            (MySql, T::Binary) => "LONGBLOB".into(),
            (Postgres, T::Uuid) => "UUID".into(),
            (Postgres, T::InternetAddress) => "INET".into(),
            (Postgres, T::Json) => "JSONB".into(),
            (Postgres, _) if (1..UNLIMITED).contains(&length) => format!("VARCHAR({length})"),
            (Postgres, _) => "TEXT".into(),
            (MySql, _) if (1..256).contains(&length) => format!("VARCHAR({length})"),
            (MySql, _) => "LONGTEXT".into(),
        }
    }

    /// A `CREATE TABLE` for people to read, laid out as Hop's, which has its `PRIMARY KEY` even when that is empty.
    pub async fn creation_sql(&mut self, name: &str, table: &Table) -> Result<String> {
        let key = self.primary_key(table).await?;
        let column = |field: &Field| {
            let is_serial =
                self.dialect() == Dialect::Postgres && field.kind.is_numeric() && key == [field.name.clone()];
            format!(
                "{} {}\n",
                self.written(&field.name),
                if is_serial { "BIGSERIAL".into() } else { self.column_type(field) }
            )
        };
        let columns = table.fields.iter().map(column).collect::<Vec<_>>().join(", ");
        let key = key.iter().map(|name| self.written(name)).collect::<Vec<_>>().join(", ");
        Ok(format!("CREATE TABLE {name}\n(\n  {columns}, PRIMARY KEY ({key})\n)\n;"))
    }

    /// Creates the table if there is none.
    pub async fn adapt_table(&mut self, schema: &str, name: &str, fields: &[Field], changes: Changes) -> Result<()> {
        let found = self.find_table(schema, name).await?;
        let definition = |field: &Field| format!("{} {}", self.new_name(&field.name), self.column_type(field));
        let create = |table: &str| {
            format!("CREATE TABLE {table} ({})", fields.iter().map(definition).collect::<Vec<_>>().join(", "))
        };
        let statements = match found {
            _ if name.is_empty() => return Err(Error::new("the table has no name")),
            None => vec![create(&self.spellings(schema, name)[0])],
            Some(table) if changes.recreate => vec![format!("DROP TABLE {}", table.sql), create(&table.sql)],
            Some(table) => {
                let mut alterations = Vec::new();
                for field in fields {
                    match table.find(&field.name) {
                        None if changes.add_columns => {
                            alterations.push(format!("ALTER TABLE {} ADD COLUMN {}", table.sql, definition(field)))
                        }
                        Some(at) if changes.change_types && self.needs_change(&table.fields[at], field) => {
                            alterations.extend(self.change_type(&table, at, field));
                        }
                        _ => {}
                    }
                }
                let is_surplus = |at: &usize| {
                    changes.drop_columns && fields.iter().all(|field| table.find(&field.name) != Some(*at))
                };
                let drop = |at| format!("ALTER TABLE {} DROP COLUMN {}", table.sql, table.column(at));
                alterations.extend((0..table.fields.len()).filter(is_surplus).map(drop));
                alterations
            }
        };
        for statement in statements {
            self.run(&statement).await?;
        }
        Ok(())
    }

    fn needs_change(&self, column: &Field, field: &Field) -> bool {
        let differs = match field.kind {
            kind if kind != column.kind => true,
            ValueType::String => column.length > 0 && !(0..=column.length).contains(&field.length),
            ValueType::Number | ValueType::BigNumber => true,
            _ => false,
        };
        differs && self.column_type(column) != self.column_type(field)
    }

    /// Converts the values that are there.
    fn change_type(&self, table: &Table, at: usize, field: &Field) -> Vec<String> {
        let (alter, column, kind) = (format!("ALTER TABLE {}", table.sql), table.column(at), self.column_type(field));
        match self.dialect() {
            // An explicit cast would cut text that is too long; the one that comes without `USING` refuses it.
            Dialect::Postgres if field.kind == ValueType::String => {
                vec![format!("{alter} ALTER COLUMN {column} TYPE {kind}")]
            }
            Dialect::Postgres => vec![format!("{alter} ALTER COLUMN {column} TYPE {kind} USING {column}::{kind}")],
            Dialect::MySql => vec![format!("{alter} MODIFY COLUMN {column} {kind}")],
            Dialect::Sqlite => vec![
                format!("{alter} RENAME COLUMN {column} TO dryhop_old"),
                format!("{alter} ADD COLUMN {column} {kind}"),
                format!("UPDATE {} SET {column} = dryhop_old", table.sql),
                format!("{alter} DROP COLUMN dryhop_old"),
            ],
        }
    }

    /// MySQL's `TRUNCATE` commits, so it is used only if `may_commit`.
    pub async fn truncate(&mut self, table: &Table, may_commit: bool) -> Result<()> {
        let deletes = self.dialect() == Dialect::Sqlite || (self.dialect() == Dialect::MySql && !may_commit);
        self.run(&format!("{} {}", if deletes { "DELETE FROM" } else { "TRUNCATE TABLE" }, table.sql)).await
    }
}

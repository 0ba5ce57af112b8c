//! The conditions that find a row's counterparts in a table.

use dryhop_database::{Dialect, Table};

use super::{Arguments, Sql};
use crate::prelude::*;

#[derive(Deserialize)]
pub struct KeySetting {
    /// In the table.
    pub field: String,
    pub condition: String,
    pub name: String,
    /// The upper end for `BETWEEN`.
    pub name2: String,
}

/// Each condition, and how many fields it takes. Nothing else reaches the SQL.
const CONDITIONS: &[(&str, usize)] = &[
    ("=", 1),
    (NULL_EQUALS_NULL, 1),
    ("<>", 1),
    ("!=", 1),
    ("<", 1),
    ("<=", 1),
    (">", 1),
    (">=", 1),
    ("LIKE", 1),
    ("BETWEEN", 2),
    ("IS NULL", 0),
    ("IS NOT NULL", 0),
];
const NULL_EQUALS_NULL: &str = "= ~NULL";

#[derive(Default)]
pub struct Keys(Vec<Key>);

struct Key {
    column: String,
    condition: &'static str,
    arguments: Vec<usize>,
}

impl Keys {
    pub fn new(settings: &[KeySetting], rows: &mut Rows, arguments: &mut Arguments) -> Result<Self> {
        Self::with(settings, |_, name| arguments.field(rows, name))
    }

    /// `bind` makes the argument for a column from a field.
    pub fn with(settings: &[KeySetting], mut bind: impl FnMut(&str, &str) -> Result<usize>) -> Result<Self> {
        let key = |setting: &KeySetting| {
            let known =
                CONDITIONS.iter().find(|(condition, _)| condition.eq_ignore_ascii_case(setting.condition.trim()));
            let (condition, count) = *known.ok_or_else(|| {
                let all = CONDITIONS.iter().map(|(condition, _)| *condition).collect::<Vec<_>>().join(", ");
                Error::new(format!(
                    "the key '{}' has the condition '{}', which is none of {all}",
                    setting.field, setting.condition
                ))
            })?;
            let arguments = [&setting.name, &setting.name2][..count]
                .iter()
                .map(|name| bind(&setting.field, name))
                .collect::<Result<_>>()?;
            Ok(Key { column: setting.field.clone(), condition, arguments })
        };
        settings.iter().map(key).collect::<Result<_>>().map(Self)
    }

    pub fn add_null_safe(&mut self, column: &str, argument: usize) {
        self.0.push(Key { column: column.to_owned(), condition: NULL_EQUALS_NULL, arguments: vec![argument] });
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// The columns, if every condition is `=`.
    pub fn equal_columns(&self) -> Option<Vec<&str>> {
        self.0.iter().map(|key| (key.condition == "=").then_some(key.column.as_str())).collect()
    }

    /// ` WHERE …`
    pub fn filter(&self, table: &Table) -> Result<Sql> {
        let tests = self.0.iter().map(|key| key.test(table)).collect::<Result<Vec<_>>>()?;
        Ok(Sql::new(if tests.is_empty() { " WHERE 1 = 1" } else { " WHERE " }, []).then(&Sql::join(tests, " AND ")))
    }

    /// Adds a row of `values` to `columns` unless the table has one with these keys.
    pub fn insert_if_absent(&self, table: &Table, columns: &[usize], values: &Sql) -> Result<Sql> {
        let absent = format!("{} WHERE NOT EXISTS (SELECT 1 FROM {}", table.dialect.no_table(), table.sql);
        let insert = Sql::new(format!("INSERT INTO {} ({}) SELECT ", table.sql, table.column_list(columns)), []);
        Ok(insert.then(values).text(&absent).then(&self.filter(table)?).text(")"))
    }
}

impl Key {
    fn test(&self, table: &Table) -> Result<Sql> {
        let column = table.column(table.position(&self.column)?);
        let text = match (self.condition, table.dialect) {
            // Unlike `IS NOT DISTINCT FROM`, this can use an index.
            (NULL_EQUALS_NULL, Dialect::Postgres) => {
                return Ok(Sql::new(
                    format!("({column} = ? OR {column} IS NULL AND CAST(? AS text) IS NULL)"),
                    self.arguments.repeat(2),
                ));
            }
            (NULL_EQUALS_NULL, Dialect::MySql) => format!("{column} <=> ?"),
            (NULL_EQUALS_NULL, Dialect::Sqlite) => format!("{column} IS ?"),
            (condition, _) => format!("{column} {condition} {}", vec!["?"; self.arguments.len()].join(" AND ")),
        };
        Ok(Sql::new(text, self.arguments.clone()))
    }
}

//! Finds tables and columns by the names that users give. Only names that the database has reach SQL, always quoted.

use dryhop_document::suggestion;
use dryhop_values::{Field, find_field};

use crate::statement::refusal_of;
use crate::{Connection, Dialect, Error, Result, Statement};

#[derive(Clone)]
pub struct Table {
    /// Quoted, with its schema.
    pub sql: String,
    pub fields: Vec<Field>,
    pub dialect: Dialect,
    /// Whether many rows can be loaded at once with the effect of single inserts, and be undone.
    pub takes_bulk: bool,
}

impl Table {
    /// Prefers what the name means without quotes, as in Hop, and then its exact spelling.
    pub fn find(&self, name: &str) -> Option<usize> {
        let exactly = |name: &str| self.fields.iter().position(|field| field.name == name);
        match unquote(name) {
            Some(parts) if parts.len() == 1 => exactly(&parts[0].0),
            _ => {
                exactly(&name.to_ascii_lowercase()).or_else(|| exactly(name)).or_else(|| find_field(&self.fields, name))
            }
        }
    }

    pub fn position(&self, name: &str) -> Result<usize> {
        self.find(name).ok_or_else(|| {
            let nearest = suggestion(name, self.fields.iter().map(|field| field.name.as_str()));
            Error::new(format!("the table {} has no column '{name}'{nearest}", self.sql))
        })
    }

    /// The quoted name of the column at that position.
    pub fn column(&self, at: usize) -> String {
        self.dialect.quote(&self.fields[at].name)
    }

    pub fn column_list(&self, columns: &[usize]) -> String {
        columns.iter().map(|at| self.column(*at)).collect::<Vec<_>>().join(", ")
    }

    pub fn insert_sql(&self, columns: &[usize]) -> String {
        match (columns.len(), self.dialect) {
            (0, Dialect::Postgres | Dialect::Sqlite) => format!("INSERT INTO {} DEFAULT VALUES", self.sql),
            (count, _) => format!(
                "INSERT INTO {} ({}) VALUES ({})",
                self.sql,
                self.column_list(columns),
                vec!["?"; count].join(", ")
            ),
        }
    }
}

/// The parts of a name like `shop."Order Lines"`, each with whether it was quoted. `None` unless it has quotes and is
/// well formed, so that any other text is just a name.
fn unquote(name: &str) -> Option<Vec<(String, bool)>> {
    let (mut parts, mut chars) = (Vec::new(), name.chars().peekable());
    loop {
        let (mark, mut part) = (chars.next_if(|c| matches!(c, '"' | '`')), String::new());
        match mark {
            None => part.extend(std::iter::from_fn(|| chars.next_if(|c| c.is_alphanumeric() || *c == '_'))),
            Some(mark) => {
                while let Some(c) = Some(chars.next()?).filter(|c| *c != mark).or_else(|| chars.next_if_eq(&mark)) {
                    part.push(c);
                }
            }
        }
        parts.push(Some((part, mark.is_some())).filter(|(part, _)| !part.is_empty())?);
        match chars.next() {
            Some('.') => {}
            Some(_) => return None,
            None => return parts.iter().any(|(_, quoted)| *quoted).then_some(parts),
        }
    }
}

pub(crate) fn is_plain(name: &str) -> bool {
    !name.starts_with(|c: char| c.is_ascii_digit()) && name.chars().all(|c| c.is_alphanumeric() || c == '_')
}

impl Connection {
    /// The quoted name that Hop would give a new column or table: PostgreSQL folds a plain name to lower case.
    pub(crate) fn new_name(&self, name: &str) -> String {
        let is_set = |attribute| self.definition.attribute(attribute) == "Y";
        let name = match name {
            _ if is_set("FORCE_IDENTIFIERS_TO_LOWERCASE") => name.to_lowercase(),
            _ if is_set("FORCE_IDENTIFIERS_TO_UPPERCASE") => name.to_uppercase(),
            _ => name.to_owned(),
        };
        let folds = self.dialect() == Dialect::Postgres && is_plain(&name) && !is_set("QUOTE_ALL_FIELDS");
        self.dialect().quote(&if folds { name.to_ascii_lowercase() } else { name })
    }

    /// What a schema and a name may mean, quoted, the likeliest first.
    pub(crate) fn spellings(&self, schema: &str, name: &str) -> Vec<String> {
        let schema = if schema.is_empty() { self.definition.attribute("PREFERRED_SCHEMA_NAME") } else { schema };
        let spell = |text: &str, exactly: bool| {
            let parts = unquote(text).unwrap_or_else(|| vec![(text.to_owned(), false)]);
            let quote = |(part, quoted): (String, bool)| {
                if quoted || exactly { self.dialect().quote(&part) } else { self.new_name(&part) }
            };
            parts.into_iter().map(quote).collect::<Vec<_>>().join(".")
        };
        let mut pairs = vec![(schema, name)];
        pairs.extend(
            name.split_once('.')
                .filter(|(schema, table)| !schema.is_empty() && !table.is_empty() && unquote(name).is_none()),
        );
        let mut spellings = Vec::new();
        for (schema, name) in pairs {
            for (exact_schema, exact_name) in [(false, false), (false, true), (true, false), (true, true)] {
                let prefix = if schema.is_empty() { String::new() } else { spell(schema, exact_schema) + "." };
                let spelling = prefix + &spell(name, exact_name);
                spellings.extend((!spellings.contains(&spelling)).then_some(spelling));
            }
        }
        spellings
    }

    /// The table, view or sequence, if there is one.
    pub async fn find_table(&mut self, schema: &str, name: &str) -> Result<Option<Table>> {
        if name.is_empty() || name.contains('\0') {
            return Ok(None);
        }
        for sql in self.spellings(schema, name) {
            if let Some(table) = self.read_table(sql).await? {
                return Ok(Some(table));
            }
        }
        Ok(None)
    }

    pub async fn table(&mut self, schema: &str, name: &str) -> Result<Table> {
        if let Some(table) = self.find_table(schema, name).await? {
            return Ok(table);
        }
        let known = self.objects(crate::ObjectKind::Table, schema).await.unwrap_or_default();
        let nearest = suggestion(name, known.iter().map(|(_, name)| name.as_str()));
        let schema = if schema.is_empty() { String::new() } else { format!(" in the schema '{schema}'") };
        Err(Error::new(format!("the database '{}' has no table '{name}'{schema}{nearest}", self.definition.name)))
    }

    pub(crate) async fn read_table(&mut self, sql: String) -> Result<Option<Table>> {
        let dialect = self.dialect();
        let mut takes_bulk = dialect == Dialect::MySql;
        if dialect == Dialect::Postgres {
            // COPY passes over rules, and cannot fill views or tables with row security.
            let is_plain = "(relkind IN ('r', 'p') AND NOT relhasrules AND NOT relrowsecurity)::text";
            let found =
                self.texts(&format!("SELECT {is_plain} FROM pg_class WHERE oid = to_regclass(?)"), &[&sql]).await?;
            let Some(row) = found.first() else { return Ok(None) };
            takes_bulk = row[0] == "true";
        }
        let fields = match refusal_of(
            self.try_describe(&Statement::new(format!("SELECT * FROM {sql} LIMIT 0"), Vec::new())).await,
        )? {
            Ok(fields) => fields,
            Err(refusal)
                if ["no such table", "(1146)", "(1049)", "(1103)"]
                    .iter()
                    .any(|cause| refusal.message.contains(cause)) =>
            {
                return Ok(None);
            }
            Err(refusal) => return Err(refusal),
        };
        if dialect == Dialect::MySql {
            let engines = "SELECT engine FROM information_schema.tables WHERE table_schema = coalesce(nullif(?, ''), database()) AND table_name = ?";
            let (schema, name) = split_quoted(&sql);
            takes_bulk = self.texts(engines, &[&schema, &name]).await?.first().is_some_and(|row| row[0] == "InnoDB");
        }
        Ok(Some(Table { sql, fields, dialect, takes_bulk }))
    }
}

/// The schema, or an empty text, and the name of a quoted table.
pub(crate) fn split_quoted(sql: &str) -> (String, String) {
    let mut parts = unquote(sql).unwrap_or_default().into_iter().rev().map(|(part, _)| part);
    let name = parts.next().unwrap_or_default();
    (parts.next().unwrap_or_default(), name)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_well_formed_name_is_taken_as_quoted() {
        assert_eq!(unquote(r#"shop."a ""b"".c""#), Some(vec![("shop".into(), false), (r#"a "b".c"#.into(), true)]));
        for name in ["plain", "a.b", r#""a"; DROP TABLE b; --"#, r#""open"#, r#""""#, r#"a"b""#] {
            assert_eq!(unquote(name), None, "{name}");
        }
    }
}

use std::collections::HashMap;

use super::*;

/// The table that a row goes to.
pub struct Target {
    pub schema: String,
    /// Unless `argument` is set.
    pub name: String,
    /// The argument that has each row's table.
    pub argument: Option<usize>,
    known: HashMap<String, Arc<Table>>,
}

impl Target {
    pub fn new(context: &Context, schema: &str, name: &str, argument: Option<usize>) -> Result<Self> {
        let name = context.resolve(name)?;
        if name.is_empty() && argument.is_none() {
            return Err(Error::new("no table is chosen"));
        }
        Ok(Self { schema: context.resolve(schema)?, name, argument, known: HashMap::new() })
    }

    /// The table of the first row. `rows` is cut to those that share it.
    pub fn name_for(&self, arguments: &[Values], rows: &mut Range<usize>) -> String {
        let Some(names) = self.argument.map(|at| &arguments[at]) else { return self.name.clone() };
        let name = text_at(names, rows.start);
        rows.end = rows.clone().find(|row| text_at(names, *row) != name).unwrap_or(rows.end);
        name.to_owned()
    }

    /// As `name_for`. `None` if the first row is rejected for naming no table.
    pub async fn table(
        &mut self,
        connection: &mut Connection,
        arguments: &[Values],
        rows: &mut Range<usize>,
        done: &mut Done,
    ) -> Result<Option<Arc<Table>>> {
        let name = &self.name_for(arguments, rows);
        if !self.known.contains_key(name) {
            if self.argument.is_some() && connection.find_table(&self.schema, name).await?.is_none() {
                done.reject(rows.start, &format!("the database has no table '{name}'"));
                return Ok(None);
            }
            self.known.insert(name.to_owned(), Arc::new(connection.table(&self.schema, name).await?));
        }
        Ok(self.known.get(name).cloned())
    }
}

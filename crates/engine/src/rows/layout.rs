//! Finds and adds fields by Hop's rules for names.

use std::collections::{HashMap, HashSet};

use dryhop_document::suggestion;
use dryhop_values::{Field, Value, ValueType, find_field, unused_name};

use super::{Column, Rows};
use crate::{Error, Mode, Result};

impl Rows {
    pub fn fields(&self) -> Vec<Field> {
        self.columns.iter().map(|column| column.field.clone()).collect()
    }

    /// The position of the first field of that name in any case.
    pub fn find(&self, name: &str) -> Option<usize> {
        find_field(self.columns.iter().map(|column| &column.field), name)
    }

    /// As `find`, or an error with the nearest name.
    pub fn position(&mut self, name: &str) -> Result<usize> {
        if let Some(at) = self.find(name) {
            return Ok(at);
        }
        if !self.layout_unknown {
            let nearest = suggestion(name, self.columns.iter().map(|column| column.field.name.as_str()));
            let missing = Error::new(format!("there is no field '{name}' in the input{nearest}"));
            // A check goes on, to find the other missing fields too.
            match self.context.run.mode {
                Mode::Check => self.context.run.report(self.context.claim(missing)),
                _ => return Err(missing),
            }
        }
        let column = self.constant(Field::new(name, ValueType::String), &Value::Null)?;
        self.columns.push(column);
        Ok(self.columns.len() - 1)
    }

    /// As `position` for each name, in time that grows with their number and not with its square.
    pub fn positions<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> Result<Vec<usize>> {
        let columns = self.columns.iter().enumerate().rev();
        let known: HashMap<_, _> = columns.map(|(at, column)| (column.field.name.to_lowercase(), at)).collect();
        names
            .into_iter()
            .map(|name| known.get(&name.to_lowercase()).map_or_else(|| self.position(name), |at| Ok(*at)))
            .collect()
    }

    pub fn column(&mut self, name: &str) -> Result<Column> {
        self.position(name).map(|at| self.columns[at].clone())
    }

    /// Adds a field to the layout. As in Hop, a name that is taken gets `_1`, `_2` and so on.
    pub fn push(&mut self, mut column: Column) {
        column.field.name = unused_name(&column.field.name, |name| self.find(name).is_some());
        self.push_named(column);
    }

    /// As `push` for each, and as quick as `positions`.
    pub fn push_all(&mut self, columns: Vec<Column>) {
        let mut taken: HashSet<_> = self.columns.iter().map(|column| column.field.name.to_lowercase()).collect();
        for mut column in columns {
            column.field.name = unused_name(&column.field.name, |name| taken.contains(&name.to_lowercase()));
            taken.insert(column.field.name.to_lowercase());
            self.push_named(column);
        }
    }

    fn push_named(&mut self, mut column: Column) {
        if column.field.origin.is_empty() {
            self.context.name().clone_into(&mut column.field.origin);
        }
        self.columns.push(column);
    }
}

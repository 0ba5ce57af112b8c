//! The settings that the transforms share which change a table by key.

use super::*;

/// Embed it with `#[serde(rename = "")]`.
#[derive(Deserialize)]
pub struct ByKey {
    connection: String,
    commit: String,
    #[serde(rename = "lookup/schema")]
    schema: String,
    #[serde(rename = "lookup/table")]
    table: String,
    #[serde(rename = "lookup/key")]
    keys: Vec<KeySetting>,
    #[serde(rename = "lookup/value")]
    values: Vec<Written>,
}

#[derive(Deserialize)]
struct Written {
    #[serde(rename = "name")]
    column: String,
    /// If it is empty, the field has the name of the column.
    #[serde(rename = "rename")]
    field: String,
    update: bool,
}

/// A change that a transform may adjust before it runs.
pub struct PlannedChange {
    pub rows: Rows,
    pub arguments: Arguments,
    pub change: Change,
    commits: Commits,
}

impl ByKey {
    /// Whether any field is marked to be updated.
    pub fn updates(&self) -> bool {
        self.values.iter().any(|value| value.update)
    }

    /// `table_field` names each row's table, in place of the fixed one.
    pub fn plan(&self, step: &mut Step, table_field: Option<&str>, acts: &'static [Act]) -> Result<PlannedChange> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let keys = Keys::new(&self.keys, &mut rows, &mut arguments)?;
        let assignment = |Written { column, field, update }: &Written| {
            let argument = arguments.field(&mut rows, if field.is_empty() { column } else { field })?;
            Ok(Assignment { column: column.clone(), argument, is_updated: *update })
        };
        let assignments = self.values.iter().map(assignment).collect::<Result<_>>()?;
        let names = table_field.map(|field| arguments.text(&mut rows, field)).transpose()?;
        let change = Change::new(step, Target::new(step, &self.schema, &self.table, names)?, keys, assignments, acts)?;
        Ok(PlannedChange { rows, arguments, change, commits: Commits::of_size(step, &self.commit, Commits::Every(1))? })
    }
}

impl PlannedChange {
    pub fn run(self, added: Option<Field>, error_code: &'static str) -> Result<Output> {
        Ok(run_work(self.rows, self.arguments, Vec::from_iter(added), (self.commits, error_code), self.change)?.into())
    }
}

use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<InsertUpdate>(
    &["InsertUpdate"],
    "Insert / Update",
    "Inserts each row whose keys the table lacks, and otherwise updates the table's rows where a value differs.

A row sees what the rows before it did. Only the fields marked `update` are updated.",
)
.differences(&["Of several rows with the keys, each is updated if it differs. Hop updates all or none, by the first that it finds."]);

#[derive(Deserialize)]
struct InsertUpdate {
    connection: String,
    commit: String,
    update_bypassed: bool,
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
pub(super) struct Written {
    #[serde(rename = "name")]
    column: String,
    #[serde(rename = "rename")]
    field: String,
    pub update: bool,
}

pub(super) fn assignments(values: &[Written], rows: &mut Rows, arguments: &mut Arguments) -> Result<Vec<Assignment>> {
    values.iter().map(|value| Assignment::new(&value.column, &value.field, value.update, rows, arguments)).collect()
}

impl Transform for InsertUpdate {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let keys = Keys::new(&self.keys, &mut rows, &mut arguments)?;
        let assignments = assignments(&self.values, &mut rows, &mut arguments)?;
        let updates = !self.update_bypassed && self.values.iter().any(|value| value.update);
        let acts: &[_] = if updates { &[Act::InsertIfAbsent, Act::UpdateIfChanged] } else { &[Act::InsertIfAbsent] };
        let change = Change::new(step, Target::new(step, &self.schema, &self.table, None)?, keys, assignments, acts)?;
        let commits = Commits::of_size(step, &self.commit, Commits::Every(1))?;
        Ok(run_work(rows, arguments, Vec::new(), (commits, "ISU001"), change)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

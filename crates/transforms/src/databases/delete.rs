use super::support::*;

pub const DESCRIPTOR: Descriptor =
    Descriptor::new::<Delete>(&["Delete"], "Delete", "Deletes the table's rows that have each row's keys.")
        .no_effect(&["use_batch"]);

#[derive(Deserialize)]
struct Delete {
    connection: String,
    commit: String,
    #[serde(rename = "lookup/schema")]
    schema: String,
    #[serde(rename = "lookup/table")]
    table: String,
    #[serde(rename = "lookup/key")]
    keys: Vec<KeySetting>,
}

impl Transform for Delete {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let keys = Keys::new(&self.keys, &mut rows, &mut arguments)?;
        let change =
            Change::new(step, Target::new(step, &self.schema, &self.table, None)?, keys, Vec::new(), &[Act::Delete])?;
        let commits = Commits::of_size(step, &self.commit, Commits::Every(1))?;
        Ok(run_work(rows, arguments, Vec::new(), (commits, "DEL001"), change)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

use super::support::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Update>(
    &["Update"],
    "Update",
    "Updates the table's rows that have each row's keys.

A row whose keys the table lacks is rejected, unless `error_ignored` or `skip_lookup` is set. With `error_ignored`, the
flag field says whether it was found.",
)
.no_effect(&["use_batch"]);

#[derive(Deserialize)]
struct Update {
    connection: String,
    commit: String,
    skip_lookup: bool,
    error_ignored: bool,
    ignore_flag_field: String,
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
    #[serde(rename = "rename")]
    field: String,
}

impl Transform for Update {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut arguments) = (step.input()?, Arguments::new(step, &self.connection)?);
        let keys = Keys::new(&self.keys, &mut rows, &mut arguments)?;
        let assignment =
            |value: &Written| Assignment::new(&value.column, &value.field, true, &mut rows, &mut arguments);
        let assignments = self.values.iter().map(assignment).collect::<Result<_>>()?;
        let acts: &[_] = if self.skip_lookup { &[Act::Update] } else { &[Act::Find, Act::UpdateIfChanged] };
        let missing = match self.error_ignored {
            false => Missing::Rejected,
            true if self.ignore_flag_field.is_empty() => Missing::Ignored,
            true => Missing::Flagged,
        };
        let flag = (missing == Missing::Flagged).then(|| Field::new(&self.ignore_flag_field, ValueType::Boolean));
        let change = Change {
            missing,
            ..Change::new(step, Target::new(step, &self.schema, &self.table, None)?, keys, assignments, acts)?
        };
        let commits = Commits::of_size(step, &self.commit, Commits::Every(1))?;
        Ok(run_work(rows, arguments, Vec::from_iter(flag), (commits, "UPD001"), change)?.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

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
    #[serde(rename = "")]
    by_key: ByKey,
    skip_lookup: bool,
    error_ignored: bool,
    ignore_flag_field: String,
}

impl Transform for Update {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let acts: &[_] = if self.skip_lookup { &[Act::Update] } else { &[Act::Find, Act::UpdateIfChanged] };
        let mut planned = self.by_key.plan(step, None, acts)?;
        planned.change.assignments.iter_mut().for_each(|assignment| assignment.is_updated = true);
        planned.change.missing = match self.error_ignored {
            false => Missing::Rejected,
            true if self.ignore_flag_field.is_empty() => Missing::Ignored,
            true => Missing::Flagged,
        };
        let has_flag = planned.change.missing == Missing::Flagged;
        planned.run(has_flag.then(|| Field::new(&self.ignore_flag_field, ValueType::Boolean)), "UPD001")
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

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
    #[serde(rename = "")]
    by_key: ByKey,
    update_bypassed: bool,
}

impl Transform for InsertUpdate {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let updates = !self.update_bypassed && self.by_key.updates();
        let acts: &[_] = if updates { &[Act::InsertIfAbsent, Act::UpdateIfChanged] } else { &[Act::InsertIfAbsent] };
        self.by_key.plan(step, None, acts)?.run(None, "ISU001")
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

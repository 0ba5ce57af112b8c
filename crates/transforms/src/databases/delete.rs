use super::support::*;

pub const DESCRIPTOR: Descriptor =
    Descriptor::new::<Delete>(&["Delete"], "Delete", "Deletes the table's rows that have each row's keys.")
        .no_effect(&["use_batch"]);

#[derive(Deserialize)]
struct Delete {
    #[serde(rename = "")]
    by_key: ByKey,
}

impl Transform for Delete {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        self.by_key.plan(step, None, &[Act::Delete])?.run(None, "DEL001")
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

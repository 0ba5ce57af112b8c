use crate::grouping::running::count_within_runs;
use crate::prelude::*;
use crate::shared::columns::{Named, equality_keys, named_or_all};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<FieldsChangeSequence>(
    &["FieldsChangeSequence"],
    "Add Value Fields Changing Sequence",
    "Numbers the rows, and starts again whenever one of the listed fields changes.

Without a list, all fields count. The start and the increment are 1 unless given.",
);

#[derive(Deserialize)]
struct FieldsChangeSequence {
    #[serde(rename = "fields/field")]
    fields: Vec<Named>,
    #[serde(rename = "resultfieldName")]
    result: String,
    start: String,
    increment: String,
}

impl Transform for FieldsChangeSequence {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named_or_all(&mut rows, &self.fields)?;
        if !self.result.is_empty() {
            let keys = equality_keys(&mut rows, &columns)?;
            let start = step.resolve_integer("the start", &self.start)?.unwrap_or(1);
            let increment = step.resolve_integer("the increment", &self.increment)?.unwrap_or(1);
            let field = Field::new(&self.result, ValueType::Integer).with_size(10, 0);
            let column = count_within_runs(&mut rows, &keys, field, start, increment)?;
            rows.push(column);
        }
        Ok(rows.into())
    }
}

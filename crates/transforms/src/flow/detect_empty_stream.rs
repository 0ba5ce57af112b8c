use dryhop_engine::{Table, batches_from};
use futures::TryStreamExt;

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DetectEmptyStream>(
    &["DetectEmptyStream"],
    "Detect Empty Stream",
    "Gives one row of nulls if its input has no rows, and otherwise none.",
);

#[derive(Deserialize)]
struct DetectEmptyStream {}

impl Transform for DetectEmptyStream {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let fields = rows.fields();
        let nulls = Table::from_values(fields.clone(), &[vec![Value::Null; fields.len()]]);
        rows.columns.clear();
        let rows = Rows::operate(step, "detect empty", vec![rows], fields, move |mut inputs| {
            batches_from(async move {
                let count =
                    inputs.remove(0).try_fold(0, |count, batch| async move { Ok(count + batch.num_rows()) }).await?;
                Ok(if count == 0 { nulls } else { Table { batches: Vec::new(), ..nulls } }.into_batches())
            })
        })?;
        Ok(rows.into())
    }
}

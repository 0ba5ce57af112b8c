use dryhop_document::same_name;
use dryhop_engine::Batches;
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::condition::Condition;
use crate::shared::generate::{Sender, generate, read_all, take, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<JoinRows>(
    &["JoinRows"],
    "Join Rows (cartesian product)",
    "Combines every row of each input with every row of the others, and keeps those that meet a condition.

The main input is streamed and comes first in the layout. The others are held in memory.",
)
.no_effect(&["directory", "prefix", "cache_size"]);

#[derive(Deserialize)]
struct JoinRows {
    main: String,
    #[serde(rename = "compare/condition")]
    condition: Option<Condition>,
}

impl Transform for JoinRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut inputs = step.inputs();
        if let Some(main) = inputs.iter().position(|input| same_name(&input.transform, &self.main)) {
            inputs.swap(0, main);
        }
        let mut inputs = inputs.into_iter().map(|input| input.rows);
        let mut rows = inputs.next().map_or_else(|| Rows::unknown(step, Vec::new()), Ok)?;
        for side in inputs {
            let (fields, size) = (side.fields(), step.batch_size());
            let all = with_fields(rows.fields(), fields.clone());
            rows = Rows::operate(step, "CrossJoin", vec![rows, side], all, move |inputs| {
                generate(size, |out| cross(inputs, fields, out))
            })?;
        }
        if let Some(condition) = self.condition.as_ref().filter(|condition| !condition.is_empty()) {
            let holds = condition.evaluate(&mut rows)?;
            rows.filter(&holds)?;
        }
        Ok(rows.into())
    }
}

async fn cross(mut inputs: Vec<Batches>, side_fields: Vec<Field>, mut out: Sender) -> Result<()> {
    let (side, count) = read_all(inputs.remove(1), &side_fields).await?;
    while let Some(batch) = inputs[0].try_next().await? {
        let pairs = batch.num_rows() * count;
        for start in (0..pairs).step_by(out.batch_size) {
            let range = start..pairs.min(start + out.batch_size);
            let (left, right): (Vec<_>, Vec<_>) =
                range.clone().map(|pair| ((pair / count) as u32, (pair % count) as u32)).unzip();
            out.send([take(batch.columns(), left)?, take(&side, right)?].concat(), range.len()).await;
        }
    }
    Ok(())
}

use dryhop_document::same_name;
use dryhop_engine::batches_from;
use dryhop_engine::spill::Replay;

use super::cross::cross;
use crate::prelude::*;
use crate::shared::condition::Condition;
use crate::shared::generate::with_fields;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<JoinRows>(
    &["JoinRows"],
    "Join Rows (cartesian product)",
    "Combines every row of each input with every row of the others, and keeps those that meet a condition.

The main input is streamed and comes first in the layout. The others are held in memory, or beyond its limit on disk.",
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
            let (fields, context) = (with_fields(rows.fields(), side.fields()), step.context.clone());
            rows = Rows::operate(step, "CrossJoin", vec![rows, side], fields, move |mut inputs| {
                batches_from(async move {
                    let side = Replay::of(&context, inputs.remove(1)).await?;
                    Ok(cross(inputs.remove(0), side, context.batch_size()))
                })
            })?;
        }
        if let Some(condition) = self.condition.as_ref().filter(|condition| !condition.is_empty()) {
            let holds = condition.evaluate(&mut rows)?;
            rows.filter(&holds)?;
        }
        Ok(rows.into())
    }
}

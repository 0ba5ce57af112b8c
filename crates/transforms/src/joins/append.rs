use dryhop_engine::Input;

use super::{require_same_layout, two_inputs};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Append>(
    &["Append"],
    "Append Streams",
    "Gives all rows of the head input and then all of the tail. Both need the same fields.",
)
.differences(&["Inputs of different layouts are an error even if one has no rows."]);

#[derive(Deserialize)]
struct Append {
    head_name: String,
    tail_name: String,
}

impl Transform for Append {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let [head, tail] = two_inputs(step, &self.head_name, &self.tail_name)?;
        require_same_layout(&head, &tail)?;
        let input = |transform: &String, rows| Input { transform: transform.clone(), rows };
        Ok(Rows::union(step, vec![input(&self.head_name, head), input(&self.tail_name, tail)])?.into())
    }
}

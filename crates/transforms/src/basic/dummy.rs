use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Dummy>(
    &["Dummy"],
    "Dummy",
    "Passes its rows on.

Like any transform with several inputs, it gives them one after the other in the order of the hops.",
);

#[derive(Deserialize)]
struct Dummy {}

impl Transform for Dummy {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if step.has_readers || !step.has_inputs() {
            return Ok(step.input()?.into());
        }
        // As the end of a pipeline it takes any mix of layouts.
        let mut inputs = step.inputs();
        let first = inputs.remove(0).rows;
        inputs.into_iter().for_each(|input| input.rows.discard());
        Ok(first.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

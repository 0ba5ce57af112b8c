use dryhop_document::same_name;
use futures::FutureExt;

use super::blocking::hold_until;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<BlockUntil>(
    &["BlockUntilTransformsFinish"],
    "Block Until Transforms Finish",
    "Holds its rows until the listed transforms have given their last. Waiting rows spill to a temporary file.",
)
.differences(&[
    "Waiting for any transform downstream is an error; Hop notices only the next one, and otherwise hangs.",
]);

#[derive(Deserialize)]
struct BlockUntil {
    #[serde(rename = "transforms/transform")]
    awaited: Vec<Awaited>,
}

#[derive(Clone, Deserialize)]
struct Awaited {
    name: String,
    #[serde(rename = "CopyNr")]
    copy: String,
}

impl Transform for BlockUntil {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        if self.awaited.is_empty() {
            return Err(Error::new("it lists no transform to wait for"));
        }
        let hops = step.pipeline.hops();
        let mut downstream = vec![step.name()];
        while let Some(hop) = hops.iter().find(|hop| {
            let has = |name: &str| downstream.iter().any(|known| same_name(known, name));
            hop.enabled && has(&hop.from) && !has(&hop.to)
        }) {
            downstream.push(&hop.to);
        }
        for Awaited { name, .. } in &self.awaited {
            step.pipeline.transform(name)?;
            if downstream.iter().any(|known| same_name(known, name)) {
                return Err(Error::new(format!("it would wait for ever: '{name}' needs its rows")));
            }
        }
        let (awaited, pipeline) = (self.awaited.clone(), Arc::clone(&step.pipeline_meter));
        let finished = async move {
            for Awaited { name, copy } in awaited {
                let copies: Vec<_> =
                    pipeline.children().into_iter().filter(|meter| same_name(&meter.name, &name)).collect();
                // Copies that were merged into one finish together.
                if let Some(meter) = copies.get(copy.trim().parse().unwrap_or(0)).or(copies.first()) {
                    meter.finished().await;
                }
            }
        };
        let held = step.spill_queue();
        rows.gate("wait", move |batches| hold_until(batches, held, Some(finished.boxed())))?;
        Ok(rows.into())
    }
}

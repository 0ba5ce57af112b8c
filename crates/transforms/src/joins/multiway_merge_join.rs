use dryhop_document::same_name;

use super::cursor::Side;
use super::merge::{Pairing, merge};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MultiwayMergeJoin>(
    &["MultiwayMergeJoin"],
    "Multiway Merge Join",
    "Joins any number of inputs that are sorted by their keys.

Each input has one entry in `keys`: its key fields, separated by commas. An input whose hop is disabled is left out.",
)
.differences(&["An input that is not sorted gives a warning. Hop loses the matches without a word."]);

#[derive(Deserialize)]
struct MultiwayMergeJoin {
    join_type: JoinType,
    #[serde(rename = "keys/key")]
    keys: Vec<String>,
    #[serde(rename = "transforms/transform")]
    transforms: Vec<String>,
}

#[derive(Deserialize, PartialEq)]
enum JoinType {
    #[serde(rename = "INNER")]
    Inner,
    #[serde(rename = "FULL OUTER")]
    Full,
}

impl Transform for MultiwayMergeJoin {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let hops = step.pipeline.hops().into_iter().filter(|hop| hop.enabled && same_name(&hop.to, step.name()));
        let previous: Vec<_> = hops.map(|hop| hop.from).collect();
        let mut sides = Vec::new();
        for (at, name) in if self.transforms.is_empty() { &previous } else { &self.transforms }.iter().enumerate() {
            let rows = step.input_from(name)?;
            if !previous.iter().any(|previous| same_name(previous, name)) {
                rows.discard();
                continue;
            }
            let keys = self.keys.get(at).ok_or_else(|| Error::new(format!("the input '{name}' has no keys")))?;
            sides.push(Side {
                name: name.clone(),
                rows,
                keys: keys.split(',').map(|key| key.trim().to_owned()).collect(),
            });
        }
        if sides.is_empty() {
            return Ok(Rows::unknown(step, Vec::new())?.into());
        }
        let outer = vec![self.join_type == JoinType::Full; sides.len()];
        Ok(merge(step, "MultiwayMergeJoin", sides, outer, Pairing::LastMajor)?.into())
    }
}

use super::cursor::Side;
use super::merge::{Pairing, merge};
use super::two_inputs;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MergeJoin>(
    &["MergeJoin"],
    "Merge Join",
    "Joins two inputs that are sorted by their keys.

The output has all fields of the first input and then all of the second, keys included. Null keys match each other.
Only the rows of one key are held at a time, on disk if they are very many.",
)
.differences(&[
    "An input that is not sorted gives Hop's result, with a warning. Hop loses the matches without a word.",
]);

#[derive(Deserialize)]
struct MergeJoin {
    join_type: JoinType,
    transform1: String,
    transform2: String,
    #[serde(rename = "keys_1/key")]
    keys_1: Vec<String>,
    #[serde(rename = "keys_2/key")]
    keys_2: Vec<String>,
}

#[derive(Deserialize)]
enum JoinType {
    #[serde(rename = "INNER")]
    Inner,
    #[serde(rename = "LEFT OUTER")]
    Left,
    #[serde(rename = "RIGHT OUTER")]
    Right,
    #[serde(rename = "FULL OUTER")]
    Full,
}

impl Transform for MergeJoin {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let [left, right] = two_inputs(step, &self.transform1, &self.transform2)?;
        let sides = vec![
            Side { name: self.transform1.clone(), rows: left, keys: self.keys_1.clone() },
            Side { name: self.transform2.clone(), rows: right, keys: self.keys_2.clone() },
        ];
        let (label, outer) = match self.join_type {
            JoinType::Inner => ("MergeJoin: inner", [false, false]),
            JoinType::Left => ("MergeJoin: left", [true, false]),
            JoinType::Right => ("MergeJoin: right", [false, true]),
            JoinType::Full => ("MergeJoin: full", [true, true]),
        };
        Ok(merge(step, label, sides, outer.into(), Pairing::FirstMajor)?.into())
    }
}

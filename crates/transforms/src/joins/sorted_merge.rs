use super::cursor::{Cursor, Place, Side, Sorted, gather};
use super::require_same_layout;
use crate::prelude::*;
use crate::shared::generate::{Sender, generate};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SortedMerge>(
    &["SortedMerge"],
    "Sorted Merge",
    "Merges inputs that have one layout and are sorted the same way, into one sorted stream.

Of rows with equal keys, those of the input that was read last come first.",
)
.differences(&[
    "An input that is not sorted gives a warning.",
    "A key is descending if it says so here or a Sort Rows made it so. Hop looks only at the Sort Rows.",
]);

#[derive(Deserialize)]
struct SortedMerge {
    #[serde(rename = "fields/field")]
    keys: Vec<MergeKey>,
}

#[derive(Deserialize)]
struct MergeKey {
    name: String,
    ascending: bool,
}

impl Transform for SortedMerge {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut sides: Vec<Side> = Vec::new();
        for input in step.inputs() {
            let mut rows = input.rows;
            if rows.columns.is_empty() {
                rows.discard();
                continue;
            }
            for key in &self.keys {
                let at = rows.position(&key.name)?;
                rows.columns[at].field.descending |= !key.ascending;
            }
            sides.first().map(|first| require_same_layout(&first.rows, &rows)).transpose()?;
            sides.push(Side {
                name: input.transform,
                rows,
                keys: self.keys.iter().map(|key| key.name.clone()).collect(),
            });
        }
        let Some(fields) = sides.first().map(|side| side.rows.fields()) else {
            return Ok(Rows::unknown(step, Vec::new())?.into());
        };
        let ((sorted, inputs), size) = (Sorted::plan(step, sides)?, step.batch_size());
        let body = move |inputs| generate(size, |out| async move { interleave(sorted.open(inputs).await?, out).await });
        Ok(Rows::operate(step, "SortedMerge", inputs, fields, body)?.into())
    }
}

async fn interleave(mut cursors: Vec<Cursor>, mut out: Sender) -> Result<()> {
    let mut by_recency = Vec::from_iter((0..cursors.len()).rev());
    let mut chosen: Vec<(usize, Place)> = Vec::new();
    loop {
        let keys = by_recency.iter().enumerate().filter_map(|(rank, side)| Some((cursors[*side].key()?, rank)));
        let next = keys.min().map(|(_, rank)| rank);
        if let Some(rank) = next {
            by_recency[..=rank].rotate_right(1);
            chosen.push((by_recency[0], cursors[by_recency[0]].advance().await?));
        }
        if next.is_none() || chosen.len() >= out.batch_size {
            let (mut batches, mut starts) = (Vec::new(), Vec::new());
            for cursor in &mut cursors {
                starts.push(batches.len());
                batches.extend_from_slice(cursor.held());
                cursor.release();
            }
            let places: Vec<_> = chosen.drain(..).map(|(side, (batch, row))| (starts[side] + batch, row)).collect();
            out.send(gather(&batches, &places)?, places.len()).await;
        }
        if next.is_none() {
            return Ok(());
        }
    }
}

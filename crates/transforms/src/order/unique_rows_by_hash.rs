use arrow::array::{BooleanArray, BooleanBufferBuilder};
use dryhop_engine::{Batches, Rejection, batch};
use futures::{StreamExt, TryStreamExt};

use super::unique_rows::keep_first;
use crate::prelude::*;
use crate::shared::columns::{Named, hash_keys, named_or_all};
use crate::shared::distinct::RunStarts;
use crate::shared::generate::{Sender, generate, take};
use crate::shared::key_table::KeyTable;
use crate::shared::numbered::{Numbering, not_found, numbers, sorted_by};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<UniqueRowsByHash>(
    &["UniqueRowsByHashSet"],
    "Unique Rows (HashSet)",
    "Keeps the first of all rows that agree in the listed fields, or in all, wherever they are in the input.

The other rows can go to an error hop. Keys beyond the memory limit are [spilled](../scaling.md).",
)
.no_effect(&["store_values"])
.differences(&[
    "Values are always compared. Without `store_values` Hop compares 32-bit hashes, and drops rows whose hashes collide.",
]);

#[derive(Deserialize)]
struct UniqueRowsByHash {
    #[serde(rename = "fields/field")]
    fields: Vec<Named>,
    reject_duplicate_row: bool,
    error_description: String,
}

impl Transform for UniqueRowsByHash {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named_or_all(&mut rows, &self.fields)?;
        let (keys, context) = (hash_keys(&mut rows, &columns)?, step.context.clone());
        let field = Field::new("first", ValueType::Boolean);
        let body = |keys, _| generate(context.batch_size(), |out| mark_first(context, keys, out));
        let is_first = rows.annotate("MarkFirst", &Vec::from_iter(&keys), Vec::new(), vec![field], body)?;
        let names = self.fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(",");
        let rejection = Rejection::new(step.resolve(&self.error_description)?, &names, "UNRH001");
        keep_first(&mut rows, &is_first[0], self.reject_duplicate_row.then_some(rejection))?;
        Ok(rows.into())
    }
}

/// Tells for each row whether it is the first with its keys.
async fn mark_first(context: Context, mut input: Batches, mut out: Sender) -> Result<()> {
    let (mut seen, mut held) = (KeyTable::default(), context.reserve_memory());
    while let Some(keys) = input.try_next().await? {
        let mut next_new = seen.count() as u32;
        let is_new = |number: u32| {
            let is_new = number == next_new;
            next_new += u32::from(is_new);
            is_new
        };
        let marks =
            BooleanArray::new(seen.insert(keys.columns(), keys.num_rows())?.into_iter().map(is_new).collect(), None);
        out.send(vec![Arc::new(marks)], keys.num_rows()).await;
        if !held.fits(seen.bytes()) && keys.num_columns() > 0 {
            let (firsts, rows) = first_by_sorting(&context, input, seen, keys.num_columns()).await?;
            drop(held);
            return send_marks(firsts, rows, out).await;
        }
    }
    Ok(())
}

/// The numbers of the rows that bring a new key, in order, and how many rows there are.
async fn first_by_sorting(context: &Context, rest: Batches, seen: KeyTable, width: usize) -> Result<(Batches, i64)> {
    let (mut numbering, mut starts) = (Numbering::default(), RunStarts::default());
    let strangers = rest.map(|keys| {
        let keys = keys?;
        let rows = not_found(&seen.find(keys.columns(), keys.num_rows())?);
        let (numbered, count) = (numbering.add_to(keys.columns().to_vec(), keys.num_rows()), rows.len());
        Ok(batch(take(numbered.columns(), rows)?, count))
    });
    let by_key = sorted_by(context, strangers.boxed(), 0..width).await?;
    drop(seen);
    let firsts = by_key.map(move |rows| {
        let rows = rows?;
        let (keys, number) = rows.columns().split_at(width);
        let starts = starts.of(keys, rows.num_rows())?;
        Ok(batch(take(number, Vec::from_iter(starts.set_indices_u32()))?, starts.count_set_bits()))
    });
    Ok((sorted_by(context, firsts.boxed(), 0..1).await?, numbering.next))
}

async fn send_marks(mut firsts: Batches, rows: i64, mut out: Sender) -> Result<()> {
    let mut marked = 0;
    while marked < rows {
        let next = firsts.try_next().await?;
        let (firsts, mut marks) = (next.as_ref().map_or(&[][..], numbers), BooleanBufferBuilder::new(0));
        let end = firsts.last().map_or(rows, |last| last + 1);
        marks.append_n((end - marked) as usize, false);
        firsts.iter().for_each(|first| marks.set_bit((first - marked) as usize, true));
        out.send(vec![Arc::new(BooleanArray::new(marks.finish(), None))], (end - marked) as usize).await;
        marked = end;
    }
    Ok(())
}

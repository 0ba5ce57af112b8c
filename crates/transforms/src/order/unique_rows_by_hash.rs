use arrow::array::BooleanArray;
use dryhop_engine::{Extension, Rejection};

use super::unique_rows::keep_first;
use crate::prelude::*;
use crate::shared::columns::{Named, hash_keys, named_or_all};
use crate::shared::key_table::KeyTable;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<UniqueRowsByHash>(
    &["UniqueRowsByHashSet"],
    "Unique Rows (HashSet)",
    "Keeps the first of all rows that agree in the listed fields, or in all, wherever they are in the input.

The keys are held in memory. The other rows can go to an error hop.",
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
        let (keys, mut seen) = (hash_keys(&mut rows, &columns)?, KeyTable::default());
        let field = Field::new("first", ValueType::Boolean);
        let is_first = rows.extend("MarkFirst", &Vec::from_iter(&keys), vec![field], move |keys, count| {
            let mut next_new = seen.count() as u32;
            let is_new = |number: u32| {
                let is_new = number == next_new;
                next_new += u32::from(is_new);
                Some(is_new)
            };
            Ok(Extension::columns(vec![Arc::new(
                seen.insert(keys, count)?.into_iter().map(is_new).collect::<BooleanArray>(),
            )]))
        })?;
        let names = self.fields.iter().map(|field| field.name.as_str()).collect::<Vec<_>>().join(",");
        let rejection = Rejection::new(step.resolve(&self.error_description)?, &names, "UNRH001");
        keep_first(&mut rows, &is_first[0], self.reject_duplicate_row.then_some(rejection))?;
        Ok(rows.into())
    }
}

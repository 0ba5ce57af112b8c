use super::aggregate::{Aggregate, Measure};
use super::by_hash::by_hash;
use super::operator::Rule;
use crate::prelude::*;
use crate::shared::columns::{Named, hash_keys, named};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MemoryGroupBy>(
    &["MemoryGroupBy"],
    "Memory Group By",
    "Aggregates rows with equal keys, wherever they are in the input.

The aggregates are those of Group By, without the running ones. Keys are compared exactly, whatever case setting a
Sort Rows gave them. Groups beyond the memory limit are [spilled](../scaling.md).",
)
.differences(&[
    "Groups come in the order of their first row. Hop's order is that of a Java hash table.",
    "Null and the empty String are one key, as are the BigNumbers 1.0 and 1.00. Hop makes two groups that look the same.",
    "`STD_DEV` skips nulls. Hop fails on them.",
    "An Integer sum that overflows, and a BigNumber average that is cut to the digits of the sum, are Hop's results but \
     come with a warning.",
]);

#[derive(Deserialize)]
struct MemoryGroupBy {
    #[serde(rename = "group/field")]
    keys: Vec<Named>,
    #[serde(rename = "fields/field")]
    aggregates: Vec<Aggregate>,
    give_back_row: bool,
}

impl Transform for MemoryGroupBy {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named(&mut rows, &self.keys)?;
        let mut measures: Vec<_> = columns.iter().map(|column| Measure::carried(column, Rule::First)).collect();
        let mut if_empty = vec![Value::Null; columns.len()];
        for aggregate in &self.aggregates {
            let subject = aggregate.subject(&mut rows)?;
            let field = Field::new(&aggregate.name, aggregate.function.result(subject.field.kind));
            let field = match field.kind {
                _ if aggregate.function.is_count() => field.with_mask("0"),
                ValueType::String => field,
                _ => field.with_mask(&subject.field.mask),
            };
            measures.push(Measure::new(&mut rows, aggregate.function, &subject, &aggregate.parameter, field)?);
            if_empty.push(if aggregate.function.is_count() { Value::Integer(0) } else { Value::Null });
        }
        let keys = hash_keys(&mut rows, &columns)?;
        Ok(by_hash(rows, keys, measures, self.give_back_row.then_some(if_empty))?.into())
    }
}

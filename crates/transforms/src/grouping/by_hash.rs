//! Groups rows by a hash table. When that is full, rows of the groups that come later are numbered and dealt to
//! partitions on disk, which are grouped one by one and merged by the number of each group's first row. Either way a
//! group sees its rows in order, and groups come in the order of their first rows.

use arrow::array::RecordBatch;
use dryhop_engine::spill::{Merger, ReadAhead, Reservation, SortColumn, partition};
use dryhop_engine::{Batches, batch};
use futures::{StreamExt, TryStreamExt, stream};

use super::aggregate::Measure;
use super::operator::Groups;
use crate::prelude::*;
use crate::shared::generate::{Sender, operate, take, with_fields};
use crate::shared::key_table::{KeyHasher, KeyTable};
use crate::shared::numbered::{Numbering, not_found};

/// An aggregate that keeps its values takes about this many times their size.
const WEIGHT_OF_KEPT_VALUES: usize = 6;

/// One row of `measures` per distinct key, in order of first appearance. `if_empty` is the row for no input.
pub fn by_hash(
    mut rows: Rows,
    keys: Vec<Column>,
    measures: Vec<Measure>,
    if_empty: Option<Vec<Value>>,
) -> Result<Rows> {
    rows.columns.clear();
    let groups = Groups::plan(&mut rows, keys, measures);
    let (fields, width, context) =
        (with_fields(Vec::new(), groups.fields()), rows.columns.len(), rows.context().clone());
    let grouping = Grouping { held: context.reserve_memory(), context, groups, table: KeyTable::default(), width };
    operate(rows, "GroupByHash", fields, |input, out| grouping.run(input, if_empty, out))
}

struct Grouping {
    context: Context,
    groups: Groups,
    table: KeyTable,
    held: Reservation,
    /// The columns of the input. A partition has the row's number after them.
    width: usize,
}

/// Rows to group, and whether dealing them out could make them fit.
type Input = (Batches, bool);

impl Grouping {
    async fn run(mut self, input: Batches, if_empty: Option<Vec<Value>>, mut out: Sender) -> Result<()> {
        let mut partitions = self.absorb((input, !self.groups.keys.is_empty())).await?;
        let results = match if_empty.filter(|_| self.table.count() == 0 && partitions.is_empty()) {
            Some(row) => batch(
                self.groups.fields().zip(&row).map(|(field, value)| Value::array(field.kind, [value])).collect(),
                1,
            ),
            None => self.take_results()?,
        };
        // A table that was full must give up its room, or it would count as full again at once.
        self.table = KeyTable::default();
        let width = results.num_columns();
        out.send(results.columns().to_vec(), results.num_rows()).await;
        drop(results);

        self.groups.carry_first_integer(self.width);
        let mut merger = Merger::new(&self.context, vec![SortColumn::ascending(width)]);
        while let Some(input) = partitions.pop() {
            let overflow = self.absorb(input).await?;
            let results = self.take_results()?;
            if !overflow.is_empty() {
                self.table = KeyTable::default();
            }
            merger.add_sorted(results).await?;
            partitions.extend(overflow);
        }
        self.table = KeyTable::default();
        self.held.set(0);
        let mut in_order = merger.finish();
        while let Some(batch) = in_order.try_next().await? {
            out.send(batch.columns()[..width].to_vec(), batch.num_rows()).await;
        }
        Ok(())
    }

    /// Fills the table, and gives the partitions of the rows that it has no room for.
    async fn absorb(&mut self, (mut input, mut may_spill): Input) -> Result<Vec<Input>> {
        // Such groups grow with every row, so none may be in the table unless all rows fit.
        if may_spill && self.groups.keep_values() {
            self.held.set(0);
            match ReadAhead::of(&self.context, input, WEIGHT_OF_KEPT_VALUES).await? {
                ReadAhead::TooLarge(input) => return self.deal_strangers(input).await,
                ReadAhead::Whole(batches, room) => {
                    (input, self.held, may_spill) = (stream::iter(batches.into_iter().map(Ok)).boxed(), room, false);
                }
            }
        }
        while let Some(batch) = input.try_next().await? {
            let numbers = self.table.insert(self.groups.keys(&batch), batch.num_rows())?;
            self.groups.add(&batch, &numbers, self.table.count())?;
            if may_spill && !self.held.fits(self.table.bytes() + self.groups.bytes()) {
                return self.deal_strangers(input).await;
            }
        }
        Ok(Vec::new())
    }

    async fn deal_strangers(&mut self, rest: Batches) -> Result<Vec<Input>> {
        let (context, keys, hasher) = (self.context.clone(), self.groups.keys.clone(), KeyHasher::default());
        let mut numbering = Numbering::default();
        let strangers = rest.map(|batch| self.add_known(&batch?, &mut numbering));
        let hashes = move |rows: &RecordBatch| hasher.hashes(&rows.columns()[keys.clone()], rows.num_rows());
        let partitions = partition(&context, strangers.boxed(), hashes).await?;
        // With an empty table, one partition is the same rows again: those of a single group, most likely.
        let may_spill = partitions.len() > 1 || self.table.count() > 0;
        Ok(partitions.into_iter().map(|rows| (rows, may_spill)).collect())
    }

    /// Adds the rows of the groups in the table, and gives the others with their numbers.
    fn add_known(&mut self, rows: &RecordBatch, numbering: &mut Numbering) -> Result<RecordBatch> {
        let found = self.table.find(self.groups.keys(rows), rows.num_rows())?;
        let (known, numbers): (Vec<u32>, Vec<u32>) =
            (0..).zip(&found).filter_map(|(row, number)| Some((row, (*number)?))).unzip();
        self.groups.add(&batch(take(rows.columns(), known)?, numbers.len()), &numbers, self.table.count())?;
        let (others, count) = (take(rows.columns(), not_found(&found))?, found.len() - numbers.len());
        Ok(if others.len() > self.width { batch(others, count) } else { numbering.add_to(others, count) })
    }

    fn take_results(&mut self) -> Result<RecordBatch> {
        let count = self.table.count();
        self.table.clear();
        Ok(batch(self.groups.finish(count)?, count))
    }
}

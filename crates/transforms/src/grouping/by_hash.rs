//! Groups rows by a hash table while that fits in memory. Rows of the groups that come later are sorted and grouped
//! by runs. Either way a group sees its rows in order, and groups come in the order of their first rows.

use arrow::array::RecordBatch;
use dryhop_engine::spill::ReadAhead;
use dryhop_engine::{Batches, batch};
use futures::{StreamExt, TryStreamExt, stream};

use super::aggregate::Measure;
use super::operator::{Groups, reduce_runs};
use crate::prelude::*;
use crate::shared::generate::{Sender, operate, take, with_fields};
use crate::shared::key_table::KeyTable;
use crate::shared::numbered::{Numbering, not_found, sorted_by};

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
    let (fields, width) = (with_fields(Vec::new(), groups.fields()), rows.columns.len());
    let grouping = Grouping { context: rows.context().clone(), groups, table: KeyTable::default(), width };
    operate(rows, "GroupByHash", fields, |input, out| grouping.run(input, if_empty, out))
}

struct Grouping {
    context: Context,
    groups: Groups,
    table: KeyTable,
    /// The columns of the input.
    width: usize,
}

impl Grouping {
    async fn run(mut self, mut input: Batches, if_empty: Option<Vec<Value>>, mut out: Sender) -> Result<()> {
        let (mut held, mut may_spill) = (self.context.reserve_memory(), !self.groups.keys.is_empty());
        // Such groups grow with every row, so none may stay in the table unless all rows fit.
        if may_spill && self.groups.keep_values() {
            match ReadAhead::of(&self.context, input, WEIGHT_OF_KEPT_VALUES).await? {
                ReadAhead::TooLarge(input) => return self.overflow(input, held, out).await,
                ReadAhead::Whole(batches, room) => {
                    (input, held, may_spill) = (stream::iter(batches.into_iter().map(Ok)).boxed(), room, false);
                }
            }
        }
        while let Some(batch) = input.try_next().await? {
            let numbers = self.table.insert(self.groups.keys(&batch), batch.num_rows())?;
            self.groups.add(&batch, &numbers, self.table.count())?;
            if may_spill && !held.fits(self.table.bytes() + self.groups.bytes()) {
                return self.overflow(input, held, out).await;
            }
        }
        match if_empty.filter(|_| self.table.count() == 0) {
            Some(row) => {
                let cell = |(field, value): (Field, &Value)| Value::array(field.kind, [value]);
                out.send(self.groups.fields().zip(&row).map(cell).collect(), 1).await;
                Ok(())
            }
            None => self.send_table(&mut out).await,
        }
    }

    async fn send_table(&mut self, out: &mut Sender) -> Result<()> {
        let count = std::mem::take(&mut self.table).count();
        out.send(self.groups.finish(count)?, count).await;
        Ok(())
    }

    async fn overflow(mut self, rest: Batches, held: dryhop_engine::spill::Reservation, mut out: Sender) -> Result<()> {
        let (context, keys, mut numbering) = (self.context.clone(), self.groups.keys.clone(), Numbering::default());
        let strangers = rest.map(|batch| self.add_known(&batch?, &mut numbering));
        let by_key = sorted_by(&context, strangers.boxed(), keys).await?;
        self.send_table(&mut out).await?;
        drop(held);

        let results = self.groups.fields().count();
        self.groups.carry_first_integer(self.width);
        let reduced = reduce_runs(self.groups, by_key, false, out.batch_size);
        let mut in_order = sorted_by(&context, reduced, results..results + 1).await?;
        while let Some(batch) = in_order.try_next().await? {
            out.send(batch.columns()[..results].to_vec(), batch.num_rows()).await;
        }
        Ok(())
    }

    /// Adds the rows of the groups in the table, and gives the others with their numbers.
    fn add_known(&mut self, rows: &RecordBatch, numbering: &mut Numbering) -> Result<RecordBatch> {
        let found = self.table.find(self.groups.keys(rows), rows.num_rows())?;
        let (known, numbers): (Vec<u32>, Vec<u32>) =
            (0..).zip(&found).filter_map(|(row, number)| Some((row, (*number)?))).unzip();
        self.groups.add(&batch(take(rows.columns(), known)?, numbers.len()), &numbers, self.table.count())?;
        Ok(numbering.add_to(take(rows.columns(), not_found(&found))?, found.len() - numbers.len()))
    }
}

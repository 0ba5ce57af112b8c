//! Finds the values for keys in a second input: by a hash table if that fits in memory, and else by sorting both.

use arrow::array::{Int64Array, RecordBatch, new_null_array};
use dryhop_engine::spill::{ReadAhead, Reservation, compact, footprint};
use dryhop_engine::{Batches, Internal, batch};
use futures::{StreamExt, TryStreamExt};

use crate::prelude::*;
use crate::shared::distinct::RunStarts;
use crate::shared::generate::{concatenate, take};
use crate::shared::key_table::KeyTable;
use crate::shared::numbered::{Numbering, numbers, sorted_by};

/// While a table is built, it and the rows take about this many times the size of the rows.
const WEIGHT_OF_TABLE: usize = 4;

/// The values for each row of `sought`, which has `width` keys. `known` has the keys and then the values, and of its
/// rows with one key the last counts. `defaults` is the row for a key that it lacks.
pub async fn look_up(
    context: Context,
    sought: Batches,
    known: Batches,
    width: usize,
    defaults: Vec<ArrayRef>,
) -> Result<Batches> {
    match ReadAhead::of(&context, known, WEIGHT_OF_TABLE).await? {
        ReadAhead::Whole(known, held) => {
            let table = Table::of(known, width, defaults, held)?;
            Ok(context.map_in_parallel(sought, move |keys| table.look_up(&keys)))
        }
        ReadAhead::TooLarge(known) => by_sorting(&context, sought, known, width, defaults).await,
    }
}

struct Table {
    keys: KeyTable,
    /// The defaults, and then the values by the number of their key.
    values: Vec<ArrayRef>,
    _held: Reservation,
}

impl Table {
    fn of(known: Vec<RecordBatch>, width: usize, defaults: Vec<ArrayRef>, mut held: Reservation) -> Result<Self> {
        let (mut keys, mut places) = (KeyTable::default(), vec![(0, 0)]);
        for (at, rows) in known.iter().enumerate() {
            let numbers = keys.insert(&rows.columns()[..width], rows.num_rows())?;
            places.resize(keys.count() + 1, (0, 0));
            numbers.into_iter().enumerate().for_each(|(row, number)| places[number as usize + 1] = (at + 1, row));
        }
        let column = |(at, default): (usize, &ArrayRef)| {
            let parts = [default].into_iter().chain(known.iter().map(|rows| rows.column(width + at)));
            Ok(compact(&arrow::compute::interleave(&Vec::from_iter(parts.map(AsRef::as_ref)), &places).internal()?))
        };
        let values = defaults.iter().enumerate().map(column).collect::<Result<Vec<_>>>()?;
        held.set(keys.bytes() + values.iter().map(footprint).sum::<usize>());
        Ok(Self { keys, values, _held: held })
    }

    fn look_up(&self, keys: &RecordBatch) -> Result<RecordBatch> {
        let found = self.keys.find(keys.columns(), keys.num_rows())?;
        let rows: Vec<_> = found.into_iter().map(|number| number.map_or(0, |number| number + 1)).collect();
        Ok(batch(take(&self.values, rows)?, keys.num_rows()))
    }
}

/// Sorts the known rows and after them the sought ones as one input, so that each key's values come just before
/// the rows that want them. Known rows have a negative number.
async fn by_sorting(
    context: &Context,
    sought: Batches,
    known: Batches,
    width: usize,
    defaults: Vec<ArrayRef>,
) -> Result<Batches> {
    let (mut numbering, count) = (Numbering::default(), defaults.len());
    let known = known.map_ok(|rows| {
        let unnumbered: ArrayRef = Arc::new(Int64Array::from_value(-1, rows.num_rows()));
        batch([rows.columns(), &[unnumbered]].concat(), rows.num_rows())
    });
    let types: Vec<_> = defaults.iter().map(|default| default.data_type().clone()).collect();
    let sought = sought.map_ok(move |keys| {
        let blanks = types.iter().map(|data_type| new_null_array(data_type, keys.num_rows()));
        numbering.add_to(keys.columns().iter().cloned().chain(blanks).collect(), keys.num_rows())
    });
    let by_key = sorted_by(context, known.chain(sought).boxed(), 0..width).await?;
    let mut filler = Filler { starts: RunStarts::default(), width, above: defaults.clone(), defaults };
    let filled = by_key.map(move |rows| filler.fill(&rows?));
    let in_order = sorted_by(context, filled.boxed(), count..count + 1).await?;
    Ok(in_order.map_ok(move |rows| batch(rows.columns()[..count].to_vec(), rows.num_rows())).boxed())
}

struct Filler {
    starts: RunStarts,
    width: usize,
    defaults: Vec<ArrayRef>,
    /// The values for the key that the last batch ended with.
    above: Vec<ArrayRef>,
}

impl Filler {
    /// The values and the number of each sought row.
    fn fill(&mut self, rows: &RecordBatch) -> Result<RecordBatch> {
        const DEFAULTS: u32 = 0;
        const ABOVE: u32 = 1;
        let (keys, values) = rows.columns()[..rows.num_columns() - 1].split_at(self.width);
        let pool = concatenate(&concatenate(&self.defaults, &self.above)?, values)?;
        let (mut source, mut sources, mut kept) = (ABOVE, Vec::new(), Vec::new());
        for ((place, number), starts) in (ABOVE + 1..).zip(numbers(rows)).zip(&self.starts.of(keys, rows.num_rows())?) {
            if *number < 0 {
                source = place;
                continue;
            }
            source = if starts { DEFAULTS } else { source };
            sources.push(source);
            kept.push(*number);
        }
        self.above = take(&pool, vec![source])?.iter().map(compact).collect();
        let (mut columns, count) = (take(&pool, sources)?, kept.len());
        columns.push(Arc::new(Int64Array::from(kept)));
        Ok(batch(columns, count))
    }
}

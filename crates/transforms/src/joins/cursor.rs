//! Reads sorted inputs row by row, and builds output batches from the rows' places.

use arrow::array::{RecordBatch, new_null_array};
use arrow::compute::{SortOptions, interleave};
use arrow::row::{Row, RowConverter, SortField};
use dryhop_engine::{Batches, Internal};
use dryhop_values::Key;
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::columns::as_kind;

/// A batch that a cursor holds, and a row in it.
pub type Place = (usize, usize);
/// A row of nulls.
pub const NO_ROW: Place = (0, 0);

/// An input with the names of its keys.
pub struct Side {
    pub name: String,
    pub rows: Rows,
    pub keys: Vec<String>,
}

/// Inputs whose layouts are followed by keys that compare across them.
pub struct Sorted {
    context: Context,
    converter: Arc<RowConverter>,
    sides: Vec<(String, Vec<Field>)>,
}

impl Sorted {
    /// As in Hop, the first side's fields decide the type, case and direction, except that Integers meet Numbers
    /// as Numbers.
    pub fn plan(context: &Context, mut sides: Vec<Side>) -> Result<(Self, Vec<Rows>)> {
        let count = sides.first().map_or(0, |side| side.keys.len());
        if sides.iter().any(|side| side.keys.len() != count) {
            return Err(Error::new("its inputs must have the same number of keys"));
        }
        let columns = |side: &mut Side| side.keys.iter().map(|name| side.rows.column(name)).collect::<Result<Vec<_>>>();
        let columns = sides.iter_mut().map(columns).collect::<Result<Vec<_>>>()?;
        let layouts = sides.iter().map(|side| (side.name.clone(), side.rows.fields())).collect();
        let mut order = Vec::new();
        for at in 0..count {
            let mut model = columns[0][at].field.clone();
            if model.kind == ValueType::Integer && columns.iter().any(|keys| keys[at].field.kind == ValueType::Number) {
                model.kind = ValueType::Number;
            }
            let key = Key::for_order(&model)?;
            let options = SortOptions { descending: model.descending, nulls_first: !model.descending };
            order.push(SortField::new_with_options(key.data_type(), options));
            for (side, keys) in sides.iter_mut().zip(&columns) {
                let column = as_kind(&mut side.rows, &keys[at], model.kind)?;
                let column = side.rows.key(&column, key.clone())?;
                side.rows.columns.push(column);
            }
        }
        if count == 0 {
            order.push(SortField::new(ValueType::Boolean.data_type()));
            for side in &mut sides {
                let same = side.rows.constant(Field::new("key", ValueType::Boolean), &Value::Boolean(true))?;
                side.rows.columns.push(same);
            }
        }
        let converter = Arc::new(RowConverter::new(order).internal()?);
        Ok((
            Self { context: context.clone(), converter, sides: layouts },
            sides.into_iter().map(|side| side.rows).collect(),
        ))
    }

    pub fn layouts(&self) -> impl Iterator<Item = &[Field]> {
        self.sides.iter().map(|(_, fields)| fields.as_slice())
    }

    pub async fn open(self, inputs: Vec<Batches>) -> Result<Vec<Cursor>> {
        let mut cursors = Vec::new();
        for ((name, fields), input) in self.sides.into_iter().zip(inputs) {
            let nulls = fields.iter().map(|field| new_null_array(&field.kind.data_type(), 1)).collect();
            let (converter, keys) = (Arc::clone(&self.converter), self.converter.empty_rows(0, 0));
            let mut cursor =
                Cursor { context: self.context.clone(), name, input, converter, held: vec![nulls], keys, row: 0 };
            cursor.fetch().await?;
            cursors.push(cursor);
        }
        Ok(cursors)
    }
}

pub struct Cursor {
    context: Context,
    name: String,
    input: Batches,
    converter: Arc<RowConverter>,
    /// The row of nulls, the batches that places may refer to, and last the present one.
    held: Vec<Vec<ArrayRef>>,
    keys: arrow::row::Rows,
    row: usize,
}

impl Cursor {
    /// `None` at the end.
    pub fn key(&self) -> Option<Row<'_>> {
        (self.row < self.keys.num_rows()).then(|| self.keys.row(self.row))
    }

    /// Moves on, and gives the place of the row that it leaves.
    pub async fn advance(&mut self) -> Result<Place> {
        let place = (self.held.len() - 1, self.row);
        self.row += 1;
        if self.key().is_none() {
            self.fetch().await?;
        }
        Ok(place)
    }

    pub fn is_at(&self, key: &[u8]) -> bool {
        self.key().is_some_and(|own| own.data() == key)
    }

    /// Moves over at `most` so many rows with that key, and makes `places` theirs.
    pub async fn advance_over(&mut self, key: &[u8], most: usize, places: &mut Vec<Place>) -> Result<()> {
        places.clear();
        while places.len() < most && self.is_at(key) {
            places.push(self.advance().await?);
        }
        Ok(())
    }

    async fn fetch(&mut self) -> Result<()> {
        while let Some(batch) = self.input.try_next().await? {
            if batch.num_rows() > 0 {
                return self.hold(&batch);
            }
        }
        Ok(())
    }

    fn hold(&mut self, batch: &RecordBatch) -> Result<()> {
        let (values, keys) = batch.columns().split_at(self.held[0].len());
        let keys = self.converter.convert_columns(keys).internal()?;
        if !self.keys.iter().next_back().into_iter().chain(&keys).is_sorted() {
            let problem =
                format!("the rows from '{}' are not sorted by the keys, so matches are missed, as in Hop", self.name);
            self.context.warn(Error::new(problem))?;
        }
        self.held.push(values.to_vec());
        (self.keys, self.row) = (keys, 0);
        Ok(())
    }

    /// Reads the rest, so that a row out of order is still noticed.
    pub async fn skip_rest(&mut self) -> Result<()> {
        while self.key().is_some() {
            self.row = self.keys.num_rows();
            self.fetch().await?;
            self.release();
        }
        Ok(())
    }

    pub fn holds_many(&self) -> bool {
        self.held.len() > 4
    }

    /// Lets go of earlier batches. Places given before are void.
    pub fn release(&mut self) {
        self.held.drain(1..(self.held.len() - 1).max(1));
    }

    pub fn held(&self) -> &[Vec<ArrayRef>] {
        &self.held
    }
}

/// The rows at `places` of batches that have one layout.
pub fn gather(batches: &[Vec<ArrayRef>], places: &[Place]) -> Result<Vec<ArrayRef>> {
    let column =
        |at: usize| interleave(&batches.iter().map(|batch| batch[at].as_ref()).collect::<Vec<_>>(), places).internal();
    (0..batches[0].len()).map(column).collect()
}

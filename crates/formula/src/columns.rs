//! A formula between Hop's fields: Arrow columns in, an Arrow column out.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BooleanArray, Float64Array, StringViewArray, new_null_array};
use arrow::compute::{is_not_null, kernels::zip::zip};
use dryhop_values::{Converter, Faults, Field, Formatter, Result, Value, ValueType, arrays};

use crate::cell::{Cell, CellError};
use crate::evaluate::{Sheet, evaluate};
use crate::{Formula, serial};

/// How many rows came out as an error value other than `#N/A`, and the first such value. They become null.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct ErrorValues {
    pub count: usize,
    pub first: &'static str,
}

#[derive(Debug)]
enum Reader {
    Text(Formatter),
    Number(Converter),
    Instant(Converter),
    Boolean,
}

#[derive(Debug)]
pub struct BoundFormula {
    formula: Formula,
    readers: Vec<Reader>,
    target: ValueType,
    /// To the target from a Number, a String and a Boolean.
    writers: [Converter; 3],
    null_is_not_available: bool,
}

impl Formula {
    /// `inputs` are the fields that `fields()` names. A null is a blank cell, or `#N/A` if the flag says so.
    pub fn bind(self, inputs: &[&Field], target: &Field, null_is_not_available: bool) -> Result<BoundFormula> {
        let reader = |field: &&Field| {
            Ok(match field.kind {
                ValueType::Boolean => Reader::Boolean,
                kind if kind.is_numeric() => Reader::Number(Converter::to_kind(field, ValueType::Number)?),
                kind if kind.is_temporal() => Reader::Instant(Converter::to_kind(field, ValueType::Date)?),
                _ => Reader::Text(Formatter::new(field)?),
            })
        };
        let writer = |kind| Converter::new(&Field::new("", kind), target);
        Ok(BoundFormula {
            formula: self,
            readers: inputs.iter().map(reader).collect::<Result<_>>()?,
            target: target.kind,
            writers: [writer(ValueType::Number)?, writer(ValueType::String)?, writer(ValueType::Boolean)?],
            null_is_not_available,
        })
    }
}

impl BoundFormula {
    pub fn evaluate(&self, inputs: &[ArrayRef], rows: usize, faults: &mut Faults) -> (ArrayRef, ErrorValues) {
        if rows == 0 {
            return (new_null_array(&self.target.data_type(), 0), ErrorValues::default());
        }
        let read = |(reader, array): (&Reader, &ArrayRef)| match reader {
            Reader::Text(formatter) => Arc::new(formatter.format(array, faults)),
            Reader::Number(converter) | Reader::Instant(converter) => converter.convert(array, faults),
            Reader::Boolean => array.clone(),
        };
        let arrays: Vec<ArrayRef> = self.readers.iter().zip(inputs).map(read).collect();
        let fields: Vec<_> =
            self.readers.iter().zip(&arrays).map(|(reader, array)| self.cells(reader, array)).collect();
        let cells = evaluate(&self.formula.root, Sheet { fields: &fields, mentions: &self.formula.mentions }, rows);
        let cells = || cells.iter().map(Cell::single).cycle().take(rows);

        let mut errors = ErrorValues::default();
        let mut present = [false; 3];
        for cell in cells() {
            match cell {
                Cell::Blank if !self.blank_is_zero() => {}
                Cell::Number(_) | Cell::Blank => present[0] = true,
                Cell::Text(_) => present[1] = true,
                Cell::Boolean(_) => present[2] = true,
                Cell::Error(CellError::NotAvailable) | Cell::Grid(_) => {}
                Cell::Error(error) if errors.count == 0 => errors = ErrorValues { count: 1, first: error.text() },
                Cell::Error(_) => errors.count += 1,
            }
        }
        let mut result: Option<ArrayRef> = None;
        for kind in (0..3).filter(|&kind| present[kind]) {
            let part = self.write(kind, cells(), faults);
            let merged = result.and_then(|rest| zip(&is_not_null(&part).ok()?, &part, &rest).ok());
            result = merged.or(Some(part));
        }
        (result.unwrap_or_else(|| new_null_array(&self.target.data_type(), rows)), errors)
    }

    fn cells<'a>(&self, reader: &Reader, array: &'a dyn Array) -> Vec<Cell<'a>> {
        let null = || if self.null_is_not_available { Cell::Error(CellError::NotAvailable) } else { Cell::Blank };
        match reader {
            Reader::Text(_) => {
                arrays::strings(array).iter().map(|v| v.map_or_else(null, |v| Cell::Text(v.into()))).collect()
            }
            Reader::Number(_) => arrays::numbers(array).iter().map(|v| v.map_or_else(null, Cell::from)).collect(),
            Reader::Boolean => arrays::booleans(array).iter().map(|v| v.map_or_else(null, Cell::from)).collect(),
            Reader::Instant(_) => {
                arrays::dates(array).iter().map(|v| v.map_or_else(null, |ms| serial::from_instant(ms).into())).collect()
            }
        }
    }

    fn blank_is_zero(&self) -> bool {
        self.target.is_numeric() || self.target.is_temporal()
    }

    /// The cells of one kind in the target's type, and null for the others.
    fn write<'a>(&self, kind: usize, cells: impl Iterator<Item = &'a Cell<'a>>, faults: &mut Faults) -> ArrayRef {
        let number = |cell: &Cell| match cell {
            Cell::Number(number) => Some(*number),
            Cell::Blank => self.blank_is_zero().then_some(0.0),
            _ => None,
        };
        let array: ArrayRef = match kind {
            0 if self.target.is_temporal() => {
                let instant = |cell| match (self.target, serial::to_instant(number(cell)?)?) {
                    (ValueType::Date, ms) => Some(Value::Date(ms)),
                    (_, ms) => ms.checked_mul(1_000_000).map(Value::Timestamp),
                };
                let instants: Vec<Value> = cells.map(|cell| instant(cell).unwrap_or_default()).collect();
                return Value::array(self.target, &instants);
            }
            0 => Arc::new(cells.map(number).collect::<Float64Array>()),
            1 => Arc::new(
                cells.map(|c| if let Cell::Text(text) = c { Some(text) } else { None }).collect::<StringViewArray>(),
            ),
            _ => {
                let flags: Vec<_> =
                    cells.map(|c| if let Cell::Boolean(flag) = c { Some(*flag) } else { None }).collect();
                Arc::new(BooleanArray::from(flags))
            }
        };
        self.writers[kind].convert(&array, faults)
    }
}

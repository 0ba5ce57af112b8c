use arrow::array::{Array, ArrayRef, BooleanArray, Datum, Scalar};
use arrow::buffer::BooleanBuffer;
use arrow::compute::kernels::cmp;

use crate::{Converter, Faults, Field, Key, Result, Settings, ValueType, arrays};

/// Hop's null test: an empty String is null too, unless the settings tell them apart.
pub fn is_null(array: &dyn Array, kind: ValueType) -> BooleanArray {
    let absent = !&validity(array, array.len());
    if kind != ValueType::String || Settings::current().empty_differs_from_null {
        return absent.into();
    }
    let views = arrays::strings(array).views();
    (&absent | &BooleanBuffer::collect_bool(views.len(), |row| views[row] as u32 == 0)).into()
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Relation {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
}

/// Compares two fields as Hop does: in the left one's type and by its flags, with null equal to null and below
/// everything else.
#[derive(Clone, Debug)]
pub struct Comparator {
    relation: Relation,
    left: Option<Converter>,
    right: Option<Converter>,
    key: Key,
}

impl Comparator {
    pub fn new(left: &Field, relation: Relation, right: &Field) -> Result<Self> {
        let common = if (left.kind, right.kind) == (ValueType::Integer, ValueType::Number) { right } else { left };
        let converter = |side: &Field| (side.kind != common.kind).then(|| Converter::new(side, common)).transpose();
        let key = match relation {
            Relation::Equal | Relation::NotEqual => Key::for_equality(common)?,
            _ => Key::for_order(common)?,
        };
        Ok(Self { relation, left: converter(left)?, right: converter(right)?, key })
    }

    /// Never null. `right` may be a single value, which then stands in every row.
    pub fn compare(&self, left: &ArrayRef, right: &ArrayRef, faults: &mut Faults) -> BooleanArray {
        let rows = left.len();
        let mut keys = |side: &ArrayRef, converter: &Option<Converter>| match converter {
            Some(converter) => self.key.apply(&converter.convert(side, faults)),
            None => self.key.apply(side),
        };
        let (left, right) = (keys(left, &self.left), keys(right, &self.right));
        let constant = (right.len() != rows).then(|| Scalar::new(right.clone()));
        let operand: &dyn Datum = constant.as_ref().map_or(&right, |constant| constant);
        let kernel = match self.relation {
            Relation::Equal => cmp::eq,
            Relation::NotEqual => cmp::neq,
            Relation::Less => cmp::lt,
            Relation::LessOrEqual => cmp::lt_eq,
            Relation::Greater => cmp::gt,
            Relation::GreaterOrEqual => cmp::gt_eq,
        };
        let holds = kernel(&left, operand).expect("keys of one type compare");
        if holds.null_count() == 0 {
            return holds;
        }
        let (has_left, has_right) = (validity(&left, rows), validity(&right, rows));
        let both = &has_left & &has_right;
        // With a null on either side, presence alone decides, as false < true.
        let by_presence = kernel(&BooleanArray::from(has_left), &BooleanArray::from(has_right)).expect("equal lengths");
        (&(holds.values() & &both) | &(by_presence.values() & &!&both)).into()
    }
}

fn validity(array: &dyn Array, rows: usize) -> BooleanBuffer {
    match array.nulls() {
        Some(nulls) if nulls.len() == rows => nulls.inner().clone(),
        Some(nulls) if nulls.null_count() > 0 => BooleanBuffer::new_unset(rows),
        _ => BooleanBuffer::new_set(rows),
    }
}

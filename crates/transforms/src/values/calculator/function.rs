//! What a Calculator function is: how it reads its operands, its result type, and a kernel over whole columns.

use std::fmt::Display;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef};
use dryhop_values::{Faults, ValueType};

/// What went wrong in a batch.
#[derive(Default)]
pub struct Problems {
    pub faults: Faults,
    /// Set when a result is Hop's but not the true one.
    pub warning: Option<&'static str>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Read {
    /// Converted to this type, with the operand's mask.
    As(ValueType),
    /// As Java's `toString` writes it.
    Unmasked,
    Unchanged,
}

pub type Kernel = Box<dyn Fn(&[ArrayRef], &mut Problems) -> ArrayRef + Send + Sync>;

pub struct Function {
    /// One entry for each of the operands A, B and C that it takes.
    pub reads: Vec<Read>,
    pub result: ValueType,
    /// The type of the new field when the calculation names none.
    pub default: ValueType,
    pub kernel: Kernel,
}

impl Function {
    pub fn new(
        reads: impl Into<Vec<Read>>,
        result: ValueType,
        kernel: impl Fn(&[ArrayRef], &mut Problems) -> ArrayRef + Send + Sync + 'static,
    ) -> Self {
        Self { reads: reads.into(), result, default: result, kernel: Box::new(kernel) }
    }

    pub fn by_default(self, default: ValueType) -> Self {
        Self { default, ..self }
    }
}

/// A column of the results for the rows that are not null; a row that fails is noted and null.
pub fn try_column<A, T, R, E>(
    rows: impl IntoIterator<Item = Option<T>>,
    faults: &mut Faults,
    mut compute: impl FnMut(T) -> Result<R, E>,
) -> ArrayRef
where
    A: Array + FromIterator<Option<R>> + 'static,
    E: Display,
{
    Arc::new(rows.into_iter().enumerate().map(|(row, value)| faults.or_null(row, compute(value?))).collect::<A>())
}

/// The pairs of two columns, null where either is.
pub fn pairs<A, B>(
    a: impl IntoIterator<Item = Option<A>>,
    b: impl IntoIterator<Item = Option<B>>,
) -> impl Iterator<Item = Option<(A, B)>> {
    a.into_iter().zip(b).map(|(a, b)| a.zip(b))
}

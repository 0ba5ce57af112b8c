//! Statements whose `?` markers take their values from columns.

use arrow::array::ArrayRef;
use dryhop_values::{Field, ValueType};

use crate::{Chunk, Error};

#[derive(Clone)]
pub struct Values {
    pub kind: ValueType,
    pub array: ArrayRef,
}

impl Values {
    pub fn null(kind: ValueType) -> Self {
        Self { kind, array: arrow::array::new_null_array(&kind.data_type(), 1) }
    }
}

#[derive(Clone, Default)]
pub struct Statement {
    pub sql: String,
    /// One for each marker.
    pub arguments: Vec<Values>,
    /// The user wrote it, so a String is bound as `varchar`, as in Hop. Otherwise it takes its column's type.
    pub is_users: bool,
}

impl Statement {
    pub fn new(sql: impl Into<String>, arguments: Vec<Values>) -> Self {
        Self { sql: sql.into(), arguments, is_users: false }
    }

    pub fn of_user(sql: impl Into<String>, arguments: Vec<Values>) -> Self {
        Self { is_users: true, ..Self::new(sql, arguments) }
    }
}

/// One execution of a statement, with one row of its arguments.
#[derive(Clone, Copy)]
pub struct Call {
    pub statement: usize,
    pub row: usize,
}

/// Which of the rows that calls return are kept.
#[derive(Clone, Default)]
pub struct Wanted {
    /// Their first columns. Without any, rows are only counted.
    pub fields: Vec<Field>,
    /// The most of one call that are kept and counted.
    pub limit: Option<u64>,
}

#[derive(Default)]
pub struct Answers {
    /// For each call that was done, the rows that it returned or else changed.
    pub counts: Vec<u64>,
    pub rows: Chunk,
    /// Why the next call was refused. It changed nothing, and the later ones were not made.
    pub refusal: Option<Error>,
}

/// What a driver fails with.
pub(crate) enum Failure {
    /// The database refused one statement, and the connection can go on.
    Refused(Error),
    Broken(Error),
}

pub(crate) type Attempt<T> = Result<T, Failure>;

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        let (Failure::Refused(error) | Failure::Broken(error)) = failure;
        error
    }
}

impl From<Error> for Failure {
    fn from(error: Error) -> Self {
        Self::Broken(error)
    }
}

/// Tells a refusal, the inner error, from a failure of the connection.
pub(crate) fn refusal_of<T>(attempt: Attempt<T>) -> crate::Result<crate::Result<T>> {
    match attempt {
        Ok(done) => Ok(Ok(done)),
        Err(Failure::Refused(error)) => Ok(Err(error)),
        Err(Failure::Broken(error)) => Err(error),
    }
}

/// Hop's field for a decimal column. A length of 0 is unlimited.
pub(crate) fn decimal_field(name: &str, length: i32, scale: i32) -> Field {
    match (length, scale) {
        (0, _) => Field::new(name, ValueType::BigNumber),
        (..=18, 0) => Field::new(name, ValueType::Integer).with_size(length, 0),
        (..=15, _) => Field::new(name, ValueType::Number).with_size(length, scale),
        _ => Field::new(name, ValueType::BigNumber).with_size(length, scale),
    }
}

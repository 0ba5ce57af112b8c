//! A spreadsheet value and its coercions.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::sync::Arc;

use crate::decimal::Decimal;
use crate::grid::Grid;
use crate::serial;

/// An error is a value: it flows through a formula, and `ISERROR` or `IF` may absorb it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum CellError {
    Null = 1,
    DivideByZero,
    Value,
    Reference,
    Name,
    Number,
    NotAvailable,
}

impl CellError {
    pub const ALL: [CellError; 7] =
        [Self::Null, Self::DivideByZero, Self::Value, Self::Reference, Self::Name, Self::Number, Self::NotAvailable];

    pub fn text(self) -> &'static str {
        ["#NULL!", "#DIV/0!", "#VALUE!", "#REF!", "#NAME?", "#NUM!", "#N/A"][self as usize - 1]
    }
}

pub(crate) type Outcome<T> = Result<T, CellError>;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Cell<'a> {
    Blank,
    Number(f64),
    Text(Cow<'a, str>),
    Boolean(bool),
    Error(CellError),
    Grid(Arc<Grid<'a>>),
}

impl<'a> Cell<'a> {
    /// NaN and the infinities are `#NUM!`.
    #[inline]
    pub fn finite(number: f64) -> Outcome<Cell<'a>> {
        if number.is_finite() { Ok(Cell::Number(number)) } else { Err(CellError::Number) }
    }

    #[inline]
    pub fn number(&self) -> Outcome<f64> {
        match self {
            Cell::Number(number) => Ok(*number),
            Cell::Blank => Ok(0.0),
            Cell::Boolean(flag) => Ok(f64::from(*flag)),
            Cell::Text(text) => parse_number(text).or_else(|| serial::parse_date_time(text)).ok_or(CellError::Value),
            Cell::Error(error) => Err(*error),
            Cell::Grid(_) => Err(CellError::Value),
        }
    }

    pub fn text(&self) -> Outcome<Cow<'_, str>> {
        Ok(match self {
            Cell::Text(text) => Cow::Borrowed(text),
            Cell::Blank => "".into(),
            Cell::Boolean(flag) => if *flag { "TRUE" } else { "FALSE" }.into(),
            Cell::Number(number) => Decimal::of(*number).to_string().into(),
            Cell::Error(error) => return Err(*error),
            Cell::Grid(_) => return Err(CellError::Value),
        })
    }

    pub fn boolean(&self) -> Outcome<bool> {
        match self {
            Cell::Text(text) => text.to_ascii_lowercase().parse().map_err(|_| CellError::Value),
            other => Ok(other.number()? != 0.0),
        }
    }

    /// Numbers sort before texts and texts before booleans; a blank is the least of the other side's kind.
    pub fn compare(&self, other: &Cell) -> Outcome<Ordering> {
        let lower = |text: &str| text.chars().flat_map(char::to_lowercase).collect::<String>();
        Ok(match (self, other) {
            (Cell::Error(error), _) | (_, Cell::Error(error)) => return Err(*error),
            (Cell::Number(a), Cell::Number(b)) => compare_numbers(*a, *b),
            (Cell::Text(a), Cell::Text(b)) if a.is_ascii() && b.is_ascii() => {
                a.bytes().map(|c| c.to_ascii_lowercase()).cmp(b.bytes().map(|c| c.to_ascii_lowercase()))
            }
            (Cell::Text(a), Cell::Text(b)) => lower(a).cmp(&lower(b)),
            (Cell::Boolean(a), Cell::Boolean(b)) => a.cmp(b),
            (Cell::Blank, Cell::Blank) => Ordering::Equal,
            (Cell::Blank, Cell::Number(b)) => compare_numbers(0.0, *b),
            (Cell::Blank, Cell::Text(b)) => "".cmp(b),
            (Cell::Blank, Cell::Boolean(b)) => false.cmp(b),
            (_, Cell::Blank) => other.compare(self)?.reverse(),
            (Cell::Number(_), _) | (_, Cell::Boolean(_)) => Ordering::Less,
            _ => Ordering::Greater,
        })
    }
}

/// Numbers that agree in 15 digits are equal.
#[inline]
pub(crate) fn compare_numbers(a: f64, b: f64) -> Ordering {
    let are_close = a != b && (a - b).abs() <= a.abs() * 1e-13;
    if are_close && Decimal::of(a) == Decimal::of(b) { Ordering::Equal } else { a.total_cmp(&b) }
}

pub(crate) fn parse_number(text: &str) -> Option<f64> {
    text.trim_matches(|c| c <= ' ').parse().ok().filter(|number: &f64| number.is_finite())
}

impl From<f64> for Cell<'_> {
    fn from(number: f64) -> Self {
        Cell::finite(number).unwrap_or_else(Cell::Error)
    }
}

impl From<bool> for Cell<'_> {
    fn from(flag: bool) -> Self {
        Cell::Boolean(flag)
    }
}

impl From<String> for Cell<'_> {
    fn from(text: String) -> Self {
        Cell::Text(text.into())
    }
}

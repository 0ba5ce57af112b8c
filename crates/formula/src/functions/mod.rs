//! The functions, a table for each subject.

mod criteria;
mod dates;
mod distributions;
mod engineering;
mod finance;
mod logic;
mod lookup;
mod math;
mod matrix;
mod references;
mod statistics;
mod text;

use crate::cell::{Cell, CellError, Outcome};
use crate::evaluate::Arguments;
use crate::grid::Table;

const MANY: usize = 255;

/// Sets of arguments, a bit each. Beyond the last bit, the last two repeat.
const FIRST: u8 = 1;
const SECOND: u8 = 2;
const THIRD: u8 = 4;
const EVEN: u8 = 0b0101_0101;
const EVERY: u8 = !0;

type Body = for<'a, 'c> fn(&Arguments<'a, 'c>) -> Outcome<Cell<'a>>;

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub least: usize,
    pub most: usize,
    pub body: Body,
    /// The arguments that it takes as whole grids.
    lists: u8,
    /// Its first argument picks one of the others, which may be a grid.
    pub chooses: bool,
}

const fn function(name: &'static str, least: usize, most: usize, body: Body) -> Function {
    Function { name, least, most, body, lists: 0, chooses: false }
}

const fn of_lists(name: &'static str, body: Body) -> Function {
    function(name, 1, MANY, body).lists(EVERY)
}

impl Function {
    const fn lists(self, lists: u8) -> Self {
        Self { lists, ..self }
    }

    const fn choosing(self) -> Self {
        Self { chooses: true, ..self }
    }

    pub fn takes_list(&self, index: usize) -> bool {
        self.lists >> index.min(6 + index % 2) & 1 == 1
    }

    /// Whether the same arguments can give another result in the next row.
    pub fn is_volatile(&self) -> bool {
        matches!(self.name, "RAND" | "RANDBETWEEN" | "INDIRECT" | "OFFSET")
    }
}

fn all() -> impl Iterator<Item = &'static Function> {
    [criteria::ALL, dates::ALL, distributions::ALL, engineering::ALL, finance::ALL, logic::ALL]
        .into_iter()
        .chain([lookup::ALL, math::ALL, matrix::ALL, references::ALL, statistics::ALL, text::ALL])
        .flatten()
}

pub(crate) fn find(name: &str) -> Option<&'static Function> {
    all().find(|function| function.name == name)
}

/// In alphabetical order.
pub fn function_names() -> Vec<&'static str> {
    let mut names: Vec<_> = all().map(|function| function.name).collect();
    names.sort_unstable();
    names
}

fn ok<'a>(value: impl Into<Cell<'a>>) -> Outcome<Cell<'a>> {
    Ok(value.into())
}

fn require(condition: bool, error: CellError) -> Outcome<()> {
    if condition { Ok(()) } else { Err(error) }
}

fn quotient(dividend: f64, divisor: f64) -> Outcome<f64> {
    require(divisor != 0.0, CellError::DivideByZero).map(|()| dividend / divisor)
}

/// An argument that must be a grid or a field.
fn listed<'t, 'a>(a: &'t Arguments<'a, '_>, index: usize) -> Outcome<Table<'t, 'a>> {
    require(a.is_list(index), a.value(index).err().unwrap_or(CellError::Value)).map(|()| a.table(index))
}

//! The functions, a table for each subject.

mod dates;
mod engineering;
mod finance;
mod logic;
mod math;
mod statistics;
mod text;

use crate::cell::{Cell, CellError, Outcome};
use crate::evaluate::Arguments;

const MANY: usize = 255;

type Body = for<'a, 'c> fn(&Arguments<'a, 'c>) -> Outcome<Cell<'a>>;

#[derive(Debug)]
pub(crate) struct Function {
    pub name: &'static str,
    pub least: usize,
    pub most: usize,
    pub body: Body,
}

const fn function(name: &'static str, least: usize, most: usize, body: Body) -> Function {
    Function { name, least, most, body }
}

fn all() -> impl Iterator<Item = &'static Function> {
    [dates::ALL, engineering::ALL, finance::ALL, logic::ALL, math::ALL, statistics::ALL, text::ALL]
        .into_iter()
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

//! Evaluates each node of a formula for all rows at once. Errors are values, so no branch needs skipping.

use std::borrow::Cow;

use crate::cell::{Cell, CellError, Outcome};
use crate::parse::Node;

/// A cell for each row, or one for all of them.
type Column<'a, 'c> = Cow<'c, [Cell<'a>]>;

#[inline]
fn cell_at<'a, 'c>(column: &'c [Cell<'a>], row: usize) -> &'c Cell<'a> {
    &column[row.min(column.len() - 1)]
}

/// `rows` is at least 1.
pub(crate) fn evaluate<'a: 'c, 'c>(node: &'a Node, fields: &'c [Vec<Cell<'a>>], rows: usize) -> Column<'a, 'c> {
    match node {
        Node::Constant(Cell::Text(text)) => vec![Cell::Text(Cow::Borrowed(text))].into(),
        Node::Constant(cell) => vec![cell.clone()].into(),
        Node::Field(index) => fields[*index].as_slice().into(),
        Node::Chain(first, rest) => {
            let mut result = evaluate(first, fields, rows).into_owned();
            for (operator, operand) in rest {
                let operand = evaluate(operand, fields, rows);
                if result.len() < operand.len() {
                    result = vec![result[0].clone(); rows];
                }
                for (row, cell) in result.iter_mut().enumerate() {
                    let left = std::mem::replace(cell, Cell::Blank);
                    *cell = operator.apply(left, cell_at(&operand, row)).unwrap_or_else(Cell::Error);
                }
            }
            result.into()
        }
        Node::Call(function, nodes) => {
            let columns: Vec<_> = nodes.iter().map(|node| evaluate(node, fields, rows)).collect();
            let is_constant = !function.name.starts_with("RAND") && columns.iter().all(|column| column.len() == 1);
            let call = |row| (function.body)(&Arguments { nodes, columns: &columns, row }).unwrap_or_else(Cell::Error);
            (0..if is_constant { 1 } else { rows }).map(call).collect()
        }
    }
}

/// The arguments of a function in one row.
pub(crate) struct Arguments<'a, 'c> {
    nodes: &'a [Node],
    columns: &'c [Column<'a, 'c>],
    row: usize,
}

impl<'a> Arguments<'a, '_> {
    pub fn count(&self) -> usize {
        self.columns.len()
    }

    /// An argument that was not given is blank.
    #[inline]
    pub fn cell(&self, index: usize) -> &Cell<'a> {
        self.columns.get(index).map_or(&Cell::Blank, |column| cell_at(column, self.row))
    }

    /// The argument, unless it is an error.
    pub fn value(&self, index: usize) -> Outcome<&Cell<'a>> {
        match self.cell(index) {
            Cell::Error(error) => Err(*error),
            cell => Ok(cell),
        }
    }

    /// Whether the argument is a field by itself, which lists treat as a spreadsheet treats a cell reference.
    pub fn is_field(&self, index: usize) -> bool {
        matches!(self.nodes.get(index), Some(Node::Field(_)))
    }

    #[inline]
    pub fn number(&self, index: usize) -> Outcome<f64> {
        self.cell(index).number()
    }

    pub fn number_or(&self, index: usize, default: f64) -> Outcome<f64> {
        if index < self.count() { self.number(index) } else { Ok(default) }
    }

    /// Rounded down, and held to the range of a Java `int`.
    pub fn whole(&self, index: usize) -> Outcome<i64> {
        Ok((self.number(index)?.floor() as i32).into())
    }

    pub fn whole_or(&self, index: usize, default: i64) -> Outcome<i64> {
        if index < self.count() { self.whole(index) } else { Ok(default) }
    }

    /// A whole number that must not be negative.
    pub fn size_or(&self, index: usize, default: i64) -> Outcome<usize> {
        self.whole_or(index, default)?.try_into().map_err(|_| CellError::Value)
    }

    pub fn text(&self, index: usize) -> Outcome<Cow<'_, str>> {
        self.cell(index).text()
    }

    /// The numbers of a list. Fields that hold no number are passed over; other arguments must convert.
    pub fn numbers(&self, from: usize) -> Outcome<Vec<f64>> {
        let counts =
            |&index: &usize| !self.is_field(index) || matches!(self.cell(index), Cell::Number(_) | Cell::Error(_));
        (from..self.count()).filter(counts).map(|index| self.number(index)).collect()
    }
}

//! Evaluates each node of a formula for all rows at once. Errors are values, so no branch needs skipping.

use std::borrow::Cow;

use crate::cell::{Cell, CellError, Outcome};
use crate::functions::Function;
use crate::grid::{Place, Table, cell_by_cell};
use crate::parse::Node;

/// A cell for each row, or one for all of them.
type Column<'a, 'c> = Cow<'c, [Cell<'a>]>;

#[inline]
fn cell_at<'a, 'c>(column: &'c [Cell<'a>], row: usize) -> &'c Cell<'a> {
    &column[row.min(column.len() - 1)]
}

/// What a formula is computed on in Hop: a first row with a cell for each mention of a field, and then the formula.
#[derive(Clone, Copy)]
pub(crate) struct Sheet<'a, 'c> {
    pub fields: &'c [Vec<Cell<'a>>],
    /// The field of each column.
    pub mentions: &'c [usize],
}

impl<'a> Sheet<'a, '_> {
    /// Between two corners, with the values of that row of the batch.
    fn range(self, from: Place, to: Place, row: usize) -> Outcome<Cell<'a>> {
        let (top, left) = (from.0.min(to.0), from.1.min(to.1));
        let size = (from.0.abs_diff(to.0) as usize + 1, from.1.abs_diff(to.1) as usize + 1);
        let cell = |down: usize, across: usize| match (top as usize + down, left as usize + across) {
            (0, column) if column < self.mentions.len() => self.fields[self.mentions[column]][row].clone(),
            (0, column) if column == self.mentions.len() => Cell::Error(CellError::Reference),
            _ => Cell::Blank,
        };
        if top < 0 || left < 0 { Err(CellError::Reference) } else { Cell::range(Some((top, left)), size, cell) }
    }
}

/// `rows` is at least 1.
pub(crate) fn evaluate<'a: 'c, 'c>(node: &'a Node, sheet: Sheet<'a, 'c>, rows: usize) -> Column<'a, 'c> {
    match node {
        Node::Constant(Cell::Text(text)) => vec![Cell::Text(Cow::Borrowed(text))].into(),
        Node::Constant(cell) => vec![cell.clone()].into(),
        Node::Field { column } => sheet.fields[sheet.mentions[*column]].as_slice().into(),
        Node::Range(from, to) => {
            (0..rows).map(|row| sheet.range(*from, *to, row).unwrap_or_else(Cell::Error)).collect()
        }
        Node::Chain(first, rest) => {
            let mut result = evaluate(first, sheet, rows).into_owned();
            for (operator, operand) in rest {
                let operand = evaluate(operand, sheet, rows);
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
            let columns: Vec<_> = nodes.iter().map(|node| evaluate(node, sheet, rows)).collect();
            let is_constant = !function.is_volatile() && columns.iter().all(|column| column.len() == 1);
            let has_grids = columns.iter().any(|column| column.iter().any(Cell::is_grid));
            let call = |row| {
                let arguments = Arguments { nodes, columns: &columns, sheet, row };
                let result = if has_grids { arguments.spread_over(function) } else { (function.body)(&arguments) };
                result.unwrap_or_else(Cell::Error)
            };
            (0..if is_constant { 1 } else { rows }).map(call).collect()
        }
    }
}

/// The arguments of a function in one row.
pub(crate) struct Arguments<'a, 'c> {
    nodes: &'a [Node],
    columns: &'c [Column<'a, 'c>],
    sheet: Sheet<'a, 'c>,
    row: usize,
}

impl<'a> Arguments<'a, '_> {
    /// Calls the function for each cell of the grids that stand where it takes single values.
    fn spread_over(&self, function: &Function) -> Outcome<Cell<'a>> {
        let is_spread = |index| self.cell(index).is_grid() && !function.takes_list(index);
        let deciding = if function.chooses { 1 } else { self.count() };
        if !(0..deciding).any(is_spread) {
            return (function.body)(self);
        }
        let operands: Vec<_> = (0..self.count()).map(|index| self.cell(index)).collect();
        cell_by_cell(&operands, is_spread, |cells| {
            let columns: Vec<_> = cells.iter().map(|cell| Column::from(std::slice::from_ref(cell))).collect();
            (function.body)(&Arguments { nodes: self.nodes, columns: &columns, sheet: self.sheet, row: self.row })
        })
    }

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

    /// Whether the argument is a grid, or a field by itself, which is a range of one cell.
    pub fn is_list(&self, index: usize) -> bool {
        self.cell(index).is_grid() || matches!(self.nodes.get(index), Some(Node::Field { .. }))
    }

    pub fn table(&self, index: usize) -> Table<'_, 'a> {
        self.cell(index).table()
    }

    /// Every value from that argument on, and whether it comes from a list.
    pub fn each(&self, from: usize) -> impl Iterator<Item = (&Cell<'a>, bool)> {
        let values = move |index| self.table(index).cells.iter().map(move |cell| (cell, self.is_list(index)));
        (from..self.count()).flat_map(values)
    }

    /// Where a field or a range starts.
    pub fn origin(&self, index: usize) -> Option<Place> {
        match (self.nodes.get(index)?, self.cell(index)) {
            (Node::Field { column }, _) => Some((0, *column as i64)),
            (_, Cell::Grid(grid)) => grid.origin,
            _ => None,
        }
    }

    pub fn own_place(&self) -> Place {
        (0, self.sheet.mentions.len() as i64)
    }

    pub fn range(&self, from: Place, to: Place) -> Outcome<Cell<'a>> {
        self.sheet.range(from, to, self.row)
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

    /// What is no number in a list is passed over; other arguments must convert.
    pub fn numbers(&self, from: usize) -> Outcome<Vec<f64>> {
        let counts =
            |&(cell, is_listed): &(&Cell, bool)| !is_listed || matches!(cell, Cell::Number(_) | Cell::Error(_));
        self.each(from).filter(counts).map(|(cell, _)| cell.number()).collect()
    }
}

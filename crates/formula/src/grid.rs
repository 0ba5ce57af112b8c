//! Arrays and ranges, and how an operation on single values is spread over them.

use std::sync::Arc;

use crate::cell::{Cell, CellError, Outcome};

/// Every row of a batch may hold a grid of its own.
pub(crate) const MAX_CELLS: usize = 4096;

/// A row and a column, from zero.
pub(crate) type Place = (i64, i64);

/// Never empty, and none of its cells is a grid.
#[derive(Debug, PartialEq)]
pub(crate) struct Grid<'a> {
    /// Row by row.
    pub cells: Vec<Cell<'a>>,
    pub width: usize,
    /// Where a range starts, or the one that it was computed from. An array has no place.
    pub origin: Option<Place>,
}

/// Any value as a grid: a single one has one row and one column.
#[derive(Clone, Copy)]
pub(crate) struct Table<'t, 'a> {
    pub cells: &'t [Cell<'a>],
    pub width: usize,
}

impl<'t, 'a> Table<'t, 'a> {
    pub fn height(self) -> usize {
        self.cells.len() / self.width
    }

    pub fn size(self) -> (usize, usize) {
        (self.height(), self.width)
    }

    pub fn at(self, row: usize, column: usize) -> &'t Cell<'a> {
        &self.cells[row * self.width + column]
    }

    pub fn row(self, row: usize) -> Vec<&'t Cell<'a>> {
        self.cells.iter().skip(row * self.width).take(self.width).collect()
    }

    pub fn column(self, column: usize) -> Vec<&'t Cell<'a>> {
        self.cells.iter().skip(column).step_by(self.width).collect()
    }

    /// The cells of a single row or column.
    pub fn vector(self) -> Option<Vec<&'t Cell<'a>>> {
        (self.width == 1 || self.height() == 1).then(|| self.cells.iter().collect())
    }

    /// A single row or column repeats, as far as a larger operand reaches.
    fn stretched(self, row: usize, column: usize) -> Cell<'a> {
        let within = |at: usize, size: usize| if size == 1 { Some(0) } else { (at < size).then_some(at) };
        let place = within(row, self.height()).zip(within(column, self.width));
        place.map_or(Cell::Error(CellError::NotAvailable), |(row, column)| self.at(row, column).clone())
    }
}

impl<'a> Cell<'a> {
    pub fn grid((height, width): (usize, usize), cell: impl FnMut(usize, usize) -> Cell<'a>) -> Outcome<Self> {
        Self::range(None, (height, width), cell)
    }

    pub fn range(
        origin: Option<Place>,
        (height, width): (usize, usize),
        mut cell: impl FnMut(usize, usize) -> Cell<'a>,
    ) -> Outcome<Self> {
        if !(1..=MAX_CELLS).contains(&height.saturating_mul(width)) {
            return Err(CellError::Reference);
        }
        let single = |cell: Cell<'a>| if let Cell::Grid(grid) = &cell { grid.cells[0].clone() } else { cell };
        let cells = (0..height * width).map(|at| single(cell(at / width, at % width))).collect();
        Ok(Cell::Grid(Arc::new(Grid { cells, width, origin })))
    }

    #[inline]
    pub fn is_grid(&self) -> bool {
        matches!(self, Cell::Grid(_))
    }

    pub fn table(&self) -> Table<'_, 'a> {
        match self {
            Cell::Grid(grid) => Table { cells: &grid.cells, width: grid.width },
            single => Table { cells: std::slice::from_ref(single), width: 1 },
        }
    }

    /// As the result of a whole formula: an array gives its first value, and a range must have only one.
    pub fn single(&self) -> &Self {
        match self {
            Cell::Grid(grid) if grid.origin.is_some() && grid.cells.len() > 1 => &Cell::Error(CellError::Value),
            Cell::Grid(grid) => &grid.cells[0],
            single => single,
        }
    }
}

/// Applies `operation` to the cells that lie at the same place in each of the `spread` operands. It gets the other
/// operands whole.
pub(crate) fn cell_by_cell<'a>(
    operands: &[&Cell<'a>],
    spread: impl Fn(usize) -> bool,
    operation: impl Fn(Vec<Cell<'a>>) -> Outcome<Cell<'a>>,
) -> Outcome<Cell<'a>> {
    let sizes = (0..operands.len()).filter(|at| spread(*at)).map(|at| operands[at].table().size());
    let size = sizes.fold((1, 1), |most, size| (most.0.max(size.0), most.1.max(size.1)));
    let apply = |row, column| {
        let operand = |(at, whole): (usize, &&Cell<'a>)| {
            if spread(at) { whole.table().stretched(row, column) } else { (*whole).clone() }
        };
        operation(operands.iter().enumerate().map(operand).collect()).unwrap_or_else(Cell::Error)
    };
    let origin = operands.iter().find_map(|operand| if let Cell::Grid(grid) = operand { grid.origin } else { None });
    if size == (1, 1) { Ok(apply(0, 0)) } else { Cell::range(origin, size, apply) }
}

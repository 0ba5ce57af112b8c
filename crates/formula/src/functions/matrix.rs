use super::*;

type Matrix = Vec<Vec<f64>>;

pub(super) const ALL: &[Function] = &[
    function("TRANSPOSE", 1, 1, |a| {
        let table = a.table(0);
        Cell::grid((table.width, table.height()), |row, column| table.at(column, row).clone())
    })
    .lists(EVERY),
    function("MMULT", 2, 2, |a| as_grid(&multiply(&matrix(a, 0)?, &matrix(a, 1)?)?)).lists(EVERY),
    function("MDETERM", 1, 1, |a| ok(invert(matrix(a, 0)?)?.0)).lists(EVERY),
    function("MINVERSE", 1, 1, |a| as_grid(&inverse(matrix(a, 0)?)?)).lists(EVERY),
    function("TREND", 1, 4, trend).lists(FIRST | SECOND | THIRD),
];

fn matrix(a: &Arguments, index: usize) -> Outcome<Matrix> {
    let number = |cell: &Cell| if matches!(cell, Cell::Text(_)) { Err(CellError::Value) } else { cell.number() };
    a.table(index).cells.chunks(a.table(index).width).map(|row| row.iter().map(number).collect()).collect()
}

fn as_grid<'a>(matrix: &Matrix) -> Outcome<Cell<'a>> {
    Cell::grid((matrix.len(), matrix[0].len()), |row, column| matrix[row][column].into())
}

fn transpose(matrix: &Matrix) -> Matrix {
    (0..matrix[0].len()).map(|column| matrix.iter().map(|row| row[column]).collect()).collect()
}

fn multiply(left: &Matrix, right: &Matrix) -> Outcome<Matrix> {
    require(left[0].len() == right.len(), CellError::Value)?;
    require(left.len() * right[0].len() <= crate::grid::MAX_CELLS, CellError::Reference)?;
    let columns = transpose(right);
    let dot = |row: &[f64], column: &[f64]| row.iter().zip(column).map(|(x, y)| x * y).sum();
    Ok(left.iter().map(|row| columns.iter().map(|column| dot(row, column)).collect()).collect())
}

/// The determinant and, unless that is zero, the inverse, by Gauss and Jordan's elimination.
fn invert(mut rows: Matrix) -> Outcome<(f64, Option<Matrix>)> {
    let (size, mut determinant) = (rows.len(), 1.0);
    require(rows[0].len() == size, CellError::Value)?;
    rows.iter_mut().enumerate().for_each(|(at, row)| row.extend((0..size).map(|column| f64::from(column == at))));
    for at in 0..size {
        let largest = (at..size).max_by(|p, q| rows[*p][at].abs().total_cmp(&rows[*q][at].abs())).unwrap_or(at);
        rows.swap(at, largest);
        let pivot = rows[at][at];
        if pivot == 0.0 {
            return Ok((0.0, None));
        }
        determinant *= if largest == at { pivot } else { -pivot };
        let unit: Vec<f64> = rows[at].iter().map(|value| value / pivot).collect();
        for row in &mut rows {
            let factor = row[at];
            row.iter_mut().zip(&unit).for_each(|(value, unit)| *value -= factor * unit);
        }
        rows[at] = unit;
    }
    Ok((determinant, Some(rows.into_iter().map(|mut row| row.split_off(size)).collect())))
}

fn inverse(matrix: Matrix) -> Outcome<Matrix> {
    invert(matrix)?.1.ok_or(CellError::Number)
}

/// Fits by least squares: to one variable if the known `x` have the shape of the `y`, and otherwise to several.
fn trend<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let given = |index| (*a.cell(index) != Cell::Blank).then(|| matrix(a, index)).transpose();
    let (y, (height, width)) = (matrix(a, 0)?, a.table(0).size());
    let counting =
        || (0..height).map(|row| (1..=width).map(|column| (row * width + column) as f64).collect()).collect();
    let known = given(1)?.unwrap_or_else(counting);
    let new = given(2)?.unwrap_or_else(|| known.clone());
    let is_simple = (known.len(), known[0].len()) == (height, width);
    let has_constant = *a.cell(3) == Cell::Blank || a.cell(3).boolean()?;
    let as_column = |matrix: &Matrix| matrix.iter().flatten().map(|value| vec![*value]).collect::<Matrix>();
    let points = |x: &Matrix| {
        let mut points = if is_simple {
            as_column(x)
        } else if width == 1 {
            x.clone()
        } else {
            transpose(x)
        };
        points.iter_mut().for_each(|point| point.extend(has_constant.then_some(1.0)));
        points
    };
    let (x, y) = (points(&known), as_column(&y));
    require(x.len() == y.len(), CellError::Reference)?;
    let across = transpose(&x);
    let weights = multiply(&inverse(multiply(&across, &x)?)?, &multiply(&across, &y)?)?;
    let fitted = multiply(&points(&new), &weights)?;
    let size = if is_simple {
        (new.len(), new[0].len())
    } else if width == 1 {
        (fitted.len(), 1)
    } else {
        (1, fitted.len())
    };
    Cell::grid(size, |row, column| fitted[row * size.1 + column][0].into())
}

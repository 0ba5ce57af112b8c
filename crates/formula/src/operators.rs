use std::cmp::Ordering;

use crate::cell::{Cell, CellError, Outcome};
use crate::decimal::Decimal;
use crate::grid::cell_by_cell;

/// The last three have one operand, and ignore a second.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Operator {
    Equal,
    NotEqual,
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Join,
    Add,
    Subtract,
    Multiply,
    Divide,
    Power,
    Negate,
    Keep,
    Percent,
}

impl Operator {
    /// Takes the left operand, so that a chain of `&` grows one text.
    #[inline]
    pub fn apply<'a>(self, left: Cell<'a>, right: &Cell<'a>) -> Outcome<Cell<'a>> {
        if left.is_grid() || right.is_grid() {
            return cell_by_cell(&[&left, right], |_| true, |pair| self.apply_to_values(pair[0].clone(), &pair[1]));
        }
        self.apply_to_values(left, right)
    }

    #[inline]
    fn apply_to_values<'a>(self, left: Cell<'a>, right: &Cell) -> Outcome<Cell<'a>> {
        let compare = |test: fn(Ordering) -> bool| Ok(Cell::Boolean(test(left.compare(right)?)));
        match self {
            Operator::Equal => compare(Ordering::is_eq),
            Operator::NotEqual => compare(Ordering::is_ne),
            Operator::Less => compare(Ordering::is_lt),
            Operator::LessOrEqual => compare(Ordering::is_le),
            Operator::Greater => compare(Ordering::is_gt),
            Operator::GreaterOrEqual => compare(Ordering::is_ge),
            Operator::Join => {
                let start = if let Cell::Text(text) = left { text.into_owned() } else { left.text()?.into_owned() };
                Ok((start + &right.text()?).into())
            }
            Operator::Keep if matches!(left, Cell::Text(_)) => Ok(left),
            _ => Cell::finite(self.compute(left.number()?, right.number()?)?),
        }
    }

    #[inline]
    fn compute(self, a: f64, b: f64) -> Outcome<f64> {
        let result = match self {
            Operator::Add => a + b,
            Operator::Subtract => return Ok(a - b),
            Operator::Multiply => Decimal::of(a).times(Decimal::of(b)),
            Operator::Divide if b == 0.0 => return Err(CellError::DivideByZero),
            Operator::Divide => Decimal::of(a).divided_by(Decimal::of(b)),
            // POI gives a negative number a root of any order.
            Operator::Power if a < 0.0 && b != 0.0 && b.abs() < 1.0 => -(-a).powf(b),
            Operator::Power => a.powf(b),
            Operator::Negate => -a,
            Operator::Percent => a / 100.0,
            _ => a,
        };
        // Adding zero turns -0 into 0.
        Ok(result + 0.0)
    }
}

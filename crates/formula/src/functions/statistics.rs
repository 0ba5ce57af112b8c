//! What sums up a list of numbers, or two lists side by side.

use super::*;

pub(super) const ALL: &[Function] = &[
    of_lists("SUM", |a| summarize(a, Summary::Sum)),
    of_lists("PRODUCT", |a| summarize(a, Summary::Product)),
    of_lists("MIN", |a| summarize(a, Summary::Min)),
    of_lists("MAX", |a| summarize(a, Summary::Max)),
    of_lists("AVERAGE", |a| summarize(a, Summary::Average)),
    of_lists("VAR", |a| summarize(a, Summary::Variance(1))),
    of_lists("VAR.S", |a| summarize(a, Summary::Variance(1))),
    of_lists("VARP", |a| summarize(a, Summary::Variance(0))),
    of_lists("VAR.P", |a| summarize(a, Summary::Variance(0))),
    of_lists("STDEV", |a| summarize(a, Summary::Deviation(1))),
    of_lists("STDEV.S", |a| summarize(a, Summary::Deviation(1))),
    of_lists("STDEVP", |a| summarize(a, Summary::Deviation(0))),
    of_lists("STDEV.P", |a| summarize(a, Summary::Deviation(0))),
    of_lists("MINA", |a| summarize_all(a, Summary::Min)),
    of_lists("MAXA", |a| summarize_all(a, Summary::Max)),
    of_lists("AVERAGEA", |a| summarize_all(a, Summary::Average)),
    of_lists("VARA", |a| summarize_all(a, Summary::Variance(1))),
    of_lists("VARPA", |a| summarize_all(a, Summary::Variance(0))),
    of_lists("STDEVA", |a| summarize_all(a, Summary::Deviation(1))),
    of_lists("STDEVPA", |a| summarize_all(a, Summary::Deviation(0))),
    of_lists("SUMSQ", |a| ok(sum(a.numbers(0)?.iter().map(|n| n * n)))),
    of_lists("GEOMEAN", |a| {
        let logarithms: Vec<f64> = a.numbers(0)?.into_iter().map(f64::ln).collect();
        require(logarithms.iter().all(|n| n.is_finite()), CellError::Number)?;
        ok(mean(&logarithms)?.exp())
    }),
    of_lists("MEDIAN", |a| {
        let numbers = sorted(a.numbers(0)?)?;
        ok((numbers[(numbers.len() - 1) / 2] + numbers[numbers.len() / 2]) / 2.0)
    }),
    of_lists("MODE", |a| {
        let numbers = a.numbers(0)?;
        let times = |number: &f64| numbers.iter().filter(|other| *other == number).count();
        let commonest = numbers.iter().rev().max_by_key(|number| times(number)).filter(|number| times(number) > 1);
        ok(*commonest.ok_or(CellError::NotAvailable)?)
    }),
    of_lists("AVEDEV", |a| ok(mean(&deviations(&a.numbers(0)?, f64::abs)?)?)),
    of_lists("DEVSQ", |a| ok(sum(deviations(&a.numbers(0)?, |n| n * n)?))),
    of_lists("COUNT", |a| count(a, 0, is_number)),
    of_lists("COUNTA", |a| count(a, 0, is_filled)),
    function("COUNTBLANK", 1, 1, |a| count(a, 0, |cell| cell.text().is_ok_and(|text| text.is_empty()))).lists(FIRST),
    function("SUBTOTAL", 2, MANY, subtotal).lists(!FIRST),
    function("SMALL", 2, 2, |a| nth(sorted(list(a, 0)?)?.into_iter(), a.number(1)?)).lists(FIRST),
    function("LARGE", 2, 2, |a| nth(sorted(list(a, 0)?)?.into_iter().rev(), a.number(1)?)).lists(FIRST),
    function("RANK", 2, 3, |a| {
        let (number, ascends) = (a.number(0)?, a.cell(2).boolean()?);
        let is_ahead = |other: &f64| if ascends { *other < number } else { *other > number };
        ok(list(a, 1)?.into_iter().filter(is_ahead).count() as f64 + 1.0)
    })
    .lists(SECOND),
    function("PERCENTILE", 2, 2, |a| {
        let (numbers, share) = (sorted(list(a, 0)?)?, a.number(1)?);
        require((0.0..=1.0).contains(&share), CellError::Number)?;
        let place = share * (numbers.len() - 1) as f64;
        let (below, above) = (numbers[place as usize], numbers[place.ceil() as usize]);
        ok(below + place.fract() * (above - below))
    })
    .lists(FIRST),
    function("PERCENTRANK", 2, 3, |a| percent_rank(a, false)).lists(FIRST),
    function("PERCENTRANK.INC", 2, 3, |a| percent_rank(a, false)).lists(FIRST),
    function("PERCENTRANK.EXC", 2, 3, |a| percent_rank(a, true)).lists(FIRST),
    function("FREQUENCY", 2, 2, |a| {
        let (numbers, limits) = (list(a, 0)?, list(a, 1)?);
        let class = |number: &f64| {
            let reaching = (0..limits.len()).filter(|at| limits[*at] >= *number);
            reaching.min_by(|one, other| limits[*one].total_cmp(&limits[*other])).unwrap_or(limits.len())
        };
        let classes: Vec<_> = numbers.iter().map(class).collect();
        Cell::grid((limits.len() + 1, 1), |at, _| (classes.iter().filter(|class| **class == at).count() as f64).into())
    })
    .lists(EVERY),
    of_lists("SUMPRODUCT", |a| {
        require((1..a.count()).all(|at| a.table(at).size() == a.table(0).size()), CellError::Value)?;
        let factor = |at: usize, place: usize| match &a.table(at).cells[place] {
            Cell::Text(_) if a.cell(at).is_grid() => Ok(0.0),
            cell => cell.number(),
        };
        let product = |place| (0..a.count()).map(|at| factor(at, place)).product::<Outcome<f64>>();
        ok((0..a.table(0).cells.len()).map(product).sum::<Outcome<f64>>()?)
    }),
    of_pairs("SUMX2MY2", |a| ok(sum(pairs(a, 0)?.iter().map(|(x, y)| x * x - y * y)))),
    of_pairs("SUMX2PY2", |a| ok(sum(pairs(a, 0)?.iter().map(|(x, y)| x * x + y * y)))),
    of_pairs("SUMXMY2", |a| ok(sum(pairs(a, 0)?.iter().map(|(x, y)| (x - y) * (x - y))))),
    of_pairs("COVAR", |a| covariance(a, 0.0)),
    of_pairs("COVARIANCE.P", |a| covariance(a, 0.0)),
    of_pairs("COVARIANCE.S", |a| covariance(a, 1.0)),
    of_pairs("CORREL", correlation),
    of_pairs("PEARSON", correlation),
    of_pairs("SLOPE", |a| ok(Scatter::of(a, 0)?.slope()?)),
    of_pairs("INTERCEPT", |a| Scatter::of(a, 0)?.forecast(0.0)),
    function("FORECAST", 3, 3, |a| Scatter::of(a, 1)?.forecast(a.number(0)?)).lists(!FIRST),
    function("FORECAST.LINEAR", 3, 3, |a| Scatter::of(a, 1)?.forecast(a.number(0)?)).lists(!FIRST),
];

const fn of_pairs(name: &'static str, body: Body) -> Function {
    function(name, 2, 2, body).lists(EVERY)
}

#[derive(Clone, Copy)]
pub(super) enum Summary {
    Sum,
    Product,
    Min,
    Max,
    Average,
    /// With 1 for a sample, and 0 for a whole population.
    Variance(usize),
    Deviation(usize),
}

impl Summary {
    pub fn of(self, numbers: &[f64]) -> Outcome<f64> {
        let fold = |combine: fn(f64, f64) -> f64| numbers.iter().copied().reduce(combine).unwrap_or(0.0);
        Ok(match self {
            Self::Sum => sum(numbers.iter().copied()),
            Self::Product => fold(|x, y| x * y),
            Self::Min => fold(f64::min),
            Self::Max => fold(f64::max),
            Self::Average => mean(numbers)?,
            Self::Variance(less) => sum(deviations(numbers, |n| n * n)?) / (numbers.len() - less) as f64,
            Self::Deviation(less) => Self::Variance(less).of(numbers)?.sqrt(),
        })
    }
}

/// The cells that hold numbers, or the first error.
pub(super) fn numbers_of<'t, 'a: 't>(cells: impl IntoIterator<Item = &'t Cell<'a>>) -> Outcome<Vec<f64>> {
    cells.into_iter().filter(|cell| matches!(cell, Cell::Number(_) | Cell::Error(_))).map(Cell::number).collect()
}

pub(super) fn list(a: &Arguments, index: usize) -> Outcome<Vec<f64>> {
    numbers_of(a.table(index).cells)
}

fn summarize<'a>(a: &Arguments, summary: Summary) -> Outcome<Cell<'a>> {
    ok(summary.of(&a.numbers(0)?)?)
}

/// Booleans count too, and a text as zero, but not for an extreme.
fn summarize_all<'a>(a: &Arguments, summary: Summary) -> Outcome<Cell<'a>> {
    let number = |(cell, _): (&Cell, bool)| match cell {
        Cell::Blank => None,
        Cell::Text(_) => (!matches!(summary, Summary::Min | Summary::Max)).then_some(Ok(0.0)),
        cell => Some(cell.number()),
    };
    ok(summary.of(&a.each(0).filter_map(number).collect::<Outcome<Vec<_>>>()?)?)
}

fn subtotal<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let summary = match a.whole(0)? {
        1 | 101 => Summary::Average,
        2 | 102 => return count(a, 1, is_number),
        3 | 103 => return count(a, 1, is_filled),
        4 | 104 => Summary::Max,
        5 | 105 => Summary::Min,
        6 | 106 => Summary::Product,
        7 | 107 => Summary::Deviation(1),
        8 | 108 => Summary::Deviation(0),
        9 | 109 => Summary::Sum,
        10 | 110 => Summary::Variance(1),
        11 | 111 => Summary::Variance(0),
        _ => return Err(CellError::Value),
    };
    ok(summary.of(&a.numbers(1)?)?)
}

fn sum(numbers: impl IntoIterator<Item = f64>) -> f64 {
    numbers.into_iter().fold(0.0, |sum, number| sum + number)
}

fn mean(numbers: &[f64]) -> Outcome<f64> {
    require(!numbers.is_empty(), CellError::DivideByZero)?;
    Ok(sum(numbers.iter().copied()) / numbers.len() as f64)
}

fn deviations(numbers: &[f64], measure: fn(f64) -> f64) -> Outcome<Vec<f64>> {
    let mean = mean(numbers)?;
    Ok(numbers.iter().map(|number| measure(number - mean)).collect())
}

fn is_number(cell: &Cell) -> bool {
    matches!(cell, Cell::Number(_))
}

fn is_filled(cell: &Cell) -> bool {
    *cell != Cell::Blank
}

fn count<'a>(a: &Arguments, from: usize, counts: fn(&Cell) -> bool) -> Outcome<Cell<'a>> {
    ok(a.each(from).filter(|(cell, _)| counts(cell)).count() as f64)
}

fn sorted(mut numbers: Vec<f64>) -> Outcome<Vec<f64>> {
    numbers.sort_by(f64::total_cmp);
    require(!numbers.is_empty(), CellError::Number).map(|()| numbers)
}

fn nth<'a>(mut numbers: impl Iterator<Item = f64>, place: f64) -> Outcome<Cell<'a>> {
    require(place >= 1.0, CellError::Number)?;
    ok(numbers.nth(place.ceil() as usize - 1).ok_or(CellError::Number)?)
}

fn percent_rank<'a>(a: &Arguments, is_exclusive: bool) -> Outcome<Cell<'a>> {
    let (numbers, wanted, digits) = (sorted(list(a, 0)?)?, a.number(1)?, a.whole_or(2, 3)?);
    require(digits >= 1, CellError::Number)?;
    let less = |number: f64| numbers.partition_point(|other| *other < number);
    let rank = |number: f64| match (less(number), numbers.iter().filter(|other| **other > number).count()) {
        (less, _) if is_exclusive => (less + 1) as f64 / (numbers.len() + 1) as f64,
        (less, more) => less as f64 / (less + more) as f64,
    };
    let share = match (numbers[..less(wanted)].last(), numbers.get(less(wanted))) {
        (_, Some(&above)) if above == wanted => rank(wanted),
        (Some(&below), Some(&above)) => rank(below) + (wanted - below) / (above - below) * (rank(above) - rank(below)),
        _ => return Err(CellError::NotAvailable),
    };
    require(share.is_finite(), CellError::Number)?;
    ok(crate::decimal::Decimal::of(share).round(digits as i32, bigdecimal::RoundingMode::Down))
}

/// The places where two lists of one length both hold numbers.
fn pairs(a: &Arguments, from: usize) -> Outcome<Vec<(f64, f64)>> {
    let [one, other] = [from, from + 1].map(|at| a.table(at).cells);
    require(one.len() == other.len(), CellError::NotAvailable)?;
    numbers_of(one.iter().chain(other))?;
    let pair =
        |cells: (&Cell, &Cell)| if let (Cell::Number(x), Cell::Number(y)) = cells { Some((*x, *y)) } else { None };
    let pairs: Vec<_> = one.iter().zip(other).filter_map(pair).collect();
    require(!pairs.is_empty(), CellError::DivideByZero).map(|()| pairs)
}

/// Points given as their `y`, then their `x`: the means, and the sums of the products of the deviations from them.
struct Scatter {
    count: f64,
    mean_x: f64,
    mean_y: f64,
    xx: f64,
    xy: f64,
    yy: f64,
}

impl Scatter {
    fn of(a: &Arguments, from: usize) -> Outcome<Self> {
        let (y, x): (Vec<_>, Vec<_>) = pairs(a, from)?.into_iter().unzip();
        let (dx, dy) = (deviations(&x, |n| n)?, deviations(&y, |n| n)?);
        let dot = |one: &[f64], other: &[f64]| sum(one.iter().zip(other).map(|(p, q)| p * q));
        let (xx, xy, yy) = (dot(&dx, &dx), dot(&dx, &dy), dot(&dy, &dy));
        Ok(Self { count: x.len() as f64, mean_x: mean(&x)?, mean_y: mean(&y)?, xx, xy, yy })
    }

    fn slope(&self) -> Outcome<f64> {
        quotient(self.xy, self.xx)
    }

    fn forecast<'a>(&self, x: f64) -> Outcome<Cell<'a>> {
        ok(self.mean_y + self.slope()? * (x - self.mean_x))
    }
}

fn covariance<'a>(a: &Arguments, less: f64) -> Outcome<Cell<'a>> {
    let scatter = Scatter::of(a, 0)?;
    ok(quotient(scatter.xy, scatter.count - less)?)
}

fn correlation<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let scatter = Scatter::of(a, 0)?;
    ok(quotient(scatter.xy, (scatter.xx * scatter.yy).sqrt())?)
}

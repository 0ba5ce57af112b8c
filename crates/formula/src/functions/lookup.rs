//! Finding a value in an array or a range.

use std::cmp::Ordering;
use std::mem::discriminant;

use super::criteria::matches_wildcards;
use super::*;

type Vector<'t, 'a> = [&'t Cell<'a>];

pub(super) const ALL: &[Function] = &[
    function("VLOOKUP", 3, 4, |a| {
        let (table, column) = (listed(a, 1)?, a.size_or(2, 0)?.checked_sub(1).ok_or(CellError::Value)?);
        let row = find_in_table(a, &table.column(0))?;
        require(column < table.width, CellError::Reference).map(|()| table.at(row, column).clone())
    })
    .lists(SECOND),
    function("HLOOKUP", 3, 4, |a| {
        let (table, row) = (listed(a, 1)?, a.size_or(2, 0)?.checked_sub(1).ok_or(CellError::Value)?);
        let column = find_in_table(a, &table.row(0))?;
        require(row < table.height(), CellError::Reference).map(|()| table.at(row, column).clone())
    })
    .lists(SECOND),
    function("LOOKUP", 2, 3, |a| {
        let table = listed(a, 1)?;
        let (keys, values) = match a.count() {
            3 => table.vector().zip(a.table(2).vector()).ok_or(CellError::NotAvailable)?,
            _ if table.width > table.height() => (table.row(0), table.row(table.height() - 1)),
            _ => (table.column(0), table.column(table.width - 1)),
        };
        bisect(wanted(a)?, &keys).and_then(|at| values.get(at).copied().cloned()).ok_or(CellError::NotAvailable)
    })
    .lists(!FIRST),
    function("MATCH", 2, 3, |a| {
        let (wanted, keys) = (wanted(a)?, listed(a, 1).ok().and_then(Table::vector).ok_or(CellError::NotAvailable)?);
        let found = match a.number_or(2, 1.0)? {
            0.0 => keys.iter().position(|key| matches(key, wanted)),
            0.0.. => keys.iter().rposition(|key| order(key, wanted).is_some_and(Ordering::is_le)),
            _ => match keys.iter().position(|key| order(key, wanted).is_some_and(Ordering::is_le)) {
                Some(at) if order(keys[at], wanted) == Some(Ordering::Equal) => Some(at),
                below => below.unwrap_or(keys.len()).checked_sub(1),
            },
        };
        ok(found.ok_or(CellError::NotAvailable)? as f64 + 1.0)
    })
    .lists(SECOND),
    function("XMATCH", 2, 4, |a| ok(search(a, 2)?.ok_or(CellError::NotAvailable)? as f64 + 1.0)).lists(SECOND),
    function("XLOOKUP", 3, 6, |a| {
        let (keys, values) = (a.table(1), a.table(2));
        match search(a, 4)? {
            None if *a.cell(3) == Cell::Blank => Err(CellError::NotAvailable),
            None => Ok(a.cell(3).clone()),
            Some(at) if keys.width == 1 && keys.height() == values.height() => {
                Cell::grid((1, values.width), |_, column| values.at(at, column).clone())
            }
            Some(at) if keys.width == values.width => {
                Cell::grid((values.height(), 1), |row, _| values.at(row, at).clone())
            }
            Some(_) => Err(CellError::Value),
        }
    })
    .lists(SECOND | THIRD),
    function("INDEX", 2, 3, index).lists(FIRST),
];

/// A blank is looked up as zero.
fn wanted<'t, 'a>(a: &'t Arguments<'a, '_>) -> Outcome<&'t Cell<'a>> {
    a.value(0).map(|cell| if *cell == Cell::Blank { &Cell::Number(0.0) } else { cell })
}

/// Only values of one kind have an order here.
fn order(key: &Cell, wanted: &Cell) -> Option<Ordering> {
    key.compare(wanted).ok().filter(|_| discriminant(key) == discriminant(wanted))
}

fn matches(key: &Cell, wanted: &Cell) -> bool {
    match (key, wanted) {
        (Cell::Text(key), Cell::Text(pattern)) if pattern.contains(['*', '?']) => matches_wildcards(key, pattern),
        _ => order(key, wanted) == Some(Ordering::Equal),
    }
}

/// The last key that is not above the value, taking the keys to ascend.
fn bisect(wanted: &Cell, keys: &Vector) -> Option<usize> {
    let orders: Vec<_> = keys.iter().enumerate().filter_map(|(at, key)| Some((at, order(key, wanted)?))).collect();
    let (mut low, mut high) = (0, orders.len());
    while low < high {
        let middle = (low + high - 1) / 2;
        match orders[middle].1 {
            Ordering::Less => low = middle + 1,
            Ordering::Greater => high = middle,
            Ordering::Equal => {
                return orders[middle..high].iter().take_while(|key| key.1.is_eq()).last().map(|key| key.0);
            }
        }
    }
    orders[..low].last().map(|key| key.0)
}

fn find_in_table(a: &Arguments, keys: &Vector) -> Outcome<usize> {
    let (wanted, is_sorted) = (wanted(a)?, a.count() < 4 || a.cell(3).boolean()?);
    let found = if is_sorted { bisect(wanted, keys) } else { keys.iter().position(|key| matches(key, wanted)) };
    found.ok_or(CellError::NotAvailable)
}

/// The mode of matching and the direction of the search stand from `from` on.
fn search(a: &Arguments, from: usize) -> Outcome<Option<usize>> {
    let (wanted, keys) = (wanted(a)?, a.table(1).vector().ok_or(CellError::Value)?);
    let mut places: Vec<_> = (0..keys.len()).collect();
    match a.whole(from + 1)? {
        -1 => places.reverse(),
        -2..=2 => {}
        _ => return Err(CellError::Value),
    }
    let side = match a.whole(from)? {
        -1 => Ordering::Less,
        1 => Ordering::Greater,
        0 | 2 => return Ok(places.into_iter().find(|at| matches(keys[*at], wanted))),
        _ => return Err(CellError::Value),
    };
    let candidates =
        places.into_iter().filter(|at| order(keys[*at], wanted).is_some_and(|order| order != side.reverse()));
    Ok(candidates.reduce(|best, at| if order(keys[best], keys[at]) == Some(side) { at } else { best }))
}

/// A row or column of zero stands for all.
fn index<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let (table, first, second) = (a.value(0)?.table(), a.size_or(1, 0)?, a.size_or(2, 0)?);
    let (row, column) = match a.count() {
        3 => (first, second),
        _ if table.height() == 1 => (1, first),
        _ if table.width == 1 => (first, 1),
        _ => return Err(CellError::Reference),
    };
    require(row <= table.height() && column <= table.width, CellError::Reference)?;
    let span = |at: usize, size: usize| at.checked_sub(1).map_or((0, size), |start| (start, 1));
    let ((top, height), (left, width)) = (span(row, table.height()), span(column, table.width));
    let origin = a.origin(0).map(|origin| (origin.0 + top as i64, origin.1 + left as i64));
    Cell::range(origin, (height, width), |row, column| table.at(top + row, left + column).clone())
}

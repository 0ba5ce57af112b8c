//! The functions about places in the sheet, whose first row holds the fields that a formula mentions.

use super::*;
use crate::grid::Place;
use crate::parse::cell_place;

pub(super) const ALL: &[Function] = &[
    function("ROW", 0, 1, |a| ok(place(a)?.0 as f64 + 1.0)).lists(FIRST),
    function("COLUMN", 0, 1, |a| ok(place(a)?.1 as f64 + 1.0)).lists(FIRST),
    function("ROWS", 1, 1, |a| ok(listed(a, 0)?.height() as f64)).lists(FIRST),
    function("COLUMNS", 1, 1, |a| ok(listed(a, 0)?.width as f64)).lists(FIRST),
    function("AREAS", 1, 1, |a| listed(a, 0).and(ok(1.0))).lists(FIRST),
    function("SHEET", 0, 1, |_| ok(1.0)).lists(FIRST),
    function("ISREF", 1, 1, |a| ok(a.is_list(0))).lists(FIRST),
    function("OFFSET", 3, 5, |a| {
        let ((top, left), (height, width)) = (place(a)?, a.table(0).size());
        let span = |start: i64, shift: usize, size: usize| {
            let given = *a.cell(shift + 2) != Cell::Blank;
            let (start, size) = (start + a.whole(shift)?, if given { a.whole(shift + 2)? } else { size as i64 });
            require(size != 0, CellError::Reference).map(|()| (start, start + size - size.signum()))
        };
        let (rows, columns) = (span(top, 1, height)?, span(left, 2, width)?);
        a.range((rows.0, columns.0), (rows.1, columns.1))
    })
    .lists(FIRST),
    function("INDIRECT", 1, 2, |a| {
        let read = if a.count() < 2 || a.cell(1).boolean()? { cell_place } else { numbered_place };
        let text = a.text(0)?;
        let (from, to) = text.split_once(':').unwrap_or((&text, &text));
        read(from.trim()).zip(read(to.trim())).map_or(Err(CellError::Reference), |(from, to)| a.range(from, to))
    }),
    function("ADDRESS", 2, 5, address),
];

/// Of the argument, or else of the formula itself.
fn place(a: &Arguments) -> Outcome<Place> {
    if a.count() == 0 { Ok(a.own_place()) } else { a.origin(0).ok_or(CellError::Value) }
}

/// `R1C2`.
fn numbered_place(text: &str) -> Option<Place> {
    let (row, column) = text.strip_prefix(['R', 'r'])?.split_once(['C', 'c'])?;
    Some((i64::from(row.parse::<u32>().ok()?) - 1, i64::from(column.parse::<u32>().ok()?) - 1))
}

fn address<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let (row, column, sheet) = (a.size_or(0, 0)?, a.size_or(1, 0)?, a.text(4)?);
    let kind = if *a.cell(2) == Cell::Blank { 1 } else { a.whole(2)? };
    require(row > 0 && column > 0 && (1..=4).contains(&kind), CellError::Value)?;
    let letters = std::iter::successors(Some(column - 1), |column| (column / 26).checked_sub(1));
    let letters =
        letters.fold(String::new(), |rest, column| format!("{}{rest}", char::from(b'A' + (column % 26) as u8)));
    let sheet = match &*sheet {
        "" => String::new(),
        name if name.chars().all(char::is_alphanumeric) => format!("{name}!"),
        name => format!("'{}'!", name.replace('\'', "''")),
    };
    let dollar = |is_fixed| if is_fixed { "$" } else { "" };
    ok(format!("{sheet}{}{letters}{}{row}", dollar(kind % 2 == 1), dollar(kind <= 2)))
}

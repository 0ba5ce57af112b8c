use super::*;

pub(super) const ALL: &[Function] = &[
    function("TRUE", 0, 0, |_| ok(true)),
    function("FALSE", 0, 0, |_| ok(false)),
    function("NA", 0, 0, |_| Err(CellError::NotAvailable)),
    function("NOT", 1, 1, |a| ok(!a.cell(0).boolean()?)),
    of_lists("AND", |a| ok(!flags(a)?.contains(&false))),
    of_lists("OR", |a| ok(flags(a)?.contains(&true))),
    of_lists("XOR", |a| ok(flags(a)?.into_iter().fold(false, |odd, flag| odd != flag))),
    function("IF", 2, 3, |a| match a.cell(0).boolean()? {
        true => Ok(a.cell(1).clone()),
        false if a.count() == 2 => ok(false),
        false => Ok(a.cell(2).clone()),
    })
    .choosing(),
    function("IFS", 2, MANY, |a| {
        require(a.count() % 2 == 0, CellError::Value)?;
        for test in (0..a.count()).step_by(2) {
            if a.cell(test).boolean()? {
                return Ok(a.cell(test + 1).clone());
            }
        }
        Err(CellError::NotAvailable)
    }),
    function("SWITCH", 3, MANY, |a| {
        for case in (1..a.count() - 1).step_by(2) {
            if a.cell(0).compare(a.cell(case)).map_err(|_| CellError::NotAvailable)?.is_eq() {
                return Ok(a.cell(case + 1).clone());
            }
        }
        require(a.count() % 2 == 0, CellError::NotAvailable).map(|()| a.cell(a.count() - 1).clone())
    }),
    function("CHOOSE", 2, MANY, |a| {
        let index = a.size_or(0, 0)?;
        require((1..a.count()).contains(&index), CellError::Value).map(|()| a.cell(index).clone())
    })
    .choosing(),
    function("IFERROR", 2, 2, |a| a.value(0).or(a.value(1)).cloned()),
    function("IFNA", 2, 2, |a| Ok(a.cell(usize::from(is_not_available(a))).clone())),
    function("ISBLANK", 1, 1, |a| ok(*a.cell(0) == Cell::Blank)),
    function("ISERROR", 1, 1, |a| ok(a.value(0).is_err())),
    function("ISERR", 1, 1, |a| ok(a.value(0).is_err() && !is_not_available(a))),
    function("ISNA", 1, 1, |a| ok(is_not_available(a))),
    function("ISLOGICAL", 1, 1, |a| ok(matches!(a.cell(0), Cell::Boolean(_)))),
    function("ISNUMBER", 1, 1, |a| ok(matches!(a.cell(0), Cell::Number(_)))),
    function("ISTEXT", 1, 1, |a| ok(matches!(a.cell(0), Cell::Text(_)))),
    function("ISNONTEXT", 1, 1, |a| ok(!matches!(a.cell(0), Cell::Text(_)))),
    function("ISEVEN", 1, 1, |a| ok(a.number(0)?.trunc() % 2.0 == 0.0)),
    function("ISODD", 1, 1, |a| ok(a.number(0)?.trunc() % 2.0 != 0.0)),
    function("ERROR.TYPE", 1, 1, |a| {
        a.value(0).err().map(|e| f64::from(e as u8).into()).ok_or(CellError::NotAvailable)
    }),
    function("N", 1, 1, |a| if matches!(a.cell(0), Cell::Text(_)) { ok(0.0) } else { ok(a.number(0)?) }),
    function("HYPERLINK", 1, 2, |a| Ok(a.cell(a.count() - 1).clone())),
];

fn is_not_available(arguments: &Arguments) -> bool {
    *arguments.cell(0) == Cell::Error(CellError::NotAvailable)
}

/// Blanks and texts in lists are passed over; at least one value must remain.
fn flags(a: &Arguments) -> Outcome<Vec<bool>> {
    let counts = |&(cell, is_listed): &(&Cell, bool)| !(is_listed && matches!(cell, Cell::Blank | Cell::Text(_)));
    let flags = a.each(0).filter(counts).map(|(cell, _)| cell.boolean()).collect::<Outcome<Vec<_>>>()?;
    require(!flags.is_empty(), CellError::Value).map(|()| flags)
}

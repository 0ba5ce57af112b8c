use super::*;
use crate::cell::parse_number;
use crate::decimal::Decimal;
use crate::{serial, text_format};

/// What a spreadsheet cell holds.
const MAX_LENGTH: usize = 32_767;

pub(super) const ALL: &[Function] = &[
    function("LEN", 1, 1, |a| ok(a.text(0)?.encode_utf16().count() as f64)),
    function("LOWER", 1, 1, |a| ok(a.text(0)?.to_lowercase())),
    function("UPPER", 1, 1, |a| ok(a.text(0)?.to_uppercase())),
    function("PROPER", 1, 1, |a| {
        let (mut out, mut in_word) = (String::new(), false);
        for c in a.text(0)?.chars() {
            if in_word {
                out.extend(c.to_lowercase())
            } else {
                out.extend(c.to_uppercase().next())
            }
            in_word = c.is_alphabetic();
        }
        ok(out)
    }),
    function("TRIM", 1, 1, |a| {
        ok(a.text(0)?
            .trim_matches(|c| c <= ' ')
            .split(' ')
            .filter(|word| !word.is_empty())
            .collect::<Vec<_>>()
            .join(" "))
    }),
    function("CLEAN", 1, 1, |a| ok(a.text(0)?.replace(|c| c < ' ', ""))),
    function("LEFT", 1, 2, |a| ok(split(&a.text(0)?, a.size_or(1, 1)?).0.to_owned())),
    function("RIGHT", 1, 2, |a| {
        let text = a.text(0)?;
        ok(split(&text, text.encode_utf16().count().saturating_sub(a.size_or(1, 1)?)).1.to_owned())
    }),
    function("MID", 3, 3, |a| ok(split(split(&a.text(0)?, start(a, 1)?).1, a.size_or(2, 0)?).0.to_owned())),
    function("REPLACE", 4, 4, |a| {
        let text = a.text(0)?;
        let (before, rest) = split(&text, start(a, 1)?);
        ok([before, &a.text(3)?, split(rest, a.size_or(2, 0)?).1].concat())
    }),
    function("SUBSTITUTE", 3, 4, |a| {
        let (text, old, new) = (a.text(0)?, a.text(1)?, a.text(2)?);
        if a.count() == 3 && !old.is_empty() {
            return ok(text.replace(&*old, &new));
        }
        ok(match text.match_indices(&*old).nth(start(a, 3)?).filter(|_| !old.is_empty()) {
            Some((at, _)) => [&text[..at], &new, &text[at + old.len()..]].concat(),
            None => text.into_owned(),
        })
    }),
    function("FIND", 2, 3, |a| find(&a.text(0)?, &a.text(1)?, start(a, 2)?)),
    function("SEARCH", 2, 3, |a| find(&a.text(0)?.to_uppercase(), &a.text(1)?.to_uppercase(), start(a, 2)?)),
    function("STRINGCOUNT", 2, 2, |a| ok(a.text(0)?.matches(&*a.text(1)?).filter(|m| !m.is_empty()).count() as f64)),
    function("EXACT", 2, 2, |a| ok(a.text(0)? == a.text(1)?)),
    function("CONCATENATE", 1, MANY, concatenate),
    of_lists("CONCAT", concatenate),
    function("TEXTJOIN", 3, MANY, |a| {
        let mut parts = a.each(2).map(|(cell, _)| cell.text()).collect::<Outcome<Vec<_>>>()?;
        if a.cell(1).boolean()? {
            parts.retain(|part| !part.is_empty());
        }
        let joints = a.table(0).cells.iter().map(Cell::text).collect::<Outcome<Vec<_>>>()?;
        let joints = std::iter::once("").chain(joints.iter().map(AsRef::as_ref).cycle());
        ok(joints.zip(&parts).flat_map(|(joint, part)| [joint, part]).collect::<String>())
    })
    .lists(!SECOND),
    function("REPT", 2, 2, |a| {
        let (text, times) = (a.text(0)?, a.size_or(1, 0)?);
        require(text.chars().count() * times <= MAX_LENGTH, CellError::Value)?;
        ok(text.repeat(times))
    }),
    function("CHAR", 1, 1, |a| ok(char::from(u8::try_from(a.whole(0)?).map_err(|_| CellError::Value)?).to_string())),
    function("UNICHAR", 1, 1, |a| ok(char::from_u32(a.size_or(0, 0)? as u32).ok_or(CellError::Value)?.to_string())),
    // POI gives the code as text.
    function("CODE", 1, 1, |a| ok(a.text(0)?.encode_utf16().next().ok_or(CellError::Value)?.to_string())),
    function("UNICODE", 1, 1, |a| ok(f64::from(u32::from(a.text(0)?.chars().next().ok_or(CellError::Value)?)))),
    function("T", 1, 1, |a| match a.table(0).at(0, 0) {
        kept @ (Cell::Text(_) | Cell::Error(_)) => Ok(kept.clone()),
        _ => ok(String::new()),
    })
    .lists(FIRST),
    function("VALUE", 1, 1, |a| match a.cell(0) {
        Cell::Blank => ok(0.0),
        cell => ok(value(&cell.text()?).ok_or(CellError::Value)?),
    }),
    function("NUMBERVALUE", 1, 3, |a| {
        let symbol = |index, default| Ok(a.text(index)?.chars().next().unwrap_or(default));
        let text =
            a.text(0)?.replace([symbol(2, ',')?, ' '].map(|c| if Ok(c) == symbol(1, '.') { ' ' } else { c }), "");
        ok(value(&text.replace(symbol(1, '.')?, ".")).ok_or(CellError::Value)?)
    }),
    function("TEXT", 2, 2, |a| match (a.value(0)?, a.number(0)) {
        (Cell::Boolean(_), _) | (_, Err(_)) => ok(a.text(0)?.into_owned()),
        (_, Ok(number)) => ok(text_format::format(number, &a.text(1)?)?),
    }),
    function("FIXED", 1, 3, |a| fixed(a, if a.cell(2).boolean()? { "0" } else { "#,##0" }, |digits| digits)),
    function("DOLLAR", 1, 2, |a| fixed(a, "$#,##0", |digits| format!("{digits};({digits})"))),
];

/// Splits after that many UTF-16 units.
fn split(text: &str, units: usize) -> (&str, &str) {
    let mut seen = 0;
    let is_past = |c: char| {
        seen += c.len_utf16();
        seen > units
    };
    text.split_at(text.find(is_past).unwrap_or(text.len()))
}

/// A position that counts from 1, as an offset.
fn start(a: &Arguments, index: usize) -> Outcome<usize> {
    a.size_or(index, 1)?.checked_sub(1).ok_or(CellError::Value)
}

fn find<'a>(part: &str, text: &str, from: usize) -> Outcome<Cell<'a>> {
    let (before, rest) = split(text, from);
    let at = before.len() + rest.find(part).ok_or(CellError::Value)?;
    ok(text[..at].encode_utf16().count() as f64 + 1.0)
}

fn concatenate<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    ok(a.each(0).map(|(cell, _)| cell.text()).collect::<Outcome<String>>()?)
}

/// Reads `-$1,234.5`, `50%`, dates and times.
fn value(text: &str) -> Option<f64> {
    let text = text.trim();
    let (digits, scale) = text.strip_suffix('%').map_or((text, 1.0), |digits| (digits, 100.0));
    let (signs, digits) = digits.split_at(digits.find(|c| !"$+- ".contains(c))?);
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let is_well_grouped =
        !fraction.contains(',') && !whole.starts_with(',') && whole.split(',').skip(1).all(|g| g.len() >= 3);
    let number = parse_number(&format!("{}{}", signs.replacen('$', "", 1).replace(' ', ""), digits.replace(',', "")));
    number.filter(|_| is_well_grouped).map(|number| number / scale).or_else(|| serial::parse_date_time(text))
}

fn fixed<'a>(a: &Arguments, whole: &str, sections: fn(String) -> String) -> Outcome<Cell<'a>> {
    let places = a.number_or(1, 2.0)? as i32;
    require(places <= 127, CellError::Value)?;
    let number = Decimal::of(a.number(0)?).round(places, bigdecimal::RoundingMode::HalfUp);
    let digits = if places > 0 { format!("{whole}.{}", "0".repeat(places as usize)) } else { whole.to_owned() };
    ok(text_format::format(number, &sections(digits))?)
}

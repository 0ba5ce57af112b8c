use super::*;
use crate::cell::parse_number;

pub(super) const ALL: &[Function] = &[
    function("BIN2DEC", 1, 1, |a| from_radix(a, 2)),
    function("OCT2DEC", 1, 1, |a| from_radix(a, 8)),
    function("HEX2DEC", 1, 1, |a| from_radix(a, 16)),
    function("DEC2BIN", 1, 2, |a| to_radix(a, 2, |n| format!("{n:b}"))),
    function("DEC2HEX", 1, 2, |a| to_radix(a, 16, |n| format!("{n:X}"))),
    function("DELTA", 1, 2, |a| ok(f64::from(a.number(0)? == a.number(1)?))),
    function("COMPLEX", 2, 3, complex),
    function("IMREAL", 1, 1, |a| ok(complex_parts(&a.text(0)?).ok_or(CellError::Number)?.0)),
    function("IMAGINARY", 1, 1, |a| ok(complex_parts(&a.text(0)?).ok_or(CellError::Number)?.1)),
    function("BESSELJ", 2, 2, |a| {
        require((0..=100_000).contains(&a.whole(1)?), CellError::Number)?;
        ok(libm::jn(a.whole(1)? as i32, a.number(0)?))
    }),
    function("ROMAN", 1, 2, roman),
];

/// Ten digits hold a number in two's complement.
fn from_radix<'a>(a: &Arguments, radix: u32) -> Outcome<Cell<'a>> {
    let (text, range) = (a.text(0)?, i64::from(radix).pow(10));
    require(text.len() <= 10 && text.chars().all(|c| c.is_digit(radix)), CellError::Number)?;
    let number = i64::from_str_radix(&text, radix).unwrap_or(0);
    ok(if number >= range / 2 { number - range } else { number } as f64)
}

fn to_radix<'a>(a: &Arguments, radix: i64, write: fn(i64) -> String) -> Outcome<Cell<'a>> {
    let (number, range) = (a.number(0)? as i64, radix.pow(10));
    require((-range / 2..range / 2).contains(&number), CellError::Number)?;
    let digits = write(number.rem_euclid(range));
    let width = if number < 0 { 10 } else { a.whole_or(1, digits.len() as i64)? };
    require((digits.len() as i64..=10).contains(&width), CellError::Number)?;
    ok(format!("{digits:0>0$}", width as usize))
}

fn complex<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let (real, imaginary, unit) = (a.number(0)?, a.number(1)?, a.text(2)?);
    let unit = if unit.is_empty() { "i" } else { &unit };
    require(unit == "i" || unit == "j", CellError::Value)?;
    let text = |number: f64| Cell::Number(number).text().map(|text| text.into_owned());
    let factor = if imaginary.abs() == 1.0 { String::new() } else { text(imaginary.abs())? };
    ok(match (real, imaginary) {
        (_, 0.0) => text(real)?,
        (0.0, _) => format!("{}{factor}{unit}", if imaginary < 0.0 { "-" } else { "" }),
        _ => format!("{}{}{factor}{unit}", text(real)?, if imaginary < 0.0 { "-" } else { "+" }),
    })
}

/// The real and the imaginary part, as POI gives them: as text.
fn complex_parts(text: &str) -> Option<(String, String)> {
    let Some(both) = text.strip_suffix(['i', 'j']) else {
        return parse_number(text).map(|_| (text.into(), "0".into()));
    };
    let is_sign = |&(at, _): &(usize, &str)| !both[..at].ends_with(['e', 'E']);
    let (real, imaginary) = both.split_at(both.rmatch_indices(['+', '-']).find(is_sign).map_or(0, |(at, _)| at));
    let real = if real.is_empty() { "0" } else { real };
    let imaginary = match imaginary.trim_start_matches('+') {
        "" => "1",
        "-" => "-1",
        digits => digits,
    };
    parse_number(real).and(parse_number(imaginary)).map(|_| (real.into(), imaginary.into()))
}

/// The higher the form, the further below a numeral may be the one that is subtracted from it.
fn roman<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    const NUMERALS: [(char, usize); 7] =
        [('M', 1000), ('D', 500), ('C', 100), ('L', 50), ('X', 10), ('V', 5), ('I', 1)];
    let (mut rest, form) = (a.size_or(0, 0)?, a.size_or(1, 0)?);
    require(rest <= 3999 && form <= 4, CellError::Value)?;
    let mut text = String::new();
    for (at, &(numeral, value)) in NUMERALS.iter().enumerate() {
        text.extend(std::iter::repeat_n(numeral, rest / value));
        rest %= value;
        let smaller = NUMERALS.iter().skip(at + 2 - at % 2).take(form + 1);
        if let Some(&(prefix, less)) = smaller.take_while(|(_, less)| rest >= value - less).last() {
            text.extend([prefix, numeral]);
            rest -= value - less;
        }
    }
    ok(text)
}

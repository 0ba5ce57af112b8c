//! `DecimalFormat` patterns.

mod digits;
mod format;
mod parse;
mod pattern;
mod words;

pub(crate) use digits::Digits;

use crate::{Locale, MaskError, Symbols};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Rounding {
    Unnecessary,
    Ceiling,
    Down,
    Floor,
    HalfDown,
    #[default]
    HalfEven,
    HalfUp,
    Up,
}

impl Rounding {
    pub fn from_code(code: &str) -> Option<Rounding> {
        use Rounding::*;
        [Unnecessary, Ceiling, Down, Floor, HalfDown, HalfEven, HalfUp, Up]
            .into_iter()
            .find(|rounding| rounding.code().eq_ignore_ascii_case(code))
    }

    fn is_to_nearest(self) -> bool {
        matches!(self, Rounding::HalfEven | Rounding::HalfUp | Rounding::HalfDown)
    }

    pub fn code(&self) -> &'static str {
        match self {
            Rounding::Unnecessary => "unnecessary",
            Rounding::Ceiling => "ceiling",
            Rounding::Down => "down",
            Rounding::Floor => "floor",
            Rounding::HalfDown => "half_down",
            Rounding::HalfEven => "half_even",
            Rounding::HalfUp => "half_up",
            Rounding::Up => "up",
        }
    }
}

#[derive(Clone, Debug, Default, PartialEq)]
struct Affixes {
    prefix: String,
    suffix: String,
}

/// What a pattern says, apart from the symbols.
#[derive(Clone, Debug, Default)]
struct Shape {
    positive: Affixes,
    negative: Affixes,
    min_whole: usize,
    /// Counts only with an exponent.
    max_whole: usize,
    min_fraction: usize,
    max_fraction: usize,
    /// 0 for no grouping.
    group_size: usize,
    always_point: bool,
    /// The least digits of the exponent; 0 for none.
    exponent_digits: usize,
    /// 2 for percent and 3 for per mille.
    shift: u32,
    is_currency: bool,
}

/// The bytes that the fast parser knows. `NO_BYTE` is in no UTF-8 text.
#[derive(Clone, Copy, Debug)]
struct PlainSymbols {
    decimal: u8,
    grouping: u8,
}

const NO_BYTE: u8 = 0xff;

#[derive(Clone, Debug)]
pub struct NumberMask {
    shape: Shape,
    decimal: String,
    grouping: String,
    rounding: Rounding,
    /// No pattern was given.
    is_general: bool,
    /// Set when a number is only an optional minus, digits and one-byte symbols.
    plain_input: Option<PlainSymbols>,
    /// Set when a number is written as an optional minus, at most 20 whole and 15 fraction digits and one-byte symbols.
    plain_output: Option<PlainSymbols>,
    word_output: Option<words::WordFormat>,
    /// Doubles below this are spaced closer than the last fraction digit, so integer arithmetic rounds them as Java does.
    exact_below: f64,
}

impl NumberMask {
    /// An empty pattern is the general number format, `#,##0.###`.
    pub fn compile(pattern: &str, symbols: &Symbols, rounding: Rounding) -> Result<NumberMask, MaskError> {
        let shape = pattern::read(if pattern.is_empty() { "#,##0.###" } else { pattern }, &symbols.currency)
            .map_err(|cause| MaskError(format!("the number mask '{pattern}' {cause}")))?;
        // Java writes money with the locale's separators, whatever was set.
        let symbols = if shape.is_currency { &Locale::system().symbols() } else { symbols };
        let is_plain = shape.positive == Affixes::default()
            && shape.negative == Affixes { prefix: "-".into(), suffix: String::new() }
            && shape.shift == 0;
        let byte = |symbol: char| (symbol.is_ascii() && !symbol.is_ascii_alphanumeric()).then_some(symbol as u8);
        let grouping = if shape.group_size == 0 { Some(NO_BYTE) } else { byte(symbols.grouping) };
        let plain = byte(symbols.decimal).zip(grouping).map(|(decimal, grouping)| PlainSymbols { decimal, grouping });
        let plain_input = plain.filter(|_| is_plain);
        let plain_output = plain_input.filter(|_| {
            shape.exponent_digits == 0 && shape.min_whole <= 20 && shape.max_fraction <= 15 && !shape.always_point
        });
        let word_output = plain_output.and_then(|symbols| words::WordFormat::of(&shape, symbols.decimal, rounding));
        let exact_below = match plain_output {
            Some(_) if rounding.is_to_nearest() => 2f64.powi(52) / 10f64.powi(shape.max_fraction as i32),
            _ => 0.0,
        };
        let (decimal, grouping) = (symbols.decimal.into(), symbols.grouping.into());
        let is_general = pattern.is_empty();
        Ok(NumberMask {
            shape,
            decimal,
            grouping,
            rounding,
            is_general,
            plain_input,
            plain_output,
            word_output,
            exact_below,
        })
    }

    #[cfg(test)]
    pub(crate) fn without_fast_paths(&self) -> NumberMask {
        NumberMask { plain_input: None, plain_output: None, word_output: None, exact_below: 0.0, ..self.clone() }
    }
}

static POWERS_OF_TEN: [u64; 20] = {
    let mut powers = [1; 20];
    let mut n = 1;
    while n < 20 {
        powers[n] = powers[n - 1] * 10;
        n += 1;
    }
    powers
};

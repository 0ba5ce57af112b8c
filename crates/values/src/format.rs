use arrow::array::{Array, BinaryArray, BooleanArray, StringViewArray, StringViewBuilder};

use crate::field::MAX_PADDING;
use crate::masks::{DateMask, MaskError, NumberMask};
use crate::{Faults, Field, Result, Trim, ValueType, arrays};

/// Writes the values of one field as text, with its mask compiled once.
#[derive(Clone, Debug)]
pub struct Formatter {
    style: Style,
    pad_to: Option<usize>,
}

#[derive(Clone, Debug)]
enum Style {
    Text(Trim),
    Binary,
    Boolean([&'static str; 2]),
    Integer(NumberMask),
    Number(NumberMask),
    BigNumber(NumberMask),
    Date(DateMask),
    Timestamp(DateMask),
}

/// A column beside its compiled mask.
#[derive(Clone, Copy)]
pub enum ColumnText<'a> {
    Text(&'a StringViewArray, Trim),
    Binary(&'a BinaryArray),
    Boolean(&'a BooleanArray, [&'static str; 2]),
    Integer(&'a [i64], &'a NumberMask),
    Number(&'a [f64], &'a NumberMask),
    BigNumber(&'a StringViewArray, &'a NumberMask),
    Date(&'a [i64], &'a DateMask),
    Timestamp(&'a [i64], &'a DateMask),
}

impl Formatter {
    pub fn new(field: &Field) -> Result<Self> {
        let number = || field.number_mask(&field.output_mask());
        let style = match field.kind {
            ValueType::Integer => Style::Integer(number()?),
            ValueType::Number => Style::Number(number()?),
            ValueType::BigNumber => Style::BigNumber(number()?),
            ValueType::Date => Style::Date(field.date_mask(field.kind)?),
            ValueType::Timestamp => Style::Timestamp(field.date_mask(field.kind)?),
            ValueType::Boolean => Style::Boolean(if field.length >= 3 { ["false", "true"] } else { ["N", "Y"] }),
            ValueType::Binary => Style::Binary,
            _ => Style::Text(field.trim),
        };
        let pads = field.padded && (1..=MAX_PADDING).contains(&field.length) && field.kind != ValueType::Timestamp;
        Ok(Self { style, pad_to: pads.then_some(field.length as usize) })
    }

    pub fn bind<'a>(&'a self, array: &'a dyn Array) -> ColumnText<'a> {
        match &self.style {
            Style::Text(trim) => ColumnText::Text(arrays::strings(array), *trim),
            Style::Binary => ColumnText::Binary(arrays::binaries(array)),
            Style::Boolean(words) => ColumnText::Boolean(arrays::booleans(array), *words),
            Style::Integer(mask) => ColumnText::Integer(arrays::integers(array).values(), mask),
            Style::Number(mask) => ColumnText::Number(arrays::numbers(array).values(), mask),
            Style::BigNumber(mask) => ColumnText::BigNumber(arrays::strings(array), mask),
            Style::Date(mask) => ColumnText::Date(arrays::dates(array).values(), mask),
            Style::Timestamp(mask) => ColumnText::Timestamp(arrays::timestamps(array).values(), mask),
        }
    }

    /// The column as Hop reads it as text: masked, trimmed and, if the field says so, padded.
    pub fn format(&self, array: &dyn Array, faults: &mut Faults) -> StringViewArray {
        let column = self.bind(array);
        if let (ColumnText::Text(text, Trim::None), None) = (column, self.pad_to) {
            return text.clone();
        }
        let mut output = StringViewBuilder::with_capacity(array.len());
        let mut cell = Vec::new();
        for row in 0..array.len() {
            cell.clear();
            let written = array.is_valid(row) && faults.or_null(row, column.write(row, &mut cell)).is_some();
            if let Some(length) = self.pad_to {
                pad_or_cut(&mut cell, 0, length);
            }
            output.append_option((written || self.pad_to.is_some()).then(|| String::from_utf8_lossy(&cell)));
        }
        output.finish()
    }
}

impl ColumnText<'_> {
    /// Appends the text of a row that is not null, without padding.
    #[inline]
    pub fn write(&self, row: usize, out: &mut Vec<u8>) -> Result<(), MaskError> {
        match *self {
            Self::Text(text, trim) => out.extend_from_slice(trim.apply(text.value(row)).as_bytes()),
            Self::Binary(bytes) => out.extend_from_slice(bytes.value(row)),
            Self::Boolean(flags, words) => out.extend_from_slice(words[usize::from(flags.value(row))].as_bytes()),
            Self::Integer(values, mask) => return mask.format_i64(values[row], out),
            Self::Number(values, mask) => return mask.format_f64(values[row], out),
            Self::BigNumber(values, mask) => return mask.format_big(&arrays::big_number(values.value(row)), out),
            Self::Date(values, mask) => mask.format(values[row], out),
            Self::Timestamp(values, mask) => mask.format_nanos(values[row], out),
        }
        Ok(())
    }
}

/// Makes the UTF-8 text from `start` on exactly `length` UTF-16 units long, as Java counts.
pub fn pad_or_cut(text: &mut Vec<u8>, start: usize, length: usize) {
    let mut units = 0;
    for at in start..text.len() {
        let width = match text[at] {
            0x80..0xc0 => 0,
            0xf0.. => 2,
            _ => 1,
        };
        if units + width > length {
            text.truncate(at);
            break;
        }
        units += width;
    }
    text.resize(text.len() + length - units, b' ');
}

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, BinaryViewArray, BinaryViewBuilder, StringViewArray};
use arrow::datatypes::{DataType, Int64Type};
use bigdecimal::BigDecimal;
use bigdecimal::num_bigint::Sign;
use icu_collator::options::{CollatorOptions, Strength};
use icu_collator::{Collator, CollatorBorrowed};

use crate::{Field, Result, Settings, Trim, ValueError, ValueType, arrays, is_null};

/// Turns a field's values into keys that Arrow sorts, hashes and compares as Hop compares the values: what Hop
/// counts as null is null, and the rest are in ascending order.
#[derive(Clone, Debug)]
pub struct Key {
    kind: ValueType,
    trim: Trim,
    text: TextOrder,
}

#[derive(Clone, Debug)]
enum TextOrder {
    /// Right for equality only.
    Bytes,
    Utf16,
    IgnoringCase,
    Collated(Arc<CollatorBorrowed<'static>>),
}

impl Key {
    pub fn for_order(field: &Field) -> Result<Self> {
        let text = match field.collator {
            Some(strength) if field.kind == ValueType::String => TextOrder::Collated(Arc::new(collator(strength)?)),
            _ if field.case_insensitive => TextOrder::IgnoringCase,
            _ => TextOrder::Utf16,
        };
        Ok(Self { kind: field.kind, trim: field.trim, text })
    }

    /// Cheaper keys that are equal where the values are, but in no useful order.
    pub fn for_equality(field: &Field) -> Result<Self> {
        let key = Self::for_order(field)?;
        Ok(if matches!(key.text, TextOrder::Utf16) { Self { text: TextOrder::Bytes, ..key } } else { key })
    }

    pub fn data_type(&self) -> DataType {
        match self.kind.data_type() {
            DataType::Float64 => DataType::Int64,
            DataType::Utf8View => DataType::BinaryView,
            other => other,
        }
    }

    /// Whether the values are their own keys.
    pub fn is_identity(&self) -> bool {
        self.data_type() == self.kind.data_type()
    }

    pub fn apply(&self, array: &ArrayRef) -> ArrayRef {
        match self.kind {
            ValueType::Number => Arc::new(arrays::numbers(array).unary::<_, Int64Type>(number_key)),
            ValueType::BigNumber => {
                Arc::new(arrays::big_numbers(array).map(|value| value.map(big_key)).collect::<BinaryViewArray>())
            }
            kind if kind.is_textual() => self.text_keys(arrays::strings(array)),
            _ => Arc::clone(array),
        }
    }

    fn text_keys(&self, text: &StringViewArray) -> ArrayRef {
        let unchanged = match self.text {
            TextOrder::Bytes => true,
            TextOrder::Utf16 => text.bytes_iter().all(<[u8]>::is_ascii),
            _ => false,
        };
        let empty_is_null = !Settings::current().empty_differs_from_null;
        if unchanged && self.trim == Trim::None {
            let keys = text.clone().to_binary_view();
            return match empty_is_null && text.lengths().any(|length| length == 0) {
                true => arrow::compute::nullif(&keys, &is_null(text, self.kind)).expect("the lengths are equal"),
                false => Arc::new(keys),
            };
        }
        let mut keys = BinaryViewBuilder::with_capacity(text.len());
        let mut key = Vec::new();
        for value in text {
            match value.filter(|value| !(empty_is_null && value.is_empty())) {
                Some(value) => {
                    key.clear();
                    self.write_text_key(self.trim.apply(value), &mut key);
                    keys.append_value(&key);
                }
                None => keys.append_null(),
            }
        }
        Arc::new(keys.finish())
    }

    fn write_text_key(&self, text: &str, key: &mut Vec<u8>) {
        match &self.text {
            TextOrder::Bytes => return key.extend_from_slice(text.as_bytes()),
            TextOrder::Collated(collator) => {
                // Java's collator lets white space and hyphens decide only between otherwise equal texts.
                let ignorable =
                    |c: char| c.is_whitespace() || c.is_control() || matches!(c, '-' | '\u{2010}'..='\u{2015}');
                let solid = text.replace(ignorable, "");
                let Ok(()) = collator.write_sort_key_to(&solid, key);
                if collator.resolved_options().strength != Strength::Primary {
                    key.push(0);
                    key.extend(text.chars().map(|c| u8::from(ignorable(c))));
                }
                return;
            }
            TextOrder::Utf16 => key.extend_from_slice(text.as_bytes()),
            TextOrder::IgnoringCase if text.is_ascii() => key.extend(text.bytes().map(|b| b.to_ascii_lowercase())),
            // Here Java compares whole code points, which is the order of UTF-8.
            TextOrder::IgnoringCase => return key.extend(text.chars().map(fold_case).collect::<String>().bytes()),
        }
        // In UTF-16, U+E000 to U+FFFF come after the surrogates, so their lead bytes move above all others.
        key.iter_mut().filter(|byte| matches!(byte, 0xee | 0xef)).for_each(|byte| *byte += 7);
    }
}

/// The character that Java compares when it ignores case.
pub fn fold_case(c: char) -> char {
    let mut upper = c.to_uppercase();
    let upper = if upper.len() == 1 { upper.next().unwrap_or(c) } else { c };
    upper.to_lowercase().next().unwrap_or(upper)
}

fn collator(strength: u8) -> Result<CollatorBorrowed<'static>> {
    let mut options = CollatorOptions::default();
    options.strength = Some(match strength {
        0 => Strength::Primary,
        1 => Strength::Secondary,
        2 => Strength::Tertiary,
        _ => Strength::Identical,
    });
    let language = ["LC_ALL", "LANG"].iter().find_map(|name| std::env::var(name).ok().filter(|set| !set.is_empty()));
    let language = language.and_then(|set| set.split(['_', '.']).next()?.parse::<icu_locale_core::Locale>().ok());
    Collator::try_new(language.map(Into::into).unwrap_or_default(), options)
        .map_err(|cause| ValueError(format!("no collator for this locale: {cause}")))
}

/// Java's order of doubles: -0.0 is below 0.0, and every NaN is one value above all others.
#[inline]
fn number_key(value: f64) -> i64 {
    let bits = if value.is_nan() { f64::NAN.abs() } else { value }.to_bits() as i64;
    bits ^ (((bits >> 63) as u64) >> 1) as i64
}

/// The sign, the magnitude and then the digits, so that the scale does not count.
fn big_key(value: BigDecimal) -> Vec<u8> {
    let (digits, scale) = value.normalized().into_bigint_and_exponent();
    let spelled = digits.magnitude().to_string();
    let magnitude = (spelled.len() as i64 - scale) as u64 ^ (1 << 63);
    let body = magnitude.to_be_bytes().into_iter().chain(spelled.bytes()).chain([0]);
    match digits.sign() {
        Sign::Minus => [0].into_iter().chain(body.map(|byte| !byte)).collect(),
        Sign::NoSign => vec![1],
        Sign::Plus => [2].into_iter().chain(body).collect(),
    }
}

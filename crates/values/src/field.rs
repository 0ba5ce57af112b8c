use std::borrow::Cow;

use dryhop_diagnostic::same_name;

use crate::masks::{DateMask, Locale, NumberMask, Rounding, Zone};
use crate::{Result, Settings, Trim, ValueError, ValueType};

/// The longest length that pads with zeros or blanks. Hop marks unbounded text with a length of 9,999,999.
pub(crate) const MAX_PADDING: i32 = 1_000_000;

/// A field of a row, with all that travels with it in Hop. An empty text is an unset one.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Field {
    pub name: String,
    pub kind: ValueType,
    /// Affects text only. Negative when unset, as is `precision`.
    pub length: i32,
    pub precision: i32,
    pub mask: String,
    pub decimal: String,
    pub grouping: String,
    pub currency: String,
    pub trim: Trim,
    pub rounding: Rounding,
    pub encoding: String,
    pub date_locale: String,
    pub date_zone: String,
    pub date_lenient: bool,
    pub number_lenient: bool,
    /// Text is padded and cut to `length`.
    pub padded: bool,
    pub case_insensitive: bool,
    /// The strength (0 to 3) of the collator that compares this field, if one does.
    pub collator: Option<u8>,
    pub descending: bool,
    /// The transform that made the field.
    pub origin: String,
}

impl Field {
    /// A field as Hop creates one: a numeric field carries its type's default mask.
    pub fn new(name: impl Into<String>, kind: ValueType) -> Self {
        let settings = Settings::current();
        Self {
            name: name.into(),
            kind,
            length: -1,
            precision: -1,
            mask: if kind.is_numeric() { settings.default_mask(kind).to_owned() } else { String::new() },
            decimal: if kind == ValueType::BigNumber { ".".to_owned() } else { String::new() },
            number_lenient: settings.lenient_numbers,
            ..Self::default()
        }
    }

    pub fn with_name(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// The same settings on another type; the mask is inherited, as in Hop.
    pub fn with_kind(self, kind: ValueType) -> Self {
        Self { kind, ..self }
    }

    pub fn with_size(self, length: i32, precision: i32) -> Self {
        Self { length, precision, ..self }
    }

    /// Sets the mask, also to an empty one, which makes a length pad with zeros.
    pub fn with_mask(self, mask: impl Into<String>) -> Self {
        Self { mask: mask.into(), ..self }
    }

    pub fn with_symbols(self, decimal: &str, grouping: &str, currency: &str) -> Self {
        Self { decimal: decimal.to_owned(), grouping: grouping.to_owned(), currency: currency.to_owned(), ..self }
    }

    pub fn with_trim(self, trim: Trim) -> Self {
        Self { trim, ..self }
    }

    /// The precision as Hop reports it, which some types fix.
    pub fn effective_precision(&self) -> i32 {
        match self.kind {
            ValueType::Integer | ValueType::Binary => 0,
            ValueType::String | ValueType::Boolean => -1,
            _ => self.precision,
        }
    }

    /// The type with its size, as Hop prints it: `Number(9, 2)`.
    pub fn type_description(&self) -> String {
        match (self.kind, self.length, self.precision) {
            (ValueType::Number | ValueType::BigNumber, 1.., 1..) => {
                format!("{}({}, {})", self.kind, self.length, self.precision)
            }
            (kind, 1.., _) if kind.is_numeric() || kind == ValueType::String => format!("{kind}({})", self.length),
            (kind, ..) => kind.to_string(),
        }
    }

    /// The mask that this field's values are written with.
    pub fn output_mask(&self) -> Cow<'_, str> {
        if !self.mask.is_empty() {
            return Cow::Borrowed(&self.mask);
        }
        if !self.kind.is_numeric() || !(1..=MAX_PADDING).contains(&self.length) {
            return Cow::Borrowed(Settings::current().default_mask(self.kind));
        }
        let zeros = |count: i32| "0".repeat(count.max(0) as usize);
        let digits = match (self.kind, self.precision) {
            (ValueType::Integer, _) => zeros(self.length),
            (_, ..0) => zeros(self.length) + ".00",
            (_, precision) if precision > self.length => zeros(self.length + 1),
            (_, precision) => format!("{}.{}", zeros(self.length - precision), zeros(precision)),
        };
        Cow::Owned(format!(" {digits};-{digits}"))
    }

    /// Compiles `pattern` with this field's symbols and rounding.
    pub fn number_mask(&self, pattern: &str) -> Result<NumberMask> {
        let mut symbols = Locale::system().symbols();
        symbols.decimal = self.decimal.chars().next().unwrap_or(symbols.decimal);
        symbols.grouping = self.grouping.chars().next().unwrap_or(symbols.grouping);
        if !self.currency.is_empty() {
            symbols.currency.clone_from(&self.currency);
        }
        NumberMask::compile(pattern, &symbols, self.rounding).map_err(|cause| bad_mask(pattern, cause))
    }

    /// Compiles this field's date mask, or the default one of `kind`, with its locale, zone and leniency.
    pub fn date_mask(&self, kind: ValueType) -> Result<DateMask> {
        let pattern = if self.mask.is_empty() { Settings::current().default_mask(kind) } else { &self.mask };
        let locale = if self.date_locale.is_empty() { Locale::system() } else { Locale::named(&self.date_locale)? };
        DateMask::compile(pattern, &locale, self.zone()?, self.date_lenient).map_err(|cause| bad_mask(pattern, cause))
    }

    pub fn zone(&self) -> Result<Zone> {
        Ok(if self.date_zone.is_empty() { Zone::system() } else { Zone::named(&self.date_zone)? })
    }
}

fn bad_mask(pattern: &str, cause: impl std::fmt::Display) -> ValueError {
    ValueError(format!("the mask '{pattern}' is not valid: {cause}"))
}

/// The position of the first field of that name, in any case.
pub fn find_field<'a>(fields: impl IntoIterator<Item = &'a Field>, name: &str) -> Option<usize> {
    fields.into_iter().position(|field| same_name(&field.name, name))
}

/// The name that Hop gives a new field: `name`, or else the first free one of `name_1`, `name_2` and so on.
pub fn unused_name(name: &str, taken: impl Fn(&str) -> bool) -> String {
    let mut candidate = name.to_owned();
    let mut suffix = 0;
    while taken(&candidate) {
        suffix += 1;
        candidate = format!("{name}_{suffix}");
    }
    candidate
}

use std::sync::OnceLock;

use crate::ValueType;

/// The switches that Hop reads from JVM properties, and that therefore hold for the whole process.
#[derive(Clone, Debug, PartialEq)]
pub struct Settings {
    pub empty_differs_from_null: bool,
    pub lenient_numbers: bool,
    integer_mask: String,
    number_mask: String,
    big_number_mask: String,
    date_mask: String,
    timestamp_mask: String,
}

static CURRENT: OnceLock<Settings> = OnceLock::new();

impl Settings {
    pub fn from_properties(property: impl Fn(&str) -> Option<String>) -> Self {
        let flag = |name| property(name).is_some_and(|value| crate::text_is_true(value.as_bytes()));
        let mask = |kind: &str, default: &str| {
            let given = property(&format!("HOP_DEFAULT_{kind}_FORMAT"));
            given.filter(|mask| !mask.is_empty()).unwrap_or_else(|| default.to_owned())
        };
        Self {
            empty_differs_from_null: flag("HOP_EMPTY_STRING_DIFFERS_FROM_NULL"),
            lenient_numbers: flag("HOP_LENIENT_STRING_TO_NUMBER_CONVERSION"),
            integer_mask: mask("INTEGER", "####0;-####0"),
            number_mask: mask("NUMBER", "####0.0#########;-####0.0#########"),
            big_number_mask: mask("BIGNUMBER", "######0.0###################;-######0.0###################"),
            date_mask: mask("DATE", "yyyy/MM/dd HH:mm:ss.SSS"),
            timestamp_mask: mask("TIMESTAMP", "yyyy/MM/dd HH:mm:ss.SSSSSSSSS"),
        }
    }

    pub fn current() -> &'static Self {
        CURRENT.get_or_init(|| Self::from_properties(|_| None))
    }

    /// Makes these the settings of the process. False if different ones are in use already.
    pub fn install(self) -> bool {
        *CURRENT.get_or_init(|| self.clone()) == self
    }

    pub fn default_mask(&self, kind: ValueType) -> &str {
        match kind {
            ValueType::Integer => &self.integer_mask,
            ValueType::Number => &self.number_mask,
            ValueType::BigNumber => &self.big_number_mask,
            ValueType::Date => &self.date_mask,
            ValueType::Timestamp => &self.timestamp_mask,
            _ => "",
        }
    }
}

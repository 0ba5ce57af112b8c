//! Values as Java's `toString` writes them, which several transforms use instead of the field's mask.

use arrow::array::{Array, ArrayRef, StringViewArray, StringViewBuilder};
use dryhop_values::masks::{Zone, java_double};
use dryhop_values::{Faults, Field, Formatter, Value, ValueType, arrays};

pub fn java_text(array: &ArrayRef, kind: ValueType) -> StringViewArray {
    let through = |mask: &str| {
        let field = Field { date_locale: "en_US".into(), ..Field::new("", kind).with_mask(mask) };
        Formatter::new(&field).expect("a fixed mask").format(array, &mut Faults::default())
    };
    match kind {
        ValueType::Integer => through("0"),
        ValueType::Date if Zone::system() == Zone::UTC => through("EEE MMM dd HH:mm:ss 'UTC' yyyy"),
        ValueType::Date => through("EEE MMM dd HH:mm:ss zzz yyyy"),
        ValueType::Boolean => {
            arrays::booleans(array).iter().map(|flag| Some(if flag? { "true" } else { "false" })).collect()
        }
        ValueType::Number => {
            let (mut texts, mut text) = (StringViewBuilder::with_capacity(array.len()), Vec::new());
            for value in arrays::numbers(array) {
                text.clear();
                value.inspect(|value| java_double(*value, &mut text));
                texts.append_option(value.and(std::str::from_utf8(&text).ok()));
            }
            texts.finish()
        }
        ValueType::Timestamp | ValueType::Binary => {
            (0..array.len()).map(|row| Value::at(array, kind, row).to_java_string()).collect()
        }
        _ => arrays::strings(array).clone(),
    }
}

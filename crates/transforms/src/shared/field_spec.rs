use crate::prelude::*;

/// The tags that most transforms describe a new field with. Embed it with `#[serde(rename = "")]`.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct FieldSpec {
    pub name: String,
    #[serde(rename = "type")]
    pub kind: ValueType,
    pub format: String,
    pub length: i32,
    pub precision: i32,
    pub currency: String,
    pub decimal: String,
    pub group: String,
    pub trim_type: Trim,
}

impl FieldSpec {
    /// A field without a type is a String, and an empty format replaces the type's default mask.
    pub fn field(&self) -> Field {
        Field::new(&self.name, self.kind.or(ValueType::String))
            .with_size(self.length, self.precision)
            .with_mask(&self.format)
            .with_symbols(&self.decimal, &self.group, &self.currency)
            .with_trim(self.trim_type)
    }
}

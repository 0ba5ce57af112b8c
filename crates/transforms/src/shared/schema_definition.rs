//! Hop's static schema definitions: lists of fields that are kept in a project's metadata.

use dryhop_values::masks::Rounding;
use serde_json::Value as Json;

use super::field_spec::FieldSpec;
use crate::prelude::*;

pub struct SchemaField {
    pub spec: FieldSpec,
    pub if_null: String,
    pub rounding: Rounding,
}

pub fn load(context: &Context, name: &str) -> Result<Vec<SchemaField>> {
    let definition = context.session().project.metadata.load("schema-definition", &context.resolve(name)?)?;
    Ok(definition["fieldDefinitions"].as_array().into_iter().flatten().map(read_field).collect())
}

fn read_field(field: &Json) -> SchemaField {
    let text = |key: &str| field[key].as_str().unwrap_or_default().to_owned();
    let size = |key: &str| field[key].as_i64().map_or(-1, |size| size as i32);
    let trim_type = match field["trimType"].as_u64() {
        Some(id) => [Trim::None, Trim::Left, Trim::Right, Trim::Both].get(id as usize).copied().unwrap_or_default(),
        None => Trim::from_code(&text("trimType")),
    };
    let spec = FieldSpec {
        name: text("name"),
        kind: ValueType::from_name(&text("hopType")),
        format: text("formatMask"),
        length: size("length"),
        precision: size("precision"),
        currency: text("currencySymbol"),
        decimal: text("decimalSymbol"),
        group: text("groupingSymbol"),
        trim_type,
    };
    SchemaField {
        spec,
        if_null: text("ifNullValue"),
        rounding: Rounding::from_code(&text("roundingType")).unwrap_or_default(),
    }
}

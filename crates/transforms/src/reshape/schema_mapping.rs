use dryhop_document::{same_name, suggestion};

use crate::prelude::*;
use crate::shared::schema_definition::{self, SchemaField};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SchemaMapping>(
    &["SchemaMapping"],
    "Schema Mapping",
    "Gives the rows the layout of a static schema definition from the project's metadata.

A mapped field is converted with the definition's mask and symbols, where it has any. The others are null.",
);

#[derive(Deserialize)]
struct SchemaMapping {
    #[serde(rename = "schemaName")]
    schema: String,
    #[serde(rename = "mappings/mapping")]
    mappings: Vec<Mapping>,
}

#[derive(Deserialize)]
struct Mapping {
    #[serde(rename = "fieldStream")]
    source: String,
    #[serde(rename = "fieldSchemaDefinition")]
    target: String,
}

impl Transform for SchemaMapping {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let fields: Vec<_> = schema_definition::load(step, &self.schema)?.iter().map(field_of).collect();
        let is_known = |mapping: &&Mapping| fields.iter().any(|field| same_name(&field.name, &mapping.target));
        if let Some(Mapping { target, .. }) = self.mappings.iter().find(|mapping| !is_known(mapping)) {
            let nearest = suggestion(target, fields.iter().map(|field| field.name.as_str()));
            return Err(Error::new(format!("the schema '{}' has no field '{target}'{nearest}", self.schema)));
        }
        let mut columns = Vec::new();
        for field in fields {
            let mapping = self
                .mappings
                .iter()
                .rfind(|mapping| same_name(&mapping.target, &field.name) && !mapping.source.is_empty());
            let Some(mapping) = mapping else {
                columns.push(rows.constant(field, &Value::Null)?);
                continue;
            };
            let mut source = rows.column(&mapping.source)?;
            let Field { mask, decimal, grouping, currency, .. } = &mut source.field;
            for (own, given) in [
                (mask, &field.mask),
                (decimal, &field.decimal),
                (grouping, &field.grouping),
                (currency, &field.currency),
            ] {
                if !given.is_empty() {
                    own.clone_from(given);
                }
            }
            let origin = source.field.origin.clone();
            columns.push(rows.convert(&source, Field { origin, ..field })?);
        }
        rows.columns.clear();
        columns.into_iter().for_each(|column| rows.push(column));
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

/// Masks count only for numbers and dates, and symbols only for numbers with fractions.
fn field_of(defined: &SchemaField) -> Field {
    let field = Field { rounding: defined.rounding, ..defined.spec.field() };
    match field.kind {
        ValueType::Number | ValueType::BigNumber => field,
        ValueType::Integer | ValueType::Date | ValueType::Timestamp => field.with_symbols("", "", ""),
        _ => field.with_symbols("", "", "").with_mask(""),
    }
}

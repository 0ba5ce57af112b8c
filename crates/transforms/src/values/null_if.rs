use dryhop_values::{Comparator, Relation};

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<NullIf>(
    &["NullIf"],
    "Null If",
    "Makes a field null where it equals a value, which is read with the field's mask.",
);

#[derive(Deserialize)]
struct NullIf {
    #[serde(rename = "fields/field")]
    fields: Vec<Unwanted>,
}

#[derive(Deserialize)]
struct Unwanted {
    name: String,
    value: String,
}

impl Transform for NullIf {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for Unwanted { name, value } in &self.fields {
            let at = rows.position(name)?;
            let (column, field) = (rows.columns[at].clone(), rows.columns[at].field.clone());
            let value = Value::parse(value, &Field::new(name, field.kind).with_mask(&field.mask));
            let value = Value::array(field.kind, [&value.map_err(|cause| Error::from(cause).in_field(name))?]);
            let equals = Comparator::new(&field, Relation::Equal, &field)?;
            rows.columns[at] = rows.derive("null_if", field, &[&column], move |x| {
                arrow::compute::nullif(&x[0], &equals.compare(&x[0], &value, &mut Faults::default()))
                    .expect("equal lengths")
            })?;
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

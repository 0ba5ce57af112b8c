use crate::prelude::*;
use crate::shared::columns::{constant_or_fault, input_or_one_row};
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<GetVariables>(
    &["GetVariable"],
    "Get Variables",
    "Adds fields whose values are texts with their variables resolved.

With no hop leading to it, it gives one row. A variable that is not set stays as written.",
);

#[derive(Deserialize)]
struct GetVariables {
    #[serde(rename = "fields/field")]
    fields: Vec<Variable>,
}

#[derive(Deserialize)]
struct Variable {
    #[serde(rename = "")]
    spec: FieldSpec,
    variable: String,
}

impl Transform for GetVariables {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = input_or_one_row(step)?;
        for Variable { spec, variable } in &self.fields {
            let column = constant_or_fault(&mut rows, spec.field(), &step.resolve(variable)?)?;
            rows.push(column);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

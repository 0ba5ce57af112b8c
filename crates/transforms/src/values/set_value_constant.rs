use crate::prelude::*;
use crate::shared::columns::constant_or_fault;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SetValueConstant>(
    &["SetValueConstant"],
    "Set Field Value To A Constant",
    "Replaces the values of fields by constants.

A constant is read with the mask beside it, or else with the field's. Variables are resolved only with `usevar`.",
)
.error_code("SVC001")
.differences(&["An error row names the field that failed. Hop leaves that empty."]);

#[derive(Deserialize)]
struct SetValueConstant {
    #[serde(rename = "fields/field")]
    fields: Vec<Replacement>,
    usevar: bool,
}

#[derive(Clone, Deserialize)]
pub struct Replacement {
    pub name: String,
    pub value: String,
    pub mask: String,
    pub set_empty_string: bool,
}

impl Replacement {
    pub fn resolved(&self, context: &Context) -> Result<Self> {
        Ok(Self { value: context.resolve(&self.value)?, mask: context.resolve(&self.mask)?, ..self.clone() })
    }

    pub fn value_of(&self, field: &Field) -> dryhop_values::Result<Value> {
        Value::parse(self.text(), &self.format(field))
    }

    fn text(&self) -> &str {
        if self.set_empty_string { "" } else { &self.value }
    }

    fn format(&self, field: &Field) -> Field {
        field.clone().with_mask(if self.mask.is_empty() { &field.mask } else { &self.mask })
    }
}

impl Transform for SetValueConstant {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.fields.is_empty() {
            return Err(Error::new("it has no fields to set"));
        }
        let (mut rows, mut done) = (step.input()?, Vec::new());
        for listed in &self.fields {
            let at = rows.position(&listed.name)?;
            if done.contains(&at) {
                return Err(Error::new("it is listed twice").in_field(&listed.name));
            }
            done.push(at);
            let (replacement, field) =
                (if self.usevar { &listed.resolved(step)? } else { listed }, rows.columns[at].field.clone());
            rows.columns[at] =
                constant_or_fault(&mut rows, replacement.format(&field), replacement.text())?.with_field(field);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

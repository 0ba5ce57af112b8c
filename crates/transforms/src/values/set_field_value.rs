use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SetFieldValue>(
    &["SetValueField"],
    "Set Field Value",
    "Replaces the values of fields by those of other fields of the same type, in the order of the list.",
);

#[derive(Deserialize)]
struct SetFieldValue {
    #[serde(rename = "fields/field")]
    fields: Vec<Assignment>,
}

#[derive(Deserialize)]
struct Assignment {
    name: String,
    replaceby: String,
}

impl Transform for SetFieldValue {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for Assignment { name, replaceby } in &self.fields {
            let at = rows.position(&step.resolve(name)?)?;
            let (source, target) = (rows.column(&step.resolve(replaceby)?)?, rows.columns[at].field.clone());
            if source.field.kind != target.kind {
                let problem =
                    format!("it is a {}, and '{}' is a {}", target.kind, source.field.name, source.field.kind);
                return Err(Error::new(problem).in_field(&target.name));
            }
            rows.columns[at] = rows.decode(&source)?.with_field(target);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Injector>(
    &["Injector"],
    "Injector",
    "Takes rows from outside the pipeline: a Metadata Injection's stream, `--stream-to`, or the library.

The rows keep their own layout, as in Hop. The listed fields describe them when nothing is fed in.",
);

#[derive(Deserialize)]
struct Injector {
    #[serde(rename = "fields/field")]
    fields: Vec<Declared>,
}

#[derive(Deserialize)]
struct Declared {
    name: String,
    #[serde(rename = "type")]
    kind: ValueType,
    length: String,
    precision: String,
}

impl Transform for Injector {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if step.has_inputs() {
            return Ok(step.input()?.into());
        }
        let size = |text: &str| step.resolve(text).ok().and_then(|text| text.parse().ok()).unwrap_or(-1);
        let field = |declared: &Declared| {
            Field::new(&declared.name, declared.kind.or(ValueType::String))
                .with_size(size(&declared.length), size(&declared.precision))
        };
        Ok(Rows::unknown(step, self.fields.iter().map(field).collect())?.into())
    }
}

use dryhop_engine::Input;
use dryhop_values::find_field;

use crate::prelude::*;
use crate::shared::columns::{Named, as_kind};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<StreamSchemaMerge>(
    &["StreamSchema"],
    "Stream Schema Merge",
    "Puts inputs of different layouts into one stream that has all their fields, matched by name.

A field that an input lacks is null. A field whose types differ becomes a String.",
)
.differences(&[
    "The inputs come one after the other, in the listed order. Hop mixes them by timing.",
    "Where types differ, values become text through their field's mask. Hop passes them on unconverted.",
]);

#[derive(Deserialize)]
struct StreamSchemaMerge {
    #[serde(rename = "transforms/transform")]
    transforms: Vec<Named>,
}

impl Transform for StreamSchemaMerge {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let named = |input: &Named| Ok(Input { transform: input.name.clone(), rows: step.input_from(&input.name)? });
        let mut inputs = self.transforms.iter().map(named).collect::<Result<Vec<_>>>()?;
        for unlisted in step.inputs() {
            step.warn(Error::new(format!(
                "the rows from '{}' are dropped, as in Hop, since it is not listed",
                unlisted.transform
            )))?;
            unlisted.rows.discard();
        }
        let mut fields: Vec<Field> = Vec::new();
        for field in inputs.iter().flat_map(|input| input.rows.fields()) {
            match find_field(&fields, &field.name) {
                Some(at) if fields[at].kind != field.kind => fields[at].kind = ValueType::String,
                Some(_) => {}
                None => fields.push(Field { origin: step.name().to_owned(), ..field }),
            }
        }
        for Input { rows, .. } in &mut inputs {
            let column = |field: &Field| match rows.find(&field.name) {
                Some(at) => {
                    as_kind(rows, &rows.columns[at].clone(), field.kind).map(|column| column.with_field(field.clone()))
                }
                None => rows.constant(field.clone(), &Value::Null),
            };
            rows.columns = fields.iter().map(column).collect::<Result<_>>()?;
        }
        Ok(Rows::union(step, inputs)?.into())
    }
}

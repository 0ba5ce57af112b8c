use arrow::array::StringViewBuilder;
use dryhop_values::is_null;

use crate::prelude::*;
use crate::shared::columns::remove_at;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ConcatFields>(
    &["ConcatFields"],
    "Concat Fields",
    "Joins the listed fields, or all, into one String.

Each value is written with the mask that its field has: as in Hop, the type, format and length in this transform's
list do nothing. Values are enclosed only with `force_enclosure`.",
)
.no_effect(&[
    "fields/field[]/type",
    "fields/field[]/format",
    "fields/field[]/length",
    "fields/field[]/precision",
    "fields/field[]/currency",
    "fields/field[]/decimal",
    "fields/field[]/group",
]);

#[derive(Deserialize)]
struct ConcatFields {
    separator: String,
    enclosure: String,
    force_enclosure: bool,
    skip_value_empty: bool,
    #[serde(rename = "fields/field")]
    parts: Vec<Part>,
    #[serde(rename = "ConcatFields/targetFieldName")]
    target: String,
    #[serde(rename = "ConcatFields/targetFieldLength")]
    target_length: i32,
    #[serde(rename = "ConcatFields/removeSelectedFields")]
    removes_parts: bool,
}

#[derive(Clone, Default, Deserialize)]
struct Part {
    name: String,
    #[serde(rename = "nullif")]
    if_null: String,
    trim_type: Trim,
}

impl Transform for ConcatFields {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.target.is_empty() {
            return Err(Error::new("the target field has no name"));
        }
        let mut rows = step.input()?;
        let all = || rows.fields().into_iter().map(|field| Part { name: field.name, ..Part::default() }).collect();
        let parts: Vec<_> = if self.parts.is_empty() { all() } else { self.parts.clone() };
        let (mut positions, mut texts) = (Vec::new(), Vec::new());
        for part in &parts {
            let at = rows.position(&part.name)?;
            let untrimmed = rows.columns[at].field.clone().with_trim(Trim::None);
            texts.push(rows.text(&rows.columns[at].clone().with_field(untrimmed))?);
            positions.push(at);
        }
        let (separator, skips_empty) = (step.resolve(&self.separator)?, self.skip_value_empty);
        let enclosure = if self.force_enclosure { step.resolve(&self.enclosure)? } else { String::new() };
        let join = move |x: &[ArrayRef]| {
            let columns: Vec<_> =
                x.iter().map(|texts| (arrays::strings(texts), is_null(texts, ValueType::String))).collect();
            let (mut results, mut joined) = (StringViewBuilder::with_capacity(x[0].len()), String::new());
            for row in 0..x[0].len() {
                let cells = parts.iter().zip(&columns).map(|(part, (texts, nulls))| match nulls.value(row) {
                    true => &part.if_null,
                    false => part.trim_type.apply(texts.value(row)),
                });
                joined.clear();
                for (nth, cell) in cells.filter(|cell| !(skips_empty && cell.is_empty())).enumerate() {
                    joined.extend([if nth > 0 { &separator } else { "" }, &enclosure, cell, &enclosure]);
                }
                results.append_value(&joined);
            }
            Arc::new(results.finish()) as ArrayRef
        };
        let field = Field::new(&self.target, ValueType::String).with_size(self.target_length, 0);
        let joined = match texts.is_empty() {
            true => rows.constant(field, &Value::String(String::new()))?,
            false => rows.derive("concat", field, &Vec::from_iter(&texts), join)?,
        };
        if self.removes_parts {
            remove_at(&mut rows.columns, &positions);
        }
        rows.push(joined);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

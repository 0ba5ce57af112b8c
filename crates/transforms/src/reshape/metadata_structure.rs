use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::generate::{operate, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<MetadataStructure>(
    &["TransformMetaStructure", "StepMetastructure"],
    "Metadata Structure Of Stream",
    "Gives one row for each field of its input: its position, name, type, length, precision, mask and origin.

It can add the number of input rows. An input without rows gives none.",
)
.differences(&[
    "The comments are always null, since fields carry none.",
    "The origin is the transform that added the field. Hop names one that changed it later, and for some fields none.",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct MetadataStructure {
    include_position_field: bool,
    position_fieldname: String,
    include_fieldname_field: bool,
    field_fieldname: String,
    include_comments_field: bool,
    comments_fieldname: String,
    include_type_field: bool,
    type_fieldname: String,
    include_length_field: bool,
    length_fieldname: String,
    include_precision_field: bool,
    precision_fieldname: String,
    include_mask_field: bool,
    mask_fieldname: String,
    include_origin_field: bool,
    origin_fieldname: String,
    output_rowcount: bool,
    rowcount_field: String,
}

type Fact = fn(usize, &Field) -> Value;

impl Transform for MetadataStructure {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        use ValueType::{Integer, String as Text};
        let mut rows = step.input()?;
        let facts: [(bool, &str, &str, ValueType, Fact); 8] = [
            (self.include_position_field, &self.position_fieldname, "Position", Integer, |at, _| {
                Value::Integer(at as i64 + 1)
            }),
            (self.include_fieldname_field, &self.field_fieldname, "Fieldname", Text, |_, field| text(&field.name)),
            (self.include_comments_field, &self.comments_fieldname, "Comments", Text, |_, _| Value::Null),
            (self.include_type_field, &self.type_fieldname, "Type", Text, |_, field| text(field.kind.name())),
            (self.include_length_field, &self.length_fieldname, "Length", Integer, |_, field| {
                Value::Integer(field.length.into())
            }),
            (self.include_precision_field, &self.precision_fieldname, "Precision", Integer, |_, field| {
                Value::Integer(field.effective_precision().into())
            }),
            (self.include_mask_field, &self.mask_fieldname, "FormatMask", Text, |_, field| text(&field.mask)),
            (self.include_origin_field, &self.origin_fieldname, "Origin", Text, |_, field| text(&field.origin)),
        ];
        let described = rows.fields();
        let (mut fields, mut columns) = (Vec::new(), Vec::new());
        for (_, name, default, kind, fact) in facts.into_iter().filter(|(included, ..)| *included) {
            fields.push(Field::new(if name.is_empty() { default } else { name }, kind));
            columns.push(Value::array(
                kind,
                &described.iter().enumerate().map(|(at, field)| fact(at, field)).collect::<Vec<_>>(),
            ));
        }
        let counts_rows = self.output_rowcount;
        fields.extend(counts_rows.then(|| Field::new(&self.rowcount_field, Integer)));
        rows.columns.clear();
        let rows =
            operate(rows, "DescribeFields", with_fields(Vec::new(), fields), move |input, mut out| async move {
                let count =
                    input.try_fold(0, |count, batch| std::future::ready(Ok(count + batch.num_rows() as i64))).await?;
                columns
                    .extend(counts_rows.then(|| Value::array(Integer, &vec![Value::Integer(count); described.len()])));
                if count > 0 {
                    out.send(columns, described.len()).await;
                }
                Ok(())
            })?;
        Ok(rows.into())
    }
}

fn text(text: &str) -> Value {
    if text.is_empty() { Value::Null } else { Value::String(text.to_owned()) }
}

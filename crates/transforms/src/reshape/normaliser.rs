use arrow::array::{RecordBatch, StringViewArray};
use arrow::compute::interleave;
use dryhop_engine::{Internal, batch};
use futures::{TryStreamExt, stream};
use indexmap::IndexSet;

use crate::prelude::*;
use crate::shared::columns::{as_kind, remove_at};
use crate::shared::generate::take;
use crate::shared::strings::utf16_len;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Normaliser>(
    &["Normaliser"],
    "Row Normaliser",
    "Turns each row into several, one for each distinct type in the list.

Each listed field goes to the new field `norm` of the row of its type (`value`). A new field is like the first field
that goes to it.",
)
.differences(&[
    "A value goes to the new field that is named for it, converted to that field's type, and a missing one is null. Hop \
     fills the new fields by position and converts nothing.",
]);

#[derive(Deserialize)]
struct Normaliser {
    typefield: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Melted>,
}

#[derive(Deserialize)]
struct Melted {
    name: String,
    value: String,
    norm: String,
}

impl Transform for Normaliser {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let positions = self.fields.iter().map(|field| rows.position(&field.name)).collect::<Result<Vec<_>>>()?;
        let types: IndexSet<_> = self.fields.iter().map(|field| field.value.clone()).collect();
        let longest = types.iter().map(|name| utf16_len(name)).max().unwrap_or(0);
        let mut fields = vec![Field::new(&self.typefield, ValueType::String).with_size(longest as i32, -1)];
        // For each new field, its column in each type.
        let mut sources = Vec::new();
        for norm in self.fields.iter().map(|field| &field.norm).collect::<IndexSet<_>>() {
            let members = || self.fields.iter().zip(&positions).filter(|(field, _)| field.norm == *norm);
            let model = members().next().map(|(_, at)| rows.columns[*at].field.clone()).unwrap_or_default();
            for kind in &types {
                let mut of_type =
                    members().filter(|(field, _)| field.value == *kind).map(|(_, at)| rows.columns[*at].clone());
                sources.push(match (of_type.next(), of_type.next()) {
                    (Some(column), None) => as_kind(&mut rows, &column, model.kind)?,
                    (None, _) => rows.constant(model.clone(), &Value::Null)?,
                    _ => return Err(Error::new(format!("two fields of the type '{kind}' go to it")).in_field(norm)),
                });
            }
            fields.push(Field { origin: String::new(), ..model.with_name(norm) });
        }
        remove_at(&mut rows.columns, &positions);
        let (context, kept, mut layout) = (step.context.clone(), rows.columns.len(), rows.columns.clone());
        for field in fields {
            layout.push(rows.constant(field, &Value::Null)?);
        }
        rows.columns.extend(sources);
        let types = StringViewArray::from_iter_values(types);
        let mut rows = Rows::operate_stored(step, "Normalise", vec![rows], &layout, move |mut inputs| {
            let size = context.batch_size().div_ceil(types.len().max(1));
            let parts = inputs.remove(0).map_ok(move |whole| {
                let firsts = (0..whole.num_rows()).step_by(size);
                stream::iter(firsts.map(move |first| Ok(whole.slice(first, size.min(whole.num_rows() - first)))))
            });
            context.map_in_parallel(parts.try_flatten(), move |part| melt(&part, kept, &types))
        })?;
        rows.columns.split_off(kept).into_iter().for_each(|column| rows.push(column));
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

/// The input has the `kept` columns and then, for each new field, its column in each type.
fn melt(input: &RecordBatch, kept: usize, types: &StringViewArray) -> Result<RecordBatch> {
    let (kept, sources) = input.columns().split_at(kept);
    let mut places = Vec::with_capacity(input.num_rows() * types.len());
    (0..input.num_rows()).for_each(|row| places.extend((0..types.len()).map(|kind| (kind, row))));
    let mut columns = take(kept, places.iter().map(|(_, row)| *row as u32).collect::<Vec<_>>())?;
    columns.extend(take(&[Arc::new(types.clone())], places.iter().map(|(kind, _)| *kind as u32).collect::<Vec<_>>())?);
    for by_type in sources.chunks(types.len().max(1)) {
        columns.push(interleave(&by_type.iter().map(AsRef::as_ref).collect::<Vec<_>>(), &places).internal()?);
    }
    Ok(batch(columns, places.len()))
}

use arrow::array::UInt32Array;
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::columns::Named;
use crate::shared::generate::{compact, concatenate, operate, take, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Flattener>(
    &["Flattener", "Flatterner"],
    "Row Flattener",
    "Spreads one field of consecutive rows over the target fields of one row.

The other fields come from the last of those rows. Targets that the input's end leaves unfilled are null.",
);

#[derive(Deserialize)]
struct Flattener {
    field_name: String,
    #[serde(rename = "fields/field")]
    targets: Vec<Named>,
}

impl Transform for Flattener {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, span) = (step.input()?, self.targets.len());
        if span == 0 {
            return Err(Error::new("it has no target fields"));
        }
        let at = rows.position(&self.field_name)?;
        let source = rows.columns.remove(at);
        let target = |target: &Named| Field { origin: String::new(), ..source.field.clone().with_name(&target.name) };
        let fields = with_fields(rows.fields(), self.targets.iter().map(target));
        rows.columns.insert(0, source);
        let rows = operate(rows, "Flatten", fields, move |mut input, mut out| async move {
            let mut waiting = Vec::new();
            while let Some(batch) = input.try_next().await? {
                let columns = concatenate(&waiting, batch.columns())?;
                let (complete, rest) = (columns[0].len() / span, columns[0].len() % span);
                out.send(flatten(&columns, complete, span)?, complete).await;
                waiting = columns.iter().map(|column| compact(&column.slice(complete * span, rest))).collect();
            }
            if waiting.first().is_some_and(|rest| !rest.is_empty()) {
                out.send(flatten(&waiting, 1, span)?, 1).await;
            }
            Ok(())
        })?;
        Ok(rows.into())
    }
}

/// The flattened field is the first of `columns`.
fn flatten(columns: &[ArrayRef], count: usize, span: usize) -> Result<Vec<ArrayRef>> {
    let rows = columns[0].len();
    let mut flat = take(&columns[1..], (1..=count).map(|nth| (rows.min(nth * span) - 1) as u32).collect::<Vec<_>>())?;
    for offset in 0..span {
        let sources: UInt32Array =
            (0..count).map(|nth| nth * span + offset).map(|row| (row < rows).then_some(row as u32)).collect();
        flat.extend(take(&columns[..1], sources)?);
    }
    Ok(flat)
}

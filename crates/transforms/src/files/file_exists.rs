use dryhop_engine::{Batches, batch};
use futures::{StreamExt, TryStreamExt};

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<FileExists>(
    &["FileExists"],
    "File Exists",
    "Adds a field that says whether the file or folder named in a field exists, and optionally one that says `file` or `folder`.",
);

#[derive(Deserialize)]
struct FileExists {
    filenamefield: String,
    resultfieldname: String,
    includefiletype: bool,
    filetypefieldname: String,
    addresultfilenames: bool,
}

impl Transform for FileExists {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut fields, width) = (rows.fields(), rows.columns.len());
        fields.push(Field::new(step.resolve(&self.resultfieldname)?, ValueType::Boolean));
        fields.push(Field::new(step.resolve(&self.filetypefieldname)?, ValueType::String));
        let name = rows.column(&self.filenamefield).and_then(|column| rows.text(&column))?;
        rows.columns.push(name);
        let (context, adds_result) = (step.context.clone(), self.addresultfilenames);
        let body = move |mut inputs: Vec<Batches>| {
            let checked = inputs.remove(0).and_then(move |input| {
                let context = context.clone();
                async move {
                    let mut kinds = Vec::new();
                    for name in arrays::strings(input.column(width)) {
                        let found = match name {
                            None | Some("") => None,
                            Some(name) => context.storage().stat(name).await?,
                        };
                        found
                            .iter()
                            .filter(|file| adds_result && !file.is_folder)
                            .for_each(|file| context.run.add_result_file(&file.location));
                        kinds.push(found.map_or(Value::Null, |file| {
                            Value::String(if file.is_folder { "folder" } else { "file" }.into())
                        }));
                    }
                    let exists: Vec<_> = kinds.iter().map(|kind| Value::Boolean(!kind.is_null())).collect();
                    let added = [Value::array(ValueType::Boolean, &exists), Value::array(ValueType::String, &kinds)];
                    Ok(batch([&input.columns()[..width], &added].concat(), kinds.len()))
                }
            });
            checked.boxed()
        };
        let mut rows = Rows::operate(step, "file exists", vec![rows], fields, body)?;
        let added = rows.columns.split_off(width).into_iter().take(1 + usize::from(self.includefiletype));
        added.filter(|column| !column.field.name.is_empty()).for_each(|column| rows.push(column));
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }
}

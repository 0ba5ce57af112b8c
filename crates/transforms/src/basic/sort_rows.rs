use dryhop_engine::{Extension, SortKey};
use dryhop_values::Key;

use crate::prelude::*;
use crate::shared::distinct::RunStarts;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SortRows>(
    &["SortRows"],
    "Sort Rows",
    "Sorts rows by fields, and can drop rows whose keys repeat.

Null comes first when ascending. The case and collator settings stay on the key fields, so later transforms compare
them the same way. With presorted fields, only each run of rows that agree in them is sorted. Rows
beyond the memory limit are [spilled](../scaling.md).",
)
.no_effect(&["directory", "sort_prefix", "sort_size", "free_memory", "compress", "compress_variables"])
.differences(&[
    "The sort is stable at any size. Hop's is not once it uses temporary files.",
    "A collator follows Unicode's rules, with white space and hyphens ignored as in Java. Java's own tables order \
     some punctuation and non-Latin letters differently.",
]);

#[derive(Deserialize)]
struct SortRows {
    #[serde(rename = "fields/field")]
    keys: Vec<SortField>,
    unique_rows: bool,
}

#[derive(Deserialize)]
struct SortField {
    name: String,
    ascending: bool,
    case_sensitive: bool,
    collator_enabled: bool,
    collator_strength: u8,
    presorted: bool,
}

impl Transform for SortRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut keys, mut presorted) = (Vec::new(), Vec::new());
        for key in &self.keys {
            let at = rows.position(&key.name)?;
            let mut column = rows.decode(&rows.columns[at].clone())?;
            column.field.descending = !key.ascending;
            column.field.case_insensitive = !key.case_sensitive;
            column.field.collator = key.collator_enabled.then_some(key.collator_strength);
            rows.columns[at] = column.clone();
            presorted.extend(key.presorted.then(|| column.clone()));
            keys.push(SortKey { column, descending: !key.ascending });
        }
        if !presorted.is_empty() {
            keys.insert(0, SortKey { column: number_runs(&mut rows, &presorted)?, descending: false });
        }
        rows.sort(&keys)?;
        if self.unique_rows {
            let keys = equality_keys(&mut rows, keys.iter().map(|key| &key.column))?;
            let mut starts = RunStarts::default();
            rows.extend("Unique", &Vec::from_iter(&keys), Vec::new(), move |keys, count| {
                Ok(Extension::taking(starts.of(keys, count)?.set_indices_u32().collect::<Vec<_>>(), Vec::new()))
            })?;
        }
        Ok(rows.into())
    }
}

fn equality_keys<'a>(rows: &mut Rows, columns: impl IntoIterator<Item = &'a Column>) -> Result<Vec<Column>> {
    columns.into_iter().map(|column| rows.key(column, Key::for_equality(&column.field)?)).collect()
}

/// A column that counts the runs of rows that agree in `columns`.
fn number_runs(rows: &mut Rows, columns: &[Column]) -> Result<Column> {
    let keys = equality_keys(rows, columns)?;
    let (mut starts, mut run) = (RunStarts::default(), 0);
    let mut added = rows.extend(
        "NumberRuns",
        &Vec::from_iter(&keys),
        vec![Field::new("run", ValueType::Integer)],
        move |keys, count| {
            let starts = starts.of(keys, count)?;
            let numbers = starts.iter().map(|starts| {
                run += i64::from(starts);
                run
            });
            Ok(Extension::columns(vec![Arc::new(arrow::array::Int64Array::from_iter_values(numbers))]))
        },
    )?;
    Ok(added.remove(0))
}

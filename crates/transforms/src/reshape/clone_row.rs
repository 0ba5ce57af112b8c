use arrow::array::{BooleanArray, Int64Array};
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::columns::as_kind;
use crate::shared::counts::resolve_count;
use crate::shared::generate::{operate, take};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<CloneRow>(
    &["CloneRow"],
    "Clone Row",
    "Follows each row with a number of copies, fixed or taken from a field.

It can add a flag that is true in the copies, and their number, which is 0 in the original.",
);

#[derive(Deserialize)]
struct CloneRow {
    nrclones: String,
    addcloneflag: bool,
    cloneflagfield: String,
    nrcloneinfield: bool,
    nrclonefield: String,
    addclonenum: bool,
    clonenumfield: String,
}

impl Transform for CloneRow {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let number = Field::new("clone", ValueType::Integer);
        let counts = match self.nrcloneinfield {
            true => {
                rows.column(&self.nrclonefield).and_then(|column| as_kind(&mut rows, &column, ValueType::Integer))?
            }
            false => rows.constant(
                number.clone(),
                &Value::Integer(resolve_count(step, "the number of clones", &self.nrclones)?.unwrap_or(0)),
            )?,
        };
        let (fields, count_field) = ([rows.fields(), vec![number]].concat(), self.nrclonefield.clone());
        rows.columns.push(counts);
        let mut rows = operate(rows, "CloneRows", fields, move |mut input, mut out| async move {
            while let Some(batch) = input.try_next().await? {
                let (values, counts) = batch.columns().split_at(batch.num_columns() - 1);
                if counts[0].null_count() > 0 {
                    return Err(Error::new("the number of clones is null").in_field(&count_field));
                }

                let mut clones = clones(arrays::integers(&counts[0]).values()).peekable();
                while clones.peek().is_some() {
                    let (sources, numbers): (Vec<_>, Vec<_>) = clones.by_ref().take(out.batch_size).unzip();
                    let count = numbers.len();
                    out.send([take(values, sources)?, vec![Arc::new(Int64Array::from(numbers))]].concat(), count).await;
                }
            }
            Ok(())
        })?;
        let numbers = rows.columns.pop().expect("they were added above");
        let field = |name: &str, kind| match step.resolve(name)? {
            name if name.is_empty() => Err(Error::new("a field that it should add has no name")),
            name => Ok(Field::new(name, kind)),
        };
        if self.addcloneflag {
            let flags =
                rows.derive("is_clone", field(&self.cloneflagfield, ValueType::Boolean)?, &[&numbers], |x| {
                    Arc::new(BooleanArray::from_unary(arrays::integers(&x[0]), |number| number > 0))
                })?;
            rows.push(flags);
        }
        if self.addclonenum {
            rows.push(numbers.with_field(field(&self.clonenumfield, ValueType::Integer)?));
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

/// Each row's index with the numbers of its original and its clones.
fn clones(counts: &[i64]) -> Box<dyn Iterator<Item = (u32, i64)> + Send + '_> {
    Box::new(counts.iter().zip(0..).flat_map(|(count, row)| (0..=(*count).max(0)).map(move |number| (row, number))))
}

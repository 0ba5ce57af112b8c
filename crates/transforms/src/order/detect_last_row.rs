use arrow::array::BooleanArray;
use futures::TryStreamExt;

use crate::prelude::*;
use crate::shared::generate::{operate, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<DetectLastRow>(
    &["DetectLastRow"],
    "Identify Last Row",
    "Adds a Boolean field that is true only in the last row.",
);

#[derive(Deserialize)]
struct DetectLastRow {
    resultfieldname: String,
}

impl Transform for DetectLastRow {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.resultfieldname.is_empty() {
            return Err(Error::new("the result field has no name"));
        }
        let rows = step.input()?;
        let fields = with_fields(rows.fields(), [Field::new(step.resolve(&self.resultfieldname)?, ValueType::Boolean)]);
        let rows = operate(rows, "MarkLastRow", fields, |input, mut out| async move {
            let mut input = input.try_filter(|batch| std::future::ready(batch.num_rows() > 0));
            let mut next = input.try_next().await?;
            while let Some(batch) = next {
                next = input.try_next().await?;
                let count = batch.num_rows();
                let marks: BooleanArray = (1..=count).map(|number| Some(next.is_none() && number == count)).collect();
                out.send([batch.columns(), &[Arc::new(marks)]].concat(), count).await;
            }
            Ok(())
        })?;
        Ok(rows.into())
    }
}

use dryhop_document::same_name;

use crate::prelude::*;
use crate::shared::condition::Condition;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<FilterRows>(
    &["FilterRows"],
    "Filter Rows",
    "Keeps the rows that meet a condition, or sends true and false rows to two transforms.

Null equals null and is below every value, except that `<` and `<=` are false for a null on the left. The right side is
converted to the left field's type. Conditions combine from left to right without precedence. The key `CONDITION`
takes the XML of a `<condition>`.",
)
.differences(&[
    "A condition without a field, which Hop silently takes as false, is a warning.",
    "Comparisons ignore the direction that an earlier Sort Rows left on a field.",
]);

#[derive(Deserialize)]
struct FilterRows {
    send_true_to: String,
    send_false_to: String,
    #[serde(rename = "compare/condition")]
    condition: Condition,
}

impl Transform for FilterRows {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let holds = self.condition.evaluate(&mut rows)?;
        rows.columns.iter_mut().for_each(|column| column.field.descending = false);

        let mut sides = Vec::new();
        for (target, wanted) in [(&self.send_true_to, true), (&self.send_false_to, false)] {
            match step.pipeline.transform(target) {
                Ok(_) => sides.push((target.clone(), wanted)),
                Err(unknown) if !target.is_empty() => {
                    step.warn(unknown.with_note("as in Hop, the target is ignored"))?
                }
                Err(_) => {}
            }
        }
        match &sides[..] {
            [] => rows.filter(&holds).map(|()| rows.into()),
            [(yes, _), (no, _)] if same_name(yes, no) => Ok(Output { main: None, targets: vec![(yes.clone(), rows)] }),
            _ => {
                let mut output = Output::default();
                for (mut rows, (target, wanted)) in rows.share(sides.len())?.into_iter().zip(sides) {
                    let holds = rows.expr(&holds)?;
                    rows.filter_where(if wanted { holds } else { !holds })?;
                    output.targets.push((target, rows));
                }
                Ok(output)
            }
        }
    }

    fn is_row_wise(&self) -> bool {
        true
    }

    fn placement(&self, context: &Context) -> Placement {
        let has_target =
            [&self.send_true_to, &self.send_false_to].iter().any(|name| context.pipeline.transform(name).is_ok());
        if has_target { Placement::Routes } else { Placement::RowWise }
    }
}

use arrow::array::{BooleanArray, new_null_array};
use dryhop_engine::Extension;

use crate::prelude::*;
use crate::shared::columns::{equality_keys, has_value};
use crate::shared::distinct::RunStarts;
use crate::shared::generate::{compact, concatenate, take};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<RepeatFields>(
    &["RepeatFields"],
    "Repeat Fields",
    "Adds fields that repeat an earlier value within each run of rows with equal group fields.

`previous` repeats the run's first value, `previous_when_null` the last value that was not null, and
`current_when_indicated` the value of the last row whose indicator field had the given text.",
)
.differences(&["A null indicator is one that does not match. Hop fails on it."]);

#[derive(Deserialize)]
struct RepeatFields {
    #[serde(rename = "group_fields/group_field")]
    group: Vec<String>,
    #[serde(rename = "repeats/field")]
    repeats: Vec<Repeat>,
}

#[derive(Deserialize)]
struct Repeat {
    #[serde(rename = "type")]
    rule: Rule,
    source_field: String,
    target_field: String,
    indicator_field_name: String,
    indicator_value: String,
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Rule {
    Previous,
    PreviousWhenNull,
    CurrentWhenIndicated,
}

impl Transform for RepeatFields {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let group = self.group.iter().map(|name| rows.column(name)).collect::<Result<Vec<_>>>()?;
        let keys = equality_keys(&mut rows, &group)?;
        for repeat in self.repeats.iter().filter(|repeat| !repeat.target_field.is_empty()) {
            let source = rows.column(&step.resolve(&repeat.source_field)?)?;
            let renews = repeat.renews(&mut rows, &source)?;
            let field =
                Field { origin: String::new(), ..source.field.clone().with_name(step.resolve(&repeat.target_field)?) };
            let (mut starts, mut held) = (RunStarts::default(), new_null_array(&field.kind.data_type(), 1));
            let arguments: Vec<_> = [&source, &renews].into_iter().chain(&keys).collect();
            let mut added = rows.extend("RepeatField", &arguments, vec![field], move |x, count| {
                let renews = &starts.of(&x[2..], count)? | arrays::booleans(&x[1]).values();
                let (values, mut latest) = (concatenate(&[Arc::clone(&held)], &x[..1])?, 0);
                let sources = renews.iter().zip(1..).map(|(renews, row)| {
                    latest = if renews { row } else { latest };
                    latest
                });
                let repeated = take(&values, sources.collect::<Vec<u32>>())?;
                held = compact(&values[0].slice(latest as usize, 1));
                Ok(Extension::columns(repeated))
            })?;
            rows.push(added.remove(0));
        }
        Ok(rows.into())
    }
}

impl Repeat {
    /// A Boolean column: whether the row's own value is the one to repeat from here on.
    fn renews(&self, rows: &mut Rows, source: &Column) -> Result<Column> {
        let field = Field::new("renews", ValueType::Boolean);
        match self.rule {
            Rule::Previous => rows.constant(field, &Value::Boolean(false)),
            Rule::PreviousWhenNull => has_value(rows, source),
            Rule::CurrentWhenIndicated => {
                let indicator = rows.column(&rows.context().resolve(&self.indicator_field_name)?)?;
                let (indicator, wanted) = (rows.text(&indicator)?, self.indicator_value.clone());
                rows.derive("is_indicated", field, &[&indicator], move |x| {
                    Arc::new(
                        arrays::strings(&x[0]).iter().map(|text| Some(text == Some(&wanted))).collect::<BooleanArray>(),
                    )
                })
            }
        }
    }
}

use arrow::array::StringViewBuilder;

use crate::prelude::*;
use crate::shared::columns::as_kind;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<NumberRange>(
    &["NumberRange"],
    "Number Range",
    "Adds the name of the range that a number is in.

A range includes its lower bound and not its upper one; an empty bound is open. The names of several ranges are joined
by commas. Null, and a number in no range, get the fallback.",
)
.error_code("NumberRange001")
.differences(&[
    "An input field that does not exist is an error. Hop logs it and hangs.",
    "An error row names the field that failed. Hop leaves that empty.",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct NumberRange {
    input_field: String,
    output_field: String,
    fall_back_value: String,
    #[serde(rename = "rules/rule")]
    rules: Vec<Rule>,
}

#[derive(Deserialize)]
struct Rule {
    lower_bound: Option<f64>,
    upper_bound: Option<f64>,
    value: String,
}

impl Transform for NumberRange {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let input = rows.column(&self.input_field)?;
        let numbers = as_kind(&mut rows, &input, ValueType::Number)?;
        let range = |rule: &Rule| {
            (rule.lower_bound.unwrap_or(f64::MIN)..rule.upper_bound.unwrap_or(f64::MAX), rule.value.clone())
        };
        let (ranges, fallback): (Vec<_>, _) = (self.rules.iter().map(range).collect(), self.fall_back_value.clone());
        let field = Field::new(&self.output_field, ValueType::String).with_size(255, -1);
        let column = rows.derive("number_range", field, &[&numbers], move |x| {
            let (mut results, mut names) = (StringViewBuilder::with_capacity(x[0].len()), String::new());
            for number in arrays::numbers(&x[0]) {
                names.clear();
                for (_, name) in ranges.iter().filter(|(range, _)| number.is_some_and(|number| range.contains(&number)))
                {
                    names.extend([if names.is_empty() { "" } else { "," }, name]);
                }
                results.append_value(if names.is_empty() { &fallback } else { &names });
            }
            Arc::new(results.finish())
        })?;
        rows.push(column);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

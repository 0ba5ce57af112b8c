use arrow::array::BooleanArray;
use dryhop_document::same_name;

use crate::prelude::*;
use crate::shared::columns::{choose, only_where, place, remove_at};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Coalesce>(
    &["Coalesce"],
    "Coalesce Fields",
    "Sets fields to the first of several input fields that is not null.

A result takes the place of a field of its name. Without a type it has that of its inputs: the widest if they are
numbers or dates, and String if they differ otherwise.",
);

#[derive(Deserialize)]
struct Coalesce {
    #[serde(rename = "fields/field")]
    results: Vec<FirstOf>,
    empty_is_null: bool,
}

#[derive(Deserialize)]
struct FirstOf {
    name: String,
    #[serde(rename = "type")]
    kind: ValueType,
    remove: bool,
    /// Names, separated by commas.
    input: String,
}

impl Transform for Coalesce {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut results, mut removed) = (Vec::new(), Vec::new());
        for result in &self.results {
            let name = Some(step.resolve(&result.name)?)
                .filter(|name| !name.is_empty())
                .ok_or_else(|| Error::new("a result has no name"))?;
            let mut inputs = Vec::new();
            for input in result.input.split(',').map(str::trim).filter(|input| !input.is_empty()) {
                let at = rows.position(input)?;
                removed.extend((result.remove && !same_name(input, &name)).then_some(at));
                inputs.push(rows.columns[at].clone());
            }
            let common = inputs.iter().map(|input| input.field.kind).reduce(wider).unwrap_or_default();
            results.push(self.first_of(
                &mut rows,
                &inputs,
                Field::new(name, result.kind.or(common).or(ValueType::String)),
            )?);
        }
        remove_at(&mut rows.columns, &removed);
        for result in results {
            let at = rows.find(&result.field.name);
            place(&mut rows, at, result);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl Coalesce {
    fn first_of(&self, rows: &mut Rows, inputs: &[Column], field: Field) -> Result<Column> {
        let mut result = rows.constant(field.clone(), &Value::Null)?;
        for (nth, input) in inputs.iter().enumerate() {
            let skips_empty: Vec<_> =
                inputs.iter().map(|input| self.empty_is_null && input.field.kind == ValueType::String).collect();
            let is_first = rows.derive(
                "is_first",
                Field::new("first", ValueType::Boolean),
                &Vec::from_iter(&inputs[..=nth]),
                move |x| {
                    let counts = |at: usize, row| {
                        x[at].is_valid(row) && !(skips_empty[at] && arrays::strings(&x[at]).value(row).is_empty())
                    };
                    Arc::new(
                        (0..x[0].len())
                            .map(|row| Some((0..=nth).position(|at| counts(at, row)) == Some(nth)))
                            .collect::<BooleanArray>(),
                    )
                },
            )?;
            // Only the value that is used has to be convertible.
            let used = only_where(rows, input, &is_first)?;
            let converted = rows.convert(&used, field.clone())?;
            result = choose(rows, &is_first, &converted, &result)?;
        }
        Ok(result)
    }
}

fn wider(one: ValueType, other: ValueType) -> ValueType {
    use ValueType as T;
    match (one, other) {
        _ if one == other => one,
        (T::BigNumber, kind) | (kind, T::BigNumber) if kind.is_numeric() => T::BigNumber,
        _ if one.is_numeric() && other.is_numeric() => T::Number,
        _ if one.is_temporal() && other.is_temporal() => T::Timestamp,
        _ => T::String,
    }
}

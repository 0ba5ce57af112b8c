use std::hash::Hash;

use arrow::array::{BooleanArray, Int64Array};
use dryhop_document::same_name;
use dryhop_values::is_null;
use foldhash::HashMap;
use indexmap::IndexMap;

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SwitchCase>(
    &["SwitchCase"],
    "Switch / Case",
    "Sends each row to the transforms whose case its field matches, or else to the default one.

The field is converted to the cases' type, and case matters. An empty case matches null. With `use_contains` the first
case that the text contains wins. Rows that match nothing are dropped if there is no default.",
);

#[derive(Deserialize)]
struct SwitchCase {
    fieldname: String,
    case_value_type: ValueType,
    case_value_format: String,
    case_value_decimal: String,
    case_value_group: String,
    #[serde(rename = "cases/case")]
    cases: Vec<Case>,
    default_target_transform: String,
    use_contains: bool,
}

#[derive(Deserialize)]
struct Case {
    value: String,
    target_transform: String,
}

/// Of the rows that no case matches.
const DEFAULT: i64 = -1;

/// For each row, the first case that equals it.
fn first_equal<T: Hash + Eq>(
    cases: impl Iterator<Item = Option<T>>,
    values: impl Iterator<Item = Option<T>>,
) -> Vec<i64> {
    let mut places = HashMap::default();
    for (case, at) in cases.zip(0..) {
        places.entry(case).or_insert(at);
    }
    values.map(|value| places.get(&value).copied().unwrap_or(DEFAULT)).collect()
}

fn match_cases(cases: &ArrayRef, values: &ArrayRef, kind: ValueType, contains: bool) -> Vec<i64> {
    fn texts(array: &ArrayRef, kind: ValueType) -> impl Iterator<Item = Option<&str>> {
        let nulls = is_null(array, kind);
        arrays::strings(array).iter().enumerate().map(move |(row, text)| text.filter(|_| !nulls.value(row)))
    }
    match kind {
        ValueType::Integer => first_equal(arrays::integers(cases).iter(), arrays::integers(values).iter()),
        ValueType::Date => first_equal(arrays::dates(cases).iter(), arrays::dates(values).iter()),
        ValueType::Timestamp => first_equal(arrays::timestamps(cases).iter(), arrays::timestamps(values).iter()),
        ValueType::Boolean => first_equal(arrays::booleans(cases).iter(), arrays::booleans(values).iter()),
        ValueType::Binary => first_equal(arrays::binaries(cases).iter(), arrays::binaries(values).iter()),
        ValueType::Number => {
            let bits = |number: Option<f64>| number.map(f64::to_bits);
            first_equal(arrays::numbers(cases).iter().map(bits), arrays::numbers(values).iter().map(bits))
        }
        _ if contains => {
            let cases: Vec<_> = texts(cases, kind).collect();
            let matches =
                |value: Option<&str>, case: Option<&str>| value.zip(case).map_or(value == case, |(v, c)| v.contains(c));
            texts(values, kind)
                .map(|value| cases.iter().position(|&case| matches(value, case)).map_or(DEFAULT, |at| at as i64))
                .collect()
        }
        _ => first_equal(texts(cases, kind), texts(values, kind)),
    }
}

impl Transform for SwitchCase {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let kind = self.case_value_type.or(ValueType::String);
        if self.use_contains && !kind.is_textual() {
            return Err(Error::new(format!("'contains' needs String cases, not {kind}")));
        }
        let field = Field::new(&self.fieldname, kind).with_mask(&self.case_value_format);
        let field = field.with_symbols(&self.case_value_decimal, &self.case_value_group, "");
        let values =
            self.cases.iter().map(|case| Ok(Value::parse(&case.value, &field)?)).collect::<Result<Vec<_>>>()?;
        let cases = Value::array(kind, &values);

        // Equal cases are all taken, so each is known by the first of them.
        let firsts = match_cases(&cases, &cases, kind, false);
        let routes = self.cases.iter().map(|case| &case.target_transform).zip(firsts);
        let default = Some((&self.default_target_transform, DEFAULT)).filter(|(target, _)| !target.is_empty());
        let mut targets: IndexMap<&String, Vec<bool>> = IndexMap::new();
        for (target, case) in routes.chain(default) {
            match step.next_transforms.iter().find(|next| same_name(next, target)) {
                Some(next) => {
                    targets.entry(next).or_insert_with(|| vec![false; values.len() + 1])[(case + 1) as usize] = true
                }
                None if case == DEFAULT => {}
                None => return Err(Error::new(format!("no enabled hop leads to '{target}', the target of a case"))),
            }
        }

        let switch = rows.column(&self.fieldname)?;
        let switch = rows.convert(&switch, field)?;
        let contains = self.use_contains;
        let case = rows.derive("case", Field::new("case", ValueType::Integer), &[&switch], move |columns| {
            Arc::new(Int64Array::from(match_cases(&cases, &columns[0], kind, contains)))
        })?;
        let mut output = Output::default();
        if targets.is_empty() {
            rows.discard();
            return Ok(output);
        }
        for (mut rows, (target, takes)) in rows.share(targets.len())?.into_iter().zip(targets) {
            let taken =
                rows.derive("takes_case", Field::new("taken", ValueType::Boolean), &[&case], move |columns| {
                    Arc::new(BooleanArray::from_unary(arrays::integers(&columns[0]), |case| takes[(case + 1) as usize]))
                })?;
            rows.filter(&taken)?;
            output.targets.push((target.clone(), rows));
        }
        Ok(output)
    }

    fn is_row_wise(&self) -> bool {
        true
    }

    fn placement(&self, _: &Context) -> Placement {
        Placement::Routes
    }
}

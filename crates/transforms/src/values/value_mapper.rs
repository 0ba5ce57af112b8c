use arrow::array::{BooleanArray, UInt32Array};
use dryhop_values::Key;

use crate::prelude::*;
use crate::shared::columns::{as_kind, choose, only_where, place};
use crate::shared::generate::take;
use crate::shared::key_table::KeyTable;
use crate::shared::strings::utf16_len;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ValueMapper>(
    &["ValueMapper"],
    "Value Mapper",
    "Maps the values of a field to others, in place or into a new field.

An empty source value stands for null. A value that is not listed gets the default, stays or becomes null, as
`keep_original_value_on_non_match` says; unless that is set, it stays only when mapped in place without a default.
Targets and the default take variables; sources do not.",
)
.differences(&[
    "Mapping in place to another type gives the field that type. In Hop it keeps the old one, which its values no longer have.",
]);

#[derive(Deserialize)]
struct ValueMapper {
    field_to_use: String,
    target_field: String,
    target_type: ValueType,
    non_match_default: String,
    keep_original_value_on_non_match: Option<bool>,
    #[serde(rename = "fields/field")]
    pairs: Vec<Pair>,
}

#[derive(Deserialize)]
struct Pair {
    source_value: String,
    target_value: String,
    empty_string_equals_null: bool,
}

impl Transform for ValueMapper {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.pairs.iter().filter(|pair| pair.source_value.is_empty()).count() > 1 {
            return Err(Error::new("only one source value may be empty"));
        }
        let mut rows = step.input()?;
        let at = rows.position(&self.field_to_use)?;
        let (source, in_place) = (rows.columns[at].clone(), self.target_field.is_empty());
        let field = self.field(&source.field);
        let keeps = self.keep_original_value_on_non_match.unwrap_or(in_place && self.non_match_default.is_empty());

        let read = |text: &str, kind| Value::parse(text, &Field::new("", kind).with_mask("")).map_err(Error::from);
        let target = |text: &str, empty_is_null| match step.resolve(text)? {
            text if text.is_empty() && empty_is_null => Ok(Value::Null),
            text => read(&text, field.kind),
        };
        let source_of = |pair: &Pair| {
            if pair.source_value.is_empty() { Ok(Value::Null) } else { read(&pair.source_value, source.field.kind) }
        };
        let sources = self.pairs.iter().map(source_of).collect::<Result<Vec<_>>>()?;
        let (key, mut table) = (Key::for_equality(&Field::new("", source.field.kind))?, KeyTable::default());
        let numbers = table.insert(&[key.apply(&Value::array(source.field.kind, &sources))], sources.len())?;
        // By the number of a source; the default comes last.
        let mut targets =
            vec![if keeps { Value::Null } else { target(&self.non_match_default, true)? }; table.count() + 1];
        for (pair, number) in self.pairs.iter().zip(numbers) {
            targets[number as usize] = target(&pair.target_value, pair.empty_string_equals_null)?;
        }
        let (targets, default) = (Value::array(field.kind, &targets), table.count() as i64);

        let found = rows.derive("find", Field::new("entry", ValueType::Integer), &[&source], move |x| {
            let numbers =
                table.find(&[key.apply(&x[0])], x[0].len()).expect("keys of one type").into_iter().enumerate();
            let entries = numbers.map(|(row, number)| number.map(i64::from).or(x[0].is_valid(row).then_some(default)));
            Arc::new(entries.collect::<arrow::array::Int64Array>())
        })?;
        let mut mapped = rows.derive("map", field.clone(), &[&found], move |x| {
            let entries: UInt32Array = arrays::integers(&x[0]).unary(|entry| entry as u32);
            take(std::slice::from_ref(&targets), entries).expect("entries of the table").remove(0)
        })?;
        if keeps {
            let is_unlisted =
                rows.derive("is_unlisted", Field::new("unlisted", ValueType::Boolean), &[&found], move |x| {
                    Arc::new(
                        arrays::integers(&x[0])
                            .iter()
                            .map(|entry| Some(entry == Some(default)))
                            .collect::<BooleanArray>(),
                    )
                })?;
            let unlisted = only_where(&mut rows, &source, &is_unlisted)?;
            let kept = as_kind(&mut rows, &unlisted, field.kind)?.with_field(field);
            mapped = choose(&mut rows, &is_unlisted, &kept, &mapped)?;
        }
        place(&mut rows, in_place.then_some(at), mapped);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl ValueMapper {
    fn field(&self, source: &Field) -> Field {
        let kind = self.target_type.or(ValueType::String);
        if self.target_field.is_empty() && kind == source.kind {
            return source.clone();
        }
        let texts = self.pairs.iter().map(|pair| &pair.target_value).chain([&self.non_match_default]);
        let longest =
            texts.map(|text| utf16_len(text) as i32).max().filter(|longest| *longest > 0 && kind == ValueType::String);
        Field::new(if self.target_field.is_empty() { &source.name } else { &self.target_field }, kind)
            .with_size(longest.unwrap_or(-1), -1)
    }
}

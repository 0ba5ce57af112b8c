use dryhop_engine::{Batches, batches_from};

use super::lookup_table::look_up;
use crate::prelude::*;
use crate::shared::columns::{as_kind, equality_keys, hash_keys};
use crate::shared::java_text::java_text;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<StreamLookup>(
    &["StreamLookup"],
    "Stream Lookup",
    "Adds to each row the values of the row with the same keys in a second input.

Of duplicate keys the last wins, and null matches null. Keys are converted to the type of the lookup's keys and
compared exactly; with `sorted_list` their case setting counts. A default is used only where no row matches. A Date
default is written like `1/31/24, 3:04 PM`. A second input beyond the memory limit is [spilled](../scaling.md).",
)
.no_effect(&["input_sorted", "integer_pair"])
.differences(&[
    "A default is read as the type of the field that it fills. Hop reads it as the type given beside it, and fails later \
     if the two differ.",
    "A default that cannot be read is null, as in Hop, but with a warning.",
    "The BigNumbers 1.0 and 1.00 are one key, as are null and the empty String.",
]);

#[derive(Deserialize)]
struct StreamLookup {
    from: String,
    preserve_memory: bool,
    sorted_list: bool,
    #[serde(rename = "lookup/key")]
    keys: Vec<KeyPair>,
    #[serde(rename = "lookup/value")]
    values: Vec<Returned>,
}

#[derive(Deserialize)]
struct KeyPair {
    /// In the main input.
    name: String,
    /// In the lookup.
    field: String,
}

#[derive(Deserialize)]
struct Returned {
    name: String,
    rename: String,
    default: String,
    #[serde(rename = "type")]
    default_kind: ValueType,
}

impl Transform for StreamLookup {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        if self.keys.is_empty() {
            return Err(Error::new("it has no keys to look up"));
        }
        let mut lookup = step.input_from(self.from.trim())?;
        let mut rows = step.input()?;
        let (mut known, mut sought) = (Vec::new(), Vec::new());
        for pair in &self.keys {
            let (key, column) = (lookup.column(&pair.field)?, rows.column(&pair.name)?);
            let column = match (column.field.kind, key.field.kind) {
                (kind @ (ValueType::Integer | ValueType::Number), ValueType::String) => {
                    rows.derive("java_text", key.field.clone(), &[&column], move |x| Arc::new(java_text(&x[0], kind)))?
                }
                (_, kind) => as_kind(&mut rows, &column, kind)?,
            };
            sought.push(column.with_field(key.field.clone()));
            known.push(key);
        }
        let keys_of = if self.preserve_memory && self.sorted_list { equality_keys } else { hash_keys };
        let (sought, mut layout) = (keys_of(&mut rows, &sought)?, keys_of(&mut lookup, &known)?);
        let (mut fields, mut defaults) = (Vec::new(), Vec::new());
        for value in &self.values {
            let column = lookup.column(&value.name)?;
            let name = if value.rename.is_empty() { &value.name } else { &value.rename };
            fields.push(Field { origin: String::new(), ..column.field.clone().with_name(name) });
            defaults.push(Value::array(column.field.kind, [&value.default(step, column.field.kind)?]));
            layout.push(column);
        }
        lookup.columns = layout;
        let (context, width) = (step.context.clone(), sought.len());
        let body =
            move |keys, mut sides: Vec<Batches>| batches_from(look_up(context, keys, sides.remove(0), width, defaults));
        for column in rows.annotate("Lookup", &Vec::from_iter(&sought), vec![lookup], fields, body)? {
            rows.push(column);
        }
        Ok(rows.into())
    }

    fn is_row_wise(&self) -> bool {
        true
    }

    fn placement(&self, _: &Context) -> Placement {
        Placement::LooksUp(self.from.trim().to_owned())
    }
}

impl Returned {
    fn default(&self, context: &Context, kind: ValueType) -> Result<Value> {
        let text = context.resolve(&self.default)?;
        let value = match kind {
            ValueType::Boolean if self.default_kind == kind || !text.is_empty() => {
                Some(Value::Boolean(text.eq_ignore_ascii_case("y") || text.eq_ignore_ascii_case("true")))
            }
            _ if text.is_empty() => Some(Value::Null),
            ValueType::Integer => text.parse().ok().map(Value::Integer),
            ValueType::Number => text.trim().parse().ok().map(Value::Number),
            ValueType::Date => {
                let short = Field { date_lenient: true, ..Field::new("", kind).with_mask("M/d/yy, h:mm a") };
                Value::parse(&text.replace('\u{202f}', " "), &short).ok()
            }
            _ => Value::parse(&text, &Field::new("", kind)).ok(),
        };
        let unreadable = || {
            Error::new(format!("the default '{text}' is not a {kind}, so it is null, as in Hop")).in_field(&self.name)
        };
        value.map_or_else(|| context.warn(unreadable()).map(|()| Value::Null), Ok)
    }
}

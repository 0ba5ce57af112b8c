use dryhop_engine::Extension;

use crate::prelude::*;
use crate::shared::columns::input_or_one_row;
use crate::shared::java_random::JavaRandom;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<RandomValue>(
    &["RandomValue"],
    "Generate Random Value",
    "Adds random numbers, texts, UUIDs or message authentication codes.

A seed gives the same numbers, integers and strings as in Hop. UUIDs and codes come from a secure generator and take no
seed. With no hop leading to it, it gives one row.",
);

#[derive(Deserialize)]
struct RandomValue {
    seed: String,
    #[serde(rename = "fields/field")]
    fields: Vec<RandomField>,
}

#[derive(Deserialize)]
struct RandomField {
    name: String,
    #[serde(rename = "type")]
    kind: Kind,
}

#[derive(Clone, Copy, Deserialize)]
enum Kind {
    #[serde(rename = "")]
    None,
    #[serde(rename = "random number")]
    Number,
    #[serde(rename = "random integer")]
    Integer,
    #[serde(rename = "random string")]
    Text,
    #[serde(rename = "random uuid", alias = "random uuid4")]
    Uuid,
    #[serde(rename = "random machmacmd5")]
    HmacMd5,
    #[serde(rename = "random machmacsha1")]
    HmacSha1,
    #[serde(rename = "random machmacsha256")]
    HmacSha256,
    #[serde(rename = "random machmacsha384")]
    HmacSha384,
    #[serde(rename = "random machmacsha512")]
    HmacSha512,
}

impl Kind {
    fn field(self, name: &str) -> Field {
        let (kind, length, precision) = match self {
            Self::None => (ValueType::String, -1, -1),
            Self::Number => (ValueType::Number, 10, 5),
            Self::Integer => (ValueType::Integer, 10, 0),
            Self::Text => (ValueType::String, 13, 0),
            Self::Uuid => (ValueType::String, 36, 0),
            _ => (ValueType::String, 100, 0),
        };
        Field::new(name, kind).with_size(length, precision)
    }

    fn draw(self, random: &mut JavaRandom) -> Value {
        // A code under a key that is thrown away is as good as random bytes.
        let code = |bytes: usize| Value::String(hex::encode(&rand::random::<[u8; 64]>()[..bytes]));
        match self {
            Self::None => Value::Null,
            Self::Number => Value::Number(random.double()),
            Self::Integer => Value::Integer(random.int()),
            Self::Text => {
                Value::String(bigdecimal::num_bigint::BigUint::from(random.long().unsigned_abs()).to_str_radix(32))
            }
            Self::Uuid => Value::String(uuid::Uuid::new_v4().to_string()),
            Self::HmacMd5 => code(16),
            Self::HmacSha1 => code(20),
            Self::HmacSha256 => code(32),
            Self::HmacSha384 => code(48),
            Self::HmacSha512 => code(64),
        }
    }
}

impl Transform for RandomValue {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = input_or_one_row(step)?;
        let mut random = JavaRandom::new(step.resolve_integer("the seed", &self.seed)?.unwrap_or_else(rand::random));
        let fields: Vec<_> = self.fields.iter().map(|field| field.kind.field(&field.name)).collect();
        let kinds: Vec<_> = self.fields.iter().zip(&fields).map(|(random, field)| (random.kind, field.kind)).collect();
        let added = rows.extend("RandomValues", &[], fields, move |_, count| {
            // Drawn row by row, which is the order that a seed fixes.
            let drawn: Vec<_> =
                kinds.iter().cycle().take(count * kinds.len()).map(|(kind, _)| kind.draw(&mut random)).collect();
            let column = |(at, (_, kind)): (usize, &(Kind, ValueType))| {
                Value::array(*kind, drawn.iter().skip(at).step_by(kinds.len()))
            };
            Ok(Extension::columns(kinds.iter().enumerate().map(column).collect()))
        })?;
        added.into_iter().for_each(|column| rows.push(column));
        Ok(rows.into())
    }
}

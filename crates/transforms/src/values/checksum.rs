use arrow::array::{BinaryArray, Int64Array, StringViewArray};

use crate::prelude::*;
use crate::shared::columns::{Named, named_or_all};
use crate::shared::digest::Checksum;
use crate::shared::java_text::java_text;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<AddChecksum>(
    &["CheckSum"],
    "Add A Checksum",
    "Adds a CRC32, Adler-32, MD5 or SHA checksum of the listed fields, or of all.

Values count as Java prints them, without their mask, in UTF-8. Nulls are left out, separator and all; a row of only
nulls has a null checksum. The result type `string` is the bytes in decimal, joined by `-`.",
);

#[derive(Deserialize)]
struct AddChecksum {
    #[serde(rename = "fields/field")]
    fields: Vec<Named>,
    #[serde(rename = "resultfieldName")]
    result: String,
    checksumtype: String,
    #[serde(rename = "resultType")]
    form: Form,
    separator: String,
    prefix: String,
    suffix: String,
}

#[derive(Clone, Copy, Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum Form {
    #[serde(alias = "")]
    String,
    Hexadecimal,
    Binary,
}

impl Transform for AddChecksum {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let checksum = Checksum::named(&self.checksumtype)
            .ok_or_else(|| Error::new(format!("there is no checksum '{}'", self.checksumtype)))?;
        if self.result.is_empty() {
            return Err(Error::new("the result field has no name"));
        }
        let (mut rows, form, name) = (step.input()?, self.form, step.resolve(&self.result)?);
        let field = match form {
            _ if checksum.is_integer() => Field::new(name, ValueType::Integer),
            Form::Binary => {
                Field::new(name, ValueType::Binary).with_size(if checksum == Checksum::Md5 { 16 } else { -1 }, -1)
            }
            _ => Field::new(name, ValueType::String),
        };
        let mut columns = named_or_all(&mut rows, &self.fields)?;
        if columns.is_empty() {
            columns.push(rows.constant(Field::new("", ValueType::String), &Value::Null)?);
        }
        let kinds: Vec<_> = columns.iter().map(|column| column.field.kind).collect();
        let [separator, prefix, suffix] =
            [step.resolve(&self.separator)?, step.resolve(&self.prefix)?, step.resolve(&self.suffix)?];
        let column = rows.derive("checksum", field, &Vec::from_iter(&columns), move |x| {
            let bytes_of = |(values, kind): (&ArrayRef, &ValueType)| match kind {
                ValueType::Binary => arrays::binaries(values).iter().collect(),
                _ => java_text(values, *kind).to_binary_view(),
            };
            let values: Vec<_> = x.iter().zip(&kinds).map(bytes_of).collect();
            let messages = (0..x[0].len()).map(|row| {
                let present: Vec<_> =
                    values.iter().filter(|values| values.is_valid(row)).map(|values| values.value(row)).collect();
                let has_content = !(present.is_empty() && prefix.is_empty() && suffix.is_empty());
                has_content
                    .then(|| [prefix.as_bytes(), &present.join(separator.as_bytes()), suffix.as_bytes()].concat())
            });
            digest(messages, checksum, form)
        })?;
        rows.push(column);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

fn digest(messages: impl Iterator<Item = Option<Vec<u8>>>, checksum: Checksum, form: Form) -> ArrayRef {
    if checksum.is_integer() {
        return Arc::new(messages.map(|message| Some(checksum.integer(&message?))).collect::<Int64Array>());
    }
    let sums = messages.map(|message| Some(checksum.bytes(&message?)));
    let decimal = |sum: Vec<u8>| sum.iter().map(u8::to_string).collect::<Vec<_>>().join("-");
    match form {
        Form::Binary => Arc::new(sums.collect::<BinaryArray>()),
        Form::Hexadecimal => Arc::new(sums.map(|sum| sum.map(hexadecimal)).collect::<StringViewArray>()),
        Form::String => Arc::new(sums.map(|sum| sum.map(decimal)).collect::<StringViewArray>()),
    }
}

/// `hex::encode` goes character by character, which takes longer than the digest.
fn hexadecimal(sum: Vec<u8>) -> String {
    let mut digits = vec![0; sum.len() * 2];
    hex::encode_to_slice(sum, &mut digits).expect("two digits for each byte");
    String::from_utf8(digits).expect("digits are ASCII")
}

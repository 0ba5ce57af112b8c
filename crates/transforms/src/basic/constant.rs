use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<AddConstants>(
    &["Constant"],
    "Add Constants",
    "Adds fields that have the same value in every row.

The format and symbols say how a Number or Date is written here. The format stays with the field, but the symbols do not. As in Hop,
variables are not resolved: use Get Variables.",
)
.differences(&[
    "Each field is read with its own format and symbols. Hop carries them over from the field before.",
    "A Number with text after it is an error. Hop takes the digits and drops the rest.",
]);

#[derive(Deserialize)]
struct AddConstants {
    #[serde(rename = "fields/field")]
    fields: Vec<Constant>,
}

#[derive(Deserialize)]
struct Constant {
    #[serde(rename = "")]
    spec: FieldSpec,
    #[serde(rename = "nullif")]
    text: String,
    set_empty_string: bool,
}

impl Transform for AddConstants {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        for constant in self.fields.iter().filter(|constant| !constant.spec.name.is_empty()) {
            let FieldSpec { name, kind, length, precision, format, .. } = &constant.spec;
            let field = Field::new(name, kind.or(ValueType::String)).with_size(*length, *precision).with_mask(format);
            let column = rows.constant(field, &constant.value().map_err(|error| error.in_field(name))?)?;
            rows.push(column);
        }
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl Constant {
    fn value(&self) -> Result<Value> {
        let (text, format) = (self.text.as_str(), self.spec.field());
        let not_a_literal = || Error::new(format!("cannot read '{text}' as {}", format.kind));
        Ok(match self.spec.kind {
            _ if self.set_empty_string && format.kind.is_textual() => Value::String(String::new()),
            ValueType::None => return Err(Error::new("the constant has no type")),
            _ if self.set_empty_string || text.is_empty() => Value::Null,
            ValueType::Integer => Value::Integer(text.parse().map_err(|_| not_a_literal())?),
            ValueType::BigNumber if text.contains(',') => return Err(not_a_literal()),
            ValueType::BigNumber => Value::parse(text, &Field::new("", ValueType::BigNumber))?,
            ValueType::Boolean => Value::Boolean(text.eq_ignore_ascii_case("y") || text.eq_ignore_ascii_case("true")),
            _ => Value::parse(text, &Field { date_lenient: true, ..format })?,
        })
    }
}

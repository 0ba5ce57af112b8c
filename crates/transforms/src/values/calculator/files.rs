//! Functions of the file that operand A names.

use dryhop_engine::Context;
use futures::TryStreamExt;

use super::text::is_well_formed;
use crate::prelude::*;
use crate::shared::digest::Checksum;
use crate::shared::generate::operate;

#[derive(Clone, Copy)]
pub enum FileFunction {
    Checksum(Checksum),
    Content,
    IsXml,
    Encoding,
}

impl FileFunction {
    pub fn find(code: &str) -> Option<Self> {
        match code {
            "LOAD_FILE_CONTENT_BINARY" => Some(Self::Content),
            "CHECK_XML_FILE_WELL_FORMED" => Some(Self::IsXml),
            "GET_FILE_ENCODING" => Some(Self::Encoding),
            _ => Checksum::named(code).map(Self::Checksum),
        }
    }

    pub fn result(self) -> ValueType {
        match self {
            Self::Checksum(checksum) if checksum.is_integer() => ValueType::Integer,
            Self::Checksum(_) | Self::Encoding => ValueType::String,
            Self::Content => ValueType::Binary,
            Self::IsXml => ValueType::Boolean,
        }
    }

    /// Gives the rows anew, and the results as a column outside their layout.
    pub fn apply(self, mut rows: Rows, names: Column, must_exist: bool) -> Result<(Rows, Column)> {
        let (context, mut fields) = (rows.context().clone(), rows.fields());
        fields.push(Field::new("result", self.result()));
        rows.columns.push(names);
        let mut rows = operate(rows, "ReadFiles", fields, move |mut input, mut out| async move {
            while let Some(batch) = input.try_next().await? {
                let mut columns = batch.columns().to_vec();
                let names = columns.pop().expect("they were added above");
                let mut results = Vec::new();
                for name in arrays::strings(&names) {
                    results.push(self.of(read(&context, name, must_exist).await?.as_deref()));
                }
                columns.push(Value::array(self.result(), &results));
                out.send(columns, results.len()).await;
            }
            Ok(())
        })?;
        let results = rows.columns.pop().expect("they were added above");
        Ok((rows, results))
    }

    fn of(self, content: Option<&[u8]>) -> Value {
        match (self, content) {
            (Self::Checksum(sum), _) if sum.is_integer() => {
                Value::Integer(content.map_or(0, |bytes| sum.integer(bytes)))
            }
            (Self::IsXml, _) => Value::Boolean(content.is_some_and(is_well_formed)),
            (_, None) => Value::Null,
            (Self::Checksum(sum), Some(bytes)) => Value::String(hex::encode(sum.bytes(bytes))),
            (Self::Content, Some(bytes)) => Value::Binary(bytes.to_vec()),
            // Hop looks at the first 4 KB, and calls whatever it does not know UTF-8.
            (Self::Encoding, Some([0xff, 0xfe, ..])) => Value::String("UTF-16LE".into()),
            (Self::Encoding, Some([0xfe, 0xff, ..])) => Value::String("UTF-16BE".into()),
            (Self::Encoding, Some(bytes)) if bytes[..bytes.len().min(4096)].is_ascii() => {
                Value::String("US-ASCII".into())
            }
            (Self::Encoding, Some(_)) => Value::String("UTF-8".into()),
        }
    }
}

async fn read(context: &Context, name: Option<&str>, must_exist: bool) -> Result<Option<bytes::Bytes>> {
    match name {
        Some(name) if must_exist || context.storage().stat(name).await?.is_some() => {
            context.storage().read(name).await.map(Some)
        }
        _ => Ok(None),
    }
}

use std::io::Read;

use dryhop_text::TextEncoding;

use super::collector::Target;
use super::documents::{Document, DocumentRows, DocumentSettings, Reading, Source, read_text};
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::FileEntry;

/// What one cell of Arrow holds.
const MAX_BYTES: u64 = i32::MAX as u64;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<LoadFileContent>(
    &["LoadFileInput"],
    "Load File Content In Memory",
    "Gives a row for each file, with its whole content as text or bytes, or its size. A file may have 2 GiB.",
)
.differences(&[
    "Bytes that are not valid in the encoding are an error, and a byte-order mark is dropped.",
    "The extra field for the size is added. Hop forgets that setting.",
]);

#[derive(Deserialize)]
struct LoadFileContent {
    #[serde(rename = "")]
    documents: DocumentSettings,
    #[serde(rename = "files/file")]
    files: Vec<FileEntry>,
    #[serde(rename = "fields/field")]
    fields: Vec<ContentField>,
    encoding: String,
    #[serde(rename = "DynamicFilenameField")]
    filename_field: String,
    #[serde(rename = "IsIgnoreMissingPath")]
    ignores_missing: bool,
}

#[derive(Deserialize)]
struct ContentField {
    #[serde(rename = "")]
    spec: FieldSpec,
    element_type: String,
    repeat: bool,
}

impl Transform for LoadFileContent {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut input = if self.documents.from_field { step.input()? } else { DocumentSettings::no_input(step)? };
        let source = match self.documents.from_field.then(|| input.position(&self.filename_field)).transpose()? {
            Some(column) => Source::Names { column, may_be_missing: self.ignores_missing },
            None => {
                let entry = |entry: &FileEntry| FileEntry {
                    file_required: entry.file_required && !self.ignores_missing,
                    ..entry.clone()
                };
                Source::List { entries: self.files.iter().map(entry).collect(), may_be_empty: true }
            }
        };
        let target = |field: &ContentField| {
            Ok(Target {
                field: field.spec.field().with_name(step.resolve(&field.spec.name)?),
                trim: field.spec.trim_type,
                repeats: field.repeat,
            })
        };
        let targets = self.fields.iter().map(target).collect::<Result<Vec<_>>>()?;
        let wanted: Vec<_> =
            self.fields.iter().map(|field| (field.element_type != "size").then_some(field.spec.kind)).collect();
        let encoding = TextEncoding::named(&step.resolve(&self.encoding)?)?;
        let read = Box::new(move |context: &Context, document: Document, rows: &mut DocumentRows| {
            let Document::File(file) = document else { return Ok(()) };
            let cell = |content: &Option<ValueType>| match content {
                None => Ok(Value::Integer(file.size as i64)),
                Some(_) if file.size > MAX_BYTES => {
                    Err(Error::new("the file is larger than the 2 GiB that a field holds"))
                }
                Some(ValueType::Binary) => {
                    let mut bytes = Vec::new();
                    document.open_raw(context)?.bytes.take(MAX_BYTES).read_to_end(&mut bytes)?;
                    Ok(Value::Binary(bytes))
                }
                Some(_) => {
                    read_text(encoding.decode(document.open_raw(context)?.bytes)?.0.take(MAX_BYTES)).map(Value::String)
                }
            };
            for value in wanted.iter().map(cell).collect::<Result<Vec<_>>>()? {
                if let Value::String(text) = &value { rows.cells.text(text) } else { rows.cells.value(value) }
            }
            rows.end_row().map(drop)
        });
        Ok(self.documents.lower(step, input, Reading { source, targets, error_code: "", read, shortcut: None })?.into())
    }
}

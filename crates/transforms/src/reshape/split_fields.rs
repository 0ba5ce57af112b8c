use std::borrow::Cow;

use arrow::array::StringViewBuilder;
use dryhop_engine::Extension;

use crate::prelude::*;
use crate::shared::columns::{read_pieces, string_position};
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<SplitFields>(
    &["FieldSplitter"],
    "Split Fields",
    "Cuts a String at a delimiter into typed fields, which take its place.

Pieces go to the fields by position or, if the first field has an id, by the id that they start with. A delimiter
within enclosures does not cut; the enclosures stay unless the variable `HOP_SPLIT_FIELDS_REMOVE_ENCLOSURE` is set.",
)
.differences(&["Text after an enclosure that is never closed is the last piece. Hop drops it."]);

#[derive(Deserialize)]
struct SplitFields {
    splitfield: String,
    delimiter: String,
    enclosure: String,
    escape_string: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Piece>,
}

#[derive(Deserialize)]
struct Piece {
    #[serde(rename = "")]
    spec: FieldSpec,
    id: String,
    #[serde(rename = "idrem")]
    removes_id: bool,
    nullif: String,
    ifnull: String,
    trimtype: Trim,
}

impl Transform for SplitFields {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let by_id = !self.fields.first().ok_or_else(|| Error::new("it has no fields to split into"))?.id.is_empty();
        let mut rows = step.input()?;
        let at = string_position(&mut rows, &self.splitfield)?;
        let texts = rows.text(&rows.columns[at].clone())?;
        let splitter = Splitter {
            delimiter: step.resolve(&self.delimiter)?,
            enclosure: step.resolve(&self.enclosure)?,
            escape: step.resolve(&self.escape_string)?,
            removes_enclosure: step.variables.flag("HOP_SPLIT_FIELDS_REMOVE_ENCLOSURE"),
        };
        let ids: Vec<_> = self
            .fields
            .iter()
            .map(|field| (field.id.clone(), if field.removes_id { field.id.len() } else { 0 }))
            .collect();
        let raw = self.fields.iter().map(|field| Field::new(&field.spec.name, ValueType::String)).collect();
        let raw = rows.extend("SplitFields", &[&texts], raw, move |x, count| {
            let mut columns: Vec<_> = ids.iter().map(|_| StringViewBuilder::with_capacity(count)).collect();
            let mut pieces = Vec::new();
            for text in arrays::strings(&x[0]) {
                pieces.clear();
                text.inspect(|text| splitter.split(text, &mut pieces));
                for (nth, (column, (id, skipped))) in columns.iter_mut().zip(&ids).enumerate() {
                    column.append_option(match by_id {
                        true => pieces.iter().find(|piece| piece.starts_with(id)).map(|piece| &piece[*skipped..]),
                        false => pieces.get(nth).map(AsRef::as_ref),
                    });
                }
            }
            Ok(Extension::columns(
                columns.into_iter().map(|mut column| Arc::new(column.finish()) as ArrayRef).collect(),
            ))
        })?;
        rows.columns.remove(at);
        let width = rows.columns.len();
        for (piece, raw) in self.fields.iter().zip(raw) {
            let column = read_pieces(
                &mut rows,
                &raw,
                piece.spec.field().with_trim(piece.trimtype),
                &piece.nullif,
                &piece.ifnull,
            )?;
            rows.push(column);
        }
        rows.columns[at..].rotate_left(width - at);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

struct Splitter {
    delimiter: String,
    enclosure: String,
    escape: String,
    removes_enclosure: bool,
}

impl Splitter {
    fn split<'a>(&self, text: &'a str, pieces: &mut Vec<Cow<'a, str>>) {
        if self.delimiter.is_empty() {
            return pieces.extend(text.split_inclusive(|_| true).map(Cow::from));
        }
        let (mut is_enclosed, mut continues) = (false, false);
        for part in text.split(&self.delimiter) {
            let enclosures = if self.enclosure.is_empty() { 0 } else { part.matches(&self.enclosure).count() };
            // Where enclosures are in use, Hop looks for an escape only beside one.
            let may_escape = !self.escape.is_empty() && (self.enclosure.is_empty() || enclosures > 0);
            let escaped = part.strip_suffix(&self.escape).filter(|_| may_escape);
            match pieces.last_mut().filter(|_| continues) {
                Some(piece) => piece.to_mut().extend([&self.delimiter, escaped.unwrap_or(part)]),
                None => pieces.push(escaped.unwrap_or(part).into()),
            }
            is_enclosed ^= enclosures % 2 == 1;
            continues = is_enclosed || escaped.is_some();
        }
        for piece in pieces.iter_mut().filter(|_| self.removes_enclosure && !self.enclosure.is_empty()) {
            let parts = piece
                .split_once(&self.enclosure)
                .and_then(|(before, rest)| Some((before, rest.rsplit_once(&self.enclosure)?)));
            if let Some((before, (inside, after))) = parts {
                *piece = [before, inside, after].concat().into();
            }
        }
    }
}

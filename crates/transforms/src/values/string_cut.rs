use std::borrow::Cow;

use crate::prelude::*;
use crate::shared::columns::{edit_texts, place, string_position};
use crate::shared::strings::{utf16_len, utf16_slice};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<StringCut>(
    &["StringCut"],
    "Strings Cut",
    "Keeps a part of a String: from a position, counted from 0, up to but not including another.

Negative positions count from the end, and then `cut_to` is the one further left: 0 and -3 keep the last three
characters. A part that starts past the end is null.",
);

#[derive(Deserialize)]
struct StringCut {
    #[serde(rename = "fields/field")]
    cuts: Vec<Cut>,
}

#[derive(Deserialize)]
struct Cut {
    in_stream_name: String,
    out_stream_name: String,
    cut_from: String,
    cut_to: String,
}

impl Transform for StringCut {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut results) = (step.input()?, Vec::new());
        for Cut { in_stream_name, out_stream_name, cut_from, cut_to } in &self.cuts {
            let at = string_position(&mut rows, in_stream_name)?;
            let from = step.resolve_integer("cut from", cut_from)?.unwrap_or(0);
            let to = step.resolve_integer("cut to", cut_to)?.unwrap_or(0);
            let field = match step.resolve(out_stream_name)?.as_str() {
                "" => rows.columns[at].field.clone(),
                name => Field::new(name, ValueType::String).with_size(100, -1),
            };
            let texts = rows.text(&rows.columns[at].clone())?;
            let column =
                rows.derive("cut", field, &[&texts], move |x| edit_texts(&x[0], |text| cut(text, from, to)))?;
            results.push((out_stream_name.is_empty().then_some(at), column));
        }
        results.into_iter().for_each(|(at, column)| place(&mut rows, at, column));
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

fn cut(text: &str, from: i64, to: i64) -> Option<Cow<'_, str>> {
    let length = utf16_len(text) as i64;
    let (start, end) = match (from, to) {
        _ if text.is_empty() => (0, 0),
        (0.., 0..) if from > length || to < from => return None,
        (..0, ..0) if from < -length || from < to => return None,
        (0.., 1..) => (from, to),
        (..=0, ..0) => ((length + to).max(0), length + from),
        _ => (0, length),
    };
    Some(utf16_slice(text, start as usize, end as usize))
}

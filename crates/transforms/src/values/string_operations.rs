use std::borrow::Cow;

use crate::prelude::*;
use crate::shared::columns::{edit_texts, place, string_position};
use crate::shared::strings::{self as edits, Edit, from_utf16, utf16_len};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<StringOperations>(
    &["StringOperations"],
    "String Operations",
    "Trims, changes case, pads, capitalizes, escapes, and removes digits or special characters, in that order.

Every line starts from the input's value. Null and empty texts stay as they are.",
)
.differences(&["The padding's length and character take variables. Hop then does not pad."]);

/// Longer padding is taken for a mistake.
const LONGEST_PADDING: i64 = 1_000_000;

#[derive(Deserialize)]
struct StringOperations {
    #[serde(rename = "fields/field")]
    operations: Vec<Operation>,
}

#[derive(Deserialize)]
struct Operation {
    in_stream_name: String,
    out_stream_name: String,
    trim_type: Trim,
    lower_upper: String,
    init_cap: String,
    mask_xml: String,
    digits: String,
    remove_special_characters: String,
    padding_type: String,
    pad_len: String,
    pad_char: String,
}

const CASES: &[(&str, Edit)] = &[("lower", edits::LOWER), ("upper", edits::UPPER)];
const CAPITALS: &[(&str, Edit)] = &[("yes", edits::INIT_CAP), ("y", edits::INIT_CAP)];
const DIGITS: &[(&str, Edit)] = &[("digits_only", edits::ONLY_DIGITS), ("remove_digits", edits::REMOVE_DIGITS)];
const ESCAPES: &[(&str, Edit)] = &[
    ("escapexml", edits::ESCAPE_XML),
    ("cdata", edits::CDATA),
    ("unescapexml", edits::UNESCAPE_XML),
    ("escapesql", edits::ESCAPE_SQL),
    ("escapehtml", edits::ESCAPE_HTML),
    ("unescapehtml", edits::UNESCAPE_HTML),
];
const REMOVALS: &[(&str, Edit)] = &[
    ("cr", edits::REMOVE_CR),
    ("lf", edits::REMOVE_LF),
    ("crlf", edits::REMOVE_CRLF),
    ("tab", edits::REMOVE_TAB),
    ("espace", edits::REMOVE_SPACE),
];

impl Transform for StringOperations {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut results) = (step.input()?, Vec::new());
        for operation in &self.operations {
            let at = string_position(&mut rows, &operation.in_stream_name)?;
            let column = operation.lower(&mut rows, at).map_err(|error| error.in_field(&operation.in_stream_name))?;
            results.push((operation.out_stream_name.is_empty().then_some(at), column));
        }
        results.into_iter().for_each(|(at, column)| place(&mut rows, at, column));
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

impl Operation {
    fn lower(&self, rows: &mut Rows, at: usize) -> Result<Column> {
        let (context, source) = (rows.context().clone(), rows.columns[at].clone());
        let (mut column, trim) = (rows.text(&source)?, self.trim_type);
        if trim != Trim::None {
            column = apply(rows, &column, move |text| Some(trim.apply(text).into()))?;
        }
        column = chosen(&self.lower_upper, CASES)?.map_or(Ok(column.clone()), |edit| apply(rows, &column, edit))?;
        let mut length = source.field.length;
        if let Some(at_left) = chosen(&self.padding_type, &[("left", true), ("right", false)])? {
            // As in Hop, what is not a number pads nothing.
            let width: i64 = context.resolve(&self.pad_len)?.trim().parse().unwrap_or(0);
            if width > LONGEST_PADDING {
                return Err(Error::new(format!("padding is limited to {LONGEST_PADDING} characters")));
            }
            let filler: Vec<_> = context.resolve(&self.pad_char)?.encode_utf16().collect();
            column = apply(rows, &column, move |text| Some(pad(text, &filler, width.max(0) as usize, at_left)))?;
            length = length.max(width as i32);
        }
        for (code, choices) in [
            (&self.init_cap, CAPITALS),
            (&self.mask_xml, ESCAPES),
            (&self.digits, DIGITS),
            (&self.remove_special_characters, REMOVALS),
        ] {
            if let Some(edit) = chosen(code, choices)? {
                column = apply(rows, &column, edit)?;
            }
        }
        Ok(column.with_field(match context.resolve(&self.out_stream_name)?.as_str() {
            "" => Field { length, ..source.field },
            name => Field::new(name, ValueType::String).with_size(100, -1),
        }))
    }
}

fn chosen<T: Copy>(code: &str, choices: &[(&str, T)]) -> Result<Option<T>> {
    if ["", "none", "no", "n"].iter().any(|off| off.eq_ignore_ascii_case(code)) {
        return Ok(None);
    }
    let choice = choices.iter().find(|(known, _)| known.eq_ignore_ascii_case(code)).map(|(_, choice)| Some(*choice));
    choice.ok_or_else(|| {
        Error::new(format!(
            "there is no operation '{code}'{}",
            dryhop_document::suggestion(code, choices.iter().map(|(known, _)| *known))
        ))
    })
}

fn apply(
    rows: &mut Rows,
    texts: &Column,
    edit: impl for<'a> Fn(&'a str) -> Option<Cow<'a, str>> + Send + Sync + 'static,
) -> Result<Column> {
    rows.derive("edit", texts.field.clone(), &[texts], move |x| {
        edit_texts(&x[0], |text| if text.is_empty() { Some(text.into()) } else { edit(text) })
    })
}

/// A filler of several characters is cut at the end away from the text.
fn pad<'a>(text: &'a str, filler: &[u16], width: usize, at_left: bool) -> Cow<'a, str> {
    let missing = width.saturating_sub(utf16_len(text));
    if missing == 0 || filler.is_empty() {
        return text.into();
    }
    let skipped = if at_left { missing.next_multiple_of(filler.len()) - missing } else { 0 };
    let padding = from_utf16(filler.iter().copied().cycle().skip(skipped).take(missing));
    if at_left { padding + text } else { text.to_owned() + &padding }.into()
}

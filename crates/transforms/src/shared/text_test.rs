//! The functions of a condition that look at values as text.

use std::borrow::Cow;

use arrow::array::StringViewArray;
use arrow::buffer::BooleanBuffer;
use dryhop_values::{Formatter, JavaRegex, ValueError, is_null};

use crate::prelude::*;

#[derive(Clone, Copy, PartialEq)]
pub enum TextFunction {
    Regexp,
    Like,
    InList,
    Contains,
    StartsWith,
    EndsWith,
}

pub struct TextTest {
    function: TextFunction,
    left: Side,
    right: Side,
    /// The right side, prepared once if it is a constant.
    constant: Option<Pattern>,
}

/// Numbers are seen as Java prints them, not through their mask.
struct Side {
    kind: ValueType,
    formatter: Option<Formatter>,
}

#[derive(Clone)]
enum Pattern {
    Nothing,
    Regex(JavaRegex),
    List(hashbrown::HashSet<String, foldhash::fast::RandomState>),
    Text(String),
}

impl Side {
    fn new(field: &Field, masked: bool) -> Result<Self> {
        let plain = !masked && matches!(field.kind, ValueType::Integer | ValueType::Number);
        Ok(Self { kind: field.kind, formatter: (!plain).then(|| Formatter::new(field)).transpose()? })
    }

    fn text(&self, array: &ArrayRef, faults: &mut Faults) -> StringViewArray {
        match &self.formatter {
            Some(formatter) => formatter.format(array, faults),
            None => (0..array.len()).map(|row| Value::at(array, self.kind, row).to_java_string()).collect(),
        }
    }
}

impl TextTest {
    pub fn new(function: TextFunction, left: &Field, right: &Field, constant: Option<&Value>) -> Result<Self> {
        let (left, right) = (Side::new(left, false)?, Side::new(right, function == TextFunction::InList)?);
        let text = constant.map(|value| right.text(&Value::array(right.kind, [value]), &mut Faults::default()));
        let constant = text.map(|text| prepare(function, text.iter().next().flatten())).transpose()?;
        Ok(Self { function, left, right, constant })
    }

    pub fn run(&self, left: &ArrayRef, right: &ArrayRef, faults: &mut Faults) -> BooleanBuffer {
        let (texts, patterns) = (self.left.text(left, faults), self.right.text(right, faults));
        let (absent, mut last) = (is_null(left, self.left.kind), None);
        let skips_empty = matches!(self.function, TextFunction::Regexp | TextFunction::Like | TextFunction::EndsWith);
        BooleanBuffer::collect_bool(left.len(), |row| {
            if texts.is_null(row) || (skips_empty && absent.value(row)) {
                return false;
            }
            let at = row.min(patterns.len() - 1);
            let source = patterns.is_valid(at).then(|| patterns.value(at));
            if self.constant.is_none() && last.as_ref().is_none_or(|(known, _)| *known != source) {
                last = Some((source, prepare(self.function, source)));
            }
            let pattern = self
                .constant
                .as_ref()
                .map(Ok)
                .or(last.as_ref().map(|(_, prepared)| prepared.as_ref().map_err(Clone::clone)));
            let holds = pattern.map(|pattern| self.matches(pattern?, texts.value(row)));
            holds.and_then(|holds| faults.or_null(row, holds)).unwrap_or(false)
        })
    }

    fn matches(&self, pattern: &Pattern, text: &str) -> Result<bool, ValueError> {
        Ok(match (pattern, self.function) {
            (Pattern::Regex(regex), _) => regex.is_match(text)?,
            (Pattern::List(items), _) => items.contains(text),
            (Pattern::Text(part), TextFunction::Contains) => text.contains(part.as_str()),
            (Pattern::Text(part), TextFunction::StartsWith) => text.starts_with(part.as_str()),
            (Pattern::Text(part), _) => text.ends_with(part.as_str()),
            (Pattern::Nothing, TextFunction::Contains | TextFunction::StartsWith) => {
                return Err(ValueError("the text to look for is null".to_owned()));
            }
            (Pattern::Nothing, _) => false,
        })
    }
}

fn prepare(function: TextFunction, source: Option<&str>) -> Result<Pattern, ValueError> {
    let Some(source) = source else { return Ok(Pattern::Nothing) };
    Ok(match function {
        TextFunction::Regexp => Pattern::Regex(JavaRegex::whole(source)?),
        TextFunction::Like => Pattern::Regex(JavaRegex::whole(&source.replace('%', ".*").replace('?', "."))?),
        TextFunction::InList => {
            Pattern::List(list_items(source).into_iter().map(|item| item.replace('\\', "")).collect())
        }
        _ => Pattern::Text(source.to_owned()),
    })
}

/// Split at each `;` that has no backslash before it; nothing after the last one is no item.
fn list_items(list: &str) -> Vec<Cow<'_, str>> {
    let mut items: Vec<Cow<'_, str>> = Vec::new();
    for piece in list.split(';') {
        match items.last_mut().filter(|item| item.ends_with('\\')) {
            Some(item) => item.to_mut().extend([";", piece]),
            None => items.push(piece.into()),
        }
    }
    items.pop_if(|item| item.is_empty());
    items
}

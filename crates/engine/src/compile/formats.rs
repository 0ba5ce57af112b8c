//! Finds every bad type and mask in a transform's lists of fields at once, where lowering would stop at the first.

use std::borrow::Cow;

use dryhop_document::Element;
use dryhop_values::{Field, Formatter, ValueType};

use crate::Error;

const TYPE_TAGS: [&str; 2] = ["type", "value_type"];
const MASK_TAGS: [&str; 2] = ["format", "conversion_mask"];

/// Reports each bad setting and blanks it, so that the rest of the transform and what follows it can be checked too.
pub(super) fn without_bad_formats<'a>(transform: &'a Element, report: &mut dyn FnMut(Error)) -> Cow<'a, Element> {
    if !transform.elements().iter().any(holds_problem) {
        return Cow::Borrowed(transform);
    }
    let mut sound = transform.clone();
    for list in sound.elements_mut() {
        list.visit_mut(&mut |entry| {
            while let Some((tag, error)) = problem(entry) {
                let name = [entry.value("name"), entry.value("field_name")].concat();
                report(entry.ensure(tag).point_at(error).at_line(entry.line.into()).in_field(&name));
                entry.ensure(tag).set_text("");
            }
        });
    }
    Cow::Owned(sound)
}

fn holds_problem(element: &Element) -> bool {
    !element.elements().is_empty() && (problem(element).is_some() || element.elements().iter().any(holds_problem))
}

/// An entry with a type and a mask describes a field.
fn problem(entry: &Element) -> Option<(&'static str, Error)> {
    let tag = |tags: [&'static str; 2]| tags.into_iter().find_map(|tag| Some((tag, entry.find(tag)?)));
    let ((type_tag, kind), (mask_tag, mask)) = (tag(TYPE_TAGS)?, tag(MASK_TAGS)?);
    let kind = match kind.read::<ValueType>() {
        Ok(kind) => kind,
        // Some transforms store a type's id.
        Err(error) => return kind.text().parse::<i64>().is_err().then_some((type_tag, error)),
    };
    let is_literal = !mask.text().is_empty() && !mask.text().contains("${") && !mask.text().contains("%%");
    let refusal = is_literal.then(|| Formatter::new(&Field::new("", kind).with_mask(mask.text())).err())??;
    Some((mask_tag, refusal.into()))
}

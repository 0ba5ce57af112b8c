//! A Filter Rows condition written as keys and values instead of XML.

use dryhop_document::Element;

use super::yaml::{Content, Node};
use crate::Result;

pub fn to_xml(node: &Node) -> Result<String> {
    condition(node).map(|element| element.to_xml())
}

fn condition(node: &Node) -> Result<Element> {
    let keys = ["all", "any", "not", "field", "is", "value", "other_field", "type", "mask"];
    let [all, any, not, field, function, value, other_field, kind, mask] = node.fields("a condition", keys)?;
    let mut element =
        Element::new("condition").with("negated", if not.is_some() { "Y" } else { "N" }).with("operator", "-");
    let (parts, operator) = match (all, any, not, field) {
        (Some(Node { value: Content::List(parts), .. }), None, None, None) if !parts.is_empty() => (&parts[..], "AND"),
        (None, Some(Node { value: Content::List(parts), .. }), None, None) if !parts.is_empty() => (&parts[..], "OR"),
        (None, None, Some(part), None) => (std::slice::from_ref(part), "-"),
        (None, None, None, Some(field)) => {
            let function = function
                .ok_or_else(|| node.error("a condition on a field needs `is`, such as \">=\" or \"NOT NULL\""))?;
            // `is: null` is YAML's null.
            let function = if matches!(function.value, Content::Null) {
                "NULL".to_owned()
            } else {
                function.text("is")?.to_uppercase()
            };
            let function = if matches!(function.as_str(), "NULL" | "NOT NULL") {
                format!("IS {function}")
            } else {
                function.replace("!=", "<>")
            };
            element = element.with("leftvalue", field.text("field")?).with("function", &function);
            return match (value, other_field) {
                (Some(value), None) => constant(element, value, kind, mask),
                (None, Some(other)) => Ok(element.with("rightvalue", other.text("other_field")?)),
                (None, None) if function.starts_with("IS ") => Ok(element),
                _ => Err(node.error("a condition needs either `value` or `other_field`")),
            };
        }
        _ => return Err(node.error("a condition has one of `field`, `not`, and a list under `all` or `any`")),
    };
    for (at, part) in parts.iter().enumerate() {
        element.ensure("conditions").push(condition(part)?.with("operator", if at == 0 { "-" } else { operator }));
    }
    Ok(element)
}

/// Without a `type`, a bare number is a number, an ISO date a date, and anything else text.
fn constant(element: Element, value: &Node, kind: Option<&Node>, mask: Option<&Node>) -> Result<Element> {
    let is_iso_date = |text: &str| {
        text.len() == 10
            && text
                .bytes()
                .enumerate()
                .all(|(at, byte)| if at == 4 || at == 7 { byte == b'-' } else { byte.is_ascii_digit() })
    };
    let (text, guess) = match &value.value {
        Content::List(items) => {
            let items = items.iter().map(|item| Ok(item.text("an item")?.replace(';', "\\;")));
            (items.collect::<Result<Vec<_>>>()?.join(";"), "String")
        }
        Content::Text { text, quoted: false }
            if text.parse::<i64>().is_ok_and(|number| number.to_string() == *text) =>
        {
            (text.clone(), "Integer")
        }
        Content::Text { text, quoted: false } if text.contains('.') && text.parse::<f64>().is_ok() => {
            (text.clone(), "Number")
        }
        Content::Text { text, quoted: false } if is_iso_date(text) => (text.clone(), "Date"),
        _ => (value.text("value")?.to_owned(), "String"),
    };
    let kind = kind.map_or(Ok(guess), |kind| kind.text("type"))?;
    let mask = mask
        .map_or(Ok(if kind == "Date" && is_iso_date(&text) { "yyyy-MM-dd" } else { "" }), |mask| mask.text("mask"))?;
    let parts = [
        ("name", "constant"),
        ("type", kind),
        ("text", &text),
        ("length", "-1"),
        ("precision", "-1"),
        ("isnull", "N"),
        ("mask", mask),
    ];
    Ok(parts.into_iter().fold(element, |element, (tag, text)| element.with(&format!("value/{tag}"), text)))
}

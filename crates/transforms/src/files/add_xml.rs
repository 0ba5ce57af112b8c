use std::collections::BTreeMap;

use arrow::array::StringViewArray;
use dryhop_formats::xml::is_char;

use super::xml_output::checked_name;
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<AddXml>(
    &["AddXML"],
    "Add XML",
    "Adds a field that holds the listed fields as one XML element.

A field is a child element, an attribute of the root or of an earlier child, or, if it has the root's name, the root's
text. A number without a format is written in the locale's general one.",
)
.differences(&["Characters outside the encoding stay as they are, since the field is text."]);

#[derive(Deserialize)]
struct AddXml {
    #[serde(rename = "file/omitXMLheader")]
    omits_header: bool,
    #[serde(rename = "file/omitNullValues")]
    omits_nulls: bool,
    encoding: String,
    #[serde(rename = "valueName")]
    value_name: String,
    xml_repeat_element: String,
    #[serde(rename = "fields/field")]
    fields: Vec<XmlField>,
}

#[derive(Clone, Deserialize)]
struct XmlField {
    #[serde(rename = "")]
    spec: FieldSpec,
    element: String,
    attribute: bool,
    #[serde(rename = "attributeParentName")]
    parent: String,
    nullif: String,
}

impl Transform for AddXml {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let (mut fields, mut columns) = (self.fields.clone(), Vec::new());
        for XmlField { spec, element, .. } in &mut fields {
            *element = checked_name(if element.is_empty() { &spec.name } else { element })?;
            let column = rows.column(&spec.name)?;
            let field = match column.field.kind {
                kind if kind.is_numeric() => Field::new(&spec.name, kind)
                    .with_mask(if spec.format.is_empty() { "#,##0.###" } else { &spec.format })
                    .with_symbols(&spec.decimal, &spec.group, &spec.currency),
                kind if kind.is_temporal() && !spec.format.is_empty() => {
                    Field::new(&spec.name, kind).with_mask(&spec.format)
                }
                _ => column.field.clone(),
            };
            let column = rows.decode(&column)?.with_field(field);
            columns.push(rows.text(&column)?);
        }
        // Without a field, it still needs the number of rows.
        if columns.is_empty() {
            columns.push(rows.row_numbers()?);
        }
        let encoding = if self.encoding.is_empty() { "UTF-8" } else { &self.encoding };
        let header =
            if self.omits_header { String::new() } else { format!("<?xml version=\"1.0\" encoding=\"{encoding}\"?>") };
        let writer =
            Writer { header, root: checked_name(&self.xml_repeat_element)?, fields, omits_nulls: self.omits_nulls };
        let xml = rows.compute(
            "xml",
            Field::new(&self.value_name, ValueType::String),
            &Vec::from_iter(&columns),
            move |columns, faults| {
                Arc::new(
                    (0..columns[0].len())
                        .map(|row| faults.or_null(row, writer.write(columns, row)))
                        .collect::<StringViewArray>(),
                )
            },
        )?;
        rows.push(xml);
        Ok(rows.into())
    }

    fn is_pure(&self) -> bool {
        true
    }
}

struct Writer {
    header: String,
    root: String,
    fields: Vec<XmlField>,
    omits_nulls: bool,
}

/// Attributes are written in the order of their names, as a DOM keeps them.
type Attributes<'a> = BTreeMap<&'a str, &'a str>;

impl Writer {
    fn write(&self, columns: &[ArrayRef], row: usize) -> Result<String, String> {
        let (mut own, mut children) = (Attributes::new(), Vec::<(&str, Attributes, &str)>::new());
        for (field, column) in self.fields.iter().zip(columns) {
            let text = match column.is_valid(row).then(|| arrays::strings(column).value(row)) {
                None | Some("") if self.omits_nulls => continue,
                None | Some("") => &field.nullif,
                Some(text) => text,
            };
            if let Some(c) = text.chars().find(|&c| !is_char(c)) {
                return Err(format!("XML cannot hold the character U+{:04X} in '{}'", u32::from(c), field.spec.name));
            } else if field.attribute {
                let parent = children.iter_mut().find(|child| child.0 == field.parent && child.0 != self.root);
                parent.map_or(&mut own, |child| &mut child.1).insert(&field.element, text);
            } else {
                children.push((&field.element, Attributes::new(), text));
            }
        }
        let mut out = self.header.clone();
        write_start(&self.root, &own, &mut out);
        if children.is_empty() {
            out.insert(out.len() - 1, '/');
            return Ok(out);
        }
        for (name, attributes, text) in children {
            if name == self.root {
                escape(text, false, &mut out);
            } else {
                write_start(name, &attributes, &mut out);
                escape(text, false, &mut out);
                out.extend(["</", name, ">"]);
            }
        }
        Ok(out + "</" + &self.root + ">")
    }
}

fn write_start(name: &str, attributes: &Attributes, out: &mut String) {
    out.extend(["<", name]);
    for (name, value) in attributes {
        out.extend([" ", name, "=\""]);
        escape(value, true, out);
        out.push('"');
    }
    out.push('>');
}

/// Spells the escapes as Saxon does, which Hop writes with.
fn escape(text: &str, in_attribute: bool, out: &mut String) {
    for c in text.chars() {
        match c {
            '<' => out.push_str("&lt;"),
            '>' => out.push_str("&gt;"),
            '&' => out.push_str("&amp;"),
            '"' if in_attribute => out.push_str("&#34;"),
            _ if c == '\r' || (in_attribute && c < ' ') => out.push_str(&format!("&#x{:X};", u32::from(c))),
            _ => out.push(c),
        }
    }
}

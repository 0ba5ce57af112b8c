use dryhop_document::{Document, Element, Error, Result, kettle, suggestion};

use crate::catalogue::rows;
use crate::{Catalogue, Kind, Setting, encrypt_password};

/// A value to inject.
#[derive(Clone, Debug, PartialEq)]
pub enum Given {
    /// Leaves the template's value.
    Null,
    /// Also any other type, as Java prints it.
    Text(String),
    Integer(i64),
    Boolean(bool),
}

impl Given {
    pub fn text(&self) -> Option<String> {
        match self {
            Self::Null => None,
            Self::Text(text) => Some(text.clone()),
            Self::Integer(value) => Some(value.to_string()),
            Self::Boolean(value) => Some(value.to_string()),
        }
    }
}

/// Writes a value into a setting's element. Returns a warning where Hop would silently store something else.
pub(crate) fn store(setting: &Setting, given: &Given, legacy: bool, element: &mut Element) -> Result<Option<Error>> {
    let text = given.text().unwrap_or_default();
    let key = setting.key;
    let mut warning = None;
    let stored = match (setting.kind, given) {
        (Kind::Xml, _) => {
            store_condition(&text, element)?;
            if legacy {
                kettle::constants_to_hop(element);
            }
            return Ok(None);
        }
        (Kind::Password, _) => encrypt_password(&text),
        (Kind::Boolean, Given::Integer(value)) => yes_or_no(*value != 0),
        (Kind::Boolean, _) => {
            let is = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(&text));
            let yes = is(&["y", "yes", "true", "1"]);
            if !yes && !is(&["", "n", "no", "false", "0"]) {
                warning = Some(Error::new(format!("{key} takes Y or N, so '{text}' counts as N")));
            }
            yes_or_no(yes)
        }
        // Formula stores a type's id and takes its name.
        (Kind::Integer, Given::Text(_)) if setting.path.ends_with("value_type") && text.parse::<i64>().is_err() => {
            let types = &Catalogue::transform("CSVInput").resolve("FIELD_TYPE")[0].codes;
            let found = types.iter().find(|(_, name)| name.eq_ignore_ascii_case(&text));
            found.ok_or_else(|| Error::new(format!("{key} takes a type, not '{text}'")))?.0.to_owned()
        }
        (Kind::Integer, _) => {
            let whole = text.strip_suffix(".0").unwrap_or(&text).parse::<i64>();
            whole.map_err(|_| Error::new(format!("{key} takes a whole number, not '{text}'")))?.to_string()
        }
        (Kind::Number, _) if text.parse::<f64>().is_err() => {
            return Err(Error::new(format!("{key} takes a number, not '{text}'")));
        }
        (Kind::Enum, _) => enum_code(setting, &text).ok_or_else(|| not_a_code(setting, &text))?.to_owned(),
        (Kind::CodedInteger, _) => {
            let by_id = matches!(given, Given::Integer(_));
            let mut codes = setting.codes.iter();
            let found = codes.find(|(id, code)| if by_id { *id == text } else { code.eq_ignore_ascii_case(&text) });
            let found = found.map(|(_, code)| *code).or_else(|| labelled(setting, &text));
            let fallback = setting.codes.first().map_or(setting.initial, |(_, code)| code);
            if found.is_none() && !matches!(text.as_str(), "" | "-") {
                warning = Some(not_a_code(setting, &text).with_note(format!("as in Hop, it counts as '{fallback}'")));
            }
            found.unwrap_or(fallback).to_owned()
        }
        (_, Given::Boolean(value)) if legacy => yes_or_no(*value),
        _ if key == "MAPPING_TARGET_FIELD" => without_group(&text).to_owned(),
        _ => text,
    };
    element.set_text(&stored);
    Ok(warning)
}

fn yes_or_no(value: bool) -> String {
    if value { "Y" } else { "N" }.to_owned()
}

fn enum_code(setting: &Setting, text: &str) -> Option<&'static str> {
    let codes = || setting.codes.iter();
    let by_code = codes().find(|(_, code)| code.eq_ignore_ascii_case(text));
    let by_position = || setting.codes.get(text.parse::<usize>().ok()?);
    let by_name = || codes().find(|(name, _)| name.eq_ignore_ascii_case(text));
    let code = |found: &(_, &'static str)| found.1;
    by_code.map(code).or_else(|| labelled(setting, text)).or_else(|| by_position().or_else(by_name).map(code))
}

fn labelled(setting: &Setting, text: &str) -> Option<&'static str> {
    let mut labels = rows::<4>(include_str!("../data/labels.tsv"));
    labels.find(|row| row[..2] == [setting.type_id, setting.key] && row[2].eq_ignore_ascii_case(text)).map(|row| row[3])
}

fn not_a_code(setting: &Setting, text: &str) -> Error {
    let nearest = suggestion(text, setting.codes.iter().map(|(_, code)| *code));
    Error::new(format!("{} cannot be '{text}'{nearest}", setting.key))
}

fn store_condition(xml: &str, element: &mut Element) -> Result<()> {
    let not_a_condition = |cause: &str| Error::new(format!("CONDITION takes the XML of a <condition>: {cause}"));
    let mut condition = Document::parse_text(xml).map_err(|error| not_a_condition(&error.message))?.root;
    if !condition.is("condition") {
        return Err(not_a_condition(&format!("this is a <{}>", condition.name)));
    }
    condition.visit_mut(&mut |part| (part.line, part.origin) = (element.line, element.origin.clone()));
    *element.elements_mut() = vec![condition];
    Ok(())
}

/// Today's Hop does not know `GROUP.KEY`, so a saved mapping keeps its group only where it is needed.
fn without_group(target: &str) -> &str {
    let Some((_, key)) = target.split_once('.') else { return target };
    let needed = Catalogue::all_transforms().any(|catalogue| {
        let groups: Vec<_> =
            catalogue.keys().filter(|setting| setting.key == key).map(|setting| setting.group).collect();
        let names_a_group =
            groups.iter().any(|group| target.strip_prefix(group).is_some_and(|rest| rest.starts_with('.')));
        catalogue.keys().any(|setting| setting.key == target)
            || (names_a_group && groups.iter().any(|group| *group != groups[0]))
    });
    if needed { target } else { key }
}

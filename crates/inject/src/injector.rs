use std::sync::Arc;

use dryhop_document::{Element, Error, Pipeline, Result, same_name, suggestion};

use crate::given::store;
use crate::{Catalogue, Given, Kind, Setting, lists, modernize};

/// A key of Metadata Injection that only Hop's manual still knows. It has no element.
const SPECIFICATION_METHOD: &str = "PIPELINE_SPECIFICATION_METHOD";

/// Values for one key of one template transform.
#[derive(Clone, Debug, PartialEq)]
pub struct Assignment {
    pub transform: String,
    pub key: String,
    pub values: Values,
    /// Completes "injected from ...".
    pub origin: String,
    /// The same for each row, where that is known better than by its number.
    pub row_origins: Vec<String>,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Values {
    /// In a list, it goes into every entry.
    Constant(Given),
    /// A list takes them all, a single setting the first.
    Rows(Vec<Given>),
}

/// What an injection did to one setting.
#[derive(Clone, Debug)]
pub struct Change {
    pub transform: String,
    pub setting: &'static Setting,
    pub old: Vec<String>,
    pub new: Vec<String>,
    pub origin: String,
}

#[derive(Debug, Default)]
pub struct Report {
    pub changes: Vec<Change>,
    /// Unknown targets and keys, and values that are stored as something else.
    pub warnings: Vec<Error>,
    /// Values that a setting cannot take. The template must not run.
    pub errors: Vec<Error>,
}

/// The settings that a key of a template transform addresses, or an error with the nearest match.
pub fn find_key(template: &Pipeline, transform: &str, key: &str) -> Result<Vec<&'static Setting>> {
    let element = template.transform(transform)?;
    let catalogue = Catalogue::transform(element.value("type"));
    let mut settings = catalogue.resolve(key);
    if settings.is_empty() && template.kettle.is_some() {
        settings = catalogue.resolve_loosely(key);
    }
    if settings.is_empty() && !(catalogue.type_id == "MetaInject" && key == SPECIFICATION_METHOD) {
        let nearest = suggestion(key, catalogue.keys().map(|setting| setting.key));
        let (name, kind) = (element.value("name"), element.value("type"));
        return Err(Error::new(format!("'{key}' is not a key of '{name}' ({kind}){nearest}")));
    }
    Ok(settings)
}

/// Edits the template. Whatever is not injected stays as it is.
pub fn inject(template: &mut Pipeline, assignments: &[Assignment]) -> Report {
    let mut report = Report::default();
    let mut targets: Vec<(&str, Vec<Edit<'_>>)> = Vec::new();
    for assignment in assignments {
        match find_key(template, &assignment.transform, &assignment.key) {
            Err(unknown) => report.warnings.push(unknown.with_note(format!("it was given by {}", assignment.origin))),
            Ok(settings) if settings.is_empty() => report.errors.extend(check_specification_method(assignment)),
            Ok(settings) => {
                let known = targets.iter().position(|(name, _)| same_name(name, &assignment.transform));
                let at = known.unwrap_or_else(|| {
                    targets.push((&assignment.transform, Vec::new()));
                    targets.len() - 1
                });
                targets[at].1.extend(settings.into_iter().map(|setting| {
                    let legacy = template.kettle.is_some() || Catalogue::transform(setting.type_id).legacy_injector;
                    Edit { setting, assignment, legacy }
                }));
            }
        }
    }
    let location = template.location.clone();
    for (name, mut edits) in targets {
        edits.sort_by_key(|edit| edit.assignment.key == lists::GRID_CELLS);
        let Some(transform) = template.transform_mut(name) else { continue };
        let mut own = Report::default();
        edit_transform(transform, &edits, &mut own);
        let place = |error: Error| error.in_file(&location).in_transform(transform.value("name"));
        report.warnings.extend(own.warnings.into_iter().map(place));
        report.errors.extend(own.errors.into_iter().map(place));
        report.changes.extend(own.changes);
    }
    report
}

fn check_specification_method(assignment: &Assignment) -> Option<Error> {
    let method = assignment.values.at(0).text().filter(|method| !method.eq_ignore_ascii_case("FILENAME"))?;
    let message =
        format!("{SPECIFICATION_METHOD} can only be FILENAME, which selects a template by path, not '{method}'");
    Some(Error::new(message).with_note(format!("it was injected from {}", assignment.origin)))
}

fn edit_transform(transform: &mut Element, edits: &[Edit<'_>], report: &mut Report) {
    let catalogue = Catalogue::transform(transform.value("type"));
    modernize(transform, catalogue);
    let old: Vec<_> = edits.iter().map(|edit| edit.setting.values_in(transform)).collect();
    let mut lists_done = Vec::new();
    for edit in edits {
        match edit.setting.list() {
            None => edit.write(transform, edit.setting.path, 0, report),
            Some((list, _)) if !lists_done.contains(&list) => {
                lists_done.push(list);
                let in_list = |edit: &&Edit<'_>| edit.setting.list().is_some_and(|(other, _)| other == list);
                lists::inject_list(transform, catalogue, list, edits.iter().filter(in_list).collect(), report);
            }
            Some(_) => {}
        }
    }
    report.changes.extend(edits.iter().zip(old).map(|(edit, old)| Change {
        transform: transform.value("name").to_owned(),
        setting: edit.setting,
        old,
        new: edit.setting.values_in(transform),
        origin: edit.assignment.origin.clone(),
    }));
}

impl Values {
    pub fn at(&self, row: usize) -> &Given {
        match self {
            Self::Constant(value) => value,
            Self::Rows(values) => values.get(row).unwrap_or(&Given::Null),
        }
    }

    /// `None` for a constant.
    pub fn row_count(&self) -> Option<usize> {
        match self {
            Self::Constant(_) => None,
            Self::Rows(values) => Some(values.len()),
        }
    }
}

/// An assignment with the setting that it addresses.
pub(crate) struct Edit<'a> {
    pub setting: &'static Setting,
    pub assignment: &'a Assignment,
    /// Whether Hop's older rules apply, which are also Kettle's.
    pub legacy: bool,
}

impl Edit<'_> {
    /// Stores the value of `row` at `path` below `parent`.
    pub fn write(&self, parent: &mut Element, path: &str, row: usize, report: &mut Report) {
        let given = self.assignment.values.at(row);
        if *given == Given::Null {
            return;
        }
        let origin = match self.assignment.values.row_count() {
            _ if row < self.assignment.row_origins.len() => self.assignment.row_origins[row].clone(),
            Some(2..) => format!("{}, row {}", self.assignment.origin, row + 1),
            _ => self.assignment.origin.clone(),
        };
        let parent_line = parent.line;
        let element = parent.ensure(path);
        // Messages quote a value beside its origin, so a password gets none.
        element.origin = (self.setting.kind != Kind::Password).then(|| Arc::from(origin.as_str()));
        let outcome = store(self.setting, given, self.legacy, element);
        let line = element.line.max(parent_line).into();
        let place = |error: Error| error.at_line(line).with_note(format!("it was injected from {origin}"));
        match outcome {
            Ok(warning) => report.warnings.extend(warning.map(place)),
            Err(error) => report.errors.push(place(error)),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn template(kind: &str, settings: &str) -> Pipeline {
        let xml = format!("<pipeline><transform><name>T</name><type>{kind}</type>{settings}</transform></pipeline>");
        Pipeline::parse("/t.hpl", xml.as_bytes()).unwrap()
    }

    fn rows(key: &str, values: &[&str]) -> Assignment {
        let values =
            values.iter().map(|text| if *text == "null" { Given::Null } else { Given::Text(text.to_string()) });
        Assignment {
            transform: "t".into(),
            key: key.into(),
            values: Values::Rows(values.collect()),
            origin: "x".into(),
            row_origins: Vec::new(),
        }
    }

    fn constant(key: &str, value: &str) -> Assignment {
        Assignment { values: Values::Constant(Given::Text(value.into())), ..rows(key, &[]) }
    }

    fn values(template: &Pipeline, key: &str) -> Vec<String> {
        find_key(template, "T", key).unwrap()[0].values_in(template.transform("T").unwrap())
    }

    #[test]
    fn every_key_of_every_transform_reaches_its_element() {
        let mut checked = 0;
        for catalogue in Catalogue::all_transforms() {
            for setting in catalogue.keys().filter(|setting| setting.saved) {
                let (given, shown) = match setting.kind {
                    Kind::Boolean => ("yes", "Y"),
                    Kind::Password => ("secret", "********"),
                    Kind::Xml => ("<condition/>", "<condition/>\n"),
                    _ => setting.codes.last().map_or(("1", "1"), |(_, code)| (code, code)),
                };
                let key = format!("{}.{}", setting.group, setting.key);
                let mut pipeline = template(catalogue.type_id, "");
                let report = inject(&mut pipeline, &[constant(&key, given)]);
                assert_eq!((report.errors, report.warnings), (vec![], vec![]), "{setting:?}");
                let saved = Pipeline::parse("/t.hpl", pipeline.document.to_xml().as_bytes()).unwrap();
                assert_eq!(setting.values_in(saved.transforms().next().unwrap()), [shown], "{setting:?}");
                checked += 1;
            }
        }
        assert!(checked > 2500);
    }

    #[test]
    fn a_list_keeps_other_columns_by_position_and_takes_the_longest_source() {
        let fields = "<fields><field><name>a</name><format>#</format></field><field><name>b</name></field></fields>";
        let mut pipeline = template("CSVInput", fields);
        let types = rows("FIELD_TYPE", &["integer"]);
        inject(&mut pipeline, &[rows("INPUT_NAME", &["x", "null", "z"]), types, constant("INPUT_DECIMAL", ",")]);
        assert_eq!(values(&pipeline, "INPUT_NAME"), ["x", "b", "z"]);
        assert_eq!(values(&pipeline, "FIELD_TYPE"), ["Integer", "String", "String"]);
        assert_eq!(values(&pipeline, "INPUT_FORMAT"), ["#", "", ""]);
        assert_eq!(values(&pipeline, "INPUT_DECIMAL"), [",", ",", ","]);
    }

    #[test]
    fn surplus_entries_go_except_by_the_older_rules() {
        let fields = "<fields><field><name>a</name></field><field><name>b</name></field></fields>";
        let mut current = template("SortRows", fields);
        inject(&mut current, &[constant("NAME", "x")]);
        assert_eq!(values(&current, "NAME"), ["x"]);
        let mut legacy = template("StringOperations", fields);
        inject(&mut legacy, &[rows("SOURCEFIELDS", &["x"])]);
        assert_eq!(values(&legacy, "SOURCEFIELDS"), ["x", ""]);
    }

    #[test]
    fn a_bad_value_names_its_origin_and_row() {
        let report = inject(&mut template("CSVInput", ""), &[rows("INPUT_LENGTH", &["1", "wide"])]);
        assert_eq!(report.errors[0].message, "INPUT_LENGTH takes a whole number, not 'wide'");
        assert_eq!(report.errors[0].notes, ["it was injected from x, row 2"]);
    }

    #[test]
    fn a_password_is_stored_hidden() {
        let mut pipeline = template("ExcelInput", "");
        inject(&mut pipeline, &[constant("PASSWORD", "sécret")]);
        let stored = pipeline.transform("T").unwrap().value("password");
        assert!(stored.starts_with("Encrypted "));
        assert_eq!(crate::decrypt_password(stored), "sécret");
    }
}

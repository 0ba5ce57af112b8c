use std::ops::ControlFlow;

use dryhop_document::is_yes;
use dryhop_formats::json::{Json, JsonPath, Parser, Style, read_values};

use super::collector::{Collector, Target};
use super::documents::{Document, DocumentRows, DocumentSettings, MAX_DOCUMENT_BYTES, Reading, Shortcut, Source};
use super::json_records::{Records, text_of};
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::FileEntry;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<JsonInput>(
    &["JsonInput"],
    "JSON Input",
    "Reads rows from JSON in files or in a field, with a JSONPath for each column.

Paths are in Jayway's dialect: `$.a.b`, `['a','b']`, `[0,-1]`, `[1:3]`, `*`, `..` and filters such as
`[?(@.price < 10 && @.tag in ['x'])]`. The paths of a document must find equally many values, or none; the nth of each
make a row. An object or array comes as its JSON text. Files are in UTF-8 or marked UTF-16, and may be compressed.
One value, of at most 1 GiB, is held in memory at a time. A URL is read as any [file](../storage.md) is.",
)
.differences(&[
    "Every value in a file is read, so JSON Lines works. Hop reads the first and ignores the rest.",
    "A listed file that cannot be read fails the run, also with an error hop.",
    "A file in which no path finds a value is a warning.",
    "`length()`, `min()`, `max()`, `sum()` and `avg()` work at the end of a path.",
    "The hidden flag of a file is its real one; in Hop it is always false.",
    "Listed files are read once for each input row. Hop fails on a second row.",
])
.no_effect(&[
    "accept_filenames",
    "accept_transform_name",
    "passing_through_fields",
    "accept_field",
    "add_to_result_filenames",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JsonInput {
    #[serde(rename = "")]
    documents: DocumentSettings,
    #[serde(rename = "files/file")]
    files: Vec<FileEntry>,
    #[serde(rename = "fields/field")]
    fields: Vec<JsonField>,
    value_field: String,
    #[serde(rename = "IsAFile")]
    field_names_file: bool,
    readurl: bool,
    remove_source_field: bool,
    do_not_fail_if_no_file: bool,
    ignore_missing_path: bool,
    default_path_leaf_to_null: bool,
}

#[derive(Deserialize)]
struct JsonField {
    #[serde(rename = "")]
    spec: FieldSpec,
    path: String,
    repeat: bool,
}

impl Transform for JsonInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut input = step.input()?;
        let column = self.documents.from_field.then(|| input.position(&self.value_field)).transpose()?;
        let source = match column {
            Some(column) if self.field_names_file || self.readurl => Source::Names { column, may_be_missing: false },
            Some(column) => Source::Texts { column },
            None => Source::List { entries: self.files.clone(), may_be_empty: self.do_not_fail_if_no_file },
        };
        let (mut targets, mut paths) = (Vec::new(), Vec::new());
        for JsonField { spec, path, repeat } in &self.fields {
            let (field, path) = (spec.field().with_name(step.resolve(&spec.name)?), step.resolve(path)?);
            paths.push((JsonPath::parse(&path).map_err(|error| error.in_field(&field.name))?, path));
            targets.push(Target { field, trim: spec.trim_type, repeats: *repeat });
        }
        let names: Vec<String> = targets.iter().map(|target| target.field.name.clone()).collect();
        let is_json_type = column.is_some_and(|column| input.columns[column].field.kind == ValueType::Json);
        let style = if is_json_type { Style::Plain } else { Style::Web };
        let records = Records::new(paths.iter().map(|(path, _)| path), &targets, self.ignore_missing_path, style);
        let records = records.map(Arc::new);
        let shortcut = records.clone().map(|records| Shortcut {
            width: targets.len(),
            read: Box::new(move |documents| records.read(documents.iter())),
        });
        let reader = Reader {
            paths,
            records,
            style,
            allows_empty: self.documents.skips_empty_files,
            ignores_missing: self.ignore_missing_path,
            missing_is_null: self.default_path_leaf_to_null,
            keeps_null_rows: step.session().project.properties.get("HOP_JSON_INPUT_INCLUDE_NULLS").is_none_or(is_yes),
        };
        let read = Box::new(move |context: &Context, document: Document, rows: &mut DocumentRows| {
            reader.read(context, document, rows)
        });
        let width = input.columns.len();
        let mut rows = self.documents.lower(
            step,
            input,
            Reading { source, targets, error_code: "JsonInput001", read, shortcut },
        )?;
        if let Some(column) = column.filter(|_| self.remove_source_field) {
            // A new field may take the name of the one that goes.
            let mut added = rows.columns.split_off(width);
            added.iter_mut().zip(names).for_each(|(column, name)| column.field.name = name);
            rows.columns.remove(column);
            added.into_iter().for_each(|column| rows.push(column));
        }
        Ok(rows.into())
    }
}

struct Reader {
    paths: Vec<(JsonPath, String)>,
    records: Option<Arc<Records>>,
    style: Style,
    allows_empty: bool,
    ignores_missing: bool,
    missing_is_null: bool,
    keeps_null_rows: bool,
}

impl Reader {
    fn read(&self, context: &Context, document: Document, rows: &mut DocumentRows) -> Result<()> {
        let mut found_any = None;
        let mut visit = |value: &Json, rows: &mut DocumentRows| {
            *found_any.get_or_insert(false) |= context.meter.time(|| self.read_value(value, rows))?;
            Ok(if rows.cells.is_full() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) })
        };
        match document {
            Document::Text(None | Some("")) if self.allows_empty => return self.null_row(rows),
            Document::Text(text) => {
                for value in Parser::new(text.unwrap_or_default()) {
                    if visit(&value?, rows)?.is_break() {
                        break;
                    }
                }
            }
            Document::File(file) if file.size == 0 => return Err(Error::new("the file is empty")),
            Document::File(_) => {
                let mut file = document.open(context, "UTF-8")?;
                let mut lines = 0;
                if let Some(records) = self.records.as_ref().filter(|_| rows.cells.takes_columns(self.paths.len())) {
                    (file, lines) = records.read_lines(context, file, rows)?;
                }
                let has_rows = rows.count > 0;
                read_values(file, MAX_DOCUMENT_BYTES, |value| visit(value, rows))
                    .map_err(|error| error.map_line(|line| lines + line))?;
                found_any = if has_rows { Some(true) } else { found_any };
            }
        }
        match (found_any, document) {
            (None, _) => self.read_value(&Json::Object(Vec::new()), rows).map(drop),
            (Some(false), Document::File(file)) => {
                context.warn(Error::new("no path finds a value, so its fields are null").in_file(&file.location))
            }
            _ => Ok(()),
        }
    }

    fn null_row(&self, rows: &mut DocumentRows) -> Result<()> {
        self.paths.iter().for_each(|_| rows.cells.value(Value::Null));
        rows.end_row().map(drop)
    }

    /// Whether any path found something other than null.
    fn read_value(&self, root: &Json, rows: &mut DocumentRows) -> Result<bool> {
        let columns: Vec<_> = self.paths.iter().map(|(path, _)| path.select(root, self.missing_is_null)).collect();
        let mut longest: Option<(usize, &String)> = None;
        for (found, (_, path)) in columns.iter().zip(&self.paths) {
            if !self.ignores_missing && found.iter().all(|value| **value == Json::Null) {
                return Err(Error::new(format!("the path '{path}' finds nothing")));
            }
            match longest {
                _ if found.is_empty() => {}
                Some((count, other)) if count != found.len() => {
                    return Err(Error::new(format!(
                        "the path '{path}' finds {} values, but '{other}' finds {count}",
                        found.len()
                    )));
                }
                _ => longest = Some((found.len(), path)),
            }
        }
        let Some((count, _)) = longest else { return self.null_row(rows).map(|()| false) };
        for row in 0..count {
            let values = columns.iter().map(|found| found.get(row).map_or(&Json::Null, |value| value));
            if self.keeps_null_rows || count == 1 || values.clone().any(|value| *value != Json::Null) {
                values.for_each(|value| self.put(value, rows.cells));
                if !rows.end_row()? {
                    break;
                }
            }
        }
        Ok(columns.iter().flatten().any(|value| **value != Json::Null))
    }

    fn put(&self, value: &Json, cells: &mut Collector) {
        // A JSON number owes nothing to the field's mask and symbols.
        let number = match (value, cells.next_field().kind) {
            (Json::Number(digits), ValueType::Number) => digits.parse().ok().map(Value::Number),
            (Json::Number(digits), ValueType::Integer) => digits.parse().ok().map(Value::Integer).or_else(|| {
                digits
                    .parse::<f64>()
                    .ok()
                    .filter(|number| number.abs() < 9e15)
                    .map(|number| Value::Integer(number as i64))
            }),
            (Json::Number(digits), ValueType::BigNumber) if !digits.contains(['e', 'E']) => {
                value.clone().with_java_numbers().to_text(Style::Plain).parse().ok().map(Value::BigNumber)
            }
            _ => None,
        };
        match (number, value) {
            (Some(number), _) => cells.value(number),
            (_, Json::Null) => cells.value(Value::Null),
            _ => cells.text(&text_of(value, self.style)),
        }
    }
}

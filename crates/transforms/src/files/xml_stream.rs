use dryhop_formats::xml::{Event, Events, declared_prefix, local_name};

use super::collector::Target;
use super::documents::{Document, DocumentRows, Options, Reading, Source, read_documents};
use crate::prelude::*;
use crate::shared::file_list::FileEntry;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<XmlStream>(
    &["XMLInputStream"],
    "XML Input Stream (StAX)",
    "Gives a row for each element start and end, attribute and text of XML of any size.

It reads the file `filename`; with an input, the files named in the field of that name; or with `sourceFromInput`, the
XML in a field. Rows are numbered and skipped within each document.",
)
.differences(&[
    "A text is one row, where Hop splits a long one, or one with entities, into several. The row limit is exact, where Hop may go on to the next start of an element.",
    "Fields take the names that are set for them. Hop ignores those from the element's id on, and leaves such a field null.",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct XmlStream {
    filename: String,
    source_from_input: bool,
    source_field_name: String,
    add_result_file: bool,
    nr_rows_to_skip: String,
    row_limit: String,
    default_string_len: String,
    encoding: String,
    enable_namespaces: bool,
    enable_trim: bool,
    include_filename_field: bool,
    filename_field: String,
    include_row_number_field: bool,
    row_number_field: String,
    include_data_type_numeric_field: bool,
    data_type_numeric_field: String,
    include_data_type_description_field: bool,
    data_type_description_field: String,
    include_xml_location_line_field: bool,
    xml_location_line_field: String,
    include_xml_location_column_field: bool,
    xml_location_column_field: String,
    #[serde(rename = "includeXmlElementIDField")]
    include_id: bool,
    #[serde(rename = "xmlElementIDField")]
    id_field: String,
    #[serde(rename = "includeXmlParentElementIDField")]
    include_parent_id: bool,
    #[serde(rename = "xmlParentElementIDField")]
    parent_id_field: String,
    include_xml_element_level_field: bool,
    xml_element_level_field: String,
    include_xml_path_field: bool,
    xml_path_field: String,
    include_xml_parent_path_field: bool,
    xml_parent_path_field: String,
    include_xml_data_name_field: bool,
    xml_data_name_field: String,
    include_xml_data_value_field: bool,
    xml_data_value_field: String,
}

#[derive(Clone, Copy)]
enum Fact {
    File,
    RowNumber,
    KindNumber,
    KindName,
    Line,
    Column,
    Id,
    ParentId,
    Level,
    Path,
    ParentPath,
    Name,
    Value,
}

/// StAX's number and name for a kind of event.
type Kind = (i64, &'static str);

impl Transform for XmlStream {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let has_inputs = step.has_inputs();
        let mut input = step.input()?;
        let source = if self.source_from_input {
            Source::Texts { column: input.position(&self.source_field_name)? }
        } else if has_inputs {
            Source::Names { column: input.position(&self.filename)?, may_be_missing: false }
        } else {
            let entry = FileEntry { name: self.filename.clone(), file_required: true, ..FileEntry::default() };
            Source::List { entries: vec![entry], may_be_empty: false }
        };
        let length = step.resolve_integer("defaultStringLen", &self.default_string_len)?.unwrap_or(1024) as i32;
        let (text, integer) = (|length| (ValueType::String, length), (ValueType::Integer, 10));
        let all = [
            (self.include_filename_field, &self.filename_field, text(256), Fact::File),
            (self.include_row_number_field, &self.row_number_field, integer, Fact::RowNumber),
            (self.include_data_type_numeric_field, &self.data_type_numeric_field, integer, Fact::KindNumber),
            (self.include_data_type_description_field, &self.data_type_description_field, text(25), Fact::KindName),
            (self.include_xml_location_line_field, &self.xml_location_line_field, integer, Fact::Line),
            (self.include_xml_location_column_field, &self.xml_location_column_field, integer, Fact::Column),
            (self.include_id, &self.id_field, integer, Fact::Id),
            (self.include_parent_id, &self.parent_id_field, integer, Fact::ParentId),
            (self.include_xml_element_level_field, &self.xml_element_level_field, integer, Fact::Level),
            (self.include_xml_path_field, &self.xml_path_field, text(1024), Fact::Path),
            (self.include_xml_parent_path_field, &self.xml_parent_path_field, text(1024), Fact::ParentPath),
            (self.include_xml_data_name_field, &self.xml_data_name_field, text(length), Fact::Name),
            (self.include_xml_data_value_field, &self.xml_data_value_field, text(length), Fact::Value),
        ];
        let (mut targets, mut facts) = (Vec::<Target>::new(), Vec::new());
        for (_, name, (kind, length), fact) in all.into_iter().filter(|entry| entry.0) {
            targets.push(
                Field::new(step.resolve(name)?, kind)
                    .with_size(length, if kind == ValueType::Integer { 0 } else { -1 })
                    .into(),
            );
            facts.push(fact);
        }
        let count = |setting, text| step.resolve_integer(setting, text).map(|count| count.unwrap_or(0).max(0));
        let (skipped, limit) = (count("nrRowsToSkip", &self.nr_rows_to_skip)?, count("rowLimit", &self.row_limit)?);
        let reader = Reader {
            facts,
            skipped,
            encoding: step.resolve(&self.encoding)?,
            prefixes: self.enable_namespaces,
            trims: self.enable_trim,
        };
        let read = Box::new(move |context: &Context, document: Document, rows: &mut DocumentRows| {
            reader.read(context, document, rows)
        });
        let options = Options {
            // The limit counts the skipped rows too.
            limit: if limit > 0 { (limit - skipped).max(1) as u64 } else { 0 },
            row_number: None,
            adds_result_files: self.add_result_file,
            skips_empty_files: false,
            about_file: Box::new(|_| Vec::new()),
        };
        Ok(read_documents(step, input, Reading { source, targets, error_code: "", read, shortcut: None }, options)?
            .into())
    }
}

struct Reader {
    facts: Vec<Fact>,
    skipped: i64,
    encoding: String,
    prefixes: bool,
    trims: bool,
}

struct Open {
    id: i64,
    name: String,
    path: String,
}

struct Walk<'a> {
    file: Option<&'a str>,
    /// The document, and then the open elements.
    open: Vec<Open>,
    position: (u64, u64),
    rows: i64,
}

impl Reader {
    fn read(&self, context: &Context, document: Document, rows: &mut DocumentRows) -> Result<()> {
        let mut events = Events::new(document.open(context, &self.encoding)?);
        let file = if let Document::File(file) = document { Some(file.location.as_str()) } else { None };
        let mut walk = Walk {
            file,
            open: vec![Open { id: 0, name: String::new(), path: String::new() }],
            position: (1, 1),
            rows: 0,
        };
        let mut elements = 0;
        self.put(&mut walk, (7, "START_DOCUMENT"), None, None, rows)?;
        while let Some(event) = events.next_event()?.filter(|_| !rows.cells.is_full()) {
            walk.position = events.position();
            let (depth, is_cdata) = (walk.open.len() - 1, matches!(event, Event::CData(_)));
            let (current, shown) =
                (walk.open[depth].name.clone(), |name| if self.prefixes { name } else { local_name(name) });
            match &event {
                Event::Start { name, attributes } => {
                    elements += 1;
                    let path = format!("{}/{}", walk.open[depth].path, shown(name));
                    walk.open.push(Open { id: elements, name: shown(name).into(), path });
                    self.put(&mut walk, (1, "START_ELEMENT"), Some(shown(name)), None, rows)?;
                    for (name, uri) in
                        attributes.iter().filter(|(name, _)| self.prefixes && declared_prefix(name).is_some())
                    {
                        self.put(&mut walk, (13, "NAMESPACE"), declared_prefix(name), Some(uri), rows)?;
                    }
                    for (name, value) in attributes.iter().filter(|(name, _)| declared_prefix(name).is_none()) {
                        self.put(&mut walk, (10, "ATTRIBUTE"), Some(shown(name)), Some(value), rows)?;
                    }
                }
                Event::End => {
                    self.put(&mut walk, (2, "END_ELEMENT"), Some(&current), None, rows)?;
                    walk.open.pop();
                }
                Event::Text(text) | Event::CData(text) => {
                    let text = if self.trims { Trim::Both.apply(text) } else { text };
                    if !text.is_empty() && self.facts.iter().any(|fact| matches!(fact, Fact::Value)) {
                        let kind = if is_cdata { (12, "CDATA") } else { (4, "CHARACTERS") };
                        self.put(&mut walk, kind, Some(&current), Some(text), rows)?;
                    }
                }
                Event::Comment(_) | Event::Instruction(_) => {}
            }
        }
        walk.position = events.position();
        self.put(&mut walk, (8, "END_DOCUMENT"), None, None, rows)
    }

    fn put(
        &self,
        walk: &mut Walk,
        kind: Kind,
        name: Option<&str>,
        value: Option<&str>,
        rows: &mut DocumentRows,
    ) -> Result<()> {
        walk.rows += 1;
        if walk.rows <= self.skipped || rows.cells.is_full() {
            return Ok(());
        }
        let level = walk.open.len() - 1;
        let (element, parent) = (&walk.open[level], level.checked_sub(1).map(|above| &walk.open[above]));
        for fact in &self.facts {
            let (number, text) = match fact {
                Fact::File => (None, walk.file),
                Fact::RowNumber => (Some(walk.rows), None),
                Fact::KindNumber => (Some(kind.0), None),
                Fact::KindName => (None, Some(kind.1)),
                Fact::Line => (Some(walk.position.0 as i64), None),
                Fact::Column => (Some(walk.position.1 as i64), None),
                Fact::Id => (Some(element.id), None),
                Fact::ParentId => (parent.map(|parent| parent.id), None),
                Fact::Level => (Some(level as i64), None),
                Fact::Path => (None, Some(element.path.as_str())),
                Fact::ParentPath => (None, parent.map(|parent| parent.path.as_str())),
                Fact::Name => (None, name),
                Fact::Value => (None, value),
            };
            match text {
                Some(text) => rows.cells.text(text),
                None => rows.cells.value(number.map_or(Value::Null, Value::Integer)),
            }
        }
        rows.end_row().map(drop)
    }
}

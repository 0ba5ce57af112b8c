use std::io::Cursor;

use dryhop_document::same_name;
use dryhop_formats::xml::{Node, Tree, TreeReader, XPath};

use super::collector::Target;
use super::documents::{Document, DocumentRows, DocumentSettings, Reading, Source, read_text};
use super::xml_schemas::Schemas;
use crate::prelude::*;
use crate::shared::field_spec::FieldSpec;
use crate::shared::file_list::FileEntry;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<XmlInput>(
    &["getXMLData"],
    "Get Data From XML",
    "Reads a row for each node that an XPath 1.0 finds in XML files or in a field, with an XPath from there for each column.

Prefixes are those that the document declares. With `usetoken`, `@_name-` in a path stands for the quoted text of an
earlier field. A document is held in memory, up to 30 million nodes, unless `prunePath` names elements to read and drop one at a time.
No DTD or external entity is read. With `validating`, a document is held in memory whole and checked against the XML
Schema that its root element names. A URL is read as any [file](../storage.md) is.",
)
.differences(&[
    "A name without a prefix always finds the elements of a default namespace. Hop finds none unless `namespaceaware` is on.",
    "A file is read in the encoding that it marks or declares, unless the transform names one other than UTF-8.",
    "A file with data in which the loop path finds nothing is a warning.",
    "A schema is looked for from the document's folder, where Hop starts at the working folder, and never at a URL. \
     Validation changes no value: white space stays, and a schema's default values are a warning.",
    "With an input, a rejected row is the input row, without the new fields.",
    "The hidden flag of a file is its real one; in Hop it is always false.",
])
.no_effect(&["namespaceaware"]);

#[derive(Deserialize)]
struct XmlInput {
    #[serde(rename = "")]
    documents: DocumentSettings,
    file: Vec<FileEntry>,
    loopxpath: String,
    #[serde(rename = "fields/field")]
    fields: Vec<XmlField>,
    encoding: String,
    #[serde(rename = "XmlField")]
    source_field: String,
    #[serde(rename = "IsAFile")]
    field_names_file: bool,
    readurl: bool,
    #[serde(rename = "doNotFailIfNoFile")]
    may_have_no_file: bool,
    validating: bool,
    usetoken: bool,
    ignorecomments: bool,
    #[serde(rename = "prunePath")]
    prune_path: String,
}

#[derive(Deserialize)]
struct XmlField {
    #[serde(rename = "")]
    spec: FieldSpec,
    #[serde(rename = "xPath")]
    path: String,
    element_type: String,
    result_type: String,
    repeat: bool,
}

impl Transform for XmlInput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut input = if self.documents.from_field { step.input()? } else { DocumentSettings::no_input(step)? };
        let source = match self.documents.from_field.then(|| input.position(&self.source_field)).transpose()? {
            Some(column) if self.field_names_file || self.readurl => Source::Names { column, may_be_missing: false },
            Some(column) => Source::Texts { column },
            None => Source::List { entries: self.file.clone(), may_be_empty: self.may_have_no_file },
        };
        let (mut targets, mut columns) = (Vec::new(), Vec::new());
        for field in &self.fields {
            let (name, mut text) = (step.resolve(&field.spec.name)?, step.resolve(&field.path)?);
            let last_step = text.rfind('/').map_or(0, |at| at + 1);
            if field.element_type.to_lowercase().starts_with("attribut") && !text[last_step..].starts_with('@') {
                text.insert(last_step, '@');
            }
            let is_fixed = !(self.usetoken && text.contains("@_"));
            let path = is_fixed.then(|| XPath::parse(&text)).transpose().map_err(|error| error.in_field(&name))?;
            columns.push(Extraction { name: name.clone(), text, path, whole_node: field.result_type == "singlenode" });
            let target = field.spec.field().with_name(name).with_trim(Trim::None);
            targets.push(Target { field: target, trim: field.spec.trim_type, repeats: field.repeat });
        }
        let looped = step.resolve(&self.loopxpath)?;
        let mut reader = Reader {
            schemas: self.validating.then(Schemas::default),
            looped: XPath::parse(&if looped.starts_with('/') { looped } else { format!("/{looped}") })?,
            columns,
            encoding: step.resolve(&self.encoding)?,
            prune_path: if self.documents.from_field { String::new() } else { step.resolve(&self.prune_path)? },
            keeps_comments: !self.ignorecomments,
        };
        let read = Box::new(move |context: &Context, document: Document, rows: &mut DocumentRows| {
            reader.read(context, document, rows)
        });
        Ok(self
            .documents
            .lower(step, input, Reading { source, targets, error_code: "GetXMLData001", read, shortcut: None })?
            .into())
    }
}

struct Extraction {
    name: String,
    text: String,
    /// `None` if the text has tokens.
    path: Option<XPath>,
    whole_node: bool,
}

struct Reader {
    /// `None` unless documents are validated.
    schemas: Option<Schemas>,
    looped: XPath,
    columns: Vec<Extraction>,
    encoding: String,
    prune_path: String,
    keeps_comments: bool,
}

impl Reader {
    fn read(&mut self, context: &Context, document: Document, rows: &mut DocumentRows) -> Result<()> {
        let mut bytes = document.open(context, &self.encoding)?;
        if let Some(schemas) = &mut self.schemas {
            let text = read_text(bytes)?;
            schemas.check(context, &text, if let Document::File(file) = document { Some(file) } else { None })?;
            bytes = Box::new(Cursor::new(text));
        }
        let mut reader = TreeReader::new(bytes, self.keeps_comments);
        let piece: Vec<&str> = self.prune_path.trim().split('/').filter(|step| !step.is_empty()).collect();
        if piece.is_empty() {
            let tree = context.meter.time(|| reader.read_all())?;
            self.read_tree(&tree, rows)?;
            if let (Document::File(file), 0, true) = (document, rows.count, tree.has_data()) {
                context.warn(
                    Error::new(format!("the loop path '{}' finds nothing", self.looped.as_str()))
                        .in_file(&file.location),
                )?;
            }
            return Ok(());
        }
        while let Some(tree) = reader.next_piece(&piece)? {
            if !self.read_tree(tree, rows)? {
                break;
            }
        }
        Ok(())
    }

    /// False when no more rows are wanted.
    fn read_tree(&self, tree: &Tree, rows: &mut DocumentRows) -> Result<bool> {
        let mut texts = Vec::new();
        for node in self.looped.nodes(tree.root())? {
            texts.clear();
            for column in &self.columns {
                texts.push(self.extract(column, node, &texts).map_err(|error| error.in_field(&column.name))?);
            }
            texts.iter().for_each(|text| rows.cells.text(text));
            if !rows.end_row()? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    fn extract(&self, column: &Extraction, node: Node, earlier: &[String]) -> Result<String> {
        let filled;
        let path = match &column.path {
            Some(path) => path,
            None => {
                filled = XPath::parse(&self.fill_tokens(&column.text, earlier))?;
                &filled
            }
        };
        if column.whole_node {
            Ok(path.nodes(node)?.first().map(|found| found.to_xml()).unwrap_or_default())
        } else {
            path.text(node)
        }
    }

    fn fill_tokens(&self, path: &str, earlier: &[String]) -> String {
        let mut pieces = path.split("@_");
        let start = pieces.next().unwrap_or_default().to_owned();
        pieces.fold(start, |filled, piece| {
            let (name, rest) = piece.split_once('-').unwrap_or_default();
            match self.columns.iter().zip(earlier).find(|(column, _)| same_name(&column.name, name)) {
                // XPath has no escapes, and data must not become part of the path.
                Some((_, text)) => format!("{filled}concat('{}', ''){rest}", text.replace('\'', "', \"'\", '")),
                None => format!("{filled}@_{piece}"),
            }
        })
    }
}

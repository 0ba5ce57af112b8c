//! The part of an injected pipeline that executors get. It holds no other transform's settings, no connection, and
//! no variable that its own settings do not need.

use std::collections::{BTreeMap, BTreeSet};
use std::path::PathBuf;
use std::sync::Arc;

use dryhop_document::{Document, Element, Pipeline, Variables, is_yes, same_name};
use dryhop_values::Settings;
use dryhop_values::masks::{Locale, Zone};
use serde::{Deserialize, Serialize};

use super::Split;
use crate::{Context, Error, Mode, Result};

/// The only kind of a project's metadata that a fragment's transforms read.
pub(super) const SCHEMA_DEFINITIONS: &str = "schema-definition";

#[derive(Deserialize, Serialize)]
pub(crate) struct Fragment {
    /// What holds for a whole process and changes results, so that it must be the same on both sides.
    environment: Vec<(String, String)>,
    /// The client's, which messages name files from.
    working_folder: Option<PathBuf>,
    location: String,
    root: Element,
    is_kettle: bool,
    variables: BTreeMap<String, String>,
    pub(super) schema_definitions: Vec<serde_json::Value>,
    pub(super) is_query: bool,
    pub(super) strict: bool,
    pub(super) lists_rejects: bool,
    pub(super) batch_size: usize,
    /// The transforms that see one split, from the reader on.
    pub members: Vec<String>,
    /// The transforms that feed a lookup, and so run whole in every task.
    pub helpers: Vec<String>,
    /// The members whose rows the pipeline's caller reads.
    pub(super) reads: Vec<String>,
    /// The files of the helpers that read any.
    pub(super) helper_files: BTreeMap<String, Vec<Split>>,
    /// The relays that the client listens to.
    pub(super) channels: BTreeMap<String, Wanted>,
}

#[derive(Clone, Default, Deserialize, Serialize)]
pub(super) struct Wanted {
    /// `None` for all.
    pub columns: Option<Vec<usize>>,
    /// Where to write parts, in the place of sending the rows.
    pub folder: Option<String>,
}

impl Fragment {
    pub fn new(reader: &Context, members: Vec<String>, helpers: Vec<String>, reads: Vec<String>) -> Result<Self> {
        let (pipeline, session) = (&reader.pipeline, reader.session());
        let root = stripped(pipeline.root(), |name| members.iter().chain(&helpers).any(|own| same_name(own, name)));
        let mentioned = mentioned_variables(&root, &reader.variables);
        let needed = reader.variables.iter().filter(|(name, value)| mentioned.contains(name) || is_yes(value));
        let definitions = session.project.metadata.names(SCHEMA_DEFINITIONS).into_iter();
        Ok(Self {
            environment: environment(),
            working_folder: std::env::current_dir().ok(),
            location: pipeline.location.clone(),
            is_kettle: pipeline.kettle.is_some(),
            variables: needed.map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
            // One that cannot be read fails on the client, if it is used.
            schema_definitions: definitions
                .flat_map(|name| session.project.metadata.load(SCHEMA_DEFINITIONS, &name))
                .collect(),
            is_query: reader.run.mode == Mode::Query,
            strict: session.options.strict,
            lists_rejects: session.options.rejects.is_some(),
            batch_size: session.options.batch_size,
            root,
            members,
            helpers,
            reads,
            helper_files: BTreeMap::new(),
            channels: BTreeMap::new(),
        })
    }

    pub(super) fn pipeline(&self) -> Pipeline {
        let kettle = self.is_kettle.then(|| Arc::new(Document::new(Element::new("transformation"))));
        Pipeline { location: self.location.clone(), document: Document::new(self.root.clone()), kettle }
    }

    pub(super) fn variables(&self) -> Variables {
        let mut variables = Variables::default();
        self.variables.iter().for_each(|(name, value)| variables.set(name, value));
        variables
    }

    pub(super) fn for_client(&self, error: Error) -> Error {
        error.seen_from(self.working_folder.as_deref())
    }

    pub(super) fn check_environment(&self, executor: &str) -> Result<()> {
        let Some(((what, ours), (_, theirs))) =
            environment().into_iter().zip(&self.environment).find(|(ours, theirs)| ours != *theirs)
        else {
            return Ok(());
        };
        Err(Error::new(format!("the executor {executor} has another {what} than the client, so results could differ"))
            .with_note(format!("the executor: {ours}"))
            .with_note(format!("the client: {theirs}")))
    }
}

fn environment() -> Vec<(String, String)> {
    let parts = [
        ("release of dryhop", env!("CARGO_PKG_VERSION").to_owned()),
        ("time zone (TZ)", Zone::system().id()),
        ("locale (LC_ALL)", Locale::system().name().to_owned()),
        ("default mask or null setting (--system-properties)", format!("{:?}", Settings::current())),
    ];
    parts.map(|(what, value)| (what.to_owned(), value)).into()
}

/// The pipeline with its name and hops, in which every transform that is not kept is a bare name.
fn stripped(root: &Element, is_kept: impl Fn(&str) -> bool) -> Element {
    let mut stripped = Element::new(&root.name);
    for path in ["info/name", "info/name_sync_with_filename"] {
        root.find(path).inspect(|setting| stripped.ensure(path).set_text(setting.text()));
    }
    for child in root.elements() {
        if child.is("transform") && !is_kept(child.value("name")) {
            stripped.push(Element::new("transform").with("name", child.value("name")).with("type", "Dummy"));
        } else if ["transform", "order", "transform_error_handling"].iter().any(|tag| child.is(tag)) {
            stripped.push(child.clone());
        }
    }
    stripped
}

/// The variables that the settings refer to, also through other variables.
pub(crate) fn mentioned_variables<'a>(settings: &Element, variables: &'a Variables) -> BTreeSet<&'a str> {
    let (mut found, mut texts) = (BTreeSet::new(), vec![settings]);
    let mut references = Vec::new();
    while let Some(element) = texts.pop() {
        references.extend(Some(element.text()).filter(|text| text.contains(['$', '%'])));
        texts.extend(element.elements());
    }
    while let Some(text) = references.pop() {
        for (name, value) in variables.iter().filter(|(name, _)| text.contains(name)) {
            let is_used = text.contains(&format!("${{{name}}}")) || text.contains(&format!("%%{name}%%"));
            references.extend((is_used && found.insert(name)).then_some(value));
        }
    }
    found
}

use std::sync::Arc;

use serde::Deserialize;

use crate::{Document, Element, Error, Parameter, Result, Variables, is_yes, kettle, paths, same_name, suggestion};

/// An `.hpl` file: its XML, which stays the only copy of its settings, and where it came from.
#[derive(Clone, Debug, PartialEq)]
pub struct Pipeline {
    /// Normalized.
    pub location: String,
    pub document: Document,
    /// The `.ktr` file that the document was made from, if it was.
    pub kettle: Option<Arc<Document>>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Hop {
    pub from: String,
    pub to: String,
    pub enabled: bool,
    pub line: u32,
}

/// Where a transform sends the rows that it rejects.
#[derive(Clone, Debug, Deserialize, PartialEq)]
pub struct ErrorHandling {
    pub source_transform: String,
    pub target_transform: String,
    pub is_enabled: bool,
    pub nr_valuename: String,
    pub descriptions_valuename: String,
    pub fields_valuename: String,
    pub codes_valuename: String,
    pub max_errors: String,
    pub max_pct_errors: String,
    pub min_pct_rows: String,
}

impl Pipeline {
    pub fn parse(location: &str, bytes: &[u8]) -> Result<Self> {
        let mut document = Document::parse(bytes).map_err(|error| error.in_file(location))?;
        let kettle = document.root.is("transformation").then(|| Arc::new(document.clone()));
        if kettle.is_some() {
            kettle::to_hop(&mut document.root);
        }
        match document.root.name.as_str() {
            "pipeline" => Ok(Self { location: paths::normalize(location), document, kettle }),
            other => Err(Error::new(format!("this is not a Hop pipeline: it starts with <{other}>, not <pipeline>"))
                .at_line(document.root.line.into())
                .in_file(location)),
        }
    }

    pub fn root(&self) -> &Element {
        &self.document.root
    }

    pub fn name(&self) -> &str {
        let follows_file = self.root().find("info/name_sync_with_filename").is_none_or(|flag| is_yes(flag.text()));
        match self.root().value("info/name") {
            name if follows_file || name.is_empty() => paths::stem(&self.location),
            name => name,
        }
    }

    pub fn parameters(&self) -> Result<Vec<Parameter>> {
        self.read_all("info/parameters/parameter")
    }

    pub fn error_handling(&self) -> Result<Vec<ErrorHandling>> {
        self.read_all("transform_error_handling/error")
    }

    fn read_all<T: serde::de::DeserializeOwned>(&self, path: &str) -> Result<Vec<T>> {
        let entries: Result<_> = self.root().find_all(path).into_iter().map(Element::read).collect();
        entries.map_err(|error| error.in_file(&self.location))
    }

    pub fn transforms(&self) -> impl Iterator<Item = &Element> {
        self.root().children("transform")
    }

    pub fn transform_names(&self) -> impl Iterator<Item = &str> {
        self.transforms().map(|transform| transform.value("name"))
    }

    /// The transform of that name, or an error with the nearest name.
    pub fn transform(&self, name: &str) -> Result<&Element> {
        self.transforms().find(|transform| same_name(transform.value("name"), name)).ok_or_else(|| {
            let (file, nearest) = (paths::file_name(&self.location), suggestion(name, self.transform_names()));
            Error::new(format!("{file} has no transform '{name}'{nearest}"))
        })
    }

    pub fn transform_mut(&mut self, name: &str) -> Option<&mut Element> {
        self.document.root.children_mut("transform").find(|transform| same_name(transform.value("name"), name))
    }

    pub fn hops(&self) -> Vec<Hop> {
        let hop = |hop: &Element| Hop {
            from: hop.value("from").to_owned(),
            to: hop.value("to").to_owned(),
            enabled: hop.find("enabled").is_none_or(|flag| is_yes(flag.text())),
            line: hop.line,
        };
        self.root().find_all("order/hop").into_iter().map(hop).collect()
    }

    /// Sets the variables that name this pipeline and its folder.
    pub fn set_internal_variables(&self, variables: &mut Variables) {
        let folder = paths::uri(&paths::parent(&self.location));
        variables.set("Internal.Pipeline.Name", self.name());
        variables.set("Internal.Pipeline.Filename.Name", paths::file_name(&self.location));
        variables.set("Internal.Pipeline.Filename.Directory", &folder);
        variables.set("Internal.Entry.Current.Folder", &folder);
        if self.kettle.is_some() {
            kettle::mirror_variables(variables);
        }
    }
}

use std::collections::BTreeSet;
use std::path::Path;

use serde_json::Value;

use super::files::read_json;
use super::folder::Folder;
use crate::{Error, Result, Variables, suggestion};

/// A project's named objects: run configurations, unit tests, data sets, schema definitions. A `kind` is the name of
/// their folder, such as `unit-test`.
#[derive(Clone, Default)]
pub struct Metadata {
    /// Later ones win.
    folders: Vec<Folder>,
    /// Lists of objects by kind, as `hop-run --metadata-export` takes them.
    exported: Value,
    /// By kind. They win over all others.
    replacements: Vec<(String, Value)>,
}

impl Metadata {
    pub(super) fn add_folder(&mut self, folder: Folder) {
        self.folders.push(folder);
    }

    pub fn add_export(&mut self, file: &Path) -> Result<()> {
        self.exported = read_json(file)?;
        Ok(())
    }

    /// Adds an object, which has a `name`, in the place of any other of that name.
    pub fn replace(&mut self, kind: &str, object: Value) {
        self.replacements.insert(0, (kind.to_owned(), object));
    }

    pub fn is_replaced(&self, kind: &str, name: &str) -> bool {
        self.replacements.iter().any(|(its_kind, object)| its_kind == kind && object["name"] == name)
    }

    /// In alphabetical order.
    pub fn names(&self, kind: &str) -> Vec<String> {
        let stored = self.folders.iter().flat_map(|folder| folder.names(kind));
        let exported = self.exported(kind).filter_map(|object| Some(object["name"].as_str()?.to_owned()));
        stored.chain(exported).collect::<BTreeSet<_>>().into_iter().collect()
    }

    /// The object, or an error with the nearest name.
    pub fn load(&self, kind: &str, name: &str) -> Result<Value> {
        if let Some(object) = self.exported(kind).find(|object| object["name"] == name) {
            return Ok(object.clone());
        }
        self.folders.iter().rev().find_map(|folder| folder.load(kind, name)).ok_or_else(|| {
            let nearest = suggestion(name, self.names(kind).iter().map(String::as_str));
            Error::new(format!("the project has no {} '{name}'{nearest}", kind.replace('-', " ")))
        })?
    }

    /// Checks that a run configuration of that kind (`pipeline` or `workflow`) is a local one, and sets its
    /// variables. An empty name means the project's default, if it has one; `local` need not be defined.
    pub fn apply_run_configuration(&self, kind: &str, name: &str, variables: &mut Variables) -> Result<()> {
        let kind = format!("{kind}-run-configuration");
        let configuration = match self.load(&kind, name) {
            Ok(configuration) => Some(configuration),
            Err(_) if name.is_empty() => {
                let mut all = self.names(&kind).into_iter().filter_map(|name| self.load(&kind, &name).ok());
                all.find(|configuration| configuration["defaultSelection"] == true)
            }
            Err(error) if name == "local" && error.file.is_none() => None,
            Err(error) => return Err(error),
        };
        let Some(configuration) = configuration else { return Ok(()) };
        let mut engines =
            configuration["engineRunConfiguration"].as_object().into_iter().flat_map(|engines| engines.keys());
        if let Some(engine) = engines.find(|engine| *engine != "Local") {
            let name = configuration["name"].as_str().unwrap_or(name);
            return Err(Error::unsupported(format!("the {engine} engine of the run configuration '{name}'")));
        }
        for variable in configuration["configurationVariables"].as_array().into_iter().flatten() {
            if let (Some(name), Some(value)) = (variable["name"].as_str(), variable["value"].as_str()) {
                let value = variables.resolve(value)?;
                variables.set(name, &value);
            }
        }
        Ok(())
    }

    fn exported(&self, kind: &str) -> impl Iterator<Item = &Value> {
        let replacements = self.replacements.iter().filter(move |(its_kind, _)| its_kind == kind);
        replacements.map(|(_, object)| object).chain(self.exported[kind].as_array().into_iter().flatten())
    }
}

/// An export may hold passwords, so only the folders show.
impl std::fmt::Debug for Metadata {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.folders.iter().map(|folder| &folder.location)).finish()
    }
}

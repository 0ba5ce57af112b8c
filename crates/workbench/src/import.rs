//! Converts a folder of Kettle files to a project that Hop runs too.

use std::collections::{BTreeMap, HashSet};
use std::sync::Arc;

use dryhop_document::{Document, Element, Pipeline, kettle, paths};
use dryhop_engine::check_support;
use dryhop_engine::storage::{Outputs, WriteOptions};
use dryhop_inject::kettle::{finish_for_hop, foreign_options};
use dryhop_inject::{Setting, find_key};
use dryhop_transforms::injection::read_mappings;
use serde_json::json;

use crate::{Error, Result, Workspace};

/// A template sees its parent's folder in these under Hop, and saw its own under Kettle.
const FOLDER_VARIABLES: [&str; 2] = ["${Internal.Entry.Current.Folder}", "${Internal.Pipeline.Filename.Directory}"];

pub struct Imported {
    pub converted: usize,
    pub copied: usize,
}

/// The files appear together, or not at all.
pub async fn import(source: &str, target: &str, workspace: &Workspace) -> Result<Imported> {
    let (storage, source, target) = (&workspace.session.storage, paths::normalize(source), paths::normalize(target));
    if storage.stat(&target).await?.is_some() && !storage.list(&target, false).await?.is_empty() {
        return Err(Error::new("the folder for the project is not empty").in_file(&target));
    }
    let files = storage.list(&source, true).await?.into_iter().filter(|file| !file.is_folder).map(|file| file.location);
    let files = files.filter(|file| !file[source.len()..].contains("/."));
    let (kettle_files, others): (Vec<_>, Vec<_>) = files.partition(|file| kettle::is_kettle_name(file));
    if kettle_files.is_empty() {
        return Err(Error::new("there is no .ktr or .kjb file here").in_file(&source));
    }
    let mut importer =
        Importer { workspace, source: &source, generated: project_files(), distant_templates: HashSet::new() };
    let mut documents = Vec::new();
    for file in &kettle_files {
        documents.push(importer.convert(file).await.map_err(|error| error.in_file(file))?);
    }
    for (file, document) in kettle_files.iter().zip(documents) {
        importer.add(file, document);
    }
    let outputs = Outputs::new(None);
    let options = WriteOptions { append: false, create_parents: true };
    for file in &others {
        let name = &file[source.len() + 1..];
        if importer.generated.remove(name).is_some() && !name.ends_with(".json") {
            return Err(Error::new("a converted file would have this name too").in_file(file));
        }
        storage.stage_copy(file, &format!("{target}/{name}"), &outputs).await?;
    }
    for (name, text) in importer.generated {
        let mut file = outputs.create(storage, &format!("{target}/{name}"), options).await?;
        file.write(text.into()).await?;
        file.finish().await?;
    }
    outputs.publish().await?;
    Ok(Imported { converted: kettle_files.len(), copied: others.len() })
}

fn project_files() -> BTreeMap<String, String> {
    let local = json!({ "name": "local", "defaultSelection": true, "engineRunConfiguration": { "Local": { "rowset_size": "10000" } } });
    let config = json!({ "metadataBaseFolder": "${PROJECT_HOME}/metadata", "config": { "variables": [] } });
    let files = [
        ("project-config.json", &config),
        ("metadata/pipeline-run-configuration/local.json", &local),
        ("metadata/workflow-run-configuration/local.json", &local),
    ];
    files.into_iter().map(|(name, json)| (name.to_owned(), format!("{json:#}\n"))).collect()
}

struct Importer<'a> {
    workspace: &'a Workspace,
    source: &'a str,
    /// By their names below the target.
    generated: BTreeMap<String, String>,
    /// Those that are injected from another folder than their own.
    distant_templates: HashSet<String>,
}

impl Importer<'_> {
    async fn convert(&mut self, file: &str) -> Result<Document> {
        if paths::extension(file).eq_ignore_ascii_case("kjb") {
            let mut document = Document::parse(&self.workspace.session.storage.read(file).await?)?;
            return kettle::to_hop(&mut document.root)
                .then_some(document)
                .ok_or_else(|| Error::new("this is not a Kettle job"));
        }
        let pipeline = self.workspace.session.load(file).await?;
        for unsupported in check_support(&pipeline, &self.workspace.session.registry) {
            self.workspace.warn(unsupported.with_note("it is converted by the general rules alone"))?;
        }
        let mut document = pipeline.document.clone();
        for step in document.root.children_mut("transform") {
            let mut losses: Vec<_> = foreign_options(step).into_iter().map(|(option, _)| option).collect();
            if step.value("type") == "MetaInject" {
                losses.extend(self.respell_keys(&pipeline, step).await.unwrap_or_else(|error| {
                    vec![error.with_note("the keys for this template keep Kettle's spellings")]
                }));
            }
            losses.into_iter().try_for_each(|loss| self.workspace.warn(step.claim(file, loss)))?;
        }
        Ok(document)
    }

    /// Gives what will not work as it did.
    async fn respell_keys(&mut self, holder: &Arc<Pipeline>, injector: &mut Element) -> Result<Vec<Error>> {
        let (location, _) = read_mappings(holder, injector, &self.workspace.job(Arc::clone(holder))?.variables)?;
        let template = self.workspace.session.load(&location).await?;
        if paths::parent(&template.location) != paths::parent(&holder.location) {
            self.distant_templates.insert(template.location.clone());
        }
        let mut losses = Vec::new();
        for mapping in injector.ensure("mappings").children_mut("mapping") {
            let (target, key) = (mapping.value("target_transform_name"), mapping.value("target_attribute_key"));
            match find_key(&template, target, key).map(|settings| settings.first().copied()) {
                Ok(Some(setting)) if setting.saved => {
                    let loss = surplus_entries(template.transform(target)?, setting);
                    losses.extend(loss.filter(|loss| !losses.contains(loss)));
                    mapping.ensure("target_attribute_key").set_text(setting.key);
                }
                Ok(_) => losses.push(Error::new(format!("Hop has no key for '{key}', so only dryhop injects it"))),
                Err(unknown) => losses.push(unknown),
            }
        }
        Ok(losses)
    }

    fn add(&mut self, file: &str, mut document: Document) {
        for connection in kettle::connections(&document.root) {
            let name = connection["name"].as_str().unwrap_or_default().replace(['/', '\\'], "_");
            self.generated.entry(format!("metadata/rdbms/{name}.json")).or_insert_with(|| format!("{connection:#}\n"));
        }
        finish_for_hop(&mut document.root);
        let own_folder = format!("${{PROJECT_HOME}}{}", &paths::parent(file)[self.source.len()..]);
        let folder_variables = if self.distant_templates.contains(file) { &FOLDER_VARIABLES[..] } else { &[] };
        document.root.visit_mut(&mut |element| {
            let text = folder_variables
                .iter()
                .fold(hop_name(element.text()), |text, variable| text.replace(variable, &own_folder));
            element.set_text(&text);
        });
        self.generated.insert(hop_name(&file[self.source.len() + 1..]), document.to_xml());
    }
}

fn surplus_entries(step: &Element, setting: &Setting) -> Option<Error> {
    let (name, entries) = (step.value("name"), step.find_all(setting.list()?.0).len());
    (entries > 1).then(|| {
        Error::new(format!(
            "'{name}' has {entries} entries in {}. If fewer are injected, Hop drops the rest, which Kettle kept",
            setting.group
        ))
    })
}

/// Any text but the name of a Kettle file stays as it is.
fn hop_name(text: &str) -> String {
    match paths::extension(text).to_ascii_lowercase().as_str() {
        "ktr" => format!("{}hpl", &text[..text.len() - 3]),
        "kjb" => format!("{}hwf", &text[..text.len() - 3]),
        _ => text.to_owned(),
    }
}

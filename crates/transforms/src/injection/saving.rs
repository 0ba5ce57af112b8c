//! Saves an injected template so that it runs by itself, in dryhop and in Hop.

use dryhop_document::{Pipeline, paths};
use dryhop_engine::storage::{Storage, WriteOptions};

use crate::prelude::*;

/// Where a Metadata Injection looks for its template, each of these is the folder of its own pipeline.
pub(super) const FOLDER_VARIABLES: [&str; 3] =
    ["Internal.Entry.Current.Folder", "Internal.Pipeline.Filename.Directory", "Internal.Transform.Current.Directory"];

/// How a pipeline at `holder` should name a template: from its own folder if the template is at or below that.
pub fn portable_path(template: &str, holder: &str) -> String {
    let template = paths::normalize(template);
    match template.strip_prefix(&paths::parent(holder)).filter(|rest| rest.starts_with('/')) {
        Some(rest) => format!("${{{}}}{rest}", FOLDER_VARIABLES[0]),
        None => template,
    }
}

/// Writes the file now, whatever becomes of the run.
pub async fn save_injected(storage: &Storage, injected: &Pipeline, location: &str, create_parents: bool) -> Result<()> {
    let mut document = injected.document.clone();
    let folder = paths::parent(&injected.location);
    for inner in document.root.children_mut("transform").filter(|transform| transform.value("type") == "MetaInject") {
        let written = inner.value("filename").to_owned();
        let path = FOLDER_VARIABLES.iter().fold(written, |path, name| path.replace(&format!("${{{name}}}"), &folder));
        if path.starts_with('/') || path.contains("://") {
            inner.ensure("filename").set_text(&portable_path(&path, location));
        }
    }
    storage.write(location, document.to_xml().into(), WriteOptions { append: false, create_parents }).await
}

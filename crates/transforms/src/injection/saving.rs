//! Saves an injected template so that it runs by itself, in dryhop and in Hop.

use dryhop_document::{Pipeline, paths};
use dryhop_engine::storage::{Storage, WriteOptions};
use dryhop_inject::kettle::{finish_for_hop, to_kettle};

use crate::prelude::*;

/// Where a Metadata Injection looks for its template, each of these is the folder of its own pipeline.
pub(super) const FOLDER_VARIABLES: [&str; 5] = [
    "Internal.Entry.Current.Folder",
    "Internal.Pipeline.Filename.Directory",
    "Internal.Transform.Current.Directory",
    KETTLE_FOLDER,
    "Internal.Transformation.Filename.Directory",
];
const KETTLE_FOLDER: &str = "Internal.Entry.Current.Directory";

/// How a pipeline at `holder` should name a template: from its own folder if the template is at or below that.
pub fn portable_path(template: &str, holder: &str) -> String {
    let template = paths::normalize(template);
    match template.strip_prefix(&paths::parent(holder)).filter(|rest| rest.starts_with('/')) {
        Some(rest) => format!("${{{}}}{rest}", FOLDER_VARIABLES[0]),
        None => template,
    }
}

/// Writes the file now, whatever becomes of the run. A Kettle template stays one, unless it is saved as `.hpl`.
pub async fn save_injected(storage: &Storage, injected: &Pipeline, location: &str, create_parents: bool) -> Result<()> {
    let mut saved = injected.clone();
    let original = injected.kettle.as_ref().filter(|_| !paths::extension(location).eq_ignore_ascii_case("hpl"));
    let folder = paths::parent(&injected.location);
    for inner in
        saved.document.root.children_mut("transform").filter(|transform| transform.value("type") == "MetaInject")
    {
        let written = inner.value("filename").to_owned();
        let path = FOLDER_VARIABLES.iter().fold(written, |path, name| path.replace(&format!("${{{name}}}"), &folder));
        if path.starts_with('/') || path.contains("://") {
            let variable = if original.is_some() { KETTLE_FOLDER } else { FOLDER_VARIABLES[0] };
            inner.ensure("filename").set_text(&portable_path(&path, location).replace(FOLDER_VARIABLES[0], variable));
        }
    }
    if injected.kettle.is_some() && original.is_none() {
        finish_for_hop(&mut saved.document.root);
    }
    let document = original.map(|original| to_kettle(&saved, original)).unwrap_or(saved.document);
    storage.write(location, document.to_xml().into(), WriteOptions { append: false, create_parents }).await
}

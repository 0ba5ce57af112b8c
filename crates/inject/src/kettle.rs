//! What injection needs to know of Kettle beyond reading its files: looser keys, and saving in its format.

use dryhop_document::{Document, Element, Error, Pipeline, is_yes, kettle};

use crate::upgrade::antiquate;
use crate::{Catalogue, Setting, modernize};

/// Kettle's options that change a result and that Hop's transforms do not have.
const REFUSED: [&str; 4] = ["is_command", "servlet_output", "compatible", "compatibility_mode"];
/// Those that change nothing.
const HARMLESS: [&str; 9] = [
    "draw",
    "distribute",
    "cluster_schema",
    "AddToResult",
    "zipped",
    "abort_with_error",
    "preserve_memory",
    "compress",
    "sorted_list",
];

impl Catalogue {
    /// Early Kettle releases named a key as its tag, or as its list entry's tag and its own, in either case.
    pub(crate) fn resolve_loosely(&self, key: &str) -> Vec<&Setting> {
        let plain = |text: &str| text.replace(['_', '[', ']'], "").to_lowercase().replace("step", "transform");
        let wanted = plain(key);
        let last_tags = |setting: &Setting, count: usize| {
            plain(&setting.path.rsplit('/').take(count).collect::<Vec<_>>().into_iter().rev().collect::<String>())
        };
        let spellings: [&dyn Fn(&Setting) -> String; 3] =
            [&|setting| plain(setting.key), &|setting| last_tags(setting, 2), &|setting| last_tags(setting, 1)];
        let unique = |spelling: &dyn Fn(&Setting) -> String| {
            Some(self.keys().filter(|setting| spelling(setting) == wanted).collect::<Vec<_>>())
                .filter(|found| found.len() == 1)
        };
        Some(self.resolve(&key.to_uppercase()))
            .filter(|found| !found.is_empty())
            .or_else(|| spellings.into_iter().find_map(unique))
            .unwrap_or_default()
    }
}

/// The switches of a Kettle step that are on and have no counterpart, each with whether it must be refused.
pub fn foreign_options(step: &Element) -> Vec<(Error, bool)> {
    let catalogue = Catalogue::transform(step.value("type"));
    let mut step = step.clone();
    modernize(&mut step, catalogue);
    let is_known = |tag: &str| {
        catalogue
            .settings
            .iter()
            .any(|setting| setting.path.split('/').any(|known| known.trim_end_matches("[]").eq_ignore_ascii_case(tag)))
    };
    let mut found = Vec::new();
    let mut todo: Vec<_> =
        step.elements().iter().filter(|part| !["compare", "data", "name"].iter().any(|tag| part.is(tag))).collect();
    while let Some(element) = todo.pop() {
        todo.extend(element.elements());
        let is_on = is_yes(element.text()) && element.text().len() == 1 && !HARMLESS.iter().any(|tag| element.is(tag));
        let is_refused = (is_on && REFUSED.contains(&element.name.as_str()))
            || (element.is("input") && element.children("mapping").count() > 1);
        if is_refused || (is_on && !is_known(&element.name)) {
            found.push((
                element.point_at(Error::unsupported(format!("Kettle's option <{}>", element.name))),
                is_refused,
            ));
        }
    }
    found
}

/// The Kettle file that a pipeline came from, with the steps that have changed since.
pub fn to_kettle(pipeline: &Pipeline, original: &Document) -> Document {
    let (mut saved, mut as_read) = (original.clone(), original.root.clone());
    kettle::to_hop(&mut as_read);
    let steps = saved.root.children_mut("step").zip(as_read.children("transform")).zip(pipeline.transforms());
    for ((step, _), changed) in steps.filter(|((_, before), after)| before != after) {
        let mut changed = changed.clone();
        let catalogue = Catalogue::transform(changed.value("type"));
        for setting in &catalogue.settings {
            drop_added_default(&mut changed, setting.path, setting.if_missing());
        }
        antiquate(&mut changed, catalogue);
        kettle::step_to_kettle(&mut changed, step);
        *step = changed;
    }
    saved
}

/// Removes an element that was neither in the file nor injected, and says only what its absence would.
fn drop_added_default(parent: &mut Element, path: &str, default: &str) {
    match path.split_once('/') {
        Some((tag, rest)) => {
            parent.children_mut(tag.trim_end_matches("[]")).for_each(|child| drop_added_default(child, rest, default))
        }
        // Kettle counts a list's entries by their names.
        None if path == "name" => {}
        None => parent
            .elements_mut()
            .retain(|leaf| !(leaf.is(path) && leaf.line == 0 && leaf.origin.is_none() && leaf.text() == default)),
    }
}

/// Sections for Kettle's servers and log tables.
const KETTLE_ONLY: [&str; 10] = [
    "log",
    "slaveservers",
    "clusterschemas",
    "partitionschemas",
    "dependencies",
    "cluster_schema",
    "remotetransforms",
    "slave-transform-copy-partition-distribution",
    "slave_transformation",
    "checkpoint-log-table",
];

/// Makes a document that was read from Kettle one that Hop runs: today's layouts, Hop's variables, no connections.
pub fn finish_for_hop(root: &mut Element) {
    root.take_children("connection");
    root.visit_mut(&mut |element| {
        if element.is("pipeline") || element.is("workflow") || element.is("info") || element.is("transform") {
            element
                .elements_mut()
                .retain(|part| !KETTLE_ONLY.iter().any(|tag| part.is(tag)) && !part.name.ends_with("-log-table"));
        }
        for (kettle, hop) in
            kettle::VARIABLES.iter().filter(|(kettle, _)| element.text().contains(kettle)).collect::<Vec<_>>()
        {
            let text = element.text().replace(kettle, hop);
            element.set_text(&text);
        }
    });
    root.children_mut("transform").for_each(|transform| finish_part(transform, Catalogue::transform));
    root.find_mut("actions")
        .into_iter()
        .flat_map(|actions| actions.children_mut("action"))
        .for_each(|action| finish_part(action, Catalogue::action));
}

fn finish_part(part: &mut Element, catalogue_of: fn(&str) -> &'static Catalogue) {
    let catalogue = catalogue_of(part.value("type"));
    modernize(part, catalogue);
    // Hop runs no other file without a run configuration.
    let runs_a_file = catalogue.settings.iter().any(|setting| setting.path == "run_configuration");
    if runs_a_file && part.value("run_configuration").is_empty() {
        part.ensure("run_configuration").set_text("local");
    }
}

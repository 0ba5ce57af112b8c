//! Brings the XML of older Hop releases into today's layout, which the catalogue describes.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use dryhop_document::Element;

use crate::Catalogue;

/// A type, a path that older releases saved, and today's path.
const MOVED: &[(&str, &str, &str)] = &[
    ("EnhancedJsonOutput", "file/extention", "file/extension"),
    ("EnhancedJsonOutput", "additional_fields/json_size_field", "json_size_field"),
    ("XMLOutput", "file/extention", "file/extension"),
    ("TypeExitExcelWriterTransform", "file/extention", "file/extension"),
    ("PipelineExecutor", "parameters/inherit_all_vars", "inherit_all_vars"),
    ("WorkflowExecutor", "parameters/inherit_all_vars", "inherit_all_vars"),
    ("JsonOutput", "file/name", "fileName"),
    ("JsonOutput", "file/extention", "extension"),
    ("JsonOutput", "file/append", "fileAppended"),
    ("JsonOutput", "file/split", "transformNrInFilename"),
    ("JsonOutput", "file/add_date", "dateInFilename"),
    ("JsonOutput", "file/add_time", "timeInFilename"),
    ("JsonOutput", "file/create_parent_folder", "createParentFolder"),
    ("JsonOutput", "file/DoNotOpenNewFileInit", "doNotOpenNewFileInit"),
    ("TextFileOutput", "file/extention", "file/extension"),
    ("TextFileInput2", "file/type", "file_type"),
    ("TextFileInput2", "file/compression", "compression"),
];

/// Upgrades a transform or action and adds the settings that it leaves out.
pub fn modernize(element: &mut Element, catalogue: &Catalogue) {
    for (_, old, new) in MOVED.iter().filter(|(type_id, ..)| *type_id == catalogue.type_id) {
        element.relocate(old, new);
    }
    unzip_lists(element, catalogue);
    match catalogue.type_id {
        "TextFileInput2" => decode_filters(element),
        "WriteToLog" => shorten_log_level(element),
        "MultiwayMergeJoin" => list_numbered_inputs(element, catalogue),
        _ => {}
    }
    catalogue.complete(element);
}

/// Puts a transform back in the older layout, which is also Kettle's.
pub(crate) fn antiquate(element: &mut Element, catalogue: &Catalogue) {
    if let Some(list) = file_list(catalogue) {
        let entries: Vec<_> = element.find_all(list).into_iter().cloned().collect();
        let tags = catalogue.settings.iter().filter_map(|setting| setting.list()).filter(|(of, _)| *of == list);
        let mut zipped = Element::new("file");
        for entry in &entries {
            tags.clone().for_each(|(_, tag)| zipped.push(Element::leaf(tag, entry.value(tag))));
        }
        element.take_children("files");
        element.replace_children("file", vec![zipped]);
    }
    for (_, old, new) in MOVED.iter().filter(|(type_id, ..)| *type_id == catalogue.type_id) {
        element.relocate(new, old);
    }
}

fn file_list(catalogue: &Catalogue) -> Option<&'static str> {
    let mut lists = catalogue.settings.iter().filter_map(|setting| setting.list());
    lists.find(|(list, leaf)| matches!(*list, "file" | "files/file") && *leaf == "name").map(|(list, _)| list)
}

/// Lists of files were one `<file>` whose tags repeated, a set for each file.
fn unzip_lists(element: &mut Element, catalogue: &Catalogue) {
    let Some(list) = file_list(catalogue) else { return };
    let [zipped] = element.find_all("file")[..] else { return };
    let mut entries = vec![Element::new("file"); zipped.children("name").count()];
    if list == "file" && entries.len() == 1 {
        return;
    }
    let mut seen: Vec<&str> = Vec::new();
    for tag in zipped.elements() {
        let nth = seen.iter().filter(|name| tag.is(name)).count();
        seen.push(&tag.name);
        entries.get_mut(nth).into_iter().for_each(|entry| entry.push(tag.clone()));
    }
    let old_tag_is_free = !catalogue.settings.iter().any(|setting| setting.path.starts_with("file/"));
    if old_tag_is_free {
        element.take_children("file");
    }
    if !entries.is_empty() {
        element.ensure(list.strip_suffix("file").unwrap_or("")).replace_children("file", entries);
    }
}

/// Hop saves a filter's text in Base64, to keep its blanks, and reads it either way.
fn decode_filters(element: &mut Element) {
    for filter in element.find_mut("filters").into_iter().flat_map(|filters| filters.children_mut("filter")) {
        if let Some(Ok(text)) = filter.value("filter_string").strip_prefix("Base64: ").map(|text| STANDARD.decode(text))
        {
            filter.ensure("filter_string").set_text(&String::from_utf8_lossy(&text));
        }
    }
}

fn shorten_log_level(element: &mut Element) {
    if let Some(level) = element.value("loglevel").strip_prefix("log_level_").filter(|level| level.is_ascii()) {
        let (first, rest) = level.split_at(level.len().min(1));
        let level = first.to_uppercase() + rest;
        element.ensure("loglevel").set_text(&level);
    }
}

/// The inputs were `<transform0>`, `<transform1>` and so on.
fn list_numbered_inputs(element: &mut Element, catalogue: &Catalogue) {
    let mut lists = catalogue.settings.iter().filter_map(|setting| setting.list());
    let Some((list, _)) = lists.find(|(list, _)| list.contains("transform")) else { return };
    let (parent, tag) = list.rsplit_once('/').unwrap_or(("", list));
    let numbered = (0..).map_while(|number| element.take_children(&format!("transform{number}")).pop());
    let inputs: Vec<_> = numbered.map(|input| Element::leaf(tag, input.text())).collect();
    if !element.take_children("number_input").is_empty() {
        element.ensure(parent).replace_children(tag, inputs);
    }
}

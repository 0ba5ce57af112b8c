//! Writes the Hop pipeline that makes the same injection.

use dryhop_document::{Document, Element, Pipeline, Variables, paths};
use dryhop_inject::{Kind, Values, encrypt_password};
use dryhop_transforms::injection::portable_path;
use indexmap::IndexMap;

use super::{FOLDER_VARIABLE, Injected};
use crate::Result;

const INJECT: &str = "Inject";

/// A Data Grid for each list and a Metadata Injection, to be saved at `location`. Constants keep their variables. Hop
/// resolves none in a grid, so those get the values that they have in `variables`.
pub fn injecting_pipeline(
    template: &Pipeline,
    injected: &Injected,
    variables: &Variables,
    read_from: &str,
    location: &str,
) -> Result<String> {
    let mut grids: IndexMap<String, Vec<(&str, Values)>> = IndexMap::new();
    let mut inject = transform(INJECT, "MetaInject", 384, 64)
        .with("filename", &portable_path(&template.location, location))
        .with("source_transform", read_from);
    for located in &injected.given {
        let Some(setting) = located.setting(template) else { continue };
        let target = template.transform(&located.assignment.transform)?.value("name");
        let (source, field) = match &located.assignment.values {
            Values::Rows(_) => {
                let grid = format!("{target} {}", setting.group).trim().to_owned();
                grids.entry(grid.clone()).or_default().push((setting.key, located.resolved(variables)?.values));
                (grid, setting.key.to_owned())
            }
            Values::Constant(value) => {
                let folder =
                    located.folder.as_deref().map(|folder| portable_path(folder, location)).unwrap_or_default();
                let text = value.text().unwrap_or_default().replace(&format!("${{{FOLDER_VARIABLE}}}"), &folder);
                (String::new(), if setting.kind == Kind::Password { encrypt_password(&text) } else { text })
            }
        };
        let detail = if setting.group.is_empty() { "N" } else { "Y" };
        let mapping =
            Element::new("mapping").with("target_transform_name", target).with("target_attribute_key", setting.key);
        inject
            .ensure("mappings")
            .push(mapping.with("target_detail", detail).with("source_transform", &source).with("source_field", &field));
    }
    let mut root =
        Element::new("pipeline").with("info/name", paths::stem(location)).with("info/name_sync_with_filename", "Y");
    // The constants may use the template's parameters.
    root.ensure("info")
        .push(template.root().find("info/parameters").cloned().unwrap_or_else(|| Element::new("parameters")));
    for name in grids.keys() {
        root.ensure("order").push(Element::new("hop").with("from", name).with("to", INJECT).with("enabled", "Y"));
    }
    grids.iter().enumerate().for_each(|(at, (name, columns))| root.push(grid(name, columns, 64 + 96 * at)));
    root.push(inject);
    Ok(Document::new(root).to_xml())
}

fn transform(name: &str, kind: &str, x: usize, y: usize) -> Element {
    let basics =
        Element::new("transform").with("name", name).with("type", kind).with("distribute", "N").with("copies", "1");
    basics.with("partitioning/method", "none").with("GUI/xloc", &x.to_string()).with("GUI/yloc", &y.to_string())
}

fn grid(name: &str, columns: &[(&str, Values)], y: usize) -> Element {
    let mut grid = transform(name, "DataGrid", 128, y);
    for (key, _) in columns {
        grid.ensure("fields").push(
            Element::new("field").with("name", key).with("type", "String").with("length", "-1").with("precision", "-1"),
        );
    }
    for row in 0..columns.iter().filter_map(|(_, values)| values.row_count()).max().unwrap_or(0) {
        let mut line = Element::new("line");
        columns
            .iter()
            .for_each(|(_, values)| line.push(Element::leaf("item", &values.at(row).text().unwrap_or_default())));
        grid.ensure("data").push(line);
    }
    grid
}

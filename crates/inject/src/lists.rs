//! Injection into a list of entries, such as a reader's fields.

use dryhop_document::{Element, Error};

use crate::injector::Edit;
use crate::{Catalogue, Report};

/// Kettle's key for a Data Grid's cells, which fill it row by row. It needs the grid's fields to be injected first.
pub(crate) const GRID_CELLS: &str = "DATA_VALUE";

/// Row i of each source goes into entry i, which keeps the template's other values.
pub(crate) fn inject_list(
    transform: &mut Element,
    catalogue: &Catalogue,
    list: &str,
    mut edits: Vec<&Edit<'_>>,
    report: &mut Report,
) {
    let (parent, tag) = list.rsplit_once('/').unwrap_or(("", list));
    if let Some(cells) = edits.iter().find(|edit| edit.assignment.key == GRID_CELLS) {
        let lines = grid_lines(cells, transform.find_all("fields/field").len());
        return transform.ensure(parent).replace_children(tag, lines);
    }
    let legacy = edits.iter().any(|edit| edit.legacy);
    let mut entries: Vec<Element> = transform.find_all(list).into_iter().cloned().collect();
    let streamed = edits.iter().filter_map(|edit| edit.assignment.values.row_count()).max();
    let kept = if legacy { entries.len() } else { 0 };
    let plain_texts = edits.iter().all(|edit| leaf(edit).is_empty());
    if plain_texts && !legacy {
        entries.clear();
    }
    entries.resize_with(streamed.unwrap_or(1).max(kept), || new_entry(catalogue, list, tag));

    // Where a key is mapped twice, the edit applied last wins: the first stream, or by the older rules a constant.
    edits.reverse();
    edits.sort_by_key(|edit| edit.assignment.values.row_count().is_some() != legacy);
    for (row, entry) in entries.iter_mut().enumerate() {
        edits.iter().filter(|edit| edit.setting.saved).for_each(|edit| edit.write(entry, leaf(edit), row, report));
        report.errors.extend(split_data_line(entry, &edits, row).err());
    }
    transform.ensure(parent).replace_children(tag, entries);
}

fn grid_lines(cells: &Edit<'_>, width: usize) -> Vec<Element> {
    let values = &cells.assignment.values;
    let items: Vec<_> = (0..values.row_count().unwrap_or(1))
        .map(|at| Element::leaf("item", &values.at(at).text().unwrap_or_default()))
        .collect();
    let line = |items: &[Element]| {
        let mut line = Element::new("line");
        line.elements_mut().extend_from_slice(items);
        line
    };
    items.chunks(width.max(1)).map(line).collect()
}

fn leaf(edit: &Edit<'_>) -> &'static str {
    edit.setting.list().map_or("", |(_, leaf)| leaf)
}

fn new_entry(catalogue: &Catalogue, list: &str, tag: &str) -> Element {
    let members = catalogue.settings.iter().filter(|setting| setting.saved);
    let members =
        members.filter_map(|setting| Some((setting.list().filter(|(of, _)| *of == list)?.1, setting.initial)));
    members
        .filter(|(leaf, _)| !leaf.contains("[]"))
        .fold(Element::new(tag), |entry, (leaf, text)| entry.with(leaf, text))
}

/// Data Grid takes each row as one text and a pattern to split it by. No other keys lack an element.
fn split_data_line(entry: &mut Element, edits: &[&Edit<'_>], row: usize) -> Result<(), Error> {
    let value = |key: &str| edits.iter().rfind(|edit| edit.setting.key == key)?.assignment.values.at(row).text();
    let Some(line) = value("injectionDatalines") else { return Ok(()) };
    let splitter = value("splitter").filter(|splitter| !splitter.is_empty()).unwrap_or_else(|| ",".to_owned());
    let mut items: Vec<&str> = if splitter.chars().count() == 1 {
        line.split(&splitter).collect()
    } else {
        let invalid = |_| Error::new(format!("the splitter '{splitter}' is not a regular expression"));
        regex::Regex::new(&splitter).map_err(invalid)?.split(&line).collect()
    };
    while items.last() == Some(&"") {
        items.pop();
    }
    entry.replace_children("item", items.into_iter().map(|item| Element::leaf("item", item)).collect());
    Ok(())
}

//! A sniffed layout as an injection file.

use dryhop_document::{Pipeline, paths};
use dryhop_inject::Catalogue;
use dryhop_text::{SniffOptions, Sniffed, SniffedColumn, Stored, TextSource, sniff};
use dryhop_values::Trim;

use crate::injection::VERSION;
use crate::keys::yaml_text;
use crate::{Error, Result, Workspace};

pub async fn sniff_file(location: &str, lines: usize, workspace: &Workspace) -> Result<Sniffed> {
    let file = workspace.session.storage.open(location).await?;
    let stored = Stored { bytes: file.bytes, ranges: file.ranges };
    let options = SniffOptions { lines, ..SniffOptions::default() };
    let found =
        tokio::task::spawn_blocking(move || sniff(&mut TextSource::open_guessing(stored, &mut |_| {})?, &options));
    found.await.map_err(Error::new)?.map_err(|error| error.in_file(location))
}

/// For the template's reader: the one named, or else its only one.
pub fn injection_file(found: &Sniffed, location: &str, template: &Pipeline, reader: Option<&str>) -> Result<String> {
    let is_reader = |transform: &&dryhop_document::Element| {
        matches!(Catalogue::transform(transform.value("type")).type_id, "CSVInput" | "TextFileInput2")
    };
    let readers: Vec<_> = match reader {
        Some(name) => Some(template.transform(name)?).filter(is_reader).into_iter().collect(),
        None => template.transforms().filter(is_reader).collect(),
    };
    let [reader] = readers[..] else {
        let problem = if readers.is_empty() {
            "there is no CSV Input or Text File Input to inject into"
        } else {
            "there are several readers; name one with --reader"
        };
        return Err(Error::new(problem).in_file(&template.location));
    };
    let catalogue = Catalogue::transform(reader.value("type"));
    let setting = |path: &str| catalogue.keys().find(|setting| setting.path == path);
    let pair = |path: &str, value: &str| Some(format!("{}: {}", setting(path)?.key, yaml_text(value)));
    let (file, header_lines) = (paths::display(location), found.title_rows + usize::from(found.has_header));
    if found.title_rows > 0 && !found.has_header && setting("nr_headerlines").is_none() {
        return Err(
            Error::new("the file has title rows but no header, which only Text File Input can skip").in_file(location)
        );
    }
    let general = [
        pair("filename", &file),
        pair("files/file[]/name", &file).map(|name| format!("FILENAME_LINES: [{{{name}, FILE_REQUIRED: Y}}]")),
        pair("encoding", found.encoding.name()),
        pair("separator", &found.dialect.separator),
        pair("enclosure", &found.dialect.enclosure),
        pair("header", if header_lines > 0 { "Y" } else { "N" }),
        pair("nr_headerlines", &header_lines.to_string()).filter(|_| header_lines > 0),
        pair("footer", "Y").filter(|_| found.footer_rows > 0),
        pair("nr_footerlines", &found.footer_rows.to_string()).filter(|_| found.footer_rows > 0),
    ];
    let entry = |SniffedColumn { field, ambiguity, .. }: &SniffedColumn| {
        let is_plain = field.mask.trim() == "#";
        let values = [
            ("name", field.name.as_str()),
            ("type", field.kind.name()),
            ("format", &field.mask),
            ("decimal", if is_plain { "" } else { &field.decimal }),
            ("group", if is_plain { "" } else { &field.grouping }),
            ("trim_type", if field.trim == Trim::None { "" } else { field.trim.code() }),
        ];
        // An entry of the template keeps what is not injected, so its mask and symbols must be cleared.
        let clears = !reader.find_all("fields/field").is_empty();
        let pairs = values
            .iter()
            .filter(|(_, value)| clears || !value.is_empty())
            .filter_map(|(tag, value)| pair(&format!("fields/field[]/{tag}"), value));
        let doubt = ambiguity
            .as_ref()
            .map(|doubt| format!("      # AMBIGUOUS: {}\n", doubt.replace(['\n', '\r'], " ")))
            .unwrap_or_default();
        format!("{doubt}      - {{{}}}\n", pairs.collect::<Vec<_>>().join(", "))
    };
    let general: String = general.into_iter().flatten().map(|line| format!("    {line}\n")).collect();
    let group = setting("fields/field[]/name").map_or("", |setting| setting.group);
    let entries: String = found.columns.iter().map(entry).collect();
    Ok(format!("version: {VERSION}\ninject:\n  {}:\n{general}    {group}:\n{entries}", yaml_text(reader.value("name"))))
}

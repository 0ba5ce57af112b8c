//! `dryhop sniff`.

use clap::Args;
use dryhop_document::{Error, Result};
use dryhop_text::{SniffOptions, Sniffed, SniffedColumn};
use dryhop_workbench::sniffed::{injection_file, sniff_file};
use serde_json::json;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// A delimited text file, compressed or not
    file: String,
    /// Print an injection file for that template's reader
    #[arg(long = "for", value_name = "TEMPLATE")]
    template: Option<String>,
    /// Which reader, if the template has several
    #[arg(long, value_name = "TRANSFORM", requires = "template")]
    reader: Option<String>,
    /// How many lines to look at
    #[arg(long, default_value_t = SniffOptions::default().lines)]
    lines: usize,
    /// Print JSON
    #[arg(long, conflicts_with = "template")]
    json: bool,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace =
        common.open(arguments.template.as_deref().or(Some(&arguments.file)), console::log_to_stderr(), stop)?;
    let location = workspace.variables.resolve(&arguments.file)?;
    let found = sniff_file(&location, arguments.lines, &workspace).await?;
    let doubt = |column: &SniffedColumn| {
        Some(
            Error::new(format!("ambiguous: {}", column.ambiguity.as_ref()?))
                .in_file(&location)
                .in_field(&column.field.name),
        )
    };
    let doubts: Vec<_> = found.columns.iter().filter_map(doubt).collect();
    if common.strict && !doubts.is_empty() {
        return Ok(doubts.iter().fold(Exit::Failure, |_, doubt| console::fail(doubt)));
    }
    console::print(&match &arguments.template {
        Some(template) => {
            injection_file(&found, &location, &*workspace.load(template).await?, arguments.reader.as_deref())?
        }
        None if arguments.json => format!("{:#}\n", to_json(&found)),
        None => describe(&found),
    });
    doubts.iter().for_each(console::warn);
    Ok(Exit::Success)
}

fn describe(found: &Sniffed) -> String {
    let Sniffed { encoding, dialect, title_rows, has_header, rows, .. } = found;
    let (encoding, separator, enclosure, header) =
        (encoding.name(), &dialect.separator, &dialect.enclosure, if *has_header { "yes" } else { "no" });
    let facts = format!(
        "Encoding    {encoding}\nSeparator   {}\nEnclosure   {enclosure}\nTitle rows  {title_rows}\nHeader      {header}\nRows seen   {rows}\n\n",
        separator.escape_debug()
    );
    let row = |SniffedColumn { field, ambiguity, .. }: &SniffedColumn| {
        let symbol =
            |symbol: &str, in_mask| if field.mask.contains(in_mask) { symbol.to_owned() } else { String::new() };
        let note = if ambiguity.is_some() { "ambiguous" } else { "" };
        [
            field.name.clone(),
            field.kind.to_string(),
            field.mask.clone(),
            symbol(&field.decimal, '.'),
            symbol(&field.grouping, ','),
            note.to_owned(),
        ]
    };
    let header = ["Column", "Type", "Mask", "Decimal", "Grouping", ""].map(String::from);
    facts + &console::aligned(&[header].into_iter().chain(found.columns.iter().map(row)).collect::<Vec<_>>(), 6)
}

fn to_json(found: &Sniffed) -> serde_json::Value {
    let column = |SniffedColumn { field, ambiguity, .. }: &SniffedColumn| json!({ "name": field.name, "type": field.kind.name(), "mask": field.mask, "decimal": field.decimal, "grouping": field.grouping, "trim": field.trim.code(), "ambiguity": ambiguity });
    json!({
        "version": 1,
        "encoding": found.encoding.name(),
        "separator": found.dialect.separator,
        "enclosure": found.dialect.enclosure,
        "title_rows": found.title_rows,
        "header": found.has_header,
        "columns": found.columns.iter().map(column).collect::<Vec<_>>(),
    })
}

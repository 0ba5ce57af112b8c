//! Writes a new OpenDocument spreadsheet of one sheet.

use std::io::{BufWriter, Seek, Write};

use dryhop_values::masks::{DateMask, Locale, Zone};
use tempfile::SpooledTempFile;
use zip::write::SimpleFileOptions;
use zip::{CompressionMethod, ZipWriter};

use super::{Cell, MAX_ROWS, NewCell, SPOOL_IN_MEMORY, SheetWriter, Sink, unwritable};
use crate::xml::{escape_text, is_char, write_attribute};
use crate::{Error, Result};

const MEDIA_TYPE: &str = "application/vnd.oasis.opendocument.spreadsheet";
const URN: &str = "urn:oasis:names:tc:opendocument:xmlns";
const DATE_STYLE: &str = "<office:automatic-styles><number:date-style style:name=\"N1\"><number:year number:style=\"long\"/>\
    <number:text>-</number:text><number:month number:style=\"long\"/><number:text>-</number:text>\
    <number:day number:style=\"long\"/><number:text> </number:text><number:hours number:style=\"long\"/>\
    <number:text>:</number:text><number:minutes number:style=\"long\"/><number:text>:</number:text>\
    <number:seconds number:style=\"long\"/></number:date-style>\
    <style:style style:name=\"date\" style:family=\"table-cell\" style:data-style-name=\"N1\"/></office:automatic-styles>";

pub struct OdsWriter {
    /// Up to the count of columns, which is known last.
    head: String,
    width: usize,
    content: BufWriter<SpooledTempFile>,
    dates: DateMask,
    row: u32,
    first_column: u32,
}

impl OdsWriter {
    pub fn new(sheet: &str, (row, first_column): (u32, u32)) -> Result<Self> {
        let mut head = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<office:document-content");
        for (prefix, name) in
            [("office", "office"), ("table", "table"), ("text", "text"), ("style", "style"), ("number", "datastyle")]
        {
            write_attribute(&format!("xmlns:{prefix}"), &format!("{URN}:{name}:1.0"), &mut head);
        }
        head += " xmlns:xlink=\"http://www.w3.org/1999/xlink\" xmlns:dc=\"http://purl.org/dc/elements/1.1/\" office:version=\"1.2\">";
        head.extend([DATE_STYLE, "<office:body><office:spreadsheet><table:table"]);
        write_attribute("table:name", sheet, &mut head);
        let above = "<table:table-row><table:table-cell/></table:table-row>".repeat(row as usize);
        let mut content = BufWriter::new(SpooledTempFile::new(SPOOL_IN_MEMORY));
        content.write_all(above.as_bytes()).map_err(unwritable)?;
        let dates =
            DateMask::compile("yyyy-MM-dd'T'HH:mm:ss.SSS", &Locale::default(), Zone::UTC, false).map_err(Error::new)?;
        Ok(Self { head, width: 1, content, dates, row, first_column })
    }

    fn write_cell(&self, cell: &NewCell, out: &mut String) -> Result<()> {
        let (kind, attribute, text) = match &cell.value {
            Cell::Empty | Cell::Unusable(_) => ("", "", String::new()),
            Cell::Text(text) => ("string", "", text.to_string()),
            Cell::Number(number) => ("float", "office:value", number.to_string()),
            Cell::Boolean(flag) => ("boolean", "office:boolean-value", flag.to_string()),
            Cell::Date(local) => {
                let mut text = Vec::new();
                self.dates.format(*local, &mut text);
                ("date", "office:date-value", String::from_utf8_lossy(&text).trim_end_matches(".000").to_owned())
            }
            Cell::Formula(_) => return Err(Error::unsupported("formulas in an ods file")),
        };
        if let Some(c) = text.chars().chain(cell.comment.chars()).find(|&c| !is_char(c)) {
            return Err(Error::new(format!("an ods file cannot hold the character U+{:04X}", u32::from(c))));
        }
        out.push_str(if kind == "date" { "<table:table-cell table:style-name=\"date\"" } else { "<table:table-cell" });
        for (name, value) in [("office:value-type", kind), (attribute, &text)]
            .into_iter()
            .filter(|pair| !pair.0.is_empty() && !kind.is_empty())
        {
            write_attribute(name, value, out);
        }
        out.push('>');
        if !cell.comment.is_empty() {
            out.push_str("<office:annotation><dc:creator>");
            escape_text(cell.author, out);
            out.push_str("</dc:creator>");
            write_paragraphs(cell.comment, "", out);
            out.push_str("</office:annotation>");
        }
        if !kind.is_empty() {
            write_paragraphs(&text, cell.link, out);
        }
        out.push_str("</table:table-cell>");
        Ok(())
    }
}

fn write_paragraphs(text: &str, link: &str, out: &mut String) {
    for line in text.split('\n') {
        let mut escaped = String::new();
        escape_text(line, &mut escaped);
        // A reader collapses runs of plain blanks, and drops a leading one.
        if escaped.starts_with(' ') || escaped.contains("  ") {
            escaped = escaped.replace(' ', "<text:s/>");
        }
        out.push_str("<text:p>");
        if link.is_empty() {
            out.push_str(&escaped);
        } else {
            out.push_str("<text:a xlink:type=\"simple\"");
            write_attribute("xlink:href", link, out);
            out.extend([">", &escaped, "</text:a>"]);
        }
        out.push_str("</text:p>");
    }
}

impl SheetWriter for OdsWriter {
    fn write_row(&mut self, cells: &[NewCell]) -> Result<()> {
        self.row += 1;
        self.width = self.width.max(self.first_column as usize + cells.len());
        if self.row > MAX_ROWS {
            return Err(Error::new(format!("a sheet holds at most {MAX_ROWS} rows")));
        }
        let mut out = format!("<table:table-row>{}", "<table:table-cell/>".repeat(self.first_column as usize));
        cells.iter().try_for_each(|cell| self.write_cell(cell, &mut out))?;
        self.content.write_all((out + "</table:table-row>").as_bytes()).map_err(unwritable)
    }

    fn continues_sheet(&self) -> bool {
        false
    }

    fn finish(mut self: Box<Self>, file: &mut dyn Sink) -> Result<()> {
        let manifest = format!(
            "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<manifest:manifest xmlns:manifest=\"{URN}:manifest:1.0\" manifest:version=\"1.2\">\
             <manifest:file-entry manifest:full-path=\"/\" manifest:media-type=\"{MEDIA_TYPE}\"/>\
             <manifest:file-entry manifest:full-path=\"content.xml\" manifest:media-type=\"text/xml\"/></manifest:manifest>"
        );
        let mut write = || -> zip::result::ZipResult<()> {
            self.content.write_all(b"</table:table></office:spreadsheet></office:body></office:document-content>")?;
            self.content.rewind()?;
            let (mut archive, options) = (ZipWriter::new(&mut *file), SimpleFileOptions::default());
            archive.start_file("mimetype", options.compression_method(CompressionMethod::Stored))?;
            archive.write_all(MEDIA_TYPE.as_bytes())?;
            archive.start_file("META-INF/manifest.xml", options)?;
            archive.write_all(manifest.as_bytes())?;
            archive.start_file("content.xml", options)?;
            write!(archive, "{}><table:table-column table:number-columns-repeated=\"{}\"/>", self.head, self.width)?;
            std::io::copy(self.content.get_mut(), &mut archive)?;
            archive.finish().map(drop)
        };
        write().map_err(unwritable)
    }
}

//! Finds a file's header by the declared field names, and checks the file against its declared layout.

use std::collections::HashMap;

use crate::{Dialect, EmptyLines, Error, Line, Result, TextEncoding, TextSource};

/// How far down a header is looked for.
const SEARCHED_LINES: usize = 30;
pub(crate) const COMMON_SEPARATORS: [&str; 4] = [",", ";", "\t", "|"];

pub struct HeaderOptions<'a> {
    pub names: &'a [String],
    pub header_lines: usize,
    /// Columns are found by their names instead of their order.
    pub by_name: bool,
    /// Whether any field loses the spaces before its text.
    pub trims: bool,
}

/// What one file turned out to look like.
#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    /// The cells that each record should have.
    pub width: usize,
    /// For each field, the cell that it is read from.
    pub cells: Vec<Option<usize>>,
    /// How many lines more than declared came before the first record.
    pub title_lines: usize,
}

/// A name without its case, blanks and punctuation.
pub fn comparable_name(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// Reads up to the first record. Where the file contradicts the layout, it is an error if values would land in the
/// wrong fields, and a warning if they would only be missing.
pub fn read_header(
    source: &mut TextSource,
    dialect: &Dialect,
    options: &HeaderOptions<'_>,
    warn: &mut dyn FnMut(Error),
) -> Result<Layout> {
    check_not_utf8(source)?;
    let mut dialect = dialect.clone();
    dialect.drops_cr &=
        memchr::memchr(b'\n', source.buffered()).is_some() || memchr::memchr(b'\r', source.buffered()).is_none();
    let (names, count) = (options.names, options.names.len());
    let by_line = Dialect { bare_newlines: false, ..dialect.clone() };
    if let (Some(separator), None) = (excel_separator(source.buffered()), &dialect.fixed) {
        source.next_line(&Dialect { enclosure: String::new(), ..by_line.clone() })?;
        dialect.separator = separator;
    }
    let by_line = Dialect { separator: dialect.separator.clone(), ..by_line };
    let mut lines = source.peek_lines(&by_line, options.header_lines.saturating_add(SEARCHED_LINES))?;
    let readable = lines.len();
    if options.header_lines > 0 && source.buffered().is_empty() {
        warn(Error::new("the file is empty; it has not even a header"));
    }
    lines.retain(|line| !line.text.is_empty() || dialect.empty_lines != EmptyLines::Skip);

    let mut layout = Layout { dialect, width: count, cells: (0..count).map(Some).collect(), title_lines: 0 };
    let found = find_header(&lines, &by_line, options).filter(|_| layout.dialect.fixed.is_none());
    let header_end = found.map_or(0, |at| at + 1).max(options.header_lines);
    if let Some(model) =
        lines.get(found.unwrap_or(header_end.saturating_sub(1))).filter(|_| layout.dialect.fixed.is_none())
    {
        let (cells, at_line) = (model.cells(&by_line), |error: Error| error.at_line(model.number));
        if found.is_some() {
            let matched = match_columns(names, &cells, options.by_name).map_err(at_line)?;
            matched.warnings.into_iter().for_each(|warning| warn(at_line(warning)));
            (layout.width, layout.cells) = (cells.len(), matched.cells);
        } else {
            check_separator(&lines, &by_line, options)?;
            if options.by_name && options.header_lines > 0 {
                return Err(at_line(Error::new("columns are matched by name, but no line holds the declared names")));
            }
            layout.width = unnamed_width(&lines[header_end.min(lines.len() - 1)..], &by_line, count, warn);
        }
    }
    let is_spaced = |line: &Line| follows_separators_with_spaces(&line.cells(&by_line));
    if let Some([header, first]) = lines.get(header_end.saturating_sub(1)..).and_then(<[_]>::first_chunk)
        && !options.trims
        && layout.dialect.fixed.is_none()
        && is_spaced(header)
        && is_spaced(first)
    {
        let warning = Error::new("a space follows each separator, and stays in the values").at_line(header.number);
        warn(warning.with_note("trim the fields, or make the space part of the separator"));
    }
    layout.title_lines = header_end - options.header_lines;
    let mut skipped = 0;
    while skipped < header_end {
        // A header that the enclosure rules cannot read is still just a line.
        let plain = (readable == 0).then(|| Dialect { enclosure: String::new(), ..by_line.clone() });
        let Some(line) = source.next_line(plain.as_ref().unwrap_or(&by_line))? else { break };
        skipped += usize::from(!line.text.is_empty() || by_line.empty_lines != EmptyLines::Skip);
    }
    Ok(layout)
}

pub(crate) fn follows_separators_with_spaces(cells: &[String]) -> bool {
    cells.len() > 1 && cells.iter().enumerate().all(|(at, cell)| cell.starts_with(' ') == (at > 0))
}

/// UTF-8 read as a one-byte encoding never fails, so it has to be recognised: each accent becomes two characters.
fn check_not_utf8(source: &TextSource) -> Result<()> {
    let one_byte = match source.encoding {
        TextEncoding::Below(limit) => limit > 0x80,
        TextEncoding::Other(encoding) => encoding.is_single_byte(),
        _ => false,
    };
    if !one_byte || source.buffered().is_ascii() {
        return Ok(());
    }
    let whole_lines =
        &source.buffered()[..memchr::memrchr2(b'\n', b'\r', source.buffered()).unwrap_or(source.buffered().len())];
    let (original, lost) = source.encoding.encode(whole_lines);
    match original
        .iter()
        .position(|byte| !byte.is_ascii())
        .filter(|_| lost.is_none() && str::from_utf8(&original).is_ok())
    {
        Some(at) => Err(Error::new(format!("the text is in the encoding UTF-8, not {}", source.encoding.name()))
            .at_line(memchr::memchr_iter(b'\n', &original[..at]).count() as u64 + 1)),
        None => Ok(()),
    }
}

/// The separator that a first line of `sep=;` names.
pub(crate) fn excel_separator(text: &[u8]) -> Option<String> {
    let line = str::from_utf8(&text[..memchr::memchr2(b'\n', b'\r', text)?]).ok()?;
    let line = line.strip_prefix('"').and_then(|line| line.strip_suffix('"')).unwrap_or(line);
    let (key, separator) = line.split_at_checked(4)?;
    (key.eq_ignore_ascii_case("sep=") && separator.chars().count() == 1).then(|| separator.to_owned())
}

fn named_cells(line: &Line, dialect: &Dialect, names: &HashMap<String, usize>) -> usize {
    let mut cells: Vec<_> = line.cells(dialect).iter().filter_map(|cell| names.get(&comparable_name(cell))).collect();
    cells.sort_unstable();
    cells.dedup();
    cells.len()
}

fn positions(names: &[String]) -> HashMap<String, usize> {
    let comparable = names.iter().enumerate().rev().map(|(at, name)| (comparable_name(name), at));
    comparable.filter(|(name, _)| !name.is_empty()).collect()
}

/// The line that holds the declared names. One below the declared header must hold more than half, since title rows
/// are skipped on its word.
fn find_header(lines: &[Line], dialect: &Dialect, options: &HeaderOptions<'_>) -> Option<usize> {
    let names = positions(options.names);
    let score = |at: usize| named_cells(&lines[at], dialect, &names);
    let declared = (0..options.header_lines.min(lines.len())).map(|at| (score(at), at)).max()?;
    if declared.0 * 2 > names.len() {
        return Some(declared.1);
    }
    let filled = |at: usize| lines[at].cells(dialect).iter().filter(|cell| !cell.trim().is_empty()).count();
    let below = (options.header_lines..lines.len()).find(|at| score(*at) * 2 > names.len() && names.len() > 1);
    // A line as full as the header is data, not a title.
    let below = below.filter(|header| (options.header_lines..*header).all(|at| filled(at) < filled(*header)));
    below.or((declared.0 > 0).then_some(declared.1))
}

fn check_separator(lines: &[Line], dialect: &Dialect, options: &HeaderOptions<'_>) -> Result<()> {
    let (names, count) = (positions(options.names), options.names.len());
    let fits = |dialect: &Dialect| lines.iter().filter(|line| line.cells(dialect).len() >= count).count();
    if count < 2 || fits(dialect) == lines.len() {
        return Ok(());
    }
    for separator in COMMON_SEPARATORS.into_iter().filter(|separator| *separator != dialect.separator) {
        let other = Dialect { separator: separator.to_owned(), ..dialect.clone() };
        let header = lines.iter().find(|line| named_cells(line, &other, &names) * 2 > names.len());
        if let Some(line) =
            header.or(lines.first().filter(|_| fits(&other) == lines.len() && fits(dialect) * 2 < lines.len()))
        {
            let (found, declared) = (separator.escape_debug(), dialect.separator.escape_debug());
            return Err(
                Error::new(format!("the separator is '{found}' in this file, not '{declared}'")).at_line(line.number)
            );
        }
    }
    Ok(())
}

/// The width of a file whose header does not say, from its first record.
fn unnamed_width(lines: &[Line], dialect: &Dialect, declared: usize, warn: &mut dyn FnMut(Error)) -> usize {
    let widths = || lines.iter().map(|line| line.cells(dialect));
    let width = widths().map(|cells| cells.len()).min().unwrap_or(0).max(declared);
    if widths().any(|cells| cells.iter().take(width).skip(declared).any(|cell| !cell.is_empty())) {
        warn(
            Error::new(format!("the file has {width} columns, and only the first {declared} are declared"))
                .at_line(lines[0].number),
        );
    }
    width
}

/// Which cell of a header each declared field is read from.
pub struct ColumnMatch {
    pub cells: Vec<Option<usize>>,
    pub warnings: Vec<Error>,
}

/// Hop reads by position and never looks at the names. A declared name in another column is therefore an error,
/// unless columns are matched `by_name`.
pub fn match_columns(names: &[String], header: &[String], by_name: bool) -> Result<ColumnMatch> {
    let in_header = positions(header);
    let place = |(at, name): (usize, &String)| {
        let name = comparable_name(name);
        if header.get(at).is_some_and(|cell| comparable_name(cell) == name) {
            Some(at)
        } else {
            in_header.get(&name).copied()
        }
    };
    let places: Vec<_> = names.iter().enumerate().map(place).collect();
    let moved = places.iter().enumerate().find_map(|(at, place)| Some((at, place.filter(|place| *place != at)?)));
    if let Some((declared, actual)) = moved.filter(|_| !by_name) {
        let instead = header.get(declared).map(|cell| format!(", which is '{cell}'")).unwrap_or_default();
        let message = format!(
            "the column '{}' is number {} in this file, not number {}{instead}",
            names[declared],
            actual + 1,
            declared + 1
        );
        return Err(Error::new(message)
            .with_note("--match-columns, or the variable DRYHOP_MATCH_COLUMNS=Y, reads columns by their names"));
    }
    let cells: Vec<_> = if by_name { places } else { (0..names.len()).map(Some).collect() };
    let mut used = vec![false; header.len()];
    cells.iter().flatten().filter(|cell| **cell < header.len()).for_each(|cell| used[*cell] = true);
    let missing =
        names.iter().zip(&cells).filter(|(_, cell)| cell.is_none_or(|cell| cell >= header.len())).map(|(name, _)| name);
    let added =
        header.iter().zip(&used).filter(|(name, used)| !**used && !name.trim().is_empty()).map(|(name, _)| name);
    let warnings = [list("lacks the declared", missing.collect()), list("has the undeclared", added.collect())];
    Ok(ColumnMatch { cells, warnings: warnings.into_iter().flatten().collect() })
}

fn list(verb: &str, names: Vec<&String>) -> Option<Error> {
    let shown: Vec<_> = names.iter().take(5).map(|name| format!("'{name}'")).collect();
    let more =
        if names.len() > shown.len() { format!(" and {} more", names.len() - shown.len()) } else { String::new() };
    let noun = if names.len() == 1 { "column" } else { "columns" };
    (!names.is_empty()).then(|| Error::new(format!("the file {verb} {noun} {}{more}", shown.join(", "))))
}

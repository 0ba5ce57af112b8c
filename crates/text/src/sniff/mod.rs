//! Works out a delimited file's layout from its first lines.

mod dates;
mod doubts;
mod numbers;
mod types;

use std::collections::HashMap;

use dryhop_values::{Field, Trim, ValueType, unused_name};

use crate::header::{COMMON_SEPARATORS, excel_separator, follows_separators_with_spaces};
use crate::{Dialect, Error, Line, Result, TextEncoding, TextSource};

/// The dialect is told from this many lines, and the types from all that are sampled.
const DIALECT_LINES: usize = 200;

pub struct SniffOptions {
    /// In order of preference.
    pub separators: Vec<String>,
    pub enclosures: Vec<String>,
    pub lines: usize,
}

impl Default for SniffOptions {
    fn default() -> Self {
        Self {
            separators: COMMON_SEPARATORS.map(String::from).into(),
            enclosures: vec!["\"".into(), "'".into()],
            lines: 20_000,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Sniffed {
    pub encoding: TextEncoding,
    /// Whether the sample is all ASCII, which any encoding would read.
    pub is_ascii: bool,
    pub dialect: Dialect,
    /// Whether any cell is enclosed.
    pub has_enclosures: bool,
    /// Lines above the header or the first row, without empty ones and Excel's `sep=`.
    pub title_rows: usize,
    /// The same, with those.
    pub lines_above: usize,
    pub has_header: bool,
    /// Lines below the last row, if the sample reaches them.
    pub footer_rows: usize,
    pub rows: usize,
    pub columns: Vec<SniffedColumn>,
}

#[derive(Clone, Debug)]
pub struct SniffedColumn {
    /// With its mask, symbols and trim type, and without a length, which would pad.
    pub field: Field,
    /// The most characters in a value, and the most digits after the decimal symbol.
    pub width: usize,
    pub scale: usize,
    /// Another reading that fits every value too and means something else.
    pub ambiguity: Option<String>,
}

/// Leaves the source where it was.
pub fn sniff(source: &mut TextSource, options: &SniffOptions) -> Result<Sniffed> {
    let declared = excel_separator(source.buffered());
    let separators = declared.clone().map_or_else(|| options.separators.clone(), |separator| vec![separator]);
    let content = |mut lines: Vec<Line>| {
        lines.drain(..usize::from(declared.is_some()).min(lines.len()));
        lines.retain(|line| !line.text.is_empty());
        lines
    };
    let enclosures = if options.enclosures.is_empty() { &[String::new()][..] } else { &options.enclosures };
    let mut best: Option<(Score, Dialect)> = None;
    for dialect in enclosures
        .iter()
        .flat_map(|enclosure| separators.iter().map(move |separator| Dialect::delimited(separator, enclosure)))
    {
        let spaced = Dialect { separator: format!("{} ", dialect.separator), ..dialect.clone() };
        let [lines, spaced_lines] = [&dialect, &spaced].map(|dialect| source.peek_lines(dialect, DIALECT_LINES));
        let (lines, spaced_lines) = (content(lines?), content(spaced_lines.unwrap_or_default()));
        let (score, spaced_score) = (Score::of(&lines, &dialect), Score::of(&spaced_lines, &spaced));
        // Where the first cell starts with a space too, they are the places of signs or other padding.
        let is_padded = lines.iter().any(|line| line.text.starts_with(b" "));
        let unspaced = format!("{}{}", dialect.separator, dialect.enclosure);
        let is_mixed = !dialect.enclosure.is_empty()
            && lines.iter().any(|line| memchr::memmem::find(&line.text, unspaced.as_bytes()).is_some());
        let (score, dialect) = if spaced_score.explains(&score) && !is_padded && !is_mixed {
            (spaced_score, spaced)
        } else {
            (score, dialect)
        };
        if best.as_ref().is_none_or(|(best, _)| score > *best) {
            best = Some((score, dialect));
        }
    }
    let (score, dialect) = best.ok_or_else(|| Error::new("no separator is given to try"))?;
    let lines = content(source.peek_lines(&dialect, options.lines)?);
    if let Some(binary) = lines.iter().find(|line| line.text.contains(&0)) {
        return Err(
            Error::new("this line holds a NUL character, so the file is not taken for text").at_line(binary.number)
        );
    }
    let table: Vec<_> = lines.iter().map(|line| line.cells(&dialect)).collect();
    let filled = |row: &Vec<String>| row.iter().filter(|cell| !cell.trim().is_empty()).count();
    // A spreadsheet fills its title rows up with separators.
    let starts_table = |row: &Vec<String>| {
        row.len() + 1 >= score.width.max(2)
            && filled(row) * 2 > table.iter().take(DIALECT_LINES).map(filled).max().unwrap_or(0)
    };
    let first = table.iter().position(starts_table).unwrap_or(0);
    let end = table.iter().rposition(|row| row.len() >= score.width).map_or(0, |last| last + 1);
    let (top, body) =
        table.get(first..end).and_then(<[_]>::split_first).ok_or_else(|| Error::new("the file has no rows"))?;

    let width = table[first..end]
        .iter()
        .filter_map(|row| row.iter().rposition(|cell| !cell.is_empty()))
        .max()
        .map_or(1, |last| last + 1)
        .min(score.width);
    let mut columns = types::sniff_columns(body, width);
    let has_header = is_header(top, &columns, body);
    if !has_header {
        columns = types::sniff_columns(&table[first..end], width);
    }
    for at in 0..columns.len() {
        let name = top.get(at).map(|name| name.trim()).filter(|name| has_header && !name.is_empty());
        let name = name.map_or_else(|| format!("field_{}", at + 1), str::to_owned);
        columns[at].field.name =
            unused_name(&name, |name| columns[..at].iter().any(|column| column.field.name.eq_ignore_ascii_case(name)));
    }
    let is_spaced = has_header && follows_separators_with_spaces(top);
    for (at, column) in columns.iter_mut().enumerate() {
        if is_spaced && at > 0 && column.field.kind == ValueType::String {
            column.field.trim = Trim::Left;
        }
        let cells: Vec<_> = body.iter().filter_map(|row| row.get(at)).map(String::as_str).collect();
        column.ambiguity = column.ambiguity.take().or_else(|| doubts::about(&column.field, cells));
    }
    let accented =
        table[first..end].iter().flat_map(|row| row.iter().take(width).enumerate()).find(|(_, cell)| !cell.is_ascii());
    if let (Some((at, cell)), TextEncoding::Below(_) | TextEncoding::Other(_)) = (accented, source.encoding) {
        let guess = format!(
            "the file is not in UTF-8; it is taken to be in {}, which gives '{}'",
            source.encoding.name(),
            cell.escape_debug()
        );
        columns[at].ambiguity.get_or_insert(guess);
    }
    Ok(Sniffed {
        encoding: source.encoding,
        is_ascii: lines.iter().all(|line| line.text.is_ascii()),
        has_enclosures: score.enclosed > 0,
        title_rows: first,
        lines_above: lines[first].number as usize - 1,
        has_header,
        footer_rows: table.len() - end,
        rows: body.len() + usize::from(!has_header),
        columns,
        dialect,
    })
}

/// How well a dialect fits; the fields are in order of weight.
#[derive(PartialEq, PartialOrd)]
struct Score {
    splits: bool,
    /// Lines with the commonest number of cells.
    regular_lines: usize,
    /// Lines with a properly enclosed cell.
    enclosed: usize,
    /// A comma that is as regular as another separator is a decimal comma.
    is_not_comma: bool,
    width: usize,
}

impl Score {
    /// Whether a space follows every separator that `plain` finds outside enclosures.
    fn explains(&self, plain: &Self) -> bool {
        let is_alike = (self.regular_lines, self.width) == (plain.regular_lines, plain.width);
        self.splits && (is_alike || (plain.splits && self.regular_lines > plain.regular_lines))
    }

    fn of(lines: &[Line], dialect: &Dialect) -> Self {
        let mut counts: HashMap<usize, usize> = HashMap::new();
        let bare = Dialect::delimited(&dialect.separator, "");
        let mut enclosed = 0;
        for line in lines {
            let cells = line.cells(dialect);
            enclosed += usize::from(cells != line.cells(&bare));
            *counts.entry(cells.len()).or_default() += 1;
        }
        let wide = counts.iter().filter(|(width, count)| **width > 1 && **count * 3 >= lines.len());
        let (regular_lines, width) = wide.map(|(width, count)| (*count, *width)).max().unwrap_or((lines.len(), 1));
        // One column whose values have decimal commas, under a header that has none.
        let is_decimal = |line: &Line| line.text.iter().all(|byte| byte.is_ascii_digit() || b",.-".contains(byte));
        let decimals = dialect.separator == "," && regular_lines < lines.len() && lines.iter().skip(1).all(is_decimal);
        let width = if decimals && lines[0].cells(dialect).len() == 1 { 1 } else { width };
        let is_not_comma = (dialect.separator.trim_end() != ",") == (width > 1 || decimals);
        Self {
            splits: width > 1,
            regular_lines: if decimals && width == 1 { 0 } else { regular_lines },
            enclosed,
            is_not_comma,
            width,
        }
    }
}

/// A header has no value of a typed column's kind. Over text alone, it has distinct names that do not recur below.
fn is_header(top: &[String], columns: &[SniffedColumn], body: &[Vec<String>]) -> bool {
    let own = types::sniff_columns(&[top.to_vec()], columns.len());
    let is_word = |own: &SniffedColumn| matches!(own.field.kind, ValueType::String | ValueType::Boolean);
    let mut typed = columns.iter().zip(&own).filter(|(column, _)| column.field.kind != ValueType::String).peekable();
    if typed.peek().is_some() {
        return typed.any(|(column, own)| own.width > 0 && is_word(own) && own.field.kind != column.field.kind);
    }
    let recurs = |(at, name): (usize, &String)| !name.is_empty() && body.iter().any(|row| row.get(at) == Some(name));
    own.iter().all(is_word) && !top.iter().enumerate().any(recurs)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sniffed(bytes: &[u8]) -> Sniffed {
        let mut source =
            TextSource::open_guessing(Box::new(std::io::Cursor::new(bytes.to_vec())), &mut |_| {}).unwrap();
        sniff(&mut source, &SniffOptions::default()).unwrap()
    }

    fn layout(text: &str) -> Vec<String> {
        let describe = |column: &SniffedColumn| {
            let Field { name, kind, mask, decimal, grouping, .. } = &column.field;
            format!("{name} {kind} {mask} {decimal}{grouping}{}", if column.ambiguity.is_some() { " ?" } else { "" })
                .trim()
                .to_owned()
        };
        sniffed(text.as_bytes()).columns.iter().map(describe).collect()
    }

    #[test]
    fn finds_the_table_below_its_titles() {
        let found = sniffed(b"Sales 2025;;\r\n\r\n;;\r\nid;caf\xe9;price\r\n1;\"a;b\";1,5\r\n2;c;2,25\r\n");
        assert_eq!((found.encoding.name(), found.dialect.separator.as_str()), ("windows-1252", ";"));
        assert_eq!((found.title_rows, found.lines_above, found.has_header, found.rows), (2, 3, true, 2));
        assert_eq!(found.columns[1].field.name, "café");
    }

    #[test]
    fn takes_the_widest_scale_and_keeps_codes_as_text() {
        let found = layout("zip,price,big,ok,share\n01234,1.5,1234567890123456.78,yes,5%\n99999,2.125,1,no,7.5%\n");
        assert_eq!(
            found,
            ["zip String", "price Number 0.000 .,", "big BigNumber 0.00 .,", "ok Boolean", "share Number 0.0% .,"]
        );
    }

    #[test]
    fn says_what_is_ambiguous_and_lets_other_columns_decide() {
        assert_eq!(layout("d;n\n03/04/2025;1,234\n"), ["d Date dd/MM/yyyy  ?", "n Integer #,##0 ., ?"]);
        assert_eq!(
            layout("d;e;n;m\n03/04/2025;12/31/2025;1,234;1,5\n")[..3],
            ["d Date MM/dd/yyyy  ?", "e Date MM/dd/yyyy", "n Number 0.000 ,. ?"]
        );
        assert_eq!(
            layout("d;n\n13.04.2025 10:30;1.234,5\n3.4.2025 09:00;12\n"),
            ["d Date dd.MM.yyyy HH:mm", "n Number #,##0.0 ,."]
        );
    }

    #[test]
    fn a_space_after_every_separator_belongs_to_it() {
        let separator = |text: &str| sniffed(text.as_bytes()).dialect.separator;
        assert_eq!(separator("a, b, c\n1, \"x,y\", z\n2, , w\n"), ", ");
        let mixed = sniffed(b"a; b; c\n1; x; y\n2;\"x; y\"; z\n");
        assert_eq!((mixed.dialect.separator.as_str(), mixed.columns[1].field.trim), (";", Trim::Left));
        assert_eq!(separator("a; b\nx; 1,5\n"), "; ");
        assert_eq!(separator("a;b\nx; 1\ny; 2\n"), ";");
        assert_eq!(separator(" 1; 2\n 3; 4\n"), ";");
        assert_eq!(separator("a;b\nDoe, Jo;1\nRoe, Al;2\n"), ";");
        assert_eq!(layout("a,b\n1, x\n2, y\n"), ["a Integer # .,", "b String   ?"]);
    }

    #[test]
    fn what_a_spreadsheet_makes_of_dates_and_long_numbers_is_doubted() {
        let found = layout("order_date,zip,code\n46027,46027,1.23E+11\n46030,46030,7\n");
        assert_eq!(found, ["order_date Integer # ., ?", "zip Integer # .,", "code String   ?"]);
    }

    #[test]
    fn a_file_without_a_header_or_a_separator() {
        assert_eq!(layout("1;2,5\n2;3,5\n"), ["field_1 Integer # .,", "field_2 Number 0.0 ,."]);
        assert_eq!(layout("price\n1,5\n2,25\n"), ["price Number 0.00 ,."]);
    }
}

//! Rows for `--stream-to`: an Arrow stream or delimited text, from a file or a pipe, read as they are needed.

use std::io::{Cursor, Read};

use arrow::array::RecordBatch;
use arrow::ipc::reader::StreamReader;
use dryhop_document::Element;
use dryhop_engine::{Feed, batch};
use dryhop_text::{
    ColumnRule, HeaderOptions, NullRule, Scanner, SniffOptions, Sniffed, Stitcher, TextSource, read_header, sniff,
};
use dryhop_values::{Field, ValueType};
use futures::StreamExt;
use tokio::sync::{mpsc, oneshot};

use crate::arrow_bridge::{import_batch, import_fields};
use crate::{Error, Result, Workspace};

const BLOCK_BYTES: usize = 256 << 10;
const SAMPLE_LINES: usize = 2000;
const ARROW_FILE_MAGIC: &[u8; 8] = b"ARROW1\0\0";

type Input = Box<dyn Read + Send>;
type Reading = (Vec<Field>, Box<dyn Iterator<Item = Result<RecordBatch>>>);

/// `name` is for messages. The fields that an Injector `target` declares say how text is read.
pub async fn feed(input: Input, name: &str, target: &Element, workspace: &Workspace) -> Result<Feed> {
    let ((opened, layout), (sender, mut batches)) = (oneshot::channel(), mpsc::channel(2));
    let (owned_name, owned_target, workspace) = (name.to_owned(), target.clone(), workspace.clone());
    // A thread of its own, since a pipe may keep it waiting after the run has ended.
    std::thread::spawn(move || {
        let place = |error: Error| error.in_file(&owned_name);
        match open(input, &owned_name, &owned_target, workspace) {
            Err(error) => drop(opened.send(Err(place(error)))),
            Ok((fields, rows)) => {
                let _ = opened.send(Ok(fields));
                // The end is sent too, so that a thread that dies is not taken for the end of the input.
                let mut messages = rows.map(|rows| rows.map(Some).map_err(place)).chain([Ok(None)]);
                let _ = messages.try_for_each(|message| sender.blocking_send(message).map_err(drop));
            }
        }
    });
    let died = || Error::new("internal error: the input's reader ended unexpectedly");
    let fields = layout.await.map_err(|_| died())??;
    let batches = futures::stream::poll_fn(move |cx| {
        batches.poll_recv(cx).map(|message| message.unwrap_or_else(|| Err(died())).transpose())
    });
    Ok(Feed { transform: target.value("name").to_owned(), fields, batches: batches.fuse().boxed() })
}

fn open(mut input: Input, name: &str, target: &Element, workspace: Workspace) -> Result<Reading> {
    let mut head = Vec::new();
    input.by_ref().take(8).read_to_end(&mut head)?;
    if head.starts_with(b"PAR1") {
        return Err(Error::new(
            "Parquet cannot be streamed; read it with Parquet Input, or convert it with `dryhop sql --format arrow`",
        ));
    }
    if !head.starts_with(&[0xff; 4]) && head != ARROW_FILE_MAGIC {
        return open_text(Box::new(Cursor::new(head).chain(input)), name.to_owned(), target, workspace);
    }
    // An Arrow file is a stream behind a padded magic number.
    while head.iter().take(4).any(|byte| *byte != 0xff) {
        input.read_exact(&mut head)?;
    }
    let malformed = |cause| Error::new(format!("the Arrow stream is truncated or damaged: {cause}"));
    let reader = StreamReader::try_new(Cursor::new(head).chain(input), None).map_err(malformed)?;
    let fields = import_fields(&reader.schema())?;
    Ok((fields.clone(), Box::new(reader.map(move |rows| import_batch(&fields, &rows.map_err(malformed)?)))))
}

fn open_text(input: Input, name: String, target: &Element, workspace: Workspace) -> Result<Reading> {
    let mut source = TextSource::open_guessing(input, &mut |_| {})?;
    let declared = if target.value("type") == "Injector" { target.find_all("fields/field") } else { Vec::new() };
    let declared: Vec<_> = declared
        .iter()
        .map(|field| Field::new(field.value("name"), ValueType::from_name(field.value("type")).or(ValueType::String)))
        .collect();
    if source.buffered().is_empty() {
        return Ok((declared, Box::new(std::iter::empty())));
    }
    let found = sniff(
        &mut source,
        &SniffOptions { enclosures: vec!["\"".to_owned()], lines: SAMPLE_LINES, ..SniffOptions::default() },
    )?;
    let mut warnings = Vec::new();
    let fields = choose_fields(&found, declared, &mut warnings);
    let names: Vec<_> = fields.iter().map(|field| field.name.clone()).collect();
    let top = source.peek_lines(&found.dialect, found.lines_above + 1)?.pop().map(|line| line.cells(&found.dialect));
    let is_name = |cell: &String| names.iter().any(|name| name.eq_ignore_ascii_case(cell.trim()));
    let has_header = found.has_header || top.is_some_and(|cells| cells.iter().any(is_name));
    let by_name = workspace.variables.flag(dryhop_transforms::MATCH_COLUMNS);
    let options =
        HeaderOptions { names: &names, header_lines: found.title_rows + usize::from(has_header), by_name, trims: true };
    let layout = read_header(&mut source, &found.dialect, &options, &mut |warning| warnings.push(warning))?;
    let rules =
        fields.iter().map(|field| ColumnRule::new(field.clone(), NullRule::default())).collect::<Result<_>>()?;
    let scanner = Scanner {
        layout,
        encoding: source.encoding,
        rules,
        wanted: (0..fields.len()).collect(),
        checks_all: true,
        rejects_ragged: false,
    };
    let (mut stitcher, mut warned) = (Stitcher::starting_at(source.line_number()), false);
    let mut next = move || {
        let Some(block) = source.next_block(scanner.dialect(), BLOCK_BYTES)? else { return Ok(None) };
        let guess = scanner.scan(&block);
        let scanned = stitcher.push(&scanner, block, guess)?;
        if !warned {
            warned = !scanned.warnings.is_empty();
            warnings
                .drain(..)
                .chain(scanned.warnings)
                .try_for_each(|warning| workspace.warn(warning.in_file(&name)))?;
        }
        match scanned.bad_values.first() {
            Some(bad) => Err(Error::new(&bad.message).at_line(bad.line).in_field(&names[bad.field])),
            None => Ok(Some(batch(scanned.columns, scanned.rows))),
        }
    };
    Ok((fields, Box::new(std::iter::from_fn(move || next().transpose()))))
}

/// The declared fields with the masks that were found, or else the fields that were found.
fn choose_fields(found: &Sniffed, declared: Vec<Field>, warnings: &mut Vec<Error>) -> Vec<Field> {
    let declared =
        if declared.is_empty() { found.columns.iter().map(|column| column.field.clone()).collect() } else { declared };
    let with_format = |(at, field): (usize, Field)| {
        let named = found.columns.iter().find(|column| column.field.name.eq_ignore_ascii_case(&field.name));
        let alike = |kind: ValueType| {
            (kind.is_numeric() && field.kind.is_numeric()) || (kind.is_temporal() && field.kind.is_temporal())
        };
        match named.or(found.columns.get(at)).filter(|column| alike(column.field.kind)) {
            Some(column) => {
                warnings.extend(column.ambiguity.iter().map(|doubt| Error::new(doubt).in_field(&field.name)));
                column
                    .field
                    .clone()
                    .with_name(field.name)
                    .with_kind(field.kind)
                    .with_mask(widened(&column.field.mask, column.scale))
            }
            None => field,
        }
    };
    declared.into_iter().enumerate().map(with_format).collect()
}

/// Later values may have more decimals than the sample, and must not be written rounded to its scale.
fn widened(mask: &str, scale: usize) -> String {
    let fraction = format!(".{}", "0".repeat(scale));
    if scale == 0 { mask.to_owned() } else { mask.replacen(&fraction, &format!("{fraction}##########"), 1) }
}

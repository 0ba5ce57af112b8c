use arrow::array::{RecordBatch, UInt32Array};
use dryhop_engine::{Internal, Table, batch};
use dryhop_text::{SniffOptions, Sniffed, SniffedColumn, Stored, TextSource, sniff};
use futures::{StreamExt, TryStreamExt};

use super::cursor::blocking_if;
use super::reader::make_names_unique;
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<FileMetadata>(
    &["FileMetadataPlugin"],
    "File Metadata",
    "Works out the layout of a delimited file, and gives a row for each of its fields, ready to be injected.

It finds what `dryhop sniff` finds. With an input, it describes one file for each row. A file that does not exist gives
one row of nulls.",
)
.no_effect(&["defaultCharset"])
.differences(&[
    "The detection is dryhop's own, so masks may be spelled differently. It takes the widest scale of a column, keeps \
     codes with leading zeros as text, and knows decimal commas and more date formats.",
    "A column that can be read in two ways (03/04/2025, 1,234) is a warning.",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct FileMetadata {
    file_name: String,
    filename_in_field: bool,
    file_name_field: String,
    limit_rows: String,
    delimiter_candidate: Vec<Candidate>,
    enclosure_candidate: Vec<Candidate>,
}

#[derive(Deserialize)]
struct Candidate {
    candidate: String,
}

const FIELDS: [(&str, ValueType); 14] = [
    ("charset", ValueType::String),
    ("delimiter", ValueType::String),
    ("enclosure", ValueType::String),
    ("field_count", ValueType::Integer),
    ("skip_header_lines", ValueType::Integer),
    ("skip_footer_lines", ValueType::Integer),
    ("header_line_present", ValueType::Boolean),
    ("name", ValueType::String),
    ("type", ValueType::String),
    ("length", ValueType::Integer),
    ("precision", ValueType::Integer),
    ("mask", ValueType::String),
    ("decimal_symbol", ValueType::String),
    ("grouping_symbol", ValueType::String),
];

fn own_fields() -> Vec<Field> {
    FIELDS.iter().map(|(name, kind)| Field::new(*name, *kind)).collect()
}

impl Transform for FileMetadata {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let from_field = self.filename_in_field && step.has_inputs();
        let mut rows = if step.has_inputs() {
            step.input()?
        } else {
            Rows::from_table(step, Table::from_values(Vec::new(), &[Vec::new()]))?
        };
        let name = match from_field {
            true => rows.column(&self.file_name_field).and_then(|name| rows.text(&name))?,
            false => rows.constant(Field::new("file", ValueType::String), &Value::String(self.file_name.clone()))?,
        };
        let mut fields = [rows.fields(), own_fields()].concat();
        make_names_unique(&mut fields);
        rows.columns.push(name);
        let (context, options) = (step.context.clone(), Arc::new(self.options(step)?));
        let describe_all = move |mut inputs: Vec<dryhop_engine::Batches>| {
            inputs.remove(0).and_then(move |input| describe_batch(context.clone(), Arc::clone(&options), input)).boxed()
        };
        Ok(Rows::operate(step, "Sniff", vec![rows], fields, describe_all)?.into())
    }
}

impl FileMetadata {
    fn options(&self, context: &Context) -> Result<SniffOptions> {
        let resolved = |candidates: &[Candidate]| {
            let texts = candidates.iter().map(|candidate| context.resolve(&candidate.candidate));
            texts.filter(|text| !text.as_ref().is_ok_and(String::is_empty)).collect::<Result<Vec<_>>>()
        };
        let limit = context.resolve_integer("limitRows", &self.limit_rows)?.filter(|limit| *limit > 0);
        Ok(SniffOptions {
            separators: resolved(&self.delimiter_candidate)?,
            enclosures: resolved(&self.enclosure_candidate)?,
            lines: limit.map_or(usize::MAX, |limit| limit as usize),
        })
    }
}

/// The last column of the input is the file's name.
async fn describe_batch(context: Context, options: Arc<SniffOptions>, mut input: RecordBatch) -> Result<RecordBatch> {
    let names = input.remove_column(input.num_columns() - 1);
    let (mut described, mut sources) = (Vec::new(), Vec::new());
    for (row, name) in arrays::strings(&names).iter().enumerate() {
        let location = context.resolve(name.ok_or_else(|| Error::new("a file name is empty"))?)?;
        described.extend(
            describe_file(&context, Arc::clone(&options), &location).await.map_err(|error| error.in_file(&location))?,
        );
        sources.resize(described.len(), row as u32);
    }
    let mut columns = arrow::compute::take_arrays(input.columns(), &UInt32Array::from(sources), None).internal()?;
    columns.extend_from_slice(Table::from_values(own_fields(), &described).batches[0].columns());
    Ok(batch(columns, described.len()))
}

async fn describe_file(context: &Context, options: Arc<SniffOptions>, location: &str) -> Result<Vec<Vec<Value>>> {
    if context.storage().stat(location).await?.is_none() {
        context
            .warn(Error::new("there is no such file, so its layout is a row of nulls, as in Hop").in_file(location))?;
        return Ok(vec![vec![Value::Null; FIELDS.len()]]);
    }
    let file = context.storage().open(location).await?;
    let stored = Stored { bytes: file.bytes, ranges: file.ranges };
    let found =
        blocking_if(file.may_wait, move || sniff(&mut TextSource::open_guessing(stored, &mut |_| {})?, &options))
            .await?;
    for column in &found.columns {
        column
            .ambiguity
            .iter()
            .try_for_each(|doubt| context.warn(Error::new(doubt).in_file(location).in_field(&column.field.name)))?;
    }
    if found.columns.iter().any(|column| column.field.trim == Trim::Left) {
        context
            .warn(Error::new("a space follows most separators, so the fields need a trim type").in_file(location))?;
    }
    Ok(found.columns.iter().map(|column| describe_column(&found, column)).collect())
}

fn describe_column(file: &Sniffed, column: &SniffedColumn) -> Vec<Value> {
    let text = |text: &str| Value::String(text.to_owned());
    let or = |symbol: &str, usual: &str| text(if symbol.is_empty() { usual } else { symbol });
    let count = |count: usize| Value::Integer(count as i64);
    let field = &column.field;
    let (length, precision) = match field.kind {
        ValueType::String => (count(column.width), Value::Null),
        ValueType::Integer => (count(15), count(0)),
        ValueType::Number | ValueType::BigNumber => (count(column.width), count(column.scale)),
        _ => (Value::Null, Value::Null),
    };
    vec![
        text(if file.is_ascii && file.encoding == Default::default() { "US-ASCII" } else { file.encoding.name() }),
        text(&file.dialect.separator),
        text(if file.has_enclosures { &file.dialect.enclosure } else { "" }),
        count(file.columns.len()),
        count(file.lines_above),
        count(file.footer_rows),
        Value::Boolean(file.has_header),
        text(&field.name),
        text(field.kind.name()),
        length,
        precision,
        if field.mask.is_empty() { Value::Null } else { text(&field.mask) },
        or(&field.decimal, "."),
        or(&field.grouping, ","),
    ]
}

use arrow::array::{RecordBatch, UInt32Array, new_null_array};
use arrow::compute::take;
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter, Internal, batch};
use dryhop_formats::json::{Json, Style, write_string};
use dryhop_text::{Compression, TextEncoding};
use indexmap::IndexMap;

use super::blocking::{self, Emitter, each_batch, produce};
use super::writing::{FileName, SplitName, TextFile};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<JsonOutput>(
    &["JsonOutput"],
    "JSON Output",
    "Writes rows as `{\"block\":[{...},...]}` to a file, to a field, or both.

With `nrRowsInBloc`, each block goes to a numbered file, and into a new field of its last row; a last, shorter block
comes with nulls for the other fields. Members are in Hop's order, which is that of a Java hash map. As in Hop,
`GZip` adds `.gz` to the name and any other compression does nothing, `partNrInFilename` adds `_null`, and
`fileAsCommand` runs nothing but leaves the name without an extension.",
)
.differences(&[
    "The date and time in a file's name are the real ones; Hop writes `_<yyyMMdd>`.",
    "`GZip` compresses. Hop writes plain text under that name.",
]);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct JsonOutput {
    #[serde(rename = "operation_type")]
    operation: String,
    encoding: String,
    output_value: String,
    json_bloc: String,
    nr_rows_in_bloc: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Member>,
    add_to_result: bool,
    file_appended: bool,
    create_parent_folder: bool,
    do_not_open_new_file_init: bool,
    transform_nr_in_filename: bool,
    part_nr_in_filename: bool,
    file_as_command: bool,
    date_in_filename: bool,
    time_in_filename: bool,
    specifying_format: bool,
    date_time_format: String,
    file_name: String,
    extension: String,
    file_compression: String,
}

#[derive(Deserialize)]
struct Member {
    name: String,
    element: String,
}

/// The column as JSON takes it: numbers and booleans as they are, and all else through its mask.
pub(super) fn json_column(rows: &mut Rows, name: &str) -> Result<Column> {
    let column = rows.column(name)?;
    if column.field.kind.is_numeric() || column.field.kind == ValueType::Boolean {
        rows.decode(&column)
    } else {
        rows.text(&column)
    }
}

/// A cell of a [`json_column`]. JSON has no NaN or infinity.
pub(super) fn json_cell(array: &dyn Array, kind: ValueType, row: usize) -> Json<'_> {
    match kind {
        _ if array.is_null(row) => Json::Null,
        ValueType::Boolean => Json::Boolean(arrays::booleans(array).value(row)),
        ValueType::Number if !arrays::numbers(array).value(row).is_finite() => Json::Null,
        ValueType::Number | ValueType::Integer => {
            Json::Number(Value::at(array, kind, row).to_java_string().unwrap_or_default().into())
        }
        ValueType::BigNumber => Json::Number(arrays::strings(array).value(row).into()),
        _ => Json::String(arrays::strings(array).value(row).into()),
    }
}

/// The bucket of a key in a `java.util.HashMap` of that many.
fn java_bucket(key: &str, count: usize) -> usize {
    let hash = key.encode_utf16().fold(0u32, |hash, unit| hash.wrapping_mul(31).wrapping_add(unit.into()));
    (hash ^ hash >> 16) as usize % (count * 4).div_ceil(3).next_power_of_two().max(16)
}

impl Transform for JsonOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let mut members = IndexMap::new();
        for member in &self.fields {
            members.insert(step.resolve(&member.element)?, json_column(&mut rows, &member.name)?);
        }
        let count = members.len();
        members.sort_by_cached_key(|key, _| java_bucket(key, count));
        let (keys, columns): (Vec<_>, Vec<_>) = members.into_iter().unzip();
        let kinds: Vec<_> = columns.iter().map(|column| column.field.kind).collect();
        let objects = move |arrays: &[ArrayRef], row: usize, out: &mut String| {
            let members = keys
                .iter()
                .zip(arrays)
                .zip(&kinds)
                .map(|((key, array), &kind)| (key.into(), json_cell(array, kind, row)));
            Json::Object(members.collect()).write(Style::Web, 0, out);
        };

        let mut opening = String::from("{");
        write_string(&step.resolve(&self.json_bloc)?, Style::Web, &mut opening);
        let blocks = Blocks {
            context: step.context.clone(),
            write_object: Box::new(objects),
            opening: opening + ":[",
            size: step.resolve_integer("nrRowsInBloc", &self.nr_rows_in_bloc)?.unwrap_or(0).max(0) as u64,
            files: self.name(step)?.filter(|_| step.run.has_effects()),
            encoding: TextEncoding::named(&step.resolve(&self.encoding)?)?,
            compression: self.compression(),
            options: WriteOptions { append: self.file_appended, create_parents: self.create_parent_folder },
            adds_result: self.add_to_result,
            creates_empty_file: !self.do_not_open_new_file_init,
        };
        if !matches!(self.operation.as_str(), "outputvalue" | "both") {
            rows.tap("write JSON", &Vec::from_iter(&columns), |batches| {
                blocking::run(move || blocks.write(batches, &[], None))
            })?;
            return Ok(rows.into());
        }
        let (kept, name) = (rows.fields(), step.resolve(&self.output_value)?);
        let fields = [&kept[..], &[Field::new(name, ValueType::String)]].concat();
        rows.columns.extend(columns);
        let body = move |mut inputs: Vec<Batches>| {
            produce(move |emitter| blocks.write(inputs.remove(0), &kept, Some(emitter)))
        };
        let mut rows = Rows::operate(step, "make JSON", vec![rows], fields, body)?;
        rows.columns.pop().into_iter().for_each(|value| rows.push(value));
        Ok(rows.into())
    }

    fn planned_files(&self, context: &Context) -> Result<Vec<String>> {
        let is_one_file = !self.file_appended && matches!(self.nr_rows_in_bloc.as_str(), "" | "0");
        Ok(Vec::from_iter(self.name(context)?.filter(|_| is_one_file).map(|name| name.location(None))))
    }
}

impl JsonOutput {
    fn name(&self, context: &Context) -> Result<Option<SplitName>> {
        if self.operation == "outputvalue" {
            return Ok(None);
        } else if self.file_as_command {
            return FileName { base: &self.file_name, ..FileName::default() }.resolve(context).map(Some);
        }
        let name = FileName {
            base: &self.file_name,
            extension: &self.extension,
            stamp: if self.specifying_format { &self.date_time_format } else { "" },
            date: self.date_in_filename,
            time: self.time_in_filename,
            copy: self.transform_nr_in_filename,
        };
        let SplitName { start, extension } = name.resolve(context)?;
        let part = if self.part_nr_in_filename { "_null" } else { "" };
        let packed = if self.compression() == Compression::Gzip { ".gz" } else { "" };
        Ok(Some(SplitName { start: start + part, extension: extension + packed }))
    }

    fn compression(&self) -> Compression {
        if self.file_compression == "GZip" && !self.file_as_command { Compression::Gzip } else { Compression::None }
    }
}

type WriteObject = Box<dyn Fn(&[ArrayRef], usize, &mut String) + Send>;

struct Blocks {
    context: Context,
    write_object: WriteObject,
    opening: String,
    /// 0 for one block.
    size: u64,
    files: Option<SplitName>,
    encoding: TextEncoding,
    compression: Compression,
    options: WriteOptions,
    adds_result: bool,
    creates_empty_file: bool,
}

impl Blocks {
    fn create(&self, part: u64) -> Result<Option<TextFile>> {
        let location = self.files.as_ref().map(|name| name.location((self.size > 0).then_some(part)));
        location
            .map(|location| {
                TextFile::create(&self.context, &location, self.encoding, self.options, self.adds_result)?
                    .compressed(self.compression)
            })
            .transpose()
    }

    /// The batches start with the `kept` fields, which go to the emitter beside each block.
    fn write(&self, batches: Batches, kept: &[Field], emitter: Option<Emitter>) -> Result<()> {
        let (mut text, mut file, mut rows, mut in_block) = (String::new(), None, 0, 0);
        let close = |text: &mut String, file: Option<TextFile>| {
            text.push_str("]}");
            file.map_or(Ok(()), |mut file| file.write(text).and_then(|()| file.finish()))?;
            Ok::<_, Error>(Value::String(std::mem::take(text)))
        };
        let emit = |columns: Vec<ArrayRef>, blocks: &[Value]| -> Result<()> {
            let output: RecordBatch =
                batch([columns, vec![Value::array(ValueType::String, blocks)]].concat(), blocks.len());
            emitter.as_ref().map_or(Ok(()), |emitter| emitter.emit(output))
        };
        for input in each_batch(&self.context, batches) {
            let (input, mut last_rows, mut blocks) = (input?, Vec::new(), Vec::new());
            let (own, members) = input.columns().split_at(kept.len());
            for row in 0..input.num_rows() {
                if in_block == 0 {
                    file = self.create(rows / self.size.max(1))?;
                }
                text.push_str(if in_block == 0 { &self.opening } else { "," });
                (self.write_object)(members, row, &mut text);
                (rows, in_block) = (rows + 1, in_block + 1);
                if in_block == self.size {
                    blocks.push(close(&mut text, file.take())?);
                    last_rows.push(row as u32);
                    in_block = 0;
                }
            }
            self.context.meter.add(Counter::Output, input.num_rows() as u64);
            let last_rows = UInt32Array::from(last_rows);
            emit(own.iter().map(|column| take(column, &last_rows, None).internal()).collect::<Result<_>>()?, &blocks)?;
            // Only a field needs the whole block at once.
            if let Some(file) = file.as_mut().filter(|_| emitter.is_none()) {
                file.write(&std::mem::take(&mut text))?;
            }
        }
        if in_block > 0 {
            emit(
                kept.iter().map(|field| new_null_array(&field.kind.data_type(), 1)).collect(),
                &[close(&mut text, file)?],
            )?;
        } else if rows == 0 && self.creates_empty_file {
            self.create(0)?.map_or(Ok(()), TextFile::finish)?;
        }
        Ok(())
    }
}

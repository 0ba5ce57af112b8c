use arrow::array::RecordBatch;
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Batches, Counter, Table};
use dryhop_formats::json::{Json, Parser, Style};
use dryhop_text::TextEncoding;
use dryhop_values::Key;

use super::blocking::{Emitter, each_batch, produce};
use super::json_output::{json_cell, json_column};
use super::writing::{FileName, SplitName, TextFile};
use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<EnhancedJsonOutput>(
    &["EnhancedJsonOutput"],
    "Enhanced JSON Output",
    "Makes JSON of each run of rows with equal keys, for a field, a file or both.

It gives a row per run: the keys, the JSON and optionally its length. A field marked as a fragment holds JSON itself,
so that several of these transforms in a row build nested documents. A run is held in memory, and so is a file.",
)
.differences(&[
    "With several runs, the file lists them all, each with its keys. Hop writes only the last.",
    "With `split_output_after`, the files hold only the rows' objects, and the last run still gives its row.",
    "The time is added to a file's name also without the date. NaN and infinity are null.",
]);

#[derive(Clone, Deserialize)]
struct EnhancedJsonOutput {
    operation_type: String,
    encoding: String,
    #[serde(rename = "outputValue")]
    output_value: String,
    #[serde(rename = "jsonBloc")]
    block: String,
    #[serde(rename = "json_prittified")]
    indented: bool,
    #[serde(rename = "addToResult")]
    adds_result: bool,
    use_arrays_with_single_instance: bool,
    use_single_item_per_group: bool,
    json_size_field: String,
    file: FileSettings,
    #[serde(rename = "fields/field")]
    members: Vec<Member>,
    #[serde(rename = "key_fields/key_field")]
    keys: Vec<KeyField>,
}

#[derive(Clone, Deserialize)]
struct FileSettings {
    name: String,
    extension: String,
    add_date: bool,
    add_time: bool,
    split_output_after: i64,
    create_parent_folder: bool,
    append: bool,
    #[serde(rename = "doNotOpenNewFileInit")]
    only_with_rows: bool,
}

#[derive(Clone, Deserialize)]
struct Member {
    name: String,
    element: String,
    json_fragment: bool,
    is_without_enclosing: bool,
    remove_if_blank: bool,
}

#[derive(Clone, Deserialize)]
struct KeyField {
    #[serde(rename = "key_field_name")]
    name: String,
    #[serde(rename = "key_field_element")]
    element: String,
}

impl Transform for EnhancedJsonOutput {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let (mut rows, mut settings) = (step.input()?, self.clone());
        (settings.block, settings.output_value) = (step.resolve(&self.block)?, step.resolve(&self.output_value)?);
        if settings.output_value.is_empty() {
            return Err(Error::new("it names no field for the JSON"));
        }
        // The keys as they are, the keys for JSON, and the members.
        let mut columns = self.keys.iter().map(|key| rows.column(&key.name)).collect::<Result<Vec<_>>>()?;
        let mut fields: Vec<Field> = columns.iter().map(|column| column.field.clone()).collect();
        let keys = fields.iter().map(Key::for_equality).collect::<Result<_, _>>()?;
        let named = settings.keys.iter_mut().map(|key| (&key.name, &mut key.element));
        for (name, element) in
            named.chain(settings.members.iter_mut().map(|member| (&member.name, &mut member.element)))
        {
            *element =
                Some(step.resolve(element)?).filter(|element| !element.is_empty()).unwrap_or_else(|| name.clone());
            columns.push(json_column(&mut rows, name)?);
        }
        fields.push(Field::new(&settings.output_value, ValueType::String));
        fields
            .extend((!self.json_size_field.is_empty()).then(|| Field::new(&self.json_size_field, ValueType::Integer)));
        let name = FileName {
            base: &self.file.name,
            extension: &self.file.extension,
            date: self.file.add_date,
            time: self.file.add_time,
            ..FileName::default()
        };
        let writer = Writer {
            file: (self.operation_type != "outputvalue" && step.run.has_effects())
                .then(|| name.resolve(step))
                .transpose()?,
            encoding: TextEncoding::named(&step.resolve(&self.encoding)?)?,
            context: step.context.clone(),
            settings,
            kinds: columns.iter().map(|column| column.field.kind).collect(),
            keys,
            fields: fields.clone(),
            group: None,
            output: Vec::new(),
            for_file: Vec::new(),
            parts: 0,
        };
        rows.columns = columns;
        let body = |mut inputs: Vec<Batches>| produce(move |emitter| writer.run(inputs.remove(0), &emitter));
        Ok(Rows::operate(step, "make JSON", vec![rows], fields, body)?.into())
    }
}

struct Group {
    /// Its last row so far.
    row: RecordBatch,
    keys: Vec<ArrayRef>,
    items: Vec<Json<'static>>,
}

struct Writer {
    context: Context,
    settings: EnhancedJsonOutput,
    kinds: Vec<ValueType>,
    keys: Vec<Key>,
    fields: Vec<Field>,
    file: Option<SplitName>,
    encoding: TextEncoding,
    group: Option<Group>,
    output: Vec<Vec<Value>>,
    /// With a split, the objects of rows; else one for each group, whose last member is the group's JSON.
    for_file: Vec<Json<'static>>,
    parts: u64,
}

impl Writer {
    fn run(mut self, input: Batches, emitter: &Emitter) -> Result<()> {
        let context = self.context.clone();
        for batch in each_batch(&context, input).map(Some).chain([None]) {
            match batch.transpose()? {
                Some(batch) => context.meter.time(|| self.add(&batch))?,
                None => self.end_group(),
            }
            context.meter.add(Counter::Output, self.output.len() as u64);
            let table = Table::from_values(self.fields.clone(), &std::mem::take(&mut self.output));
            table.batches.into_iter().try_for_each(|batch| emitter.emit(batch))?;
        }
        let is_empty_and_wanted = self.parts == 0 && !self.settings.file.only_with_rows;
        if !self.for_file.is_empty() || is_empty_and_wanted { self.write_file() } else { Ok(()) }
    }

    fn split(&self) -> Option<usize> {
        usize::try_from(self.settings.file.split_output_after).ok().filter(|&rows| rows > 0)
    }

    fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let keys: Vec<_> = self.keys.iter().zip(batch.columns()).map(|(key, column)| key.apply(column)).collect();
        for row in 0..batch.num_rows() {
            let keys: Vec<_> = keys.iter().map(|key| key.slice(row, 1)).collect();
            if self.group.as_ref().is_some_and(|group| group.keys != keys) {
                self.end_group();
            }
            let mut items = self.group.take().map(|group| group.items).unwrap_or_default();
            let continued = if self.settings.use_single_item_per_group { items.pop() } else { None };
            let mut item = continued.unwrap_or(Json::Object(Vec::new()));
            self.fill(&mut item, batch, row)?;
            if self.file.is_some() && self.split().is_some() {
                self.for_file.push(item.clone());
                if self.split() == Some(self.for_file.len()) {
                    self.write_file()?;
                }
            }
            items.push(item);
            self.group = Some(Group { row: batch.slice(row, 1), keys, items });
        }
        Ok(())
    }

    fn fill(&self, item: &mut Json<'static>, batch: &RecordBatch, row: usize) -> Result<()> {
        for (member, at) in self.settings.members.iter().zip(2 * self.keys.len()..) {
            let (value, is_fragment) = match json_cell(batch.column(at), self.kinds[at], row) {
                Json::String(text) if member.json_fragment => {
                    let parsed =
                        Parser::only(&text).map_err(|error| Error::new(&error.message).in_field(&member.name))?;
                    (parsed.with_java_numbers().into_owned(), true)
                }
                value => (value.into_owned(), false),
            };
            let gathers =
                self.settings.use_single_item_per_group && self.settings.keys.iter().all(|key| key.name != member.name);
            if gathers && item.get(&member.element).is_none() {
                *item.member(&member.element) = Json::Array(Vec::new());
            }
            let drops_null =
                gathers || member.remove_if_blank || (member.json_fragment && self.kinds[at] == ValueType::String);
            match value {
                Json::Null if drops_null && !is_fragment => {}
                Json::Object(members) if member.is_without_enclosing => {
                    members.into_iter().for_each(|(key, value)| *item.member(&key) = value)
                }
                _ if is_fragment && member.is_without_enclosing => {
                    return Err(Error::new("a fragment to merge must be an object").in_field(&member.name));
                }
                value => match item.member(&member.element) {
                    Json::Array(values) if gathers => values.push(value),
                    slot => *slot = value,
                },
            }
        }
        Ok(())
    }

    /// The items as one document.
    fn wrap(&self, mut items: Vec<Json<'static>>) -> Json<'static> {
        let value = if items.len() == 1 && !self.settings.use_arrays_with_single_instance {
            items.remove(0)
        } else {
            Json::Array(items)
        };
        if self.settings.block.is_empty() {
            value
        } else {
            Json::Object(vec![(self.settings.block.clone().into(), value)])
        }
    }

    fn text(&self, document: &Json) -> String {
        document.to_text(if self.settings.indented { Style::Indented } else { Style::Plain })
    }

    fn end_group(&mut self) {
        let Some(Group { row, items, .. }) = self.group.take() else { return };
        let (document, count) = (self.wrap(items), self.keys.len());
        let text = self.text(&document);
        let size = Value::Integer(text.encode_utf16().count() as i64);
        let keys = (0..count).map(|at| Value::at(row.column(at), self.kinds[at], 0));
        self.output.push(keys.chain([Value::String(text), size]).take(self.fields.len()).collect());
        if self.file.is_some() && self.split().is_none() {
            let key = |(key, at): (&KeyField, usize)| {
                (key.element.clone().into(), json_cell(row.column(at), self.kinds[at], 0).into_owned())
            };
            let members = self.settings.keys.iter().zip(count..).map(key);
            self.for_file
                .push(Json::Object(members.chain([(self.settings.output_value.clone().into(), document)]).collect()));
        }
    }

    fn write_file(&mut self) -> Result<()> {
        let (Some(name), items) = (&self.file, std::mem::take(&mut self.for_file)) else { return Ok(()) };
        let text = match &items[..] {
            [] => String::new(),
            [only] if self.split().is_none() => self.text(only.get(&self.settings.output_value).unwrap_or(only)),
            _ if self.split().is_none() => self.text(&Json::Array(items)),
            _ => self.text(&self.wrap(items)),
        };
        let options =
            WriteOptions { append: self.settings.file.append, create_parents: self.settings.file.create_parent_folder };
        let location = name.location(self.split().map(|_| self.parts));
        let mut file = TextFile::create(&self.context, &location, self.encoding, options, self.settings.adds_result)?;
        self.parts += 1;
        file.write(&text).and_then(|()| file.finish())
    }
}

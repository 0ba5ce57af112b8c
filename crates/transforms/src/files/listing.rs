//! What Get File Names and Get Subfolder Names share: a row of facts for each entry that is found.

use std::time::UNIX_EPOCH;

use dryhop_document::paths;
use dryhop_engine::Batches;
use dryhop_engine::storage::FileInfo;

use super::blocking::{each_batch, produce, wait};
use super::collector::{Collector, OnFault, Place, Target};
use crate::prelude::*;
use crate::shared::file_list::{FileEntry, FileList, root_uri};

#[derive(Deserialize)]
pub struct Counting {
    rownum: bool,
    rownum_field: String,
    limit: i64,
}

#[derive(Clone, Copy)]
pub enum Fact {
    Location,
    Name,
    Folder,
    Kind,
    Exists,
    Hidden,
    Readable,
    Writable,
    Modified,
    Size,
    Extension,
    Uri,
    RootUri,
    Children,
}

impl Fact {
    fn field(self, name: &str) -> Field {
        match self {
            Self::Location | Self::Name | Self::Folder | Self::Kind => {
                Field::new(name, ValueType::String).with_size(500, -1)
            }
            Self::Exists | Self::Hidden | Self::Readable | Self::Writable => Field::new(name, ValueType::Boolean),
            Self::Modified => Field::new(name, ValueType::Date),
            Self::Size => Field::new(name, ValueType::Integer),
            Self::Children => Field::new(name, ValueType::Integer).with_size(10, 0),
            Self::Extension | Self::Uri | Self::RootUri => Field::new(name, ValueType::String),
        }
    }

    fn of(self, context: &Context, file: &FileInfo) -> Result<Value> {
        let location = &file.location;
        let local = || paths::local_path(location).into_iter();
        Ok(match self {
            Self::Location => Value::String(location.clone()),
            Self::Name => Value::String(paths::file_name(location).into()),
            Self::Folder => Value::String(paths::parent(location)),
            Self::Kind => Value::String(if file.is_folder { "folder" } else { "file" }.into()),
            Self::Exists => Value::Boolean(true),
            Self::Hidden => Value::Boolean(paths::file_name(location).starts_with('.')),
            // Opening a pipe would wait for its writer.
            Self::Readable => Value::Boolean(
                local().all(|path| !(path.is_file() || path.is_dir()) || std::fs::File::open(path).is_ok()),
            ),
            Self::Writable => {
                Value::Boolean(local().all(|path| path.metadata().is_ok_and(|entry| !entry.permissions().readonly())))
            }
            Self::Modified => {
                Value::Date(file.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as i64)
            }
            Self::Size if file.is_folder => Value::Null,
            Self::Size => Value::Integer(file.size as i64),
            Self::Extension => Value::String(paths::extension(location).into()),
            Self::Uri => Value::String(paths::uri(location)),
            Self::RootUri => Value::String(root_uri(location)),
            Self::Children => Value::Integer(wait(context, context.storage().list(location, false))?.len() as i64),
        })
    }
}

pub struct Lister {
    /// With fields, the one entry that they fill in.
    pub entries: Vec<FileEntry>,
    pub needs_one: bool,
    pub adds_result: bool,
    pub folders_only: bool,
}

impl Lister {
    /// `sources` name the fields with the file or folder, the mask and the excluding mask.
    pub fn lower(
        self,
        step: &mut Step,
        sources: Option<[&str; 3]>,
        facts: &[(&str, Fact)],
        counting: &Counting,
    ) -> Result<Output> {
        let mut targets: Vec<Target> = facts.iter().map(|&(name, fact)| fact.field(name).into()).collect();
        let row_number = counting.rownum.then_some(targets.len());
        if counting.rownum {
            targets.push(Field::new(step.resolve(&counting.rownum_field)?, ValueType::Integer).with_size(10, 0).into());
        }
        let (mut inputs, mut fields) = (Vec::new(), Vec::new());
        if let Some(names) = sources {
            let mut rows = step.input()?;
            fields = rows.fields();
            for (at, name) in names.into_iter().enumerate() {
                let column = match at > 0 && name.is_empty() {
                    true => rows.constant(Field::new("", ValueType::String), &Value::Null)?,
                    false => rows.column(name).and_then(|column| rows.text(&column))?,
                };
                rows.columns.push(column);
            }
            inputs.push(rows);
        }
        let (context, width, limit) = (step.context.clone(), fields.len(), counting.limit.max(0) as u64);
        let facts: Vec<Fact> = facts.iter().map(|&(_, fact)| fact).collect();
        fields.extend(targets.iter().map(|target| target.field.clone()));
        let body = move |mut inputs: Vec<Batches>| {
            produce(move |emitter| {
                let mut cells =
                    Collector::new(&context, emitter, targets, row_number, limit, OnFault::Reject("GetFileNames001"));
                let Some(input) = inputs.pop() else {
                    return self.list(&context, &self.entries, &facts, &mut cells).and_then(|()| cells.flush());
                };
                for batch in each_batch(&context, input) {
                    let batch = batch?;
                    cells.start_input(&dryhop_engine::batch(batch.columns()[..width].to_vec(), batch.num_rows()))?;
                    for row in 0..batch.num_rows() {
                        let text = |at| {
                            Value::at(batch.column(width + at), ValueType::String, row)
                                .to_java_string()
                                .unwrap_or_default()
                        };
                        let entry = FileEntry {
                            name: text(0),
                            filemask: text(1),
                            exclude_filemask: text(2),
                            ..self.entries[0].clone()
                        };
                        cells.start_document(row, Place::default());
                        self.list(&context, &[entry], &facts, &mut cells)?;
                    }
                }
                cells.flush()
            })
        };
        let mut rows = Rows::operate_rejecting(step, "list files", inputs, fields, body)?;
        let added = rows.columns.split_off(width);
        rows.reject_as(rows.columns.clone());
        added.into_iter().for_each(|column| rows.push(column));
        Ok(rows.into())
    }

    fn list(&self, context: &Context, entries: &[FileEntry], facts: &[Fact], cells: &mut Collector) -> Result<()> {
        if cells.is_full() {
            return Ok(());
        }
        let FileList { found, mut missing, absent } = wait(context, FileList::of(context, entries))?;
        if found.is_empty() && self.needs_one {
            let error = missing.into_iter().chain(absent).next().unwrap_or_else(|| Error::new("it found no file"));
            if !context.has_error_hop() {
                return Err(error);
            }
            cells.fault("", error.to_string());
            return cells.end_row(0).map(drop);
        }
        // A required folder need only exist; it may have no folders in it.
        missing.retain(|error| !(self.folders_only && error.message.starts_with("no file in this folder")));
        missing.into_iter().next().map_or(Ok(()), Err)?;
        for file in found.iter().filter(|file| file.is_folder || !self.folders_only) {
            if self.adds_result {
                context.run.add_result_file(&file.location);
            }
            facts.iter().try_for_each(|fact| fact.of(context, file).map(|value| cells.value(value)))?;
            if !cells.end_row(0)? {
                break;
            }
        }
        Ok(())
    }
}

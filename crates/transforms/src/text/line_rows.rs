//! Makes Text File Input's rows of what the reader finds: tolerated errors, repeated values, limits and extra columns.

use arrow::array::{BooleanArray, Int64Array, RecordBatch, StringViewArray, UInt32Array, new_null_array};
use arrow::compute::{concat, filter, take};
use dryhop_engine::storage::FileInfo;
use dryhop_engine::{Batches, Internal, Rejection, Rejections, Table, batch, batches_from};
use dryhop_text::{BadValue, Scanned};
use futures::{StreamExt, TryStreamExt};

use super::reader::{Piece, TextReader, assigned_files, bad_value_error, files_named_by};
use crate::prelude::*;
use crate::shared::error_files::ErrorFiles;
use crate::shared::file_list::{FileColumns, FileEntry, FileList, repeated};

pub enum Files {
    Listed(Vec<FileEntry>),
    /// Rows of the fields that pass through, and then the file's name.
    Accepted(Box<Rows>),
}

#[derive(Clone, Copy)]
pub enum Extra {
    ErrorCount,
    ErrorFields,
    ErrorText,
    FileName,
    RowNumber { by_file: bool },
    FileColumn(usize),
}

/// What "ignore errors" is set to do.
pub struct Tolerance {
    pub skips_bad_lines: bool,
    pub skips_bad_files: bool,
    /// The fields for a bad file's name and reason on the error hop.
    pub bad_file_fields: [String; 2],
    pub error_files: ErrorFiles,
}

/// The output is the passed fields, the declared ones and the extras.
pub struct LineRows {
    pub fields: Vec<Field>,
    pub passed: usize,
    /// For each declared field, whether a null takes the value above it.
    pub repeats: Vec<bool>,
    pub extras: Vec<Extra>,
    pub file_columns: FileColumns,
    /// Counts header lines too, as in Hop.
    pub limit: Option<u64>,
    pub tolerance: Option<Tolerance>,
}

impl LineRows {
    pub fn into_rows(mut self, reader: TextReader, files: Files) -> Result<Rows> {
        let (context, width) = (reader.context.clone(), self.fields.len());
        if !context.has_error_hop() {
            return Rows::scan(&context, "text", self.fields.clone(), |wanted| self.scan(reader, files, wanted));
        }
        let about_file = self
            .tolerance
            .iter()
            .filter(|tolerance| tolerance.skips_bad_files)
            .flat_map(|tolerance| &tolerance.bad_file_fields);
        self.fields.extend(about_file.map(|name| Field::new(name, ValueType::String)));
        let mut rows =
            Rows::scan_rejecting(&context, "text", self.fields.clone(), |wanted| self.scan(reader, files, wanted))?;
        let about_file = rows.columns.split_off(width);
        if !about_file.is_empty() {
            rows.reject_as(about_file.into_iter().filter(|column| !column.field.name.is_empty()).collect());
        }
        Ok(rows)
    }

    fn scan(self, reader: TextReader, files: Files, wanted: Vec<usize>) -> Batches {
        batches_from(async move {
            let declared = self.passed..self.passed + self.repeats.len();
            // Tolerated errors decide which rows there are, so every field must be read for them.
            let read = declared.clone().filter(|at| self.tolerance.is_some() || wanted.contains(at));
            let read: Vec<_> = read.map(|at| at - declared.start).collect();
            let mut state = Assembly {
                context: reader.context.clone(),
                header_lines: reader.header_lines as u64,
                above: vec![None; read.len()],
                read: read.clone(),
                wanted,
                passed: Table::default(),
                file: None,
                abandoned: None,
                counts: Counts::default(),
                plan: self,
            };
            let files = state.list(files).await?;
            let batches =
                futures::stream::try_unfold((state, reader.read(files, read)), |(mut state, mut pieces)| async move {
                    let within_limit = state.plan.limit.is_none_or(|limit| state.counts.lines < limit);
                    match if within_limit { pieces.try_next().await? } else { None } {
                        Some(piece) => Ok(Some((state.assemble(piece)?, (state, pieces)))),
                        None => state.finish().await.map(|()| None),
                    }
                });
            Ok(batches.boxed())
        })
    }
}

#[derive(Default)]
struct Counts {
    lines: u64,
    lines_of_file: i64,
    rows: i64,
}

struct Assembly {
    context: Context,
    plan: LineRows,
    header_lines: u64,
    /// The declared fields that the reader gives, and the output columns to make.
    read: Vec<usize>,
    wanted: Vec<usize>,
    /// For each column read, its last value that was not null.
    above: Vec<Option<ArrayRef>>,
    /// A row for each file.
    passed: Table,
    file: Option<usize>,
    abandoned: Option<usize>,
    counts: Counts,
}

impl Assembly {
    async fn list(&mut self, files: Files) -> Result<Vec<FileInfo>> {
        if let Some(files) = assigned_files(&self.context) {
            return Ok(files);
        }
        let mut list = match files {
            Files::Listed(entries) => FileList::of(&self.context, &entries).await?,
            Files::Accepted(rows) => {
                self.passed = rows.collect().await?;
                let columns = (0..=self.plan.passed).map(|at| self.passed.column(at)).collect::<Result<_>>()?;
                self.passed.batches = vec![batch(columns, self.passed.row_count())];
                return files_named_by(&self.context, &self.passed, self.plan.passed).await;
            }
        };
        if let Some(tolerance) = &mut self.plan.tolerance {
            for missing in list.missing.drain(..) {
                tolerance.error_files.add_missing(&self.context, &missing)?;
                self.context.warn(missing.with_note("errors are ignored, so it is skipped"))?;
            }
        }
        list.require(&self.context)
    }

    fn assemble(&mut self, piece: Piece) -> Result<RecordBatch> {
        let Piece { file, info, scanned } = piece;
        if self.file.replace(file) != Some(file) {
            (self.counts.lines, self.counts.lines_of_file) = (self.counts.lines + self.header_lines, 0);
        }
        let mut scanned = match scanned {
            _ if self.abandoned == Some(file) => return Ok(self.null_rows(0)),
            Ok(scanned) => scanned,
            Err(error) => return self.skip_file(file, &info, error),
        };
        // Hop looks at the limit only after it has given a row.
        let allowed = self.plan.limit.map_or(u64::MAX, |limit| limit.saturating_sub(self.counts.lines).max(1));
        let lines = scanned.rows.min(allowed.try_into().unwrap_or(usize::MAX));
        scanned.columns.iter_mut().for_each(|column| *column = column.slice(0, lines));
        scanned.bad_values.retain(|bad| bad.row < lines);
        scanned.rows = lines;
        let kept = self.tolerate(&mut scanned, &info)?;
        self.repeat_values(&mut scanned.columns, &kept)?;

        let width = self.plan.passed + self.plan.repeats.len() + self.plan.extras.len();
        let column = |&at: &usize| match at.checked_sub(self.plan.passed) {
            None => {
                take(self.passed.batches[0].column(at), &UInt32Array::from(vec![file as u32; lines]), None).internal()
            }
            Some(field) if field < self.plan.repeats.len() => {
                Ok(Arc::clone(&scanned.columns[self.read.partition_point(|read| *read < field)]))
            }
            Some(field) if at < width => {
                Ok(self.extra(self.plan.extras[field - self.plan.repeats.len()], at, &scanned, &kept, &info))
            }
            Some(_) if at < self.plan.fields.len() => Ok(new_null_array(&ValueType::String.data_type(), lines)),
            Some(_) => Ok(self.rejections(&scanned.bad_values, &info).into_array(lines)),
        };
        let columns = self.wanted.iter().map(|at| filter(&column(at)?, &kept).internal()).collect::<Result<_>>()?;
        self.counts.lines += lines as u64;
        self.counts.lines_of_file += lines as i64;
        self.counts.rows += kept.true_count() as i64;
        Ok(batch(columns, kept.true_count()))
    }

    fn describe(&self, bad: &BadValue, file: &FileInfo) -> Error {
        bad_value_error(bad, &self.plan.fields[self.plan.passed + bad.field].name, &file.location)
    }

    /// Which rows go on.
    fn tolerate(&mut self, scanned: &mut Scanned, file: &FileInfo) -> Result<BooleanArray> {
        let mut kept = vec![true; scanned.rows];
        let Some(tolerance) = &mut self.plan.tolerance else {
            let fatal = scanned.bad_values.first().filter(|_| !self.context.has_error_hop());
            return fatal.map_or(Ok(kept.into()), |bad| Err(self.describe(bad, file)));
        };
        for bad in &scanned.bad_values {
            kept[bad.row] = !tolerance.skips_bad_lines;
            // Hop's numbers start at zero.
            tolerance.error_files.add_line(&self.context, &file.location, bad.line - 1)?;
        }
        Ok(kept.into())
    }

    fn rejections(&self, bad_values: &[BadValue], file: &FileInfo) -> Rejections {
        let mut rejections = Rejections::default();
        for bad in bad_values.iter().filter(|_| self.plan.tolerance.is_none()) {
            let error = self.describe(bad, file);
            let rejection =
                Rejection::new(self.context.text_of(error.clone()), error.field.as_deref().unwrap_or(""), "");
            rejections.add(bad.row, Rejection { record: bad.record.clone(), ..rejection });
        }
        rejections
    }

    fn repeat_values(&mut self, columns: &mut [ArrayRef], kept: &BooleanArray) -> Result<()> {
        for (at, column) in columns.iter_mut().enumerate().filter(|(at, _)| self.plan.repeats[self.read[*at]]) {
            let above = self.above[at].take().unwrap_or_else(|| new_null_array(column.data_type(), 1));
            let (all, mut last) = (concat(&[&above, column]).internal()?, 0);
            let sources = (0..column.len()).map(|row| {
                last = if column.is_valid(row) && kept.value(row) { row as u32 + 1 } else { last };
                last
            });
            *column = take(&all, &UInt32Array::from_iter_values(sources), None).internal()?;
            // Copied out, since a slice would keep every earlier block alive.
            let kind = self.plan.fields[self.plan.passed + self.read[at]].kind;
            self.above[at] = Some(Value::array(kind, [&Value::at(&all, kind, last as usize)]));
        }
        Ok(())
    }

    fn extra(&self, extra: Extra, at: usize, scanned: &Scanned, kept: &BooleanArray, file: &FileInfo) -> ArrayRef {
        let bad_of = |row: usize| {
            let bad = &scanned.bad_values;
            &bad[bad.partition_point(|bad| bad.row < row)..bad.partition_point(|bad| bad.row <= row)]
        };
        let joined = |separator: &str, part: &dyn Fn(Error) -> String| -> ArrayRef {
            let of_row =
                |row| bad_of(row).iter().map(|bad| part(self.describe(bad, file))).collect::<Vec<_>>().join(separator);
            Arc::new(StringViewArray::from_iter_values((0..scanned.rows).map(of_row)))
        };
        let integers =
            |values: &mut dyn Iterator<Item = i64>| -> ArrayRef { Arc::new(Int64Array::from_iter_values(values)) };
        match extra {
            Extra::ErrorCount => integers(&mut (0..scanned.rows).map(|row| bad_of(row).len() as i64)),
            Extra::ErrorFields => joined("\t", &|error| error.field.clone().unwrap_or_default()),
            Extra::ErrorText => joined("\n", &|error| error.to_string()),
            Extra::FileName => repeated(ValueType::String, &Value::String(file.location.clone()), scanned.rows),
            Extra::RowNumber { by_file: true } => integers(&mut (self.counts.lines_of_file + 1..).take(scanned.rows)),
            Extra::RowNumber { by_file: false } => {
                integers(&mut kept.values().iter().scan(self.counts.rows, |number, kept| {
                    *number += i64::from(kept);
                    Some(*number)
                }))
            }
            Extra::FileColumn(fact) => {
                repeated(self.plan.fields[at].kind, &self.plan.file_columns.values(file)[fact], scanned.rows)
            }
        }
    }

    fn null_rows(&self, rows: usize) -> RecordBatch {
        let column = |at: &usize| match self.plan.fields.get(*at) {
            Some(field) => new_null_array(&field.kind.data_type(), rows),
            None => Rejections::default().into_array(rows),
        };
        batch(self.wanted.iter().map(column).collect(), rows)
    }

    /// Gives up a file that cannot be read, with one row about it for the error hop.
    fn skip_file(&mut self, file: usize, info: &FileInfo, error: Error) -> Result<RecordBatch> {
        if !self.plan.tolerance.as_ref().is_some_and(|tolerance| tolerance.skips_bad_files) {
            return Err(error);
        }
        self.abandoned = Some(file);
        if !self.context.has_error_hop() {
            return self
                .context
                .warn(error.with_note("bad files are skipped, from that point on"))
                .map(|()| self.null_rows(0));
        }
        let (mut columns, count) = (self.null_rows(1).columns().to_vec(), self.plan.fields.len());
        for (column, at) in columns.iter_mut().zip(&self.wanted) {
            let mut rejections = Rejections::default();
            rejections.add(0, Rejection::new(error.to_string(), "", "ERROR_CODE"));
            match count - at {
                2 => *column = Value::array(ValueType::String, [&Value::String(info.location.clone())]),
                1 => *column = Value::array(ValueType::String, [&Value::String(error.to_string())]),
                0 => *column = rejections.into_array(1),
                _ => {}
            }
        }
        Ok(batch(columns, 1))
    }

    async fn finish(self) -> Result<()> {
        let Some(tolerance) = self.plan.tolerance else { return Ok(()) };
        tolerance.error_files.write(&self.context).await
    }
}

//! Gathers the cells that a reader finds, row by row, and converts them a column at a time.

use arrow::array::{BooleanArray, Int64Array, RecordBatch, StringViewBuilder, UInt32Array};
use arrow::compute::{filter_record_batch, interleave, take_arrays};
use dryhop_document::paths;
use dryhop_engine::{Counter, Internal, Rejection, Rejections, batch};
use dryhop_values::Converter;

use super::blocking::Emitter;
use crate::prelude::*;

/// A batch is sent early once its texts take this much.
const BATCH_BYTES: usize = 8 << 20;

/// A field to fill. Its mask, symbols and trim type are those that text is read with.
#[derive(Clone)]
pub struct Target {
    pub field: Field,
    pub trim: Trim,
    /// An empty cell takes the value above it.
    pub repeats: bool,
}

impl Target {
    /// Cells of one `kind` as the field.
    pub fn convert(&self, kind: ValueType, cells: &ArrayRef, faults: &mut Faults) -> Result<ArrayRef> {
        if kind == self.field.kind {
            return Ok(Arc::clone(cells));
        }
        let converter = Converter::new(&self.field.clone().with_kind(kind).with_size(-1, -1), &self.field)?;
        Ok(converter.refusing_misreads().convert(cells, faults))
    }
}

impl From<Field> for Target {
    fn from(field: Field) -> Self {
        Self { field, trim: Trim::None, repeats: false }
    }
}

/// What becomes of a row with a value that cannot be converted.
#[derive(Clone, Copy, PartialEq)]
pub enum OnFault {
    /// It goes to the error hop with this code, or else fails the run.
    Reject(&'static str),
    MakeNull,
    Skip,
}

struct Cells {
    target: Target,
    /// Null in the rows that have another value.
    texts: StringViewBuilder,
    others: Vec<(usize, Value)>,
    last: Value,
}

impl Cells {
    fn finish(&mut self, faults: &mut Faults) -> Result<ArrayRef> {
        let convert = |kind, array: &ArrayRef, faults: &mut Faults| self.target.convert(kind, array, faults);
        let mut parts = vec![convert(ValueType::String, &(Arc::new(self.texts.finish()) as ArrayRef), faults)?];
        let mut places: Vec<_> = (0..parts[0].len()).map(|row| (0, row)).collect();
        while let Some(kind) = self.others.first().map(|(_, value)| value.kind()) {
            let same: Vec<_> = self.others.extract_if(.., |(_, value)| value.kind() == kind).collect();
            let mut own = Faults::default();
            parts.push(convert(kind, &Value::array(kind, same.iter().map(|(_, value)| value)), &mut own)?);
            own.into_vec().into_iter().for_each(|fault| faults.add(same[fault.row].0, fault.message));
            same.iter().enumerate().for_each(|(at, &(row, _))| places[row] = (parts.len() - 1, at));
        }
        match parts.len() {
            1 => Ok(parts.remove(0)),
            _ => interleave(&parts.iter().map(AsRef::as_ref).collect::<Vec<_>>(), &places).internal(),
        }
    }
}

/// Where the rows at hand come from, for messages.
#[derive(Clone, Default)]
pub struct Place {
    pub file: Option<String>,
    /// Such as "sheet 'Prices', row".
    pub unit: String,
}

/// Its batches hold the input row, then the targets, then the rejections.
pub struct Collector {
    context: Context,
    emitter: Emitter,
    on_fault: OnFault,
    limit: u64,
    /// The target that numbers the rows.
    row_number: Option<usize>,
    columns: Vec<Cells>,
    /// The column that the next cell goes to.
    next: usize,
    input: RecordBatch,
    input_row: u32,
    place: Arc<Place>,
    /// For each row, its input row, its place and its number there.
    origins: Vec<(u32, Arc<Place>, u64)>,
    problems: Vec<(usize, String, String)>,
    /// The numbers of the rows whose faults were ignored, if they are wanted.
    tolerated: Option<Vec<u64>>,
    bytes: usize,
    sent: u64,
}

impl Collector {
    /// A `limit` of 0 is none.
    pub fn new(
        context: &Context,
        emitter: Emitter,
        targets: Vec<Target>,
        row_number: Option<usize>,
        limit: u64,
        on_fault: OnFault,
    ) -> Self {
        let cells = |target| Cells { target, texts: StringViewBuilder::new(), others: Vec::new(), last: Value::Null };
        Self {
            context: context.clone(),
            emitter,
            on_fault,
            limit: if limit == 0 { u64::MAX } else { limit },
            row_number,
            columns: targets.into_iter().map(cells).collect(),
            next: 0,
            input: batch(Vec::new(), 1),
            input_row: 0,
            place: Arc::default(),
            origins: Vec::new(),
            problems: Vec::new(),
            tolerated: None,
            bytes: 0,
            sent: 0,
        }
    }

    /// The rows from here on continue those of this batch.
    pub fn start_input(&mut self, input: &RecordBatch) -> Result<()> {
        self.flush()?;
        self.input = input.clone();
        Ok(())
    }

    pub fn start_document(&mut self, input_row: usize, place: Place) {
        (self.input_row, self.place) = (input_row as u32, Arc::new(place));
    }

    pub fn forget_repeats(&mut self) {
        self.columns.iter_mut().for_each(|column| column.last = Value::Null);
    }

    /// Notes the rows with ignored faults from here on.
    pub fn note_tolerated(&mut self) {
        self.tolerated = Some(Vec::new());
    }

    /// The numbers of the rows that were noted.
    pub fn take_tolerated(&mut self) -> Result<Vec<u64>> {
        self.flush()?;
        let mut numbers = self.tolerated.take().unwrap_or_default();
        numbers.dedup();
        Ok(numbers)
    }

    pub fn is_full(&self) -> bool {
        self.sent + self.origins.len() as u64 >= self.limit || self.context.run.sources_stopped()
    }

    /// The field that the next cell goes to.
    pub fn next_field(&self) -> &Field {
        &self.columns[self.next].target.field
    }

    pub fn text(&mut self, text: &str) {
        let column = &mut self.columns[self.next];
        let text = column.target.trim.apply(text);
        if column.target.repeats {
            if text.is_empty() && !column.last.is_null() {
                return self.value(Value::Null);
            }
            column.last = Value::String(text.into());
        }
        column.texts.append_value(text);
        (self.next, self.bytes) = (self.next + 1, self.bytes + text.len());
    }

    pub fn value(&mut self, mut value: Value) {
        let column = &mut self.columns[self.next];
        if column.target.repeats && value.is_null() {
            value = column.last.clone();
        } else if column.target.repeats {
            column.last = value.clone();
        }
        match value {
            Value::String(text) => {
                self.bytes += text.len();
                column.texts.append_value(text);
            }
            Value::Null => column.texts.append_null(),
            value => {
                column.texts.append_null();
                self.bytes += if let Value::Binary(bytes) = &value { bytes.len() } else { 0 };
                column.others.push((self.origins.len(), value));
            }
        }
        self.next += 1;
    }

    /// Notes a fault in the row at hand.
    pub fn fault(&mut self, field: &str, message: String) {
        self.problems.push((self.origins.len(), field.to_owned(), message));
    }

    /// Cells that were not given are null. False when no more rows are wanted.
    pub fn end_row(&mut self, number: u64) -> Result<bool> {
        self.columns[std::mem::take(&mut self.next)..].iter_mut().for_each(|column| column.texts.append_null());
        self.origins.push((self.input_row, Arc::clone(&self.place), number));
        if self.origins.len() >= self.context.batch_size() || self.bytes >= BATCH_BYTES {
            self.flush()?;
        }
        Ok(!self.is_full())
    }

    /// Whether rows may be given by `append`, with columns for so many targets.
    pub fn takes_columns(&self, count: usize) -> bool {
        self.limit == u64::MAX && self.columns.len() == count && count > 0
    }

    /// Whole rows that have no fault. They continue the rows of `input`, or else the input row at hand.
    pub fn append(&mut self, input: Option<&RecordBatch>, columns: Vec<ArrayRef>) -> Result<()> {
        self.flush()?;
        let (count, size) = (columns[0].len(), self.context.batch_size());
        let mut arrays = match input {
            Some(input) => input.columns().to_vec(),
            None => {
                take_arrays(self.input.columns(), &UInt32Array::from_value(self.input_row, count), None).internal()?
            }
        };
        arrays.extend(columns.into_iter().chain([Rejections::default().into_array(count)]));
        self.sent += count as u64;
        self.context.meter.add(Counter::Input, count as u64);
        let whole = batch(arrays, count);
        (0..count).step_by(size).try_for_each(|first| self.emitter.emit(whole.slice(first, size.min(count - first))))
    }

    pub fn flush(&mut self) -> Result<()> {
        let (origins, mut problems) = (std::mem::take(&mut self.origins), std::mem::take(&mut self.problems));
        if origins.is_empty() {
            return Ok(());
        }
        let input_rows = UInt32Array::from_iter_values(origins.iter().map(|origin| origin.0));
        let mut arrays = take_arrays(self.input.columns(), &input_rows, None).internal()?;
        for column in &mut self.columns {
            let mut faults = Faults::default();
            arrays.push(self.context.meter.time(|| column.finish(&mut faults))?);
            problems.extend(
                faults.into_vec().into_iter().map(|fault| (fault.row, column.target.field.name.clone(), fault.message)),
            );
        }
        problems.sort_by_key(|problem| problem.0);

        let (mut rejections, mut kept) = (Rejections::default(), vec![true; origins.len()]);
        for (row, field, message) in problems {
            let (_, place, number) = &origins[row];
            match self.on_fault {
                OnFault::Reject(code) if self.context.has_error_hop() => {
                    let place =
                        place.file.as_ref().map(|file| format!("{}, {} {number}: ", paths::display(file), place.unit));
                    rejections.add(row, Rejection::new(place.unwrap_or_default() + &message, &field, code));
                }
                OnFault::Reject(_) => {
                    let error = Error::new(message).in_field(&field).with_note(format!("at {} {number}", place.unit));
                    return Err(place.file.iter().fold(error, |error, file| error.in_file(file)));
                }
                OnFault::MakeNull | OnFault::Skip => {
                    kept[row] = self.on_fault == OnFault::MakeNull;
                    self.tolerated.iter_mut().for_each(|numbers| numbers.push(*number));
                }
            }
        }
        let kept = BooleanArray::from(kept);
        let count = kept.true_count();
        let mut arrays = filter_record_batch(&batch(arrays, origins.len()), &kept).internal()?.columns().to_vec();
        if let Some(at) = self.row_number {
            arrays[self.input.num_columns() + at] =
                Arc::new(Int64Array::from_iter_values((1..=count as i64).map(|n| self.sent as i64 + n)));
        }
        arrays.push(rejections.into_array(count));
        (self.sent, self.bytes) = (self.sent + count as u64, 0);
        self.context.meter.add(Counter::Input, count as u64);
        self.emitter.emit(batch(arrays, count))
    }
}

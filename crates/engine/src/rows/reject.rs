//! Error hops: rows that a transform rejects are a second output, computed by batch.

use std::collections::BTreeMap;
use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, BooleanBufferBuilder, Int64Array, StringViewArray, StructArray};
use arrow::buffer::{NullBuffer, ScalarBuffer};
use arrow::datatypes::{ArrowNativeType, DataType, Field as ArrowField, Fields};
use dryhop_document::ErrorHandling;
use dryhop_values::{Faults, Field, ValueType, arrays};

use futures::TryStreamExt;

use super::{Column, Extension, Rows};
use crate::rejects::RejectsList;
use crate::{Context, Counter, Error, Internal, Result};

/// Why a row is rejected, in the four fields that an error hop can add.
#[derive(Clone, Debug)]
pub struct Rejection {
    pub count: i64,
    pub description: String,
    pub fields: String,
    pub code: String,
    /// The row as it stands in its file, if it comes straight from one.
    pub record: String,
}

impl Rejection {
    pub fn new(description: impl Into<String>, field: &str, code: &str) -> Self {
        Self {
            count: 1,
            description: description.into(),
            fields: field.to_owned(),
            code: code.to_owned(),
            record: String::new(),
        }
    }

    fn into_error(self) -> Error {
        let error = Error::new(self.description);
        if self.fields.is_empty() { error } else { error.in_field(&self.fields) }
    }
}

/// The rejected rows of one batch.
#[derive(Debug, Default)]
pub struct Rejections(BTreeMap<usize, Rejection>);

impl Rejections {
    /// The first reason given for a row stands.
    pub fn add(&mut self, row: usize, rejection: Rejection) {
        self.0.entry(row).or_insert(rejection);
    }

    pub fn add_faults(&mut self, faults: Faults, field: &str, code: &str) {
        faults.into_vec().into_iter().for_each(|fault| self.add(fault.row, Rejection::new(fault.message, field, code)));
    }

    /// Fails with the first rejection.
    pub fn check(mut self) -> Result<()> {
        self.0.pop_first().map_or(Ok(()), |(_, rejection)| Err(rejection.into_error()))
    }

    /// A column that is null for the rows that are not rejected.
    pub fn into_array(self, rows: usize) -> ArrayRef {
        if self.0.is_empty() {
            return Arc::new(StructArray::new_null(parts(), rows));
        }
        // Rejected rows are mostly few, so each column starts empty and only theirs are filled in.
        let mut valid = BooleanBufferBuilder::new(rows);
        valid.append_n(rows, false);
        self.0.keys().for_each(|row| valid.set_bit(*row, true));
        let nulls = Some(NullBuffer::new(valid.finish()));
        let text = |part: fn(&Rejection) -> &str| -> ArrayRef {
            let (views, buffers, _) = StringViewArray::from_iter_values(self.0.values().map(part)).into_parts();
            Arc::new(StringViewArray::new(self.spread(views.iter().copied(), rows), buffers, nulls.clone()))
        };
        let counts = self.spread(self.0.values().map(|rejection| rejection.count), rows);
        let columns = vec![
            Arc::new(Int64Array::new(counts, nulls.clone())) as ArrayRef,
            text(|r| &r.description),
            text(|r| &r.fields),
            text(|r| &r.code),
            text(|r| &r.record),
        ];
        Arc::new(StructArray::new(parts(), columns, nulls))
    }

    /// One value per rejection, each in its row, and zeros between.
    fn spread<T: ArrowNativeType>(&self, values: impl Iterator<Item = T>, rows: usize) -> ScalarBuffer<T> {
        let mut spread = vec![T::default(); rows];
        self.0.keys().zip(values).for_each(|(row, value)| spread[*row] = value);
        spread.into()
    }

    pub(super) fn data_type() -> DataType {
        DataType::Struct(parts())
    }

    pub(super) fn column(context: &Context) -> Column {
        Column::fresh(context, Field::new("rejection", ValueType::None), Self::data_type())
    }
}

fn parts() -> Fields {
    let kind = |name| if name == "count" { DataType::Int64 } else { DataType::Utf8View };
    ["count", "description", "fields", "code", "record"]
        .into_iter()
        .map(|name| ArrowField::new(name, kind(name), true))
        .collect()
}

/// Where a transform's rejected rows go, and those that wait to be routed: `None` once they have been.
pub(crate) struct Diverted {
    pub destination: Destination,
    pub rows: Option<Vec<Rows>>,
}

#[derive(Clone)]
pub(crate) enum Destination {
    Hop(Box<ErrorHandling>),
    RejectsFile,
}

impl Rows {
    /// Rejects the rows that `judge` names: they go to the error hop, or else the first fails the run.
    pub fn reject_where(
        &mut self,
        arguments: &[&Column],
        judge: impl Fn(&[ArrayRef], &mut Rejections) + Send + Sync + 'static,
    ) -> Result<()> {
        let run = move |arrays: &[ArrayRef]| {
            let mut rejections = Rejections::default();
            judge(arrays, &mut rejections);
            Ok(rejections.into_array(arrays[0].len()))
        };
        let field = Field::new("rejection", ValueType::None);
        let column = self.call("judge", field, Rejections::data_type(), arguments, false, Box::new(run))?;
        self.reject(column)
    }

    /// Sets what a rejected row consists of. By default it is the row that the transform was given.
    pub fn reject_as(&mut self, layout: Vec<Column>) {
        self.rejected_layout = Some(layout);
    }

    pub(super) fn reject(&mut self, rejections: Column) -> Result<()> {
        if self.context.can_divert() {
            self.rejections.push(rejections);
            return Ok(());
        }
        let context = self.context.clone();
        let run = move |arrays: &[ArrayRef]| {
            let parts = arrays[0].as_struct();
            let Some(row) = (0..parts.len()).find(|row| parts.is_valid(*row)) else {
                return Ok(Arc::clone(&arrays[0]));
            };
            let text = |at: usize| arrays::strings(parts.column(at)).value(row);
            Err(context.claim(Rejection::new(text(1), text(2), text(3)).into_error()))
        };
        let raised = self.call(
            "raise",
            rejections.field.clone(),
            Rejections::data_type(),
            &[&rejections],
            false,
            Box::new(run),
        )?;
        self.checked.push(raised.expr);
        Ok(())
    }

    pub(super) fn divert_rejected(&mut self) -> Result<()> {
        let (reasons, context) = (std::mem::take(&mut self.rejections), self.context.clone());
        let Some(diverted) = context.diverted.as_ref().filter(|_| !reasons.is_empty()) else { return Ok(()) };
        let destination = diverted.lock().destination.clone();
        let first = |arrays: &[ArrayRef]| {
            arrays[1..].iter().filter(|next| next.null_count() < next.len()).try_fold(
                Arc::clone(&arrays[0]),
                |first, next| {
                    arrow::compute::kernels::zip::zip(&arrow::compute::is_not_null(&first).internal()?, &first, next)
                        .internal()
                },
            )
        };
        let arguments: Vec<_> = reasons.iter().collect();
        let reason = self.call(
            "first_reason",
            reasons[0].field.clone(),
            Rejections::data_type(),
            &arguments,
            false,
            Box::new(first),
        )?;
        if let Destination::Hop(handling) = &destination {
            self.limit_rejections(&reason, handling)?;
        }

        let placeholder = Self::new(&context, Default::default(), Default::default(), Vec::new());
        let mut sides = std::mem::replace(self, placeholder).share(2)?;
        let mut rejected = sides.remove(1);
        *self = sides.remove(0);
        self.filter_where(reason.expr.clone().is_null())?;
        rejected.filter_where(reason.expr.clone().is_not_null())?;
        if let Some(layout) = rejected.rejected_layout.take() {
            rejected.columns = layout;
        }
        let Destination::Hop(handling) = destination else { return rejected.list_as_rejected(&reason) };
        let names = [
            &handling.nr_valuename,
            &handling.descriptions_valuename,
            &handling.fields_valuename,
            &handling.codes_valuename,
        ];
        for (at, name) in names.into_iter().enumerate().filter(|(_, name)| !name.is_empty()) {
            let name = context.resolve(name)?;
            let field = if at == 0 {
                Field::new(name, ValueType::Integer).with_size(3, 0)
            } else {
                Field::new(name, ValueType::String)
            };
            let column = rejected
                .derive("reason", field, &[&reason], move |arrays| Arc::clone(arrays[0].as_struct().column(at)))?;
            rejected.push(column);
        }
        rejected.settle(Some(Counter::Rejected))?;
        diverted.lock().rows.get_or_insert_default().push(rejected);
        Ok(())
    }

    fn list_as_rejected(mut self, reason: &Column) -> Result<()> {
        let stored = |column: &Column| column.stored_text().unwrap_or_else(|| column.clone());
        let columns: Vec<_> = self.columns.iter().map(stored).collect();
        let fields = columns.iter().map(|column| column.field.clone()).collect();
        let list = RejectsList::begin(&self.context, fields);
        self.settle(Some(Counter::Rejected))?;
        let arguments: Vec<_> = [reason].into_iter().chain(&columns).collect();
        let relay = self.context.relay();
        self.tap("ListRejects", &arguments, |batches| async {
            let Some(batches) = relay.carry(batches).await? else { return Ok(()) };
            batches.try_for_each(move |batch| std::future::ready(list.add(&batch))).await
        })?;
        self.discard();
        Ok(())
    }

    fn limit_rejections(&mut self, reason: &Column, handling: &ErrorHandling) -> Result<()> {
        let limit =
            |setting, text| Ok::<_, Error>(self.context.resolve_integer(setting, text)?.unwrap_or(0).max(0) as u64);
        let most = limit("max_errors", &handling.max_errors)?;
        let (most_percent, least_rows) =
            (limit("max_pct_errors", &handling.max_pct_errors)?, limit("min_pct_rows", &handling.min_pct_rows)?);
        if most == 0 && most_percent == 0 {
            return Ok(());
        }
        let (mut read, mut rejected) = (0_u64, 0_u64);
        self.extend("LimitRejections", &[reason], Vec::new(), move |arrays, rows| {
            for row in 0..rows {
                read += 1;
                rejected += u64::from(arrays[0].is_valid(row));
                if most > 0 && rejected > most {
                    return Err(Error::new(format!("more than the {most} rows that its error handling allows were rejected")));
                }
                if most_percent > 0 && read >= least_rows && rejected * 100 > most_percent * read {
                    return Err(Error::new(format!("{rejected} of {read} rows were rejected, more than the {most_percent}% that its error handling allows")));
                }
            }
            Ok(Extension::default())
        })?;
        // The counting itself rejects nothing.
        self.rejections.clear();
        Ok(())
    }
}

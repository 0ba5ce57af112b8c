//! Columns that are functions of other columns, row by row. They run on all cores, in any order of batches.

use std::sync::Arc;

use arrow::array::{ArrayRef, AsArray, StructArray};
use arrow::datatypes::{DataType, Field as ArrowField, Fields};
use datafusion::common::ScalarValue;
use datafusion::logical_expr::Expr;
use datafusion::logical_expr::expr::Placeholder;
use dryhop_values::{Converter, Faults, Field, Key, Parser, Value, ValueType, arrays};

use super::{Column, Rejections, Rows};
use crate::plan::{Kernel, KernelFn, call};
use crate::{Error, Internal, Result};

type Fallible = Box<dyn Fn(&[ArrayRef], &mut Faults) -> ArrayRef + Send + Sync>;

impl Rows {
    /// The same value in every row. It is a parameter of the plan, not part of its shape.
    pub fn constant(&mut self, field: Field, value: &Value) -> Result<Column> {
        let scalar = ScalarValue::try_from_array(&Value::array(field.kind, [value]), 0).internal()?;
        let (id, data_type) = (format!("${}", self.context.run.next_id()), field.kind.data_type());
        self.bindings.parameters.insert(id.clone(), scalar);
        let typed = Arc::new(ArrowField::new("", data_type.clone(), true));
        Ok(Column {
            field,
            lazy: None,
            expr: Expr::Placeholder(Placeholder::new_with_field(id, Some(typed))),
            data_type,
        })
    }

    /// A function that cannot fail, of at least one argument. `name` shows in plans.
    pub fn derive(
        &mut self,
        name: &'static str,
        field: Field,
        arguments: &[&Column],
        function: impl Fn(&[ArrayRef]) -> ArrayRef + Send + Sync + 'static,
    ) -> Result<Column> {
        let data_type = field.kind.data_type();
        self.call(name, field, data_type, arguments, false, Box::new(move |arrays| Ok(function(arrays))))
    }

    /// A function that notes the rows that it cannot compute. They go to the error hop, or else fail the run, also
    /// if nothing reads the column.
    pub fn compute(
        &mut self,
        name: &'static str,
        field: Field,
        arguments: &[&Column],
        function: impl Fn(&[ArrayRef], &mut Faults) -> ArrayRef + Send + Sync + 'static,
    ) -> Result<Column> {
        self.fallible(name, field, arguments, false, Box::new(function))
    }

    /// As `compute`, but a constant argument after the first comes as an array of one value.
    pub fn compute_with_constants(
        &mut self,
        name: &'static str,
        field: Field,
        arguments: &[&Column],
        function: impl Fn(&[ArrayRef], &mut Faults) -> ArrayRef + Send + Sync + 'static,
    ) -> Result<Column> {
        self.fallible(name, field, arguments, true, Box::new(function))
    }

    /// The column as the field `to`, by Hop's rules: with the mask and symbols of the column's own field.
    pub fn convert(&mut self, column: &Column, to: Field) -> Result<Column> {
        let from = &column.field;
        let reads_as_is = from.kind != ValueType::String || (from.trim == Default::default() && !from.padded);
        if from.kind == to.kind && reads_as_is {
            return Ok(column.clone().with_field(to));
        }
        let converter = Converter::new(from, &to).map_err(|cause| Error::from(cause).in_field(&from.name))?;
        self.compute("convert", to, &[column], move |arrays, faults| converter.convert(&arrays[0], faults))
    }

    /// The column as text, through its mask.
    pub fn text(&mut self, column: &Column) -> Result<Column> {
        self.convert(column, Field::new(&column.field.name, ValueType::String))
    }

    /// Keys that Arrow compares as Hop does the column's values. They are for grouping and sorting, not for the layout.
    pub fn key(&mut self, column: &Column, key: Key) -> Result<Column> {
        if key.is_identity() {
            return self.decode(column);
        }
        self.call(
            "key",
            column.field.clone(),
            key.data_type(),
            &[column],
            false,
            Box::new(move |arrays| Ok(key.apply(&arrays[0]))),
        )
    }

    /// A function to an Arrow type that is not a Hop type's, for rows that leave the engine. It may be left uncomputed.
    pub fn export(
        &mut self,
        column: &Column,
        data_type: DataType,
        function: impl Fn(&ArrayRef) -> Result<ArrayRef> + Send + Sync + 'static,
    ) -> Result<Column> {
        self.call(
            "export",
            column.field.clone(),
            data_type,
            &[column],
            false,
            Box::new(move |arrays| function(&arrays[0])),
        )
    }

    /// The column for use in a DataFusion expression.
    pub fn expr(&mut self, column: &Column) -> Result<Expr> {
        Ok(self.decode(column)?.expr)
    }

    /// A DataFusion expression as a column. Nothing is coerced: its type must be the field's.
    pub fn evaluate(&mut self, field: Field, expr: Expr) -> Result<Column> {
        let data_type = field.kind.data_type();
        self.define(field, data_type, expr)
    }

    /// The column with lazy conversion done.
    pub fn decode(&mut self, column: &Column) -> Result<Column> {
        let (Some(stored), Some(text)) = (&column.lazy, column.stored_text()) else { return Ok(column.clone()) };
        let parser = Parser::for_field(stored)?.refusing_misreads();
        self.compute("parse", column.field.clone(), &[&text], move |arrays, faults| {
            parser.parse_strings(arrays::strings(&arrays[0]), faults)
        })
    }

    /// The rows with lazy conversion done on the whole layout.
    pub fn decoded(mut self) -> Result<Self> {
        for at in 0..self.columns.len() {
            if self.columns[at].lazy.is_some() {
                self.columns[at] = self.decode(&self.columns[at].clone())?;
            }
        }
        Ok(self)
    }

    fn fallible(
        &mut self,
        name: &'static str,
        field: Field,
        arguments: &[&Column],
        takes_constants: bool,
        function: Fallible,
    ) -> Result<Column> {
        let (context, field_name, data_type) = (self.context.clone(), field.name.clone(), field.kind.data_type());
        if !context.can_divert() {
            let run = move |arrays: &[ArrayRef]| {
                let mut faults = Faults::default();
                let values = function(arrays, &mut faults);
                faults.check().map(|()| values).map_err(|cause| context.claim(Error::from(cause).in_field(&field_name)))
            };
            let column = self.call(name, field, data_type, arguments, takes_constants, Box::new(run))?;
            self.checked.push(column.expr.clone());
            return Ok(column);
        }
        let parts = [("value", data_type.clone()), ("rejection", Rejections::data_type())];
        let parts: Fields = parts.into_iter().map(|(name, data_type)| ArrowField::new(name, data_type, true)).collect();
        let pair_type = DataType::Struct(parts.clone());
        let run = move |arrays: &[ArrayRef]| {
            let (mut faults, mut rejections) = (Faults::default(), Rejections::default());
            let values = function(arrays, &mut faults);
            rejections.add_faults(faults, &field_name, context.error_code);
            let rejections = rejections.into_array(values.len());
            Ok(Arc::new(StructArray::try_new(parts.clone(), vec![values, rejections], None).internal()?) as ArrayRef)
        };
        let pair = self.call(name, field.clone(), pair_type, arguments, takes_constants, Box::new(run))?;
        let part = |at: usize| -> KernelFn { Box::new(move |arrays| Ok(Arc::clone(arrays[0].as_struct().column(at)))) };
        let rejection = self.call("rejection", field.clone(), Rejections::data_type(), &[&pair], false, part(1))?;
        self.rejections.push(rejection);
        self.call("value", field, data_type, &[&pair], false, part(0))
    }

    pub(super) fn call(
        &mut self,
        name: &'static str,
        field: Field,
        data_type: DataType,
        arguments: &[&Column],
        takes_constants: bool,
        run: KernelFn,
    ) -> Result<Column> {
        let arguments = arguments.iter().map(|argument| self.expr(argument)).collect::<Result<_>>()?;
        let slot = self.context.run.next_id();
        self.bindings.kernels.insert(slot, Arc::new(Kernel { run, takes_constants }));
        self.define(field, data_type.clone(), call(name, slot, arguments, data_type))
    }
}

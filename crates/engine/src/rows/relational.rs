//! Filters, sorts and limits.

use std::sync::Arc;

use arrow::array::Int64Array;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan, LogicalPlanBuilder};
use dryhop_values::{Field, Key, ValueType};

use super::{Column, Extension, Rows};
use crate::spill::{SortColumn, sort};
use crate::{Batches, Internal, Result, batches_from};

/// A column to sort by, compared as its field's flags say.
pub struct SortKey {
    pub column: Column,
    pub descending: bool,
}

impl Rows {
    /// Keeps the rows where a Boolean column is true.
    pub fn filter(&mut self, condition: &Column) -> Result<()> {
        let condition = self.expr(condition)?;
        self.filter_where(condition)
    }

    pub fn filter_where(&mut self, condition: Expr) -> Result<()> {
        self.settle(None)?;
        self.plan = LogicalPlan::Filter(Filter::try_new(condition, Arc::new(self.take_plan())).internal()?);
        // The optimizer narrows this to what is needed later, so that only that is copied.
        self.project(self.plan_columns())
    }

    /// Keeps the first rows. In a run, use `extend` instead, so that the rest is still computed.
    pub fn limit(&mut self, rows: usize) -> Result<()> {
        self.settle(None)?;
        self.plan = LogicalPlanBuilder::new(self.take_plan())
            .limit(0, Some(rows))
            .and_then(LogicalPlanBuilder::build)
            .internal()?;
        Ok(())
    }

    /// A column that counts the rows from zero. It is not in the layout.
    pub fn row_numbers(&mut self) -> Result<Column> {
        let mut next = 0;
        let mut added =
            self.extend("RowNumber", &[], vec![Field::new("row", ValueType::Integer)], move |_, rows| {
                next += rows as i64;
                Ok(Extension::columns(vec![Arc::new(Int64Array::from_iter_values(next - rows as i64..next))]))
            })?;
        Ok(added.remove(0))
    }

    /// A stable sort. Null is below every value.
    pub fn sort(&mut self, keys: &[SortKey]) -> Result<()> {
        if keys.is_empty() {
            return Ok(());
        }
        let key = |key: &SortKey| Ok((Key::for_order(&key.column.field)?, key.descending));
        let (order, context) = (keys.iter().map(key).collect::<Result<Vec<_>>>()?, self.context.clone());
        let body = move |mut inputs: Vec<Batches>, positions: Vec<usize>| {
            let column = |(at, (key, descending))| SortColumn { at, key: Some(key), descending };
            let by = positions.into_iter().zip(order).map(column).collect();
            batches_from(async move { sort(&context, inputs.remove(0), by).await })
        };
        let columns: Vec<_> = keys.iter().map(|key| &key.column).collect();
        self.pass_through("Sort", &columns, Vec::new(), &[], Box::new(body))
    }

    /// The column's values as a column of the plan, which a constant or lazy one is not.
    pub(super) fn materialize(&mut self, column: &Column) -> Result<Column> {
        let column = self.decode(column)?;
        if column.plan_name().is_some() { Ok(column) } else { self.define(column.field, column.data_type, column.expr) }
    }
}

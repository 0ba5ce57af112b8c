//! What DataFusion's own nodes do: filter, sort, aggregate and limit.

use std::sync::Arc;

use arrow::array::Int64Array;
use datafusion::logical_expr::{Aggregate, Expr, ExprSchemable, Filter, LogicalPlan, LogicalPlanBuilder, Sort};
use dryhop_values::{Field, Key, ValueType};

use super::{Column, Extension, Rows};
use crate::{Internal, Result};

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
        let tie_break = self.row_numbers()?;
        let mut order = Vec::new();
        for SortKey { column, descending } in keys {
            let key = self.key(column, Key::for_order(&column.field)?)?;
            order.push(self.materialize(&key)?.expr.sort(!descending, !descending));
        }
        order.push(tie_break.expr.sort(true, true));
        self.settle(None)?;
        self.project(self.plan_columns())?;
        self.plan = LogicalPlan::Sort(Sort { expr: order, input: Arc::new(self.take_plan()), fetch: None });
        Ok(())
    }

    /// One row per distinct combination of `keys`, in order of first appearance; without keys, always one row.
    /// Each aggregate sees its group's rows in order. The new layout is the keys and then the aggregates.
    pub fn aggregate(mut self, keys: &[Column], aggregates: Vec<(Field, Expr)>) -> Result<Self> {
        let mut columns = Vec::new();
        for key in keys {
            // A column of its own, since one column may be a key twice.
            let key = self.decode(key)?;
            columns.push(self.define(key.field, key.data_type, key.expr)?);
        }
        self.settle(None)?;
        let group = columns.iter().map(|column| column.expr.clone()).collect();
        let mut calls = Vec::new();
        for (field, call) in aggregates {
            let column = Column::fresh(&self.context, field, call.get_type(self.plan.schema()).internal()?);
            calls.push(call.alias(column.plan_name().unwrap_or_default()));
            columns.push(column);
        }
        let plan = LogicalPlan::Aggregate(Aggregate::try_new(Arc::new(self.take_plan()), group, calls).internal()?);
        Ok(Self::new(&self.context, plan, self.bindings, columns))
    }

    /// The column's values as a column of the plan, which a constant or lazy one is not.
    pub(super) fn materialize(&mut self, column: &Column) -> Result<Column> {
        let column = self.decode(column)?;
        if column.plan_name().is_some() { Ok(column) } else { self.define(column.field, column.data_type, column.expr) }
    }
}

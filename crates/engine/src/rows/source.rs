//! Where rows come from: streams, tables and scans.

use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{Field as ArrowField, Schema};
use datafusion::common::{Column as PlanColumn, TableReference};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use dryhop_values::Field;
use futures::StreamExt;

use super::{Column, Rejections, Rows};
use crate::plan::{Binding, Bindings, MAX_OPTIMIZED_COLUMNS, Opener, ScanSource};
use crate::{Batches, Context, Internal, Result, Table};

impl Rows {
    /// Rows from a stream, which must do nothing until it is polled.
    pub fn source(context: &Context, label: &str, fields: Vec<Field>, batches: Batches) -> Result<Self> {
        Self::scan(context, label, fields, |columns| {
            batches.map(move |batch| batch?.project(&columns).internal()).boxed()
        })
    }

    pub fn from_table(context: &Context, table: Table) -> Result<Self> {
        let size = context.batch_size();
        let slices = move |whole: RecordBatch| {
            (0..whole.num_rows())
                .step_by(size)
                .map(move |start| Ok(whole.slice(start, size.min(whole.num_rows() - start))))
        };
        Self::source(
            context,
            "values",
            table.fields,
            futures::stream::iter(table.batches.into_iter().flat_map(slices)).boxed(),
        )
    }

    pub fn empty(context: &Context, fields: Vec<Field>) -> Result<Self> {
        Self::source(context, "empty", fields, futures::stream::empty().boxed())
    }

    /// No rows, where not even the layout is known beyond `fields`. Any other field may be asked for.
    pub fn unknown(context: &Context, fields: Vec<Field>) -> Result<Self> {
        Ok(Self { layout_unknown: true, ..Self::empty(context, fields)? })
    }

    /// A source that is told which of its fields are needed, in ascending order, and gives only those. In a run it
    /// must still fail on a bad value in the others. `open` is called in planning, so it only builds the stream.
    pub fn scan(
        context: &Context,
        label: &str,
        fields: Vec<Field>,
        open: impl FnOnce(Vec<usize>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = fields.into_iter().map(|field| Column::own(context, field)).collect();
        Self::stoppable_scan(context, label, columns, Box::new(open))
    }

    /// As `scan`, with one more column after the fields: [`Rejections::into_array`]. For use with an error hop.
    pub fn scan_rejecting(
        context: &Context,
        label: &str,
        fields: Vec<Field>,
        open: impl FnOnce(Vec<usize>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = fields.into_iter().map(|field| Column::own(context, field)).chain([Rejections::column(context)]);
        let mut rows = Self::stoppable_scan(context, label, columns.collect(), Box::new(open))?;
        rows.rejections.extend(rows.columns.pop());
        Ok(rows)
    }

    /// Rows of the same layout from a source like that of `scan`. These are run for their effects only.
    pub(crate) fn replaced_by(
        self,
        label: &str,
        open: impl FnOnce(Vec<usize>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = self.columns.iter().map(|column| column.stored_anew(&self.context)).collect();
        let rows = Self::stoppable_scan(&self.context, label, columns, Box::new(open))?;
        let rows = Self { layout_unknown: self.layout_unknown, ..rows };
        self.discard();
        Ok(rows)
    }

    fn stoppable_scan(context: &Context, label: &str, columns: Vec<Column>, open: Opener) -> Result<Self> {
        let run = Arc::clone(&context.run);
        let open = move |columns| open(columns).take_while(move |_| std::future::ready(!run.sources_stopped())).boxed();
        Self::scan_columns(context, label, columns, Box::new(open))
    }

    pub(super) fn scan_columns(context: &Context, label: &str, columns: Vec<Column>, open: Opener) -> Result<Self> {
        let slot = context.run.next_id();
        let table = TableReference::bare(format!("{} ({label})", context.name()));
        let schema = Arc::new(Schema::new(columns.iter().map(Column::arrow_field).collect::<Vec<_>>()));
        let unqualified = |field: &Arc<ArrowField>| {
            Expr::Column(PlanColumn::new(Some(table.clone()), field.name())).alias(field.name())
        };
        let exprs = schema.fields().iter().map(unqualified).collect();
        let scan =
            LogicalPlanBuilder::scan(table.clone(), Arc::new(ScanSource { slot, schema: Arc::clone(&schema) }), None);
        let mut rows =
            Self::new(context, scan.and_then(LogicalPlanBuilder::build).internal()?, Bindings::default(), columns);
        rows.bindings.nodes.get_mut().insert(slot, Binding::Scan(context.clone(), open));
        match &mut rows.plan {
            // The optimizer would qualify the names again, but it leaves this plan alone.
            LogicalPlan::TableScan(scan) if schema.fields().len() > MAX_OPTIMIZED_COLUMNS => {
                scan.projected_schema = Arc::new(schema.try_into().internal()?);
            }
            _ => rows.project(exprs)?,
        }
        Ok(rows)
    }
}

//! [`Rows`], the plan builder that transforms are written with.

mod annotate;
mod column;
mod compute;
mod layout;
mod operate;
mod reject;
mod relational;
mod share;
mod source;

use std::collections::HashSet;
use std::sync::Arc;

use arrow::datatypes::DataType;
pub use column::Column;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};
use datafusion::physical_plan::ExecutionPlan;
use dryhop_values::Field;
use futures::TryStreamExt;
pub use operate::Extension;
pub(crate) use reject::{Destination, Diverted};
pub use reject::{Rejection, Rejections};
pub use relational::SortKey;

use crate::plan::{Binding, Bindings, MAX_OPTIMIZED_COLUMNS, Operator, WideSchema, drained};
use crate::{Batches, Context, Counter, Internal, Mode, Result, Table, batches_from};

const SPARE_COLUMNS: usize = 16;

/// A stream of rows that is being planned. It has one owner: pass it on, [`share`](Self::share) it or
/// [`discard`](Self::discard) it, since the work behind dropped rows never runs.
#[must_use]
pub struct Rows {
    /// The layout. Reorder, remove and rename at will; use [`push`](Self::push) to add.
    pub columns: Vec<Column>,
    context: Context,
    plan: LogicalPlan,
    bindings: Bindings,
    /// Columns to add to the plan in one projection, and their names.
    pending: Vec<Expr>,
    pending_names: HashSet<String>,
    /// Columns that can fail, and so must be computed in a run even if nothing reads them.
    checked: Vec<Expr>,
    /// Columns that say which rows go to the error hop.
    rejections: Vec<Column>,
    /// What a rejected row consists of, if not of the present columns.
    rejected_layout: Option<Vec<Column>>,
    /// There are no rows and nobody knows their layout, so any field may be asked for, as Hop never looks.
    layout_unknown: bool,
}

impl Rows {
    fn new(context: &Context, plan: LogicalPlan, bindings: Bindings, columns: Vec<Column>) -> Self {
        Self {
            columns,
            context: context.clone(),
            plan,
            bindings,
            pending: Vec::new(),
            pending_names: HashSet::new(),
            checked: Vec::new(),
            rejections: Vec::new(),
            rejected_layout: None,
            layout_unknown: false,
        }
    }

    pub fn context(&self) -> &Context {
        &self.context
    }

    /// Runs the rows for their effects and errors only.
    pub fn discard(mut self) {
        if self.context.run.mode != Mode::Query {
            self.columns.clear();
            Arc::clone(&self.context.run).add_root(self);
        }
    }

    /// The layout's values as a stream, planned when the first batch is asked for.
    pub fn into_batches(self) -> Batches {
        let run = Arc::clone(&self.context.run);
        drained(&run, batches_from(async { self.decoded()?.execute().await }))
    }

    /// Runs the rows now and keeps them in memory.
    pub async fn collect(self) -> Result<Table> {
        Ok(Table { fields: self.fields(), batches: self.into_batches().try_collect().await? })
    }

    /// The physical plan of the layout's values. It can be executed once.
    pub async fn into_plan(self) -> Result<Arc<dyn ExecutionPlan>> {
        self.decoded()?.plan_stored().await
    }

    async fn plan_stored(self) -> Result<Arc<dyn ExecutionPlan>> {
        let context = self.context.clone();
        let (plan, bindings) = self.into_projection()?;
        context.session().planner.plan(&context, plan, bindings).await
    }

    /// Plans now, and gives the columns as they are stored.
    pub(crate) async fn execute(self) -> Result<Batches> {
        let session = Arc::clone(self.context.session());
        let plan = self.plan_stored().await?;
        session.planner.execute(plan.as_ref())
    }

    /// Gives the rows to the next transform, which from here on owns their errors.
    pub(crate) fn handed_to(self, context: &Context) -> Self {
        let rejected_layout = context.has_error_hop().then(|| self.columns.clone());
        Self { context: context.clone(), rejected_layout, ..self }
    }

    /// Drops the plan's columns that have left the layout, which would make a long pipeline ever wider.
    pub(crate) fn shed(&mut self) -> Result<()> {
        if self.plan.schema().fields().len() < self.columns.len() * 2 + SPARE_COLUMNS {
            return Ok(());
        }
        let live: HashSet<_> = self.columns.iter().filter_map(Column::plan_name).collect();
        let mut kept = self.plan_columns();
        kept.retain(|expr| expr.try_as_col().is_some_and(|column| live.contains(column.name.as_str())));
        self.project(kept)
    }

    /// Ends a stretch of work: sends rejected rows away, and makes sure that what can fail is computed.
    pub(crate) fn settle(&mut self, counter: Option<Counter>) -> Result<()> {
        self.divert_rejected()?;
        self.flush()?;
        let checked = std::mem::take(&mut self.checked);
        if self.context.run.mode == Mode::Query || (checked.is_empty() && counter.is_none()) {
            return Ok(());
        }
        let label = match counter {
            Some(counter) => format!("{counter:?} by '{}'", self.context.name()),
            None => "Checked".to_owned(),
        };
        let slot = self.bind(Binding::Checkpoint(self.context.clone(), counter));
        self.plan =
            Operator::new(label, slot, vec![self.take_plan()], Some(checked), Vec::new()).internal()?.into_plan();
        Ok(())
    }

    fn bind(&mut self, binding: Binding) -> usize {
        let slot = self.context.run.next_id();
        self.bindings.nodes.get_mut().insert(slot, binding);
        slot
    }

    fn take_plan(&mut self) -> LogicalPlan {
        std::mem::take(&mut self.plan)
    }

    /// Adds a computed column to the plan. Independent ones share one projection.
    fn define(&mut self, field: Field, data_type: DataType, expr: Expr) -> Result<Column> {
        if expr.column_refs().iter().any(|column| self.pending_names.contains(&column.name)) {
            self.flush()?;
        }
        let column = Column::fresh(&self.context, field, data_type);
        let name = column.plan_name().unwrap_or_default();
        self.pending.push(expr.alias(name));
        self.pending_names.insert(name.to_owned());
        Ok(column)
    }

    fn flush(&mut self) -> Result<()> {
        if !self.pending.is_empty() {
            let exprs = self.plan_columns().into_iter().chain(self.pending.drain(..)).collect();
            self.pending_names.clear();
            self.project(exprs)?;
        }
        Ok(())
    }

    fn plan_columns(&self) -> Vec<Expr> {
        self.plan.schema().columns().into_iter().map(Expr::Column).collect()
    }

    fn project(&mut self, exprs: Vec<Expr>) -> Result<()> {
        let input = self.take_plan();
        if exprs.len().max(input.schema().fields().len()) <= MAX_OPTIMIZED_COLUMNS {
            self.plan = LogicalPlan::Projection(Projection::try_new(exprs, Arc::new(input)).internal()?);
            return Ok(());
        }
        let schema = WideSchema::of(input.schema());
        let fields = exprs.iter().map(|expr| schema.field(expr).internal()).collect::<Result<_>>()?;
        let (label, slot) = (format!("Projection of {} columns", exprs.len()), self.bind(Binding::Projection(exprs)));
        self.plan = Operator::new(label, slot, vec![input], None, fields).internal()?.into_plan();
        Ok(())
    }

    /// The plan of exactly the layout's columns, as they are stored.
    fn into_projection(mut self) -> Result<(LogicalPlan, Bindings)> {
        self.settle(None)?;
        let mut seen = HashSet::new();
        let exprs = self.columns.iter().map(|column| match column.plan_name() {
            Some(name) if seen.insert(name) => column.expr.clone(),
            _ => column.expr.clone().alias(format!("{}#{}", column.field.name, self.context.run.next_id())),
        });
        self.project(exprs.collect())?;
        Ok((self.plan, self.bindings))
    }
}

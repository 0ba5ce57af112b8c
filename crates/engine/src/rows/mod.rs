//! [`Rows`], the plan builder that transforms are written with.

mod annotate;
mod compute;
mod operate;
mod reject;
mod relational;
mod share;

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use arrow::datatypes::{DataType, Field as ArrowField, FieldRef};
use datafusion::common::Column as PlanColumn;
use datafusion::logical_expr::{Expr, LogicalPlan, Projection};
use datafusion::physical_plan::ExecutionPlan;
use dryhop_document::suggestion;
use dryhop_values::{Field, Value, ValueType, find_field, unused_name};
use futures::TryStreamExt;
pub use operate::Extension;
pub(crate) use reject::{Destination, Diverted};
pub use reject::{Rejection, Rejections};
pub use relational::SortKey;

use crate::plan::{Binding, Bindings, MAX_OPTIMIZED_COLUMNS, Operator, WideSchema, drained};
use crate::{Batches, Context, Counter, Error, Internal, Mode, Result, Table, batches_from};

const SPARE_COLUMNS: usize = 16;

/// A field with the place of its values in a plan. It stays valid while the `Rows` that it came from only gain
/// columns or lose, reorder and repeat rows; `operate` makes new ones.
#[derive(Clone, Debug)]
pub struct Column {
    /// Free to change, except for its type.
    pub field: Field,
    /// With lazy conversion the plan holds the input's text, to be read as this field where a value is needed.
    pub lazy: Option<Arc<Field>>,
    /// A column of the plan, or a placeholder.
    expr: Expr,
    data_type: DataType,
}

impl Column {
    pub fn with_field(self, field: Field) -> Self {
        Self { field, ..self }
    }

    /// The text behind a lazy column, as a String column.
    pub fn stored_text(&self) -> Option<Self> {
        self.lazy.as_ref().map(|_| Self {
            field: Field::new(&self.field.name, ValueType::String),
            lazy: None,
            ..self.clone()
        })
    }

    /// A String column taken as the unconverted text of `field`.
    pub fn lazily_as(self, field: Field) -> Self {
        Self { lazy: Some(Arc::new(field.clone())), field, ..self }
    }

    /// A new column of a plan. The number makes its name unique; the field's name is for people.
    fn fresh(context: &Context, field: Field, data_type: DataType) -> Self {
        let name = format!("{}#{}", field.name, context.run.next_id());
        Self { field, lazy: None, expr: Expr::Column(PlanColumn::new_unqualified(name)), data_type }
    }

    fn of_field(context: &Context, field: Field) -> Self {
        let data_type = field.kind.data_type();
        Self::fresh(context, field, data_type)
    }

    fn plan_name(&self) -> Option<&str> {
        self.expr.try_as_col().map(|column| column.name.as_str())
    }

    fn arrow_field(&self) -> FieldRef {
        Arc::new(ArrowField::new(self.plan_name().unwrap_or_default(), self.data_type.clone(), true))
    }
}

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

    pub fn fields(&self) -> Vec<Field> {
        self.columns.iter().map(|column| column.field.clone()).collect()
    }

    /// The position of the first field of that name in any case.
    pub fn find(&self, name: &str) -> Option<usize> {
        find_field(self.columns.iter().map(|column| &column.field), name)
    }

    /// As `find`, or an error with the nearest name.
    pub fn position(&mut self, name: &str) -> Result<usize> {
        if let Some(at) = self.find(name) {
            return Ok(at);
        }
        if !self.layout_unknown {
            let nearest = suggestion(name, self.columns.iter().map(|column| column.field.name.as_str()));
            let missing = Error::new(format!("there is no field '{name}' in the input{nearest}"));
            // A check goes on, to find the other missing fields too.
            match self.context.run.mode {
                Mode::Check => self.context.run.report(self.context.claim(missing)),
                _ => return Err(missing),
            }
        }
        let column = self.constant(Field::new(name, ValueType::String), &Value::Null)?;
        self.columns.push(column);
        Ok(self.columns.len() - 1)
    }

    /// As `position` for each name, in time that grows with their number and not with its square.
    pub fn positions<'a>(&mut self, names: impl IntoIterator<Item = &'a str>) -> Result<Vec<usize>> {
        let columns = self.columns.iter().enumerate().rev();
        let known: HashMap<_, _> = columns.map(|(at, column)| (column.field.name.to_lowercase(), at)).collect();
        names
            .into_iter()
            .map(|name| known.get(&name.to_lowercase()).map_or_else(|| self.position(name), |at| Ok(*at)))
            .collect()
    }

    pub fn column(&mut self, name: &str) -> Result<Column> {
        self.position(name).map(|at| self.columns[at].clone())
    }

    /// Adds a field to the layout. As in Hop, a name that is taken gets `_1`, `_2` and so on.
    pub fn push(&mut self, mut column: Column) {
        column.field.name = unused_name(&column.field.name, |name| self.find(name).is_some());
        self.push_named(column);
    }

    /// As `push` for each, and as quick as `positions`.
    pub fn push_all(&mut self, columns: Vec<Column>) {
        let mut taken: HashSet<_> = self.columns.iter().map(|column| column.field.name.to_lowercase()).collect();
        for mut column in columns {
            column.field.name = unused_name(&column.field.name, |name| taken.contains(&name.to_lowercase()));
            taken.insert(column.field.name.to_lowercase());
            self.push_named(column);
        }
    }

    fn push_named(&mut self, mut column: Column) {
        if column.field.origin.is_empty() {
            self.context.name().clone_into(&mut column.field.origin);
        }
        self.columns.push(column);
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

//! From logical plans to streams.
//!
//! A logical plan holds only the shape of the work: its constants are placeholders, and its files, masks and
//! callbacks are numbered slots. So an optimized plan can be cached by that shape and bound for each injection.

mod bindings;
mod fused;
mod kernel;
mod nodes;
mod operator;
mod physical;
mod wide;

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

pub(crate) use bindings::{Binding, Bindings, Body, Opener};
use datafusion::common::tree_node::TreeNode;
use datafusion::execution::{SessionState, SessionStateBuilder, TaskContext};
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::optimizer::push_down_filter::PushDownFilter;
use datafusion::optimizer::push_down_limit::PushDownLimit;
use datafusion::optimizer::{Optimizer, OptimizerContext};
use datafusion::physical_plan::{ExecutionPlan, displayable};
use datafusion::physical_planner::{DefaultPhysicalPlanner, PhysicalPlanner};
use datafusion::prelude::SessionConfig;
use futures::{StreamExt, TryStreamExt};
pub(crate) use kernel::{Kernel, KernelFn, call};
pub(crate) use nodes::{Operator, ScanSource};
pub(crate) use operator::drained;
use parking_lot::Mutex;
pub(crate) use wide::WideSchema;

use crate::{Batches, Context, Internal, Mode, Result, from_datafusion};

/// For the threads that run plans. A plan nests as deep as its pipeline is long. The memory is only reserved.
pub const STACK_BYTES: usize = 256 << 20;
const MAX_CACHED_PLANS: usize = 512;
/// DataFusion finds each column by a linear search, so a plan with more columns costs less as it is than optimized.
pub(crate) const MAX_OPTIMIZED_COLUMNS: usize = 1000;

/// One plan of a run, as text.
#[derive(Clone, Debug)]
pub struct Explanation {
    /// The transform that it ends in.
    pub transform: String,
    pub logical: String,
    pub physical: String,
}

pub(crate) struct Planner {
    state: SessionState,
    task: Arc<TaskContext>,
    /// Optimized plans by whether they are lazy and by their unoptimized form.
    cache: Mutex<HashMap<(bool, LogicalPlan), Arc<LogicalPlan>>>,
    optimized: AtomicUsize,
    reused: AtomicUsize,
}

impl Planner {
    pub fn new(batch_size: usize) -> Self {
        // One partition and none of the rules that reorder rows.
        let config = SessionConfig::new().with_target_partitions(1).with_batch_size(batch_size);
        let state = SessionStateBuilder::new().with_config(config).with_physical_optimizer_rules(Vec::new()).build();
        Self { task: state.task_ctx(), state, cache: Mutex::default(), optimized: 0.into(), reused: 0.into() }
    }

    pub fn cache_counts(&self) -> (usize, usize) {
        (self.optimized.load(Relaxed), self.reused.load(Relaxed))
    }

    pub async fn plan(
        &self,
        context: &Context,
        plan: LogicalPlan,
        bindings: Bindings,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let optimized = self.optimize(plan, context.run.mode == Mode::Query)?;
        let bound = bindings.bind_expressions(LogicalPlan::clone(&optimized)).internal()?;
        let binder = Arc::new(physical::Binder::new(bindings));
        let planner = DefaultPhysicalPlanner::with_extension_planners(vec![binder]);
        let physical = planner.create_physical_plan(&bound, &self.state).await.internal()?;
        let physical = fused::fuse(physical, context.session().options.threads).internal()?;
        context.run.explain(|| Explanation {
            transform: context.name().to_owned(),
            logical: optimized.display_indent().to_string(),
            physical: displayable(physical.as_ref()).indent(false).to_string(),
        });
        Ok(physical)
    }

    pub fn execute(&self, plan: &dyn ExecutionPlan) -> Result<Batches> {
        Ok(plan.execute(0, Arc::clone(&self.task)).internal()?.map_err(from_datafusion).boxed())
    }

    /// In a run, filters stay where they are drawn: each transform must see, check and count its rows.
    fn optimize(&self, plan: LogicalPlan, lazy: bool) -> Result<Arc<LogicalPlan>> {
        if plan.exists(|node| Ok(node.schema().fields().len() > MAX_OPTIMIZED_COLUMNS)).internal()? {
            return Ok(Arc::new(plan));
        }
        let key = (lazy, plan);
        if let Some(optimized) = self.cache.lock().get(&key) {
            self.reused.fetch_add(1, Relaxed);
            return Ok(Arc::clone(optimized));
        }
        let mut optimizer = Optimizer::with_rules(vec![Arc::new(OptimizeProjections::new())]);
        if lazy {
            optimizer.rules.splice(..0, [Arc::new(PushDownFilter::new()) as _, Arc::new(PushDownLimit::new()) as _]);
        }
        let optimized = Arc::new(optimizer.optimize(key.1.clone(), &OptimizerContext::new(), |_, _| {}).internal()?);
        self.optimized.fetch_add(1, Relaxed);
        let mut cache = self.cache.lock();
        if cache.len() >= MAX_CACHED_PLANS {
            cache.clear();
        }
        cache.insert(key, Arc::clone(&optimized));
        Ok(optimized)
    }
}

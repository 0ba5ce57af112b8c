//! Joins each chain of projections, filters and row counts into one node, which takes every batch through the whole
//! chain in one task. That is what spreads a single ordered stream over all cores.

use std::fmt;
use std::sync::Arc;
use std::task::Poll;

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::expressions::Column;
use datafusion::physical_plan::filter::FilterExec;
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{DisplayAs, DisplayFormatType, ExecutionPlan, PhysicalExpr, PlanProperties};
use futures::{StreamExt, TryStreamExt};

use super::operator::one_stream;
use crate::batches::with_schema;
use crate::context::in_parallel;
use crate::{Context, Counter, Internal, Meter, from_datafusion, to_datafusion};

/// A smaller batch costs more to hand to another thread than to work on.
const ROWS_WORTH_A_TASK: usize = 512;
/// Joining copies the stages so far, so one endless chain would cost the square of its length.
const MAX_STAGES: usize = 128;

#[derive(Clone, Debug)]
enum Stage {
    Project(Arc<[Arc<dyn PhysicalExpr>]>, SchemaRef),
    /// With the columns to keep, if the next stage would drop the others.
    Filter(Arc<dyn PhysicalExpr>, Option<(Vec<usize>, SchemaRef)>),
    Checkpoint(Arc<Meter>, Option<Counter>),
}

#[derive(Clone, Debug)]
pub(super) struct FusedExec {
    input: Arc<dyn ExecutionPlan>,
    stages: Vec<Stage>,
    threads: usize,
    properties: Arc<PlanProperties>,
}

pub(super) fn fuse(plan: Arc<dyn ExecutionPlan>, threads: usize) -> Result<Arc<dyn ExecutionPlan>> {
    let fuse_node = |node: Arc<dyn ExecutionPlan>| {
        let (stage, input) = if let Some(projection) = node.downcast_ref::<ProjectionExec>() {
            let exprs = projection.expr().iter().map(|named| Arc::clone(&named.expr)).collect();
            (Stage::Project(exprs, node.schema()), projection.input())
        } else if let Some(filter) = node.downcast_ref::<FilterExec>().filter(|filter| filter.projection().is_none()) {
            (Stage::Filter(Arc::clone(filter.predicate()), None), filter.input())
        } else if let Some(single) = node.downcast_ref::<FusedExec>() {
            (single.stages[0].clone(), &single.input)
        } else {
            return Ok(Transformed::no(node));
        };
        let (input, mut stages) =
            match input.downcast_ref::<FusedExec>().filter(|below| below.stages.len() < MAX_STAGES) {
                Some(below) => (Arc::clone(&below.input), below.stages.clone()),
                None => (Arc::clone(input), Vec::new()),
            };
        match (stages.last_mut(), stage.plain_columns()) {
            (Some(Stage::Filter(_, kept @ None)), Some(columns)) => *kept = Some((columns, node.schema())),
            _ => stages.push(stage),
        }
        Ok(Transformed::yes(Arc::new(FusedExec { input, stages, threads, properties: one_stream(node.schema()) }) as _))
    };
    Ok(plan.transform_up(fuse_node)?.data)
}

impl Stage {
    fn plain_columns(&self) -> Option<Vec<usize>> {
        let Self::Project(exprs, _) = self else { return None };
        exprs.iter().map(|expr| expr.downcast_ref::<Column>().map(Column::index)).collect()
    }

    fn computes(&self) -> bool {
        !matches!(self, Self::Checkpoint(..)) && self.plain_columns().is_none()
    }

    fn apply(&self, batch: RecordBatch) -> crate::Result<RecordBatch> {
        let rows = batch.num_rows();
        let evaluate =
            |expr: &Arc<dyn PhysicalExpr>| expr.evaluate(&batch).and_then(|value| value.into_array(rows)).internal();
        match self {
            Self::Project(exprs, schema) => {
                with_schema(Arc::clone(schema), exprs.iter().map(evaluate).collect::<crate::Result<_>>()?, rows)
            }
            Self::Filter(predicate, kept) => {
                let matches = evaluate(predicate)?;
                let batch = match kept {
                    Some((columns, schema)) => with_schema(
                        Arc::clone(schema),
                        columns.iter().map(|at| Arc::clone(batch.column(*at))).collect(),
                        rows,
                    )?,
                    None => batch,
                };
                arrow::compute::filter_record_batch(&batch, matches.as_boolean()).internal()
            }
            Self::Checkpoint(meter, counter) => {
                counter.iter().for_each(|counter| meter.add(*counter, rows as u64));
                Ok(batch)
            }
        }
    }
}

impl FusedExec {
    pub fn checkpoint(input: Arc<dyn ExecutionPlan>, context: &Context, counter: Option<Counter>) -> Self {
        let stages = vec![Stage::Checkpoint(Arc::clone(&context.meter), counter)];
        Self { properties: one_stream(input.schema()), input, stages, threads: 1 }
    }

    pub fn projection(input: Arc<dyn ExecutionPlan>, exprs: Arc<[Arc<dyn PhysicalExpr>]>, schema: SchemaRef) -> Self {
        let stages = vec![Stage::Project(exprs, Arc::clone(&schema))];
        Self { properties: one_stream(schema), input, stages, threads: 1 }
    }

    /// Each stage with the transform whose time it is: that of the next checkpoint.
    fn metered_stages(&self) -> Vec<(Stage, Option<Arc<Meter>>)> {
        let mut owner = None;
        let mut stages = Vec::new();
        for stage in self.stages.iter().rev() {
            if let Stage::Checkpoint(meter, _) = stage {
                owner = Some(Arc::clone(meter));
            }
            stages.push((stage.clone(), owner.clone()));
        }
        stages.reverse();
        stages
    }
}

fn timed<T>(meter: Option<&Arc<Meter>>, work: impl FnOnce() -> T) -> T {
    match meter {
        Some(meter) => meter.time(work),
        None => work(),
    }
}

impl ExecutionPlan for FusedExec {
    fn name(&self) -> &str {
        "FusedExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.input]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut inputs: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self { input: inputs.remove(0), ..Self::clone(&self) }))
    }

    fn execute(&self, _: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let stages = self.metered_stages();
        let (mut input, first) = (self.input.execute(0, task)?, stages[0].1.clone());
        let input = futures::stream::poll_fn(move |cx| timed(first.as_ref(), || input.poll_next_unpin(cx)));
        let threads = if self.stages.iter().any(Stage::computes) { self.threads } else { 1 };
        let large = |batch: &RecordBatch| batch.num_rows() >= ROWS_WORTH_A_TASK;
        let output = in_parallel(threads, input.map_err(from_datafusion), large, move |mut batch| {
            for (stage, meter) in &stages {
                if batch.num_rows() == 0 {
                    return Ok(None);
                }
                batch = timed(meter.as_ref(), || stage.apply(batch))?;
            }
            Ok(Some(batch).filter(|batch| batch.num_rows() > 0))
        });
        let ends = self.stages.clone();
        let finish = futures::stream::poll_fn(move |_| {
            for stage in &ends {
                if let Stage::Checkpoint(meter, Some(Counter::Written)) = stage {
                    meter.mark_finished();
                }
            }
            Poll::Ready(None)
        });
        let output = output.try_filter_map(|batch| std::future::ready(Ok(batch))).chain(finish);
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), output.map_err(to_datafusion))))
    }
}

impl DisplayAs for FusedExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let describe = |stage: &Stage| match stage {
            Stage::Project(exprs, _) => {
                let computed = exprs.iter().filter(|expr| expr.downcast_ref::<Column>().is_none());
                let computed: Vec<_> = computed.map(ToString::to_string).collect();
                (!computed.is_empty()).then(|| format!("compute {}", computed.join(", ")))
            }
            Stage::Filter(predicate, _) => Some(format!("filter {predicate}")),
            Stage::Checkpoint(meter, counter) => {
                (*counter == Some(Counter::Written)).then(|| format!("end of '{}'", meter.name))
            }
        };
        write!(f, "FusedExec: {}", self.stages.iter().filter_map(describe).collect::<Vec<_>>().join(" > "))
    }
}

use std::fmt;
use std::pin::Pin;
use std::sync::Arc;
use std::task::{Poll, ready};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::EquivalenceProperties;
use datafusion::physical_plan::coop::make_cooperative;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, Partitioning, PhysicalExpr, PlanProperties,
};
use futures::{Stream, StreamExt, TryStreamExt};
use parking_lot::Mutex;

use crate::batches::with_schema;
use crate::{Batches, Context, Run, from_datafusion, to_datafusion};

type Work = Box<dyn FnOnce(Vec<Batches>) -> Batches + Send>;

/// Runs a transform's own code on the streams of its inputs; a scan has none.
#[derive(Clone)]
pub(super) struct OperatorExec {
    label: String,
    context: Context,
    inputs: Vec<Arc<dyn ExecutionPlan>>,
    properties: Arc<PlanProperties>,
    work: Arc<Mutex<Option<Work>>>,
}

impl OperatorExec {
    pub fn new(
        label: String,
        context: Context,
        inputs: Vec<Arc<dyn ExecutionPlan>>,
        schema: SchemaRef,
        work: Work,
    ) -> Self {
        Self { label, context, inputs, properties: one_stream(schema), work: Arc::new(Mutex::new(Some(work))) }
    }
}

pub(super) fn one_stream(schema: SchemaRef) -> Arc<PlanProperties> {
    let partitioning = Partitioning::UnknownPartitioning(1);
    Arc::new(PlanProperties::new(
        EquivalenceProperties::new(schema),
        partitioning,
        EmissionType::Incremental,
        Boundedness::Bounded,
    ))
}

impl ExecutionPlan for OperatorExec {
    fn name(&self) -> &str {
        "OperatorExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        self.inputs.iter().collect()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, inputs: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(Self { inputs, ..Self::clone(&self) }))
    }

    fn execute(&self, _: usize, task: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let work = self.work.lock().take().ok_or_else(|| exec_datafusion_err!("{} can run only once", self.label))?;
        let open = |input: &Arc<dyn ExecutionPlan>| {
            Ok(drained(&self.context.run, input.execute(0, Arc::clone(&task))?.map_err(from_datafusion).boxed()))
        };
        let output = work(self.inputs.iter().map(open).collect::<Result<_>>()?);
        let (context, schema) = (self.context.clone(), self.schema());
        let checked = output.try_filter(|batch| std::future::ready(batch.num_rows() > 0)).map(move |batch| {
            if context.run.stop.is_cancelled() {
                return Err(to_datafusion(context.run.cause_of_stop()));
            }
            let named =
                batch.and_then(|batch| with_schema(Arc::clone(&schema), batch.columns().to_vec(), batch.num_rows()));
            named.map_err(|error| to_datafusion(context.claim(error)))
        });
        Ok(make_cooperative(Box::pin(RecordBatchStreamAdapter::new(self.schema(), checked))))
    }
}

impl DisplayAs for OperatorExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

impl fmt::Debug for OperatorExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

/// A stream that is read to its end even if its reader stops early, so that every effect and error upstream happens.
pub(crate) fn drained(run: &Arc<Run>, batches: Batches) -> Batches {
    if run.mode != crate::Mode::Query {
        Drained { run: Arc::clone(run), rest: Some(batches) }.boxed()
    } else {
        batches.fuse().boxed()
    }
}

struct Drained {
    run: Arc<Run>,
    rest: Option<Batches>,
}

impl Stream for Drained {
    type Item = crate::Result<RecordBatch>;

    fn poll_next(mut self: Pin<&mut Self>, cx: &mut std::task::Context<'_>) -> Poll<Option<Self::Item>> {
        let Some(rest) = &mut self.rest else { return Poll::Ready(None) };
        let item = ready!(rest.poll_next_unpin(cx));
        if !matches!(item, Some(Ok(_))) {
            self.rest = None;
        }
        Poll::Ready(item)
    }
}

impl Drop for Drained {
    fn drop(&mut self) {
        if let Some(rest) = self.rest.take().filter(|_| !self.run.stop.is_cancelled()) {
            self.run.spawn(rest.try_for_each(|_| async { Ok(()) }));
        }
    }
}

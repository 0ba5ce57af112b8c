use std::fmt;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::SchemaRef;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::error::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::EquivalenceProperties;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PhysicalExpr, PlanProperties, displayable,
};
use dryhop_engine::{Execution, to_datafusion};
use futures::StreamExt;

/// A pipeline's plan as a leaf, since the outer query's optimizer would feel free to reorder its rows.
pub(super) struct PipelineExec {
    label: String,
    /// The run lasts as long as the plan or a stream of it.
    execution: Arc<Execution>,
    inner: Arc<dyn ExecutionPlan>,
    properties: Arc<PlanProperties>,
}

impl PipelineExec {
    pub fn new(label: String, execution: Execution, inner: Arc<dyn ExecutionPlan>, schema: SchemaRef) -> Self {
        let like = inner.properties();
        let properties = PlanProperties::new(
            EquivalenceProperties::new(schema),
            like.partitioning.clone(),
            like.emission_type,
            like.boundedness,
        );
        Self { label, execution: Arc::new(execution), inner, properties: Arc::new(properties) }
    }
}

impl ExecutionPlan for PipelineExec {
    fn name(&self) -> &str {
        "PipelineExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        Vec::new()
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, _: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(self)
    }

    fn execute(&self, _: usize, _: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let (execution, schema) = (Arc::clone(&self.execution), self.schema());
        let batches = execution.run.session.execute(self.inner.as_ref()).map_err(to_datafusion)?.map(move |rows| {
            let rows = rows.map_err(|error| {
                to_datafusion(if execution.run.has_failed() { execution.run.cause_of_stop() } else { error })
            })?;
            let count = RecordBatchOptions::new().with_row_count(Some(rows.num_rows()));
            Ok(RecordBatch::try_new_with_options(Arc::clone(&schema), rows.columns().to_vec(), &count)?)
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), batches)))
    }
}

impl DisplayAs for PipelineExec {
    fn fmt_as(&self, format: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let inner = displayable(self.inner.as_ref()).indent(false).to_string();
        if !matches!(format, DisplayFormatType::TreeRender) {
            f.write_str("PipelineExec: ")?;
        }
        write!(f, "{}", self.label)?;
        inner.lines().try_for_each(|line| write!(f, "\n  | {line}"))
    }
}

impl fmt::Debug for PipelineExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.label)
    }
}

//! A request as a plan for Ballista: one partition per task, whose rows are the bytes of its output.
//!
//! The tasks are the rows of a memory source, since Ballista can slice that leaf; one of our own would run whole in
//! every task.

use std::fmt;
use std::sync::Arc;

use arrow::array::{AsArray, BinaryArray, RecordBatch, StringArray};
use arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use ballista_core::serde::BallistaPhysicalExtensionCodec;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, exec_datafusion_err};
use datafusion::datasource::memory::MemorySourceConfig;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::EquivalenceProperties;
use datafusion::physical_plan::execution_plan::{Boundedness, EmissionType};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties, Partitioning, PhysicalExpr, PlanProperties,
};
use datafusion_proto::physical_plan::{PhysicalExtensionCodec, PhysicalProtoConverterExtension};
use dryhop_engine::cluster::{Request, run_task};
use dryhop_engine::{Session, to_datafusion};
use futures::{Stream, StreamExt, TryStreamExt, stream};

/// Starts our node's encoding, and none of Ballista's: zero is no field of a protobuf message.
const TAG: &[u8] = b"\0dryhop";
/// A row must fit in a gRPC message.
const ROW_BYTES: usize = 1 << 20;

/// What an executor runs tasks with.
pub struct Worker {
    pub session: Arc<Session>,
    pub runtime: tokio::runtime::Handle,
    pub name: String,
}

impl Worker {
    fn start(self: Arc<Self>, fragment: Arc<str>, task: String) -> impl Stream<Item = Result<Vec<u8>>> {
        let (sender, mut output) = tokio::sync::mpsc::channel(2);
        let runtime = self.runtime.clone();
        let work = runtime.spawn(async move { run_task(&self.session, &self.name, &fragment, &task, sender).await });
        let end = async move {
            let summary = work.await.map_err(|cause| exec_datafusion_err!("{cause}"))?.map_err(to_datafusion)?;
            // A log that nobody reads any more is no reason to fail.
            let _ = std::io::Write::write_all(&mut std::io::stdout(), format!("{summary}\n").as_bytes());
            Ok(Vec::new())
        };
        stream::poll_fn(move |cx| output.poll_recv(cx)).map(Ok).chain(stream::once(end))
    }
}

#[derive(Clone)]
pub struct TasksExec {
    fragment: Arc<str>,
    tasks: Arc<dyn ExecutionPlan>,
    /// Only an executor has one.
    worker: Option<Arc<Worker>>,
    properties: Arc<PlanProperties>,
}

impl TasksExec {
    pub fn of(request: Request) -> Result<Arc<dyn ExecutionPlan>> {
        let schema = one_column("task", DataType::Utf8);
        let partition = |task: String| {
            Ok(vec![RecordBatch::try_new(Arc::clone(&schema), vec![Arc::new(StringArray::from(vec![task]))])?])
        };
        let partitions = request.tasks.into_iter().map(partition).collect::<Result<Vec<_>>>()?;
        Ok(Self::over(MemorySourceConfig::try_new_exec(&partitions, schema, None)?, request.fragment.into(), None))
    }

    fn over(tasks: Arc<dyn ExecutionPlan>, fragment: Arc<str>, worker: Option<Arc<Worker>>) -> Arc<dyn ExecutionPlan> {
        let properties = Arc::new(PlanProperties::new(
            EquivalenceProperties::new(one_column("output", DataType::Binary)),
            Partitioning::UnknownPartitioning(tasks.output_partitioning().partition_count()),
            EmissionType::Incremental,
            Boundedness::Bounded,
        ));
        Arc::new(Self { fragment, tasks, worker, properties })
    }
}

fn one_column(name: &str, data_type: DataType) -> SchemaRef {
    Arc::new(Schema::new(vec![Field::new(name, data_type, false)]))
}

impl ExecutionPlan for TasksExec {
    fn name(&self) -> &str {
        "TasksExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Arc<dyn ExecutionPlan>> {
        vec![&self.tasks]
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn with_new_children(self: Arc<Self>, mut inputs: Vec<Arc<dyn ExecutionPlan>>) -> Result<Arc<dyn ExecutionPlan>> {
        Ok(Self::over(inputs.remove(0), Arc::clone(&self.fragment), self.worker.clone()))
    }

    fn execute(&self, partition: usize, context: Arc<TaskContext>) -> Result<SendableRecordBatchStream> {
        let worker = self.worker.clone().ok_or_else(|| exec_datafusion_err!("only an executor runs tasks"))?;
        let (fragment, schema) = (Arc::clone(&self.fragment), self.schema());
        let start = move |tasks: RecordBatch| {
            let task = tasks.column(0).as_string::<i32>().value(0).to_owned();
            Arc::clone(&worker).start(Arc::clone(&fragment), task)
        };
        let rows = move |bytes: Vec<u8>| {
            Ok(RecordBatch::try_new(
                Arc::clone(&schema),
                vec![Arc::new(BinaryArray::from_iter_values(bytes.chunks(ROW_BYTES)))],
            )?)
        };
        let output = self.tasks.execute(partition, context)?.map_ok(start).try_flatten();
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), output.map(move |bytes| rows(bytes?)))))
    }
}

impl DisplayAs for TasksExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

impl fmt::Debug for TasksExec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.name())
    }
}

/// Encodes our node, and leaves all others to Ballista.
#[derive(Default)]
pub struct Codec {
    ballista: BallistaPhysicalExtensionCodec,
    worker: Option<Arc<Worker>>,
}

impl Codec {
    pub fn running_on(worker: Worker) -> Self {
        Self { worker: Some(Arc::new(worker)), ..Self::default() }
    }
}

impl PhysicalExtensionCodec for Codec {
    fn try_decode(
        &self,
        bytes: &[u8],
        inputs: &[Arc<dyn ExecutionPlan>],
        context: &TaskContext,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        match (bytes.strip_prefix(TAG), inputs) {
            (Some(fragment), [tasks]) => {
                Ok(TasksExec::over(Arc::clone(tasks), String::from_utf8_lossy(fragment).into(), self.worker.clone()))
            }
            _ => self.ballista.try_decode(bytes, inputs, context, converter),
        }
    }

    fn try_encode(
        &self,
        node: Arc<dyn ExecutionPlan>,
        bytes: &mut Vec<u8>,
        converter: &dyn PhysicalProtoConverterExtension,
    ) -> Result<()> {
        let Some(ours) = node.downcast_ref::<TasksExec>() else {
            return self.ballista.try_encode(node, bytes, converter);
        };
        bytes.extend([TAG, ours.fragment.as_bytes()].concat());
        Ok(())
    }
}

impl fmt::Debug for Codec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("Codec")
    }
}

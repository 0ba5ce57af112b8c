use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use arrow::array::{AsArray, RecordBatch};
use async_trait::async_trait;
use datafusion::catalog::Session;
use datafusion::common::{DFSchema, Result, internal_err};
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{LogicalPlan, TableScan, UserDefinedLogicalNode};
use datafusion::physical_plan::{ExecutionPlan, PhysicalExpr};
use datafusion::physical_planner::{ExtensionPlanner, PhysicalPlanner};
use futures::{StreamExt, TryStreamExt};

use super::fused::FusedExec;
use super::operator::OperatorExec;
use super::{Binding, Bindings, Operator, ScanSource, WideSchema};
use crate::{Batches, Context, Internal};

/// Plans our nodes with what is bound to their slots.
pub(super) struct Binder(Bindings);

impl Binder {
    pub fn new(bindings: Bindings) -> Self {
        Self(bindings)
    }

    fn take(&self, slot: usize) -> Option<Binding> {
        self.0.nodes.lock().remove(&slot)
    }
}

#[async_trait]
impl ExtensionPlanner for Binder {
    async fn plan_extension(
        &self,
        _: &dyn PhysicalPlanner,
        node: &dyn UserDefinedLogicalNode,
        logical_inputs: &[&LogicalPlan],
        inputs: &[Arc<dyn ExecutionPlan>],
        session: &dyn Session,
        _: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let Some(operator) = node.as_any().downcast_ref::<Operator>() else { return Ok(None) };
        Ok(Some(match self.take(operator.slot) {
            Some(Binding::Checkpoint(context, counter)) => {
                Arc::new(FusedExec::checkpoint(Arc::clone(&inputs[0]), &context, counter))
            }
            Some(Binding::Projection(exprs)) => {
                let schema = WideSchema::of(logical_inputs[0].schema());
                let physical = |expr| schema.physical(self.0.bind_expression(expr)?.data, session);
                let exprs = exprs.into_iter().map(physical).collect::<Result<_>>()?;
                Arc::new(FusedExec::projection(Arc::clone(&inputs[0]), exprs, Arc::clone(node.schema().inner())))
            }
            Some(Binding::Operator(context, body)) => {
                let arguments = operator.arguments.iter().flatten().filter_map(|argument| argument.try_as_col());
                let fields = logical_inputs.iter().take(1).flat_map(|input| input.schema().fields()).enumerate();
                let by_name: HashMap<_, _> = fields.map(|(at, field)| (field.name(), at)).collect();
                let Some(positions) = arguments.map(|column| by_name.get(&column.name).copied()).collect() else {
                    return internal_err!("an argument of {} is not in its input", operator.label);
                };
                let (label, schema) = (operator.label.clone(), Arc::clone(node.schema().inner()));
                Arc::new(OperatorExec::new(
                    label,
                    context,
                    inputs.to_vec(),
                    schema,
                    Box::new(|inputs| body(inputs, positions)),
                ))
            }
            _ => return internal_err!("{} is not bound", operator.label),
        }))
    }

    async fn plan_table_scan(
        &self,
        _: &dyn PhysicalPlanner,
        scan: &TableScan,
        session: &dyn Session,
        _: &PhysicalPlanningContext,
    ) -> Result<Option<Arc<dyn ExecutionPlan>>> {
        let Some(source) = scan.source.downcast_ref::<ScanSource>() else { return Ok(None) };
        let Some(Binding::Scan(context, open)) = self.take(source.slot) else {
            return internal_err!("{} is not bound", scan.table_name);
        };
        let wanted = scan.projection.clone().unwrap_or_else(|| (0..source.schema.fields().len()).collect());
        let filter = conjunction(scan.filters.iter().cloned());
        let tested = filter
            .iter()
            .flat_map(|filter| filter.column_refs())
            .filter_map(|column| source.schema.index_of(&column.name).ok());
        let read: Vec<_> = wanted.iter().copied().chain(tested).collect::<BTreeSet<_>>().into_iter().collect();
        let kept: Vec<_> = wanted.iter().map(|column| read.partition_point(|at| at < column)).collect();

        let names: Vec<_> = scan.projected_schema.fields().iter().map(|field| field.name().as_str()).collect();
        let mut label = format!("ScanExec: {}, projection=[{}]", scan.table_name.table(), names.join(", "));
        let read_schema = DFSchema::try_from_qualified_schema(scan.table_name.clone(), &source.schema.project(&read)?)?;
        let predicate = filter.map(|filter| session.create_physical_expr(filter, &read_schema)).transpose()?;
        label.extend(predicate.iter().map(|predicate| format!(", filter={predicate}")));
        label.extend(scan.fetch.map(|limit| format!(", limit={limit}")));

        let batches = select(&context, open(read), predicate, kept);
        let batches = scan.fetch.into_iter().fold(batches, first_rows);
        let schema = Arc::clone(scan.projected_schema.inner());
        Ok(Some(Arc::new(OperatorExec::new(label, context, Vec::new(), schema, Box::new(|_| batches)))))
    }
}

fn select(context: &Context, batches: Batches, predicate: Option<Arc<dyn PhysicalExpr>>, kept: Vec<usize>) -> Batches {
    let Some(predicate) = predicate else {
        return batches.map(move |batch| batch?.project(&kept).internal()).boxed();
    };
    context.map_in_parallel(batches, move |batch: RecordBatch| {
        let matches = predicate.evaluate(&batch).and_then(|value| value.into_array(batch.num_rows())).internal()?;
        arrow::compute::filter_record_batch(&batch.project(&kept).internal()?, matches.as_boolean()).internal()
    })
}

fn first_rows(batches: Batches, limit: usize) -> Batches {
    let next = |(mut batches, left): (Batches, usize)| async move {
        let batch = if left > 0 { batches.try_next().await? } else { None };
        Ok(batch.map(|batch| {
            (batch.slice(0, batch.num_rows().min(left)), (batches, left.saturating_sub(batch.num_rows())))
        }))
    };
    futures::stream::try_unfold((batches, limit), next).boxed()
}

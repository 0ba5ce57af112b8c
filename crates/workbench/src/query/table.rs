use std::sync::Arc;

use arrow::datatypes::SchemaRef;
use async_trait::async_trait;
use datafusion::catalog::{Session as DataFusionSession, TableProvider};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::error::Result as DataFusionResult;
use datafusion::logical_expr::{Expr, TableProviderFilterPushDown, TableType};
use datafusion::physical_plan::ExecutionPlan;
use dryhop_document::{Pipeline, paths};
use dryhop_engine::{Batches, Execution, Feed, Internal, Mode, Rows, batches_from, to_datafusion};
use dryhop_values::Field;
use parking_lot::Mutex;

use super::exec::PipelineExec;
use crate::arrow_bridge::{BigNumbers, export};
use crate::{Error, Result, Workspace};

/// A caller's stream for a transform. It can be read once, however often the pipeline is compiled.
#[derive(Clone)]
pub struct FeedSource {
    transform: String,
    fields: Vec<Field>,
    batches: Arc<Mutex<Option<Batches>>>,
}

impl FeedSource {
    pub fn new(feed: Feed) -> Self {
        Self { transform: feed.transform, fields: feed.fields, batches: Arc::new(Mutex::new(Some(feed.batches))) }
    }

    pub fn feed(&self) -> Feed {
        let batches = Arc::clone(&self.batches);
        let take = async move {
            batches.lock().take().ok_or_else(|| Error::new("the stream that was fed in has been read already"))
        };
        Feed { transform: self.transform.clone(), fields: self.fields.clone(), batches: batches_from(take) }
    }
}

/// The rows of one transform as a table. Each scan compiles the pipeline with the query's filters, projection and
/// limit on top, so that they reach its sources.
pub struct PipelineTable {
    source: Source,
    schema: SchemaRef,
}

struct Source {
    workspace: Workspace,
    pipeline: Arc<Pipeline>,
    transform: String,
    feeds: Vec<FeedSource>,
}

impl Source {
    async fn compile(&self) -> Result<(Execution, Rows, SchemaRef)> {
        let mut job = self.workspace.job(Arc::clone(&self.pipeline))?;
        (job.mode, job.reads, job.feeds) =
            (Mode::Query, vec![self.transform.clone()], self.feeds.iter().map(FeedSource::feed).collect());
        let mut execution = job.prepare(&self.workspace.session).await;
        let mut rows = execution.reads.pop().ok_or_else(|| execution.run.cause_of_stop())?;
        let schema = export(&mut rows, BigNumbers::AsDecimals)?;
        Ok((execution, rows, schema))
    }
}

impl PipelineTable {
    pub async fn new(
        workspace: Workspace,
        pipeline: Arc<Pipeline>,
        transform: &str,
        feeds: Vec<FeedSource>,
    ) -> Result<Self> {
        let mut source = Source { workspace, pipeline, transform: transform.to_owned(), feeds };
        // Warnings are given when the table is scanned.
        let log = std::mem::take(&mut source.workspace.log);
        let (_, _, schema) = source.compile().await?;
        source.workspace.log = log;
        Ok(Self { source, schema })
    }

    async fn plan(
        &self,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<PipelineExec> {
        let (execution, mut rows, mut schema) = self.source.compile().await?;
        if schema != self.schema {
            return Err(Error::new(format!(
                "the fields of '{}' have changed since the table was made",
                self.source.transform
            )));
        }
        for filter in filters {
            let own_column = |expr: Expr| match expr {
                Expr::Column(column) => {
                    let own = rows.columns[schema.index_of(&column.name)?].clone();
                    rows.expr(&own).map(Transformed::yes).map_err(to_datafusion)
                }
                other => Ok(Transformed::no(other)),
            };
            let condition = filter.clone().transform_up(own_column).internal()?.data;
            rows.filter_where(condition)?;
        }
        if let Some(projection) = projection {
            rows.columns = projection.iter().map(|at| rows.columns[*at].clone()).collect();
            schema = Arc::new(schema.project(projection).internal()?);
        }
        limit.map_or(Ok(()), |limit| rows.limit(limit))?;
        let label = format!("'{}' of {}", self.source.transform, paths::display(&self.source.pipeline.location));
        Ok(PipelineExec::new(label, execution, rows.into_plan().await?, schema))
    }
}

#[async_trait]
impl TableProvider for PipelineTable {
    fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    fn table_type(&self) -> TableType {
        TableType::View
    }

    fn supports_filters_pushdown(&self, filters: &[&Expr]) -> DataFusionResult<Vec<TableProviderFilterPushDown>> {
        // A subquery needs the outer query's planner.
        let needs_planner = |part: &Expr| {
            Ok(matches!(part, Expr::ScalarSubquery(_) | Expr::InSubquery(_) | Expr::Exists(_) | Expr::Placeholder(_)))
        };
        let support = |filter: &&Expr| {
            Ok(if filter.exists(needs_planner)? {
                TableProviderFilterPushDown::Unsupported
            } else {
                TableProviderFilterPushDown::Exact
            })
        };
        filters.iter().map(support).collect()
    }

    async fn scan(
        &self,
        _: &dyn DataFusionSession,
        projection: Option<&Vec<usize>>,
        filters: &[Expr],
        limit: Option<usize>,
    ) -> DataFusionResult<Arc<dyn ExecutionPlan>> {
        Ok(Arc::new(self.plan(projection, filters, limit).await.map_err(to_datafusion)?))
    }
}

impl std::fmt::Debug for PipelineTable {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "PipelineTable({})", self.source.transform)
    }
}

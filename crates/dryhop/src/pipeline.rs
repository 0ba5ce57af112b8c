use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::execution::SendableRecordBatchStream;
use datafusion::prelude::{DataFrame, SessionContext};
use dryhop_engine::{Counter, Feed, Internal, from_datafusion};
use dryhop_workbench::Workspace;
use dryhop_workbench::arrow_bridge::{import_batch, import_fields};
use dryhop_workbench::each::source_rows;
use dryhop_workbench::query::{self, FeedSource, PipelineTable};
use futures::StreamExt;

use crate::{Error, Injection, Result};

/// A pipeline or template with its variables, ready to be injected, run or read. A clone is cheap.
#[derive(Clone)]
#[must_use]
pub struct Pipeline {
    workspace: Workspace,
    document: Arc<dryhop_document::Pipeline>,
    feeds: Vec<FeedSource>,
}

/// What a run did.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Report {
    /// The rows that the pipeline's sources gave.
    pub rows_read: u64,
    /// The rows that went to error hops.
    pub rows_rejected: u64,
    /// The files that were published.
    pub files: Vec<String>,
    /// Where Hop would have lost or changed data without a word.
    pub warnings: Vec<Error>,
}

impl Pipeline {
    pub(crate) fn new(workspace: Workspace, document: Arc<dryhop_document::Pipeline>) -> Self {
        Self { workspace, document, feeds: Vec::new() }
    }

    /// Sets a variable or parameter.
    pub fn variable(mut self, name: &str, value: &str) -> Self {
        self.workspace.variables.set(name, value);
        self
    }

    /// A copy with the values injected. An unknown transform or key is an error that names the nearest one.
    pub async fn inject(&self, injection: Injection) -> Result<Self> {
        let injected = injection.into_sources().map_err(Error)?.inject(&self.document, &self.workspace).await;
        Ok(Self { document: injected.and_then(|injected| injected.sound()).map_err(Error)?, ..self.clone() })
    }

    /// Makes a stream one more input of a transform, usually an Injector. It is read once, as its rows are needed.
    pub fn feed(mut self, transform: &str, rows: SendableRecordBatchStream) -> Result<Self> {
        self.document.transform(transform).map_err(Error)?;
        let fields = import_fields(&rows.schema()).map_err(Error)?;
        let layout = fields.clone();
        let batches = rows.map(move |rows| import_batch(&layout, &rows.map_err(from_datafusion)?)).boxed();
        self.feeds.push(FeedSource::new(Feed { transform: transform.to_owned(), fields, batches }));
        Ok(self)
    }

    /// Runs every transform and publishes the outputs. After an error, or if the future is dropped, none has changed.
    pub async fn run(&self) -> Result<Report> {
        let mut job = self.workspace.job(Arc::clone(&self.document)).map_err(Error)?;
        job.feeds = self.feeds.iter().map(FeedSource::feed).collect();
        let outcome = job.run(&self.workspace.session).await;
        let stopped = outcome.stopped.then(|| dryhop_document::Error::new("the pipeline was stopped before its end"));
        if let Some(error) = outcome.errors.into_iter().next().or(stopped) {
            return Err(Error(error));
        }
        Ok(Report {
            rows_read: source_rows(&outcome.meter),
            rows_rejected: outcome.meter.total(Counter::Rejected),
            files: outcome.written,
            warnings: outcome.warnings.into_iter().map(Error).collect(),
        })
    }

    /// The rows of a transform as a lazy table: a query's projections, filters and limits reach the pipeline's
    /// sources, and the pipeline's own outputs are not written.
    pub async fn table(&self, transform: &str) -> Result<Arc<dyn TableProvider>> {
        let table =
            PipelineTable::new(self.workspace.clone(), Arc::clone(&self.document), transform, self.feeds.clone());
        Ok(Arc::new(table.await.map_err(Error)?))
    }

    /// Registers that table in the caller's context.
    pub async fn register(&self, context: &SessionContext, name: &str, transform: &str) -> Result<()> {
        context.register_table(name, self.table(transform).await?).internal().map(drop).map_err(Error)
    }

    /// That table as a data frame.
    pub async fn dataframe(&self, transform: &str) -> Result<DataFrame> {
        let table = self.table(transform).await?;
        query::context(&self.workspace).and_then(|context| context.read_table(table).internal()).map_err(Error)
    }

    /// That table's rows, in the pipeline's order.
    pub async fn stream(&self, transform: &str) -> Result<SendableRecordBatchStream> {
        self.dataframe(transform).await?.execute_stream().await.internal().map_err(Error)
    }

    /// Writes the pipeline as an `.hpl` file that runs by itself, here and in Hop.
    pub async fn save(&self, location: &str) -> Result<()> {
        dryhop_transforms::injection::save_injected(&self.workspace.session.storage, &self.document, location, true)
            .await
            .map_err(Error)
    }
}

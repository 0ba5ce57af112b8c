//! SQL over the rows of pipelines. Only what a query needs is computed, and a pipeline's own outputs are not written.

mod exec;
mod functions;
mod table;

use std::sync::Arc;

use datafusion::error::Result as DataFusionResult;
use datafusion::execution::disk_manager::DiskManagerBuilder;
use datafusion::execution::memory_pool::FairSpillPool;
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use dryhop_engine::{Internal, Session, to_datafusion};
pub use functions::register_functions;
use object_store::ObjectStore;
pub use table::{FeedSource, PipelineTable};
use url::Url;

use crate::{Result, Workspace};

/// A context with `pipeline(...)` and `inject(...)`, in which a quoted file name is a table too.
pub fn context(workspace: &Workspace) -> Result<SessionContext> {
    let options = &workspace.session.options;
    let mut config = SessionConfig::new()
        .with_target_partitions(options.threads)
        .with_batch_size(options.batch_size)
        .with_information_schema(true)
        // A pipeline uses all cores by itself, and dealing out its batches would lose their order.
        .with_round_robin_repartition(false);
    // DataFusion's hash join is quicker than its merge join, but cannot spill.
    config.options_mut().optimizer.prefer_hash_join = !options.memory.limit_was_given();
    // Half of a limit that was given is left for the pipelines that the query reads.
    let memory = options.memory.limit() / if options.memory.limit_was_given() { 2 } else { 1 };
    let reserved_for_merging = &mut config.options_mut().execution.sort_spill_reservation_bytes;
    *reserved_for_merging = (*reserved_for_merging).min(memory / 8 / options.threads);
    let stores = Stores { session: Arc::clone(&workspace.session), others: DefaultObjectStoreRegistry::new() };
    let runtime = RuntimeEnvBuilder::new()
        .with_object_store_registry(Arc::new(stores))
        .with_memory_pool(Arc::new(FairSpillPool::new(memory)))
        .with_disk_manager_builder(DiskManagerBuilder::default().with_max_temp_directory_size(u64::MAX))
        .build_arc()
        .internal()?;
    let context = SessionContext::new_with_config_rt(config, runtime).enable_url_table();
    register_functions(&context, workspace);
    Ok(context)
}

/// Lets SQL reach every bucket that a pipeline can.
struct Stores {
    session: Arc<Session>,
    others: DefaultObjectStoreRegistry,
}

impl ObjectStoreRegistry for Stores {
    fn register_store(&self, url: &Url, store: Arc<dyn ObjectStore>) -> Option<Arc<dyn ObjectStore>> {
        self.others.register_store(url, store)
    }

    fn get_store(&self, url: &Url) -> DataFusionResult<Arc<dyn ObjectStore>> {
        let bucket = &url[..url::Position::BeforePath];
        self.others.get_store(url).or_else(|_| self.session.storage.object_store(bucket).map_err(to_datafusion))
    }
}

impl std::fmt::Debug for Stores {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Stores")
    }
}

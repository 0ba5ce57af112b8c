use std::collections::HashMap;
use std::sync::Arc;
use std::time::SystemTime;

use dryhop_document::{Document, Pipeline, Project, paths};
use parking_lot::Mutex;

use crate::cluster::Cluster;
use crate::plan::Planner;
use crate::storage::Storage;
use crate::{Memory, Registry, RejectsFile, Result};

const MAX_CACHED_PIPELINES: usize = 256;

#[derive(Clone)]
pub struct Options {
    /// How many batches are worked on at once.
    pub threads: usize,
    /// The most rows that a source puts in one batch.
    pub batch_size: usize,
    /// Every warning is an error.
    pub strict: bool,
    /// Takes the bad rows of transforms that have no error hop.
    pub rejects: Option<Arc<RejectsFile>>,
    pub memory: Arc<Memory>,
    pub cluster: Option<Arc<Cluster>>,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            threads: std::thread::available_parallelism().map_or(1, Into::into),
            batch_size: 8192,
            strict: false,
            rejects: None,
            memory: Arc::default(),
            cluster: None,
        }
    }
}

/// What all runs of a process share: the project, storage clients, parsed pipelines and optimized plans.
pub struct Session {
    pub project: Project,
    pub options: Options,
    pub registry: Registry,
    pub storage: Storage,
    pub(crate) planner: Planner,
    pipelines: Mutex<HashMap<String, (Version, Arc<Pipeline>)>>,
}

/// The size and time of a file's last change.
type Version = (u64, SystemTime);

impl Session {
    pub fn new(project: Project, options: Options, registry: Registry) -> Arc<Self> {
        let planner = Planner::new(options.batch_size);
        let storage = Storage::of(&project);
        Arc::new(Self { project, options, registry, storage, planner, pipelines: Mutex::default() })
    }

    /// Reads a pipeline, or takes it from the cache if the file has not changed.
    pub async fn load(&self, location: &str) -> Result<Arc<Pipeline>> {
        let location = paths::normalize(location);
        let file = self.storage.require(&location).await?;
        Document::check_size(file.size).map_err(|error| error.in_file(&location))?;
        let version = (file.size, file.modified);
        // Within the clock's grain, a file that was just written may change again unnoticed.
        let settled = file.modified.elapsed().is_ok_and(|age| age.as_secs() >= 2);
        if let Some((_, pipeline)) = self.pipelines.lock().get(&location).filter(|(cached, _)| *cached == version) {
            return Ok(Arc::clone(pipeline));
        }
        let pipeline = Arc::new(Pipeline::parse(&location, &self.storage.read(&location).await?)?);
        let mut cache = self.pipelines.lock();
        if cache.len() >= MAX_CACHED_PIPELINES {
            cache.clear();
        }
        if settled {
            cache.insert(location, (version, Arc::clone(&pipeline)));
        }
        Ok(pipeline)
    }

    /// Runs a plan from [`Rows::into_plan`](crate::Rows::into_plan).
    pub fn execute(&self, plan: &dyn datafusion::physical_plan::ExecutionPlan) -> Result<crate::Batches> {
        self.planner.execute(plan)
    }

    /// How many plans were optimized, and how many were taken from the cache instead.
    pub fn plan_cache_counts(&self) -> (usize, usize) {
        self.planner.cache_counts()
    }
}

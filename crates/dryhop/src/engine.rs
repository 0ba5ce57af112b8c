use std::sync::Arc;

use datafusion::prelude::SessionContext;
use dryhop_document::ProjectChoice;
use dryhop_engine::{Log, Memory, Options};
use dryhop_workbench::{Workspace, open_project};

use crate::custom::CustomTransforms;
use crate::{CustomTransform, Error, Pipeline, Result};

/// Loads pipelines, and shares storage clients, parsed templates and plans between their runs. A clone is cheap.
#[derive(Clone)]
pub struct Engine {
    workspace: Workspace,
}

/// The settings of an [`Engine`].
#[derive(Default)]
#[must_use]
pub struct EngineBuilder {
    project: ProjectChoice,
    variables: Vec<(String, String)>,
    options: Options,
    log: Log,
    custom: CustomTransforms,
}

impl Engine {
    /// Settings that use all cores, log nothing, and find each pipeline's project above its file.
    pub fn builder() -> EngineBuilder {
        EngineBuilder::default()
    }

    /// Reads a pipeline or template from a path or URL, which may hold variables.
    pub async fn load(&self, location: &str) -> Result<Pipeline> {
        let mut workspace = self.workspace.clone();
        workspace.enter_project_of(location).map_err(Error)?;
        let document = workspace.load(location).await.map_err(Error)?;
        Ok(Pipeline::new(workspace, document))
    }

    /// Adds the table functions `pipeline(file, transform)` and `inject(template, file, transform)` to a context.
    pub fn register_functions(&self, context: &SessionContext) {
        dryhop_workbench::query::register_functions(context, &self.workspace);
    }
}

impl EngineBuilder {
    /// A Hop project's folder, or its name in `hop-config.json`.
    pub fn project(mut self, folder_or_name: impl Into<String>) -> Self {
        self.project.project = Some(folder_or_name.into());
        self
    }

    /// An environment in `hop-config.json`, which decides the project.
    pub fn environment(mut self, name: impl Into<String>) -> Self {
        self.project.environment = Some(name.into());
        self
    }

    /// A variable or parameter for every pipeline. It wins over the project's.
    pub fn variable(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.variables.push((name.into(), value.into()));
        self
    }

    /// How many batches are worked on at once.
    pub fn threads(mut self, threads: usize) -> Self {
        self.options.threads = threads.max(1);
        self
    }

    /// Beyond this many bytes for all runs together, rows go to files in the system's temporary folder. The default is
    /// three quarters of what the machine or container allows.
    pub fn memory_limit(mut self, bytes: usize) -> Self {
        self.options.memory = Arc::new(Memory::limited_to(bytes));
        self
    }

    /// Makes every warning an error.
    pub fn strict(mut self, strict: bool) -> Self {
        self.options.strict = strict;
        self
    }

    /// Hears each line of the log at Hop's level Basic, in Hop's shape.
    pub fn on_log(mut self, listener: impl Fn(&str) + Send + Sync + 'static) -> Self {
        self.log = self.log.with_listener(move |line| line.to_string().lines().for_each(&listener));
        self
    }

    /// Runs `transform` for every transform of a pipeline whose `<type>` is `type_id`, also in place of a built-in one.
    pub fn transform(mut self, type_id: &'static str, transform: impl CustomTransform) -> Self {
        self.custom.add(type_id, Arc::new(transform));
        self
    }

    /// Reads the project's configuration.
    pub fn build(self) -> Result<Engine> {
        let project = open_project(&self.project).map_err(Error)?;
        let mut variables = project.variables.clone();
        project.metadata.apply_run_configuration("pipeline", "", &mut variables).map_err(Error)?;
        self.variables.iter().for_each(|(name, value)| variables.set(name, value));
        let mut workspace =
            Workspace::new(project, variables, self.options, &self.custom.descriptors(), self.log).map_err(Error)?;
        workspace.extensions.insert(Arc::new(self.custom));
        Ok(Engine { workspace })
    }
}

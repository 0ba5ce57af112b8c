use std::sync::Arc;

use dryhop_document::{Pipeline, Project, ProjectChoice, Variables};
use dryhop_engine::{Descriptor, Extensions, Job, Log, Options, Registry, Session};
use dryhop_values::Settings;
use tokio_util::sync::CancellationToken;

use crate::Result;
use crate::remote_project::ObjectStores;

/// What a command or a library call works with.
#[derive(Clone)]
pub struct Workspace {
    pub session: Arc<Session>,
    /// The project's, overlaid with those of the run configuration and the caller.
    pub variables: Variables,
    pub log: Log,
    pub stop: CancellationToken,
    pub extensions: Extensions,
}

/// Every transform, by the title of its family in the manual.
pub fn families() -> impl Iterator<Item = (&'static str, &'static [Descriptor])> {
    dryhop_transforms::FAMILIES.iter().copied().chain([("Workflows", dryhop_workflow::TRANSFORMS)])
}

/// Reads a project, and makes its JVM properties those of the process.
pub fn open_project(choice: &ProjectChoice) -> Result<Project> {
    let project = Project::open(choice, &ObjectStores::default())?;
    match Settings::from_properties(|name| project.properties.get(name).map(str::to_owned)).install() {
        true => Ok(project),
        false => Err(crate::Error::new(
            "the default masks and null settings of hop-config.json differ from those already in use",
        )),
    }
}

impl Workspace {
    /// With all transforms of ours, and then the `custom` ones.
    pub fn new(
        project: Project,
        variables: Variables,
        options: Options,
        custom: &[Descriptor],
        log: Log,
    ) -> Result<Self> {
        let mut registry = Registry::default();
        families().for_each(|(_, family)| registry.add(family));
        registry.add(custom);
        let session = Session::new(project, options, registry);
        let workspace =
            Self { session, variables, log, stop: CancellationToken::new(), extensions: Extensions::default() };
        workspace.session.project.warnings.iter().try_for_each(|warning| workspace.warn(warning.clone()))?;
        Ok(workspace)
    }

    /// A job whose parameters are filled from the variables of the same name, as hop-run does it.
    pub fn job(&self, pipeline: Arc<Pipeline>) -> Result<Job> {
        let job = Job::new(pipeline, self.variables.clone(), |name| self.variables.get(name).map(str::to_owned))?;
        Ok(Job { log: self.log.clone(), stop: self.stop.clone(), extensions: self.extensions.clone(), ..job })
    }

    /// Loads a pipeline whose location may hold variables.
    pub async fn load(&self, location: &str) -> Result<Arc<Pipeline>> {
        self.session.load(&self.variables.resolve(location)?).await
    }

    /// Where no project has been chosen, moves into the nearest one above a file. The caller's variables still win.
    pub fn enter_project_of(&mut self, file: &str) -> Result<()> {
        let outer = &self.session.project;
        if outer.home.is_some() {
            return Ok(());
        }
        let system_properties =
            outer.properties.iter().map(|(name, value)| (name.to_owned(), value.to_owned())).collect();
        let choice =
            ProjectChoice { file: Some(self.variables.resolve(file)?), system_properties, ..ProjectChoice::default() };
        let project = Project::open(&choice, &ObjectStores::default())?;
        if project.home.is_some() {
            let mut variables = project.variables.clone();
            let own = self.variables.iter().filter(|(name, value)| outer.variables.get(name) != Some(value));
            own.for_each(|(name, value)| variables.set(name, value));
            self.session = Session::new(project, self.session.options.clone(), self.session.registry.clone());
            self.variables = variables;
        }
        Ok(())
    }

    /// Logs a warning that belongs to no run, or with `--strict` gives it back as an error.
    pub fn warn(&self, warning: crate::Error) -> Result<()> {
        if self.session.options.strict {
            return Err(warning.with_note("--strict makes this warning an error"));
        }
        self.log.write(dryhop_engine::Level::Minimal, "dryhop", &format!("WARNING: {warning}"));
        Ok(())
    }
}

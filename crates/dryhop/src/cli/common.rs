//! The flags that every command takes, and the session that they describe.

use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use clap::Args;
use dryhop_database::Definition;
use dryhop_document::{Error, Project, ProjectChoice, Result, Variables};
use dryhop_engine::cluster::{Cluster, SplitSize};
use dryhop_engine::{Level, Log, Memory, Options, RejectsFile};
use dryhop_workbench::cluster::{cluster_at, parse_address};
use dryhop_workbench::{Workspace, open_project, parse_size};
use tokio_util::sync::CancellationToken;

#[derive(Args, Clone)]
#[command(next_help_heading = "Common options")]
pub struct Common {
    /// A project's folder, or its name in hop-config.json [default: the nearest project-config.json]
    #[arg(short = 'j', long, global = true, value_name = "FOLDER|NAME")]
    pub project: Option<String>,
    /// An environment in hop-config.json, which decides the project
    #[arg(short, long, global = true, value_name = "NAME")]
    environment: Option<String>,
    /// Parameters and variables, as A=1,B="x,y"
    #[arg(short, long, global = true, value_name = "NAME=VALUE")]
    parameters: Vec<String>,
    /// What parts the pairs of --parameters (also -ps)
    #[arg(long, global = true, default_value = ",", value_name = "TEXT")]
    parameters_separator: String,
    /// What Hop takes as JVM properties, as A=1,B=2
    #[arg(short, long, global = true, value_delimiter = ',', value_name = "NAME=VALUE")]
    system_properties: Vec<String>,
    /// Gives or replaces a database connection: postgresql://user:password@host/db, mysql://... or sqlite:FILE
    #[arg(long, global = true, value_name = "NAME=URL")]
    connection: Vec<String>,
    /// Nothing, Error, Minimal, Basic, Detailed, Debug or Rowlevel [default: Basic]
    #[arg(short, long, global = true)]
    level: Option<String>,
    /// How many cores to use [default: all]
    #[arg(long, global = true, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// About how many rows are worked on at once [default: 8192]
    #[arg(long, global = true, value_name = "ROWS", value_parser = clap::value_parser!(u32).range(1..=1_000_000))]
    batch_size: Option<u32>,
    /// Beyond this much memory, as in 300M or 4G, rows go to temporary files [default: 3/4 of the machine's or container's]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
    /// The folder for temporary files [default: the system's]
    #[arg(long, global = true, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
    /// Run what can be distributed on the executors of this scheduler
    #[arg(long, global = true, value_name = "df://HOST:PORT", value_parser = parse_address)]
    cluster: Option<(String, u16)>,
    /// How much of a file each task of a cluster reads [default: 1/64 of the input, from 1 to 256 MiB]
    #[arg(long, global = true, value_name = "SIZE", value_parser = parse_size, requires = "cluster")]
    split_size: Option<usize>,
    /// Make every warning an error
    #[arg(long, global = true)]
    pub strict: bool,
    /// Read a file's columns by the names in its header instead of by position
    #[arg(long, global = true)]
    match_columns: bool,
    /// Write bad rows to this CSV file with their reasons, and go on
    #[arg(long, global = true, value_name = "FILE")]
    pub rejects: Option<String>,
    #[arg(skip)]
    pub rejects_file: Option<Arc<RejectsFile>>,
}

impl Common {
    pub fn threads(&self) -> usize {
        self.threads.map_or_else(|| Options::default().threads, Into::into)
    }

    pub fn cluster(&self) -> Option<Arc<Cluster>> {
        let split_size = self.split_size.map_or(SplitSize::Automatic, |bytes| SplitSize::Bytes(bytes as u64));
        self.cluster.as_ref().map(|scheduler| Arc::new(cluster_at(scheduler, split_size)))
    }

    /// The project for work on `file`.
    pub fn project(&self, file: Option<&str>) -> Result<Project> {
        let choice = ProjectChoice {
            project: self.project.clone(),
            environment: self.environment.clone(),
            file: file.map(str::to_owned),
            system_properties: self.system_properties.iter().map(|pair| name_and_value(pair)).collect(),
        };
        let mut project = open_project(&choice)?;
        for pair in &self.connection {
            // The text is not quoted, since it may hold a password.
            let named = pair.split_once('=').filter(|(name, url)| !name.contains("://") && !url.is_empty());
            let (name, url) = named.ok_or_else(|| Error::new("--connection needs NAME=URL"))?;
            project.metadata.replace("rdbms", Definition::metadata_for(name, url));
        }
        Ok(project)
    }

    /// `variables` are the project's, with those of any run configuration.
    pub fn workspace(
        &self,
        project: Project,
        mut variables: Variables,
        log: Log,
        stop: CancellationToken,
    ) -> Result<Workspace> {
        let level = self.level.as_deref().map(|code| variables.resolve(code)).transpose()?;
        let log = log.with_level(level.and_then(|code| Level::from_code(&code)).unwrap_or_default());
        if self.match_columns {
            variables.set(dryhop_transforms::MATCH_COLUMNS, "Y");
        }
        let pairs = self.parameters.iter().flat_map(|list| split_outside_quotes(list, &self.parameters_separator));
        pairs.map(name_and_value).for_each(|(name, value)| variables.set(&name, &value));
        let batch_size = self.batch_size.map_or(Options::default().batch_size, |rows| rows as usize);
        self.temp_dir.as_deref().map_or(Ok(()), dryhop_engine::spill::use_folder)?;
        let options = Options {
            threads: self.threads(),
            batch_size,
            strict: self.strict,
            rejects: self.rejects_file.clone(),
            cluster: self.cluster(),
            memory: Arc::new(self.memory_limit.map(Memory::limited_to).unwrap_or_default()),
        };
        Ok(Workspace { stop, ..Workspace::new(project, variables, options, &[], log)? })
    }

    /// The workspace for `file`, with the project's default run configuration.
    pub fn open(&self, file: Option<&str>, log: Log, stop: CancellationToken) -> Result<Workspace> {
        let project = self.project(file)?;
        let mut variables = project.variables.clone();
        project.metadata.apply_run_configuration("pipeline", "", &mut variables)?;
        self.workspace(project, variables, log, stop)
    }
}

fn name_and_value(pair: &str) -> (String, String) {
    let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
    let unquoted = value.strip_prefix('"').and_then(|value| value.strip_suffix('"'));
    (name.trim().to_owned(), unquoted.unwrap_or(value).to_owned())
}

fn split_outside_quotes<'a>(list: &'a str, separator: &str) -> Vec<&'a str> {
    let (mut parts, mut start) = (Vec::new(), 0);
    for (at, _) in list.match_indices(separator).filter(|_| !separator.is_empty()) {
        if list[start..at].matches('"').count().is_multiple_of(2) {
            parts.push(&list[start..at]);
            start = at + separator.len();
        }
    }
    parts.push(&list[start..]);
    parts.retain(|part| !part.is_empty());
    parts
}

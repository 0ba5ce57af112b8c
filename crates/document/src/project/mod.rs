//! Hop's configuration, projects and environments, reduced to variables and a source of metadata.

mod files;
mod folder;
mod metadata;

pub use files::RemoteFiles;
use files::{EnvironmentEntry, HopConfig, ProjectConfig, Variable, VariableFile, find_json};
use folder::Folder;
pub use metadata::Metadata;

use crate::{Error, Result, Variables, paths, suggestion};

const PROJECT_FILE: &str = "project-config.json";
const MAX_PARENTS: usize = 20;

/// What the user said about the project to run in.
#[derive(Clone, Debug, Default)]
pub struct ProjectChoice {
    /// A folder, local or not, or a name in `hop-config.json`.
    pub project: Option<String>,
    pub environment: Option<String>,
    /// The file or folder to work on. Without a `project`, the nearest local one at or above it is used.
    pub file: Option<String>,
    pub system_properties: Vec<(String, String)>,
}

#[derive(Clone, Debug, Default)]
pub struct Project {
    pub home: Option<String>,
    /// What Hop holds as JVM properties: the system's, the given ones and those of `hop-config.json`.
    pub properties: Variables,
    /// The properties, overlaid with the variables of the project and its environment.
    pub variables: Variables,
    pub metadata: Metadata,
    pub warnings: Vec<Error>,
}

impl Project {
    pub fn open(choice: &ProjectChoice, remote: &dyn RemoteFiles) -> Result<Self> {
        let mut properties = Variables::of_system();
        let config_folder = paths::normalize(&std::env::var("HOP_CONFIG_FOLDER").unwrap_or_else(|_| "config".into()));
        properties.set("HOP_CONFIG_FOLDER", &config_folder);
        choice.system_properties.iter().for_each(|(name, value)| properties.set(name, value));
        let config: HopConfig = find_json(&format!("{config_folder}/hop-config.json"), remote)?.unwrap_or_default();
        set_all(&mut properties, &config.variables);

        let mut project = Self { variables: properties.clone(), properties, ..Self::default() };
        match project.choose(choice, &config, remote)? {
            Some((place, environment)) => {
                project.load(&place, environment, &config, remote, 0)?;
                project.home = Some(place.home);
            }
            None => project.metadata.add_folder(Folder::open(&format!("{config_folder}/metadata"), remote)?),
        }
        Ok(project)
    }

    fn choose<'c>(
        &self,
        choice: &ProjectChoice,
        config: &'c HopConfig,
        remote: &dyn RemoteFiles,
    ) -> Result<Option<(Place, Option<&'c EnvironmentEntry>)>> {
        let projects = &config.projects_config;
        let environments = &projects.lifecycle_environments;
        let environment = |name: &str| environments.iter().find(|entry| entry.name.eq_ignore_ascii_case(name));
        if let Some(name) = &choice.environment {
            let entry = environment(name).ok_or_else(|| {
                unknown("environment", name, environments.iter().map(|entry| entry.name.as_str()).collect())
            })?;
            return Ok(Some((self.named(&entry.project_name, config)?, Some(entry))));
        }
        if let Some(given) = &choice.project {
            let place = match (self.named(given, config), paths::local_path(given)) {
                (Err(_), Some(folder)) if folder.is_dir() => self.at(given, config),
                (Err(_), None) if remote.is_folder(given)? => self.at(given, config),
                (Err(_), None) => return Err(Error::new("there is no such folder").in_file(given)),
                (named, _) => named?,
            };
            return Ok(Some((place, None)));
        }
        let file = choice.file.as_deref().and_then(paths::local_path);
        let nearest =
            file.and_then(|file| Some(file.ancestors().find(|up| up.join(PROJECT_FILE).is_file())?.to_owned()));
        let usual = projects.default_environment.as_deref().and_then(environment);
        let default_name = usual.map(|entry| &entry.project_name).or(projects.default_project.as_ref());
        let place = match nearest {
            Some(folder) => Some(self.at(&folder.to_string_lossy(), config)),
            None => default_name.and_then(|name| self.named(name, config).ok()),
        };
        Ok(place.map(|place| {
            let environment = usual.filter(|entry| entry.project_name.eq_ignore_ascii_case(&place.name));
            (place, environment)
        }))
    }

    fn named(&self, name: &str, config: &HopConfig) -> Result<Place> {
        let entries = &config.projects_config.project_configurations;
        let entry = entries.iter().find(|entry| entry.project_name.eq_ignore_ascii_case(name)).ok_or_else(|| {
            unknown("project", name, entries.iter().map(|entry| entry.project_name.as_str()).collect())
        })?;
        let home = paths::normalize(&self.properties.resolve(&entry.project_home)?);
        let file = self.properties.resolve(entry.config_filename.as_deref().unwrap_or(PROJECT_FILE))?;
        Ok(Place { name: entry.project_name.clone(), file: paths::resolve_against(&home, &file), home })
    }

    /// The project in that folder, under its registered name if it has one.
    fn at(&self, folder: &str, config: &HopConfig) -> Place {
        let home = paths::normalize(folder);
        let entries = config.projects_config.project_configurations.iter();
        let mut registered = entries.filter_map(|entry| self.named(&entry.project_name, config).ok());
        registered.find(|place| place.home == home).unwrap_or_else(|| Place {
            name: paths::file_name(&home).to_owned(),
            file: paths::resolve_against(&home, PROJECT_FILE),
            home,
        })
    }

    fn load(
        &mut self,
        place: &Place,
        environment: Option<&EnvironmentEntry>,
        config: &HopConfig,
        remote: &dyn RemoteFiles,
        depth: usize,
    ) -> Result<()> {
        let settings: ProjectConfig = find_json(&place.file, remote)?.unwrap_or_default();
        let in_file = |error: Error| error.in_file(&place.file);
        if let Some(parent) = settings.parent_project_name.as_deref().filter(|name| !name.is_empty()) {
            if depth >= MAX_PARENTS {
                return Err(in_file(Error::new("the project is its own parent")));
            }
            match self.named(parent, config) {
                Ok(parent) if parent.home == place.home => {}
                Ok(parent) => {
                    self.load(&parent, None, config, remote, depth + 1)?;
                    self.variables.set("PARENT_PROJECT_HOME", &parent.home);
                    self.variables.set("PARENT_PROJECT_NAME", &parent.name);
                }
                // Hop's editor names this parent in every new project.
                Err(_) if parent == "default" => {}
                Err(error) => self.warnings.push(in_file(error)),
            }
        }
        self.variables.set("HOP_PROJECT_NAME", &place.name);
        self.variables.set("PROJECT_HOME", &place.home);
        if let Some(environment) = environment {
            self.load_environment(environment, remote)?;
        }
        let folders = [
            ("HOP_METADATA_FOLDER", settings.metadata_base_folder, "${PROJECT_HOME}/metadata"),
            ("HOP_UNIT_TESTS_FOLDER", settings.unit_tests_base_path, "${PROJECT_HOME}"),
            ("HOP_DATASETS_FOLDER", settings.data_sets_csv_folder, "${PROJECT_HOME}/datasets"),
        ];
        for (name, folder, usual) in folders {
            let folder =
                self.variables.resolve(folder.as_deref().filter(|folder| !folder.is_empty()).unwrap_or(usual))?;
            self.variables.set(name, &folder);
        }
        self.metadata.add_folder(Folder::open(self.variables.get("HOP_METADATA_FOLDER").unwrap_or_default(), remote)?);
        set_all(&mut self.variables, &settings.config.variables);
        Ok(())
    }

    fn load_environment(&mut self, environment: &EnvironmentEntry, remote: &dyn RemoteFiles) -> Result<()> {
        self.variables.set("HOP_ENVIRONMENT_NAME", &environment.name);
        for name in &environment.configuration_files {
            let file = paths::normalize(&self.variables.resolve(name)?);
            if let Some(VariableFile { variables }) = find_json(&file, remote)? {
                set_all(&mut self.variables, &variables);
            } else {
                let missing = Error::new(format!("this file of the environment '{}' is missing", environment.name));
                self.warnings.push(missing.in_file(&file));
            }
        }
        Ok(())
    }
}

struct Place {
    name: String,
    home: String,
    file: String,
}

fn unknown(kind: &str, name: &str, known: Vec<&str>) -> Error {
    Error::new(format!("there is no {kind} '{name}'{}", suggestion(name, known)))
        .with_note("names are looked up in hop-config.json, in the folder that HOP_CONFIG_FOLDER names")
}

fn set_all(variables: &mut Variables, list: &[Variable]) {
    for Variable { name, value } in list {
        if let (Some(name), Some(value)) = (name, value) {
            variables.set(name, value);
        }
    }
}

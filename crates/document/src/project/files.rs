//! The parts of Hop's JSON configuration files that matter to a run.

use std::path::Path;

use serde::Deserialize;
use serde::de::DeserializeOwned;

use crate::{Error, Result, decode_text, paths};

/// The way to a project's files where they are not local.
pub trait RemoteFiles {
    /// `None` if there is no such file.
    fn read(&self, location: &str) -> Result<Option<Vec<u8>>>;
    /// The location and content of each JSON file, at any depth.
    fn read_json_below(&self, folder: &str) -> Result<Vec<(String, Vec<u8>)>>;
    fn is_folder(&self, location: &str) -> Result<bool>;
}

/// `None` if there is no such file.
pub fn find_json<T: DeserializeOwned>(location: &str, remote: &dyn RemoteFiles) -> Result<Option<T>> {
    match paths::local_path(location) {
        Some(file) => file.is_file().then(|| read_json(&file)).transpose(),
        None => remote.read(location)?.map(|bytes| parse_json(&bytes, location)).transpose(),
    }
}

pub fn read_json<T: DeserializeOwned>(file: &Path) -> Result<T> {
    let location = file.to_string_lossy();
    parse_json(&std::fs::read(file).map_err(|cause| Error::new(cause).in_file(&location))?, &location)
}

pub fn parse_json<T: DeserializeOwned>(bytes: &[u8], location: &str) -> Result<T> {
    let parse = || {
        serde_json::from_str(&decode_text(bytes)?).map_err(|cause| {
            // A type error quotes the value, which may be a password.
            let what = if cause.is_data() { "a value has the wrong type".to_owned() } else { cause.to_string() };
            Error::new(format!("the JSON is not valid: {what}")).at_line(cause.line() as u64)
        })
    };
    parse().map_err(|error: Error| error.in_file(location))
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct HopConfig {
    pub variables: Vec<Variable>,
    pub projects_config: ProjectsConfig,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ProjectsConfig {
    pub default_project: Option<String>,
    pub default_environment: Option<String>,
    pub project_configurations: Vec<ProjectEntry>,
    pub lifecycle_environments: Vec<EnvironmentEntry>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ProjectEntry {
    pub project_name: String,
    pub project_home: String,
    pub config_filename: Option<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct EnvironmentEntry {
    pub name: String,
    pub project_name: String,
    pub configuration_files: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct ProjectConfig {
    pub metadata_base_folder: Option<String>,
    pub unit_tests_base_path: Option<String>,
    pub data_sets_csv_folder: Option<String>,
    pub parent_project_name: Option<String>,
    pub config: VariableFile,
}

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct VariableFile {
    pub variables: Vec<Variable>,
}

#[derive(Deserialize)]
pub struct Variable {
    pub name: Option<String>,
    pub value: Option<String>,
}

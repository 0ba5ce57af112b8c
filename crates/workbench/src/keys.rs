//! The keys that a template can be injected by.

use dryhop_document::{Element, Pipeline, paths, same_name};
use dryhop_inject::{Catalogue, Kind, Setting, find_key, modernize};
use dryhop_transforms::injection::{Mapping, read_mappings};
use serde::Serialize;

use crate::injection::VERSION;
use crate::{Result, Workspace};

#[derive(Serialize)]
pub struct TemplateKeys {
    pub template: String,
    /// The Metadata Injection transform that names the template, if the keys were asked of its pipeline.
    pub injected_by: Option<String>,
    pub transforms: Vec<TransformKeys>,
}

#[derive(Serialize)]
pub struct TransformKeys {
    pub name: String,
    #[serde(rename = "type")]
    pub type_id: String,
    pub keys: Vec<Key>,
}

#[derive(Serialize)]
pub struct Key {
    pub key: &'static str,
    /// The list that it is a column of.
    pub group: Option<&'static str>,
    pub kind: &'static str,
    pub allowed: Vec<&'static str>,
    pub description: String,
    /// One for each entry of a list.
    pub current: Vec<String>,
    pub source: Option<Source>,
}

#[derive(Serialize)]
#[serde(untagged)]
pub enum Source {
    Field { transform: String, field: String },
    Constant { constant: String },
}

/// The keys of each template that the pipeline injects into, with what is mapped to them, and then its own.
pub async fn of_pipeline(pipeline: &Pipeline, workspace: &Workspace) -> Result<Vec<TemplateKeys>> {
    let variables = workspace.job(pipeline.clone().into())?.variables;
    let mut all = Vec::new();
    for injector in pipeline
        .transforms()
        .filter(|transform| transform.value("type") == "MetaInject" && !transform.value("filename").is_empty())
    {
        let place = |error| injector.claim(&pipeline.location, error);
        let (location, mappings) = read_mappings(pipeline, injector, &variables).map_err(place)?;
        match workspace.session.load(&location).await {
            Ok(template) => all.push(of_template(&template, Some(injector.value("name")), &mappings)),
            Err(error) => workspace.warn(place(error))?,
        }
    }
    all.push(of_template(pipeline, None, &[]));
    Ok(all)
}

fn of_template(template: &Pipeline, injected_by: Option<&str>, mappings: &[Mapping]) -> TemplateKeys {
    let transform = |element: &Element| {
        let (name, catalogue) = (element.value("name"), Catalogue::transform(element.value("type")));
        let mut modern = element.clone();
        modernize(&mut modern, catalogue);
        let key = |setting: &'static Setting| {
            let addresses = |mapping: &&Mapping| {
                find_key(template, name, &mapping.key)
                    .is_ok_and(|found| found.iter().any(|found| found.path == setting.path))
            };
            let mapping = mappings.iter().filter(|mapping| same_name(&mapping.target_transform, name)).rfind(addresses);
            Key {
                current: setting.values_in(&modern),
                source: mapping.map(|mapping| source(mapping, setting)),
                ..Key::of(setting)
            }
        };
        TransformKeys {
            name: name.to_owned(),
            type_id: element.value("type").to_owned(),
            keys: catalogue.keys().map(key).collect(),
        }
    };
    TemplateKeys {
        template: paths::display(&template.location),
        injected_by: injected_by.map(str::to_owned),
        transforms: template.transforms().map(transform).collect(),
    }
}

impl Key {
    /// Without a value or a source.
    pub fn of(setting: &'static Setting) -> Self {
        Self {
            key: setting.key,
            group: Some(setting.group).filter(|group| !group.is_empty()),
            kind: setting.kind.name(),
            allowed: if setting.kind == Kind::Boolean {
                vec!["Y", "N"]
            } else {
                setting.codes.iter().map(|(_, code)| *code).collect()
            },
            description: setting.description(),
            current: Vec::new(),
            source: None,
        }
    }
}

fn source(mapping: &Mapping, setting: &Setting) -> Source {
    match (mapping.source_transform.as_str(), setting.kind) {
        ("", Kind::Password) => Source::Constant { constant: "********".to_owned() },
        ("", _) => Source::Constant { constant: mapping.source_field.clone() },
        (transform, _) => Source::Field { transform: transform.to_owned(), field: mapping.source_field.clone() },
    }
}

/// Text as a YAML value that reads back as it is.
pub fn yaml_text(text: &str) -> String {
    let is_word = text.starts_with(|c: char| c.is_ascii_alphabetic())
        && text.chars().all(|c| c.is_ascii_alphanumeric() || "_-".contains(c));
    if is_word && text != "null" { text.to_owned() } else { serde_json::Value::from(text).to_string() }
}

/// An injection file in which every key is commented out, with its present value.
pub fn skeleton(keys: &TemplateKeys) -> String {
    let mut yaml = format!("version: {VERSION}\ninject:\n");
    for transform in keys.transforms.iter().filter(|transform| !transform.keys.is_empty()) {
        yaml += &format!("  {}:\n", yaml_text(&transform.name));
        let line = |lead: &str, key: &Key, row: usize| {
            let value =
                key.current.get(row).filter(|value| !value.is_empty() && !matches!(key.kind, "password" | "condition"));
            let setting =
                format!("    # {lead}{}: {}", key.key, value.map_or_else(|| "~".to_owned(), |value| yaml_text(value)));
            let choices = if key.kind == "choice" && key.allowed.len() <= 16 {
                format!(" ({})", key.allowed.join(", "))
            } else {
                String::new()
            };
            if row == 0 { format!("{setting:<44} # {}{choices}\n", key.description) } else { setting + "\n" }
        };
        yaml.extend(transform.keys.iter().filter(|key| key.group.is_none()).map(|key| line("", key, 0)));
        let groups: indexmap::IndexSet<_> = transform.keys.iter().filter_map(|key| key.group).collect();
        for group in groups {
            let members: Vec<_> = transform.keys.iter().filter(|key| key.group == Some(group)).collect();
            yaml += &format!("    # {group}:\n");
            for row in 0..members[0].current.len().max(1) {
                yaml.extend(
                    members.iter().enumerate().map(|(at, key)| line(if at == 0 { "  - " } else { "    " }, key, row)),
                );
            }
        }
    }
    yaml
}

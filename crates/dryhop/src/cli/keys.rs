//! `dryhop keys`.

use clap::Args;
use dryhop_document::{Error, Result};
use dryhop_workbench::explain::shown_values;
use dryhop_workbench::keys::{Key, Source, TemplateKeys, of_pipeline, skeleton};
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// A template, or a pipeline that injects into templates
    template: String,
    /// Only this transform's keys
    transform: Option<String>,
    /// Print JSON
    #[arg(long)]
    json: bool,
    /// Print an injection file to fill in
    #[arg(long, conflicts_with = "json")]
    skeleton: bool,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(Some(&arguments.template), console::log_to_stderr(), stop)?;
    let pipeline = workspace.load(&arguments.template).await?;
    let mut templates = of_pipeline(&pipeline, &workspace).await?;
    if let Some(name) = &arguments.transform {
        templates.iter_mut().for_each(|template| {
            template.transforms.retain(|transform| dryhop_document::same_name(&transform.name, name))
        });
        templates.retain(|template| !template.transforms.is_empty());
        if templates.is_empty() {
            pipeline.transform(name)?;
        }
    }
    console::print(&if arguments.json {
        serde_json::to_string_pretty(&serde_json::json!({ "version": 1, "templates": templates }))
            .map_err(Error::new)?
            + "\n"
    } else if arguments.skeleton {
        templates.last().map(skeleton).unwrap_or_default()
    } else {
        templates.iter().map(describe).collect::<Vec<_>>().join("\n")
    });
    Ok(Exit::Success)
}

fn describe(template: &TemplateKeys) -> String {
    let owner = template.injected_by.as_ref().map(|owner| format!(", the template of '{owner}'")).unwrap_or_default();
    let mut text = format!("{}{owner}\n", template.template);
    for transform in &template.transforms {
        text += &format!("\n{} ({})\n", transform.name, transform.type_id);
        let full_name =
            |key: &Key| key.group.map_or_else(|| key.key.to_owned(), |group| format!("{group}.{}", key.key));
        let width = transform.keys.iter().map(|key| full_name(key).len()).max().unwrap_or(0);
        for key in &transform.keys {
            text += &format!("  {:<width$}  {:<9}  {}\n", full_name(key), key.kind, key.description);
            text.extend(details(key).iter().map(|detail| format!("  {:<width$}  {:<9}    {detail}\n", "", "")));
        }
    }
    text
}

fn details(key: &Key) -> Vec<String> {
    let allowed = (key.kind == "choice").then(|| format!("one of: {}", key.allowed.join(", ")));
    let current = key
        .current
        .iter()
        .any(|value| !value.is_empty())
        .then(|| format!("now: {}", shown_values(&key.current, key.group.is_some())));
    let source = key.source.as_ref().map(|source| match source {
        Source::Field { transform, field } => format!("from: the field '{field}' of '{transform}'"),
        Source::Constant { constant } => format!("from: the constant {constant:?}"),
    });
    [allowed, current, source].into_iter().flatten().collect()
}

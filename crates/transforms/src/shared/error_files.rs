//! The small files in which a reader that ignores errors lists its bad lines and its missing files.

use dryhop_document::paths;
use dryhop_engine::storage::WriteOptions;
use indexmap::IndexMap;

use crate::prelude::*;

/// Embed it with `#[serde(rename = "/")]`.
#[derive(Clone, Default, Deserialize)]
pub struct ErrorFiles {
    #[serde(rename = "error_line_files_destination_directory")]
    missing_folder: String,
    #[serde(rename = "error_line_files_extension")]
    missing_extension: String,
    #[serde(rename = "line_number_files_destination_directory")]
    lines_folder: String,
    #[serde(rename = "line_number_files_extension")]
    lines_extension: String,
    /// By location.
    #[serde(skip)]
    texts: IndexMap<String, String>,
}

impl ErrorFiles {
    pub fn lists_lines(&self) -> bool {
        !self.lines_folder.is_empty()
    }

    /// `about` is the input's location, and for a workbook `_` and the sheet's name after it.
    pub fn add_line(&mut self, context: &Context, about: &str, line: u64) -> Result<()> {
        if let Some(location) = location(context, &self.lines_folder, about, &self.lines_extension)? {
            self.texts.entry(location).or_default().push_str(&format!("{line}\n"));
        }
        Ok(())
    }

    pub fn add_missing(&mut self, context: &Context, missing: &Error) -> Result<()> {
        let about = missing.file.as_deref().unwrap_or_default();
        let location = location(context, &self.missing_folder, about, &self.missing_extension)?;
        self.texts.extend(location.map(|location| (location, format!("{}\n", missing.message))));
        Ok(())
    }

    pub async fn write(self, context: &Context) -> Result<()> {
        for (location, text) in self.texts.into_iter().filter(|_| context.run.has_effects()) {
            let mut file = context.create_file(&location, WriteOptions { append: false, create_parents: true }).await?;
            file.write(text.into()).await?;
            file.finish().await?;
            context.run.add_result_file(&location);
        }
        Ok(())
    }
}

fn location(context: &Context, folder: &str, about: &str, extension: &str) -> Result<Option<String>> {
    let folder = context.resolve(folder)?;
    let stamp = chrono::DateTime::<chrono::Local>::from(context.run.started).format("%d%m%Y-%H%M%S");
    let dot = if extension.is_empty() { "" } else { "." };
    Ok((!folder.is_empty()).then(|| format!("{folder}/{}.{stamp}{dot}{extension}", paths::file_name(about))))
}

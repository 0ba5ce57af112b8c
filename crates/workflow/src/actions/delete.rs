//! Delete File, Delete Files and Delete Folders.

use super::prelude::*;
use super::selection::{Selection, Tally, Wildcard, entries};

#[derive(Deserialize)]
pub struct DeleteFile {
    filename: String,
    fail_if_file_not_exists: bool,
}

impl Action for DeleteFile {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let location = step.location(&self.filename)?;
        if step.storage().stat(&location).await?.is_some() {
            step.storage().delete(&location).await?;
        } else if self.fail_if_file_not_exists {
            step.write(Level::Error, &format!("{} does not exist", paths::display(&location)));
            return Ok(false);
        }
        Ok(true)
    }
}

#[derive(Deserialize)]
pub struct DeleteFiles {
    arg_from_previous: bool,
    include_subfolders: bool,
    #[serde(rename = "fields/field")]
    list: Vec<Selection>,
}

impl Action for DeleteFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let own = self.list.iter().map(|entry| [&entry.name, &entry.filemask]);
        for [location, wildcard] in entries(step, result, self.arg_from_previous, own)? {
            if !location.trim().is_empty()
                && let Err(error) = self.delete(step, &location, &wildcard).await
            {
                step.report(&error, result);
            }
        }
        Ok(result.errors == 0)
    }
}

impl DeleteFiles {
    async fn delete(&self, step: &Step, location: &str, wildcard: &str) -> Result<()> {
        let files = match step.storage().stat(location).await? {
            Some(info) if info.is_folder => {
                Wildcard::new(wildcard)?.files(step, location, self.include_subfolders).await?
            }
            file => Vec::from_iter(file),
        };
        for file in files.iter().take_while(|_| !step.is_stopped()) {
            step.storage().delete(&file.location).await?;
        }
        Ok(())
    }
}

#[derive(Deserialize)]
pub struct DeleteFolders {
    arg_from_previous: bool,
    #[serde(rename = "fields/field")]
    list: Vec<Selection>,
    limit_folders: String,
    success_condition: String,
}

impl Action for DeleteFolders {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let mut tally = Tally::new(step, &self.success_condition, &self.limit_folders)?;
        let folders = entries(step, result, self.arg_from_previous, self.list.iter().map(|entry| [&entry.name]))?;
        for [folder] in folders.into_iter().filter(|[folder]| !folder.trim().is_empty()) {
            if tally.is_lost(result.errors) || step.is_stopped() {
                return Ok(false);
            }
            match delete_folder(step, &folder).await {
                Ok(()) => tally.done += 1,
                Err(error) => step.report(&error, result),
            }
        }
        result.lines.deleted = tally.done;
        Ok(tally.is_met(result.errors))
    }
}

async fn delete_folder(step: &Step, folder: &str) -> Result<()> {
    match step.storage().stat(folder).await? {
        Some(info) if !info.is_folder => Err(Error::new("this is a file, not a folder").in_file(folder)),
        // What `${EMPTY}/` comes to.
        Some(info) if info.location == "/" => Err(Error::new("it will not delete the root folder")),
        Some(_) => step.storage().delete_folder(folder).await,
        None => Ok(()),
    }
}

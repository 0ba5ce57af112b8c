use super::prelude::*;
use super::selection::Transfers;

#[derive(Deserialize)]
pub struct CopyFiles {
    #[serde(rename = "")]
    transfers: Transfers,
    copy_empty_folders: bool,
    overwrite_files: bool,
    remove_source_files: bool,
}

impl Action for CopyFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        for entry in self.transfers.entries(step, result)? {
            if let Err(error) = self.copy(step, &entry, result).await {
                step.report(&error, result);
            }
        }
        Ok(result.errors == 0 && !step.is_stopped())
    }
}

impl CopyFiles {
    async fn copy(&self, step: &Step, entry: &[String; 3], result: &mut RunResult) -> Result<()> {
        let storage = step.storage();
        for (source, target) in self.transfers.expand(step, entry, self.copy_empty_folders, false).await? {
            if step.is_stopped() {
                break;
            } else if source.is_folder {
                storage.create_folder(&target).await?;
            } else if self.overwrite_files || storage.stat(&target).await?.is_none() {
                match self.remove_source_files {
                    true => storage.rename(&source.location, &target).await?,
                    false => storage.copy(&source.location, &target).await?,
                }
                if self.transfers.add_result_filesname {
                    step.add_file(&target, result);
                }
            }
        }
        Ok(())
    }
}

//! The actions that only look at files.

use dryhop_engine::storage::FileInfo;

use super::prelude::*;
use super::selection::Wildcard;

async fn require(step: &Step, setting: &str) -> Result<FileInfo> {
    let location = step.location(setting)?;
    step.storage()
        .stat(&location)
        .await?
        .ok_or_else(|| Error::new("there is no such file or folder").in_file(&location))
}

#[derive(Deserialize)]
pub struct FileExists {
    filename: String,
}

impl Action for FileExists {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        Ok(step.storage().stat(&step.location(&self.filename)?).await?.is_some())
    }
}

#[derive(Deserialize)]
pub struct FilesExist {
    #[serde(rename = "fields/field")]
    list: Vec<Wanted>,
}

#[derive(Deserialize)]
struct Wanted {
    name: String,
    filemask: String,
    exclude_filemask: String,
    include_subfolders: bool,
}

impl Action for FilesExist {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        for wanted in &self.list {
            let Some(info) = step.storage().stat(&step.location(&wanted.name)?).await? else { return Ok(false) };
            let taken = Wildcard::new(&step.resolve(&wanted.filemask)?)?;
            let excluded = Wildcard::new(&step.resolve(&wanted.exclude_filemask)?)?;
            if info.is_folder && !(taken.is_empty() && excluded.is_empty()) {
                let mut found = false;
                for file in taken.files(step, &info.location, wanted.include_subfolders).await? {
                    found |= excluded.is_empty() || !excluded.takes(&file.location)?;
                }
                if !found {
                    return Ok(false);
                }
            }
        }
        Ok(true)
    }
}

#[derive(Deserialize)]
pub struct FolderIsEmpty {
    foldername: String,
    include_subfolders: bool,
    specify_wildcard: bool,
    wildcard: String,
}

impl Action for FolderIsEmpty {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let folder = require(step, &self.foldername).await?;
        if !folder.is_folder {
            return Err(Error::new("this is a file, not a folder").in_file(&folder.location));
        }
        let wildcard = Wildcard::new(&step.resolve(if self.specify_wildcard { &self.wildcard } else { "" })?)?;
        Ok(wildcard.files(step, &folder.location, self.include_subfolders).await?.is_empty())
    }
}

#[derive(Deserialize)]
pub struct CompareFiles {
    filename1: String,
    filename2: String,
    add_filename_result: bool,
}

impl Action for CompareFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let files = [require(step, &self.filename1).await?.location, require(step, &self.filename2).await?.location];
        files.iter().filter(|_| self.add_filename_result).for_each(|file| step.add_file(file, result));
        step.storage().have_same_content(&files[0], &files[1]).await
    }
}

#[derive(Deserialize)]
pub struct CompareFolders {
    filename1: String,
    filename2: String,
    include_subfolders: bool,
    compare_filecontent: bool,
    compare_filesize: bool,
    compareonly: String,
    wildcard: String,
}

impl Action for CompareFolders {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let (left, right) = (require(step, &self.filename1).await?, require(step, &self.filename2).await?);
        if !left.is_folder || !right.is_folder {
            return Ok(left.is_folder == right.is_folder
                && step.storage().have_same_content(&left.location, &right.location).await?);
        }
        let (ours, theirs) = (self.entries(step, &left).await?, self.entries(step, &right).await?);
        if ours.len() != theirs.len() {
            return Ok(false);
        }
        for (one, other) in ours.iter().zip(&theirs) {
            let is_same = one.location[left.location.len()..] == other.location[right.location.len()..]
                && one.is_folder == other.is_folder
                && (one.is_folder || !self.compare_filesize || one.size == other.size)
                && (one.is_folder
                    || !self.compare_filecontent
                    || step.storage().have_same_content(&one.location, &other.location).await?);
            if !is_same {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

impl CompareFolders {
    async fn entries(&self, step: &Step, folder: &FileInfo) -> Result<Vec<FileInfo>> {
        let wildcard =
            Wildcard::new(&step.resolve(if self.compareonly == "specify" { &self.wildcard } else { "" })?)?;
        let mut entries = Vec::new();
        for entry in step.storage().list(&folder.location, self.include_subfolders).await? {
            if self.compareonly != if entry.is_folder { "only_files" } else { "only_folders" }
                && wildcard.takes(&entry.location)?
            {
                entries.push(entry);
            }
        }
        Ok(entries)
    }
}

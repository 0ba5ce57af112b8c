//! The actions that create, write and wait for files, and that edit the result's list of them.

use std::time::Instant;

use dryhop_engine::storage::WriteOptions;
use dryhop_text::TextEncoding;

use super::prelude::*;
use super::selection::{Selection, Wildcard, entries};

fn refuse_existing(step: &Step, location: &str) -> Result<bool> {
    step.write(Level::Error, &format!("{} exists already", paths::display(location)));
    Ok(false)
}

#[derive(Deserialize)]
pub struct CreateFile {
    filename: String,
    fail_if_file_exists: bool,
    add_filename_result: bool,
}

impl Action for CreateFile {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let location = step.location(&self.filename)?;
        let exists = step.storage().stat(&location).await?.is_some();
        if !exists {
            step.storage()
                .write(&location, Default::default(), WriteOptions { append: false, create_parents: true })
                .await?;
        }
        if self.add_filename_result {
            step.add_file(&location, result);
        }
        if exists && self.fail_if_file_exists { refuse_existing(step, &location) } else { Ok(true) }
    }
}

#[derive(Deserialize)]
pub struct CreateFolder {
    foldername: String,
    #[serde(rename = "fail_of_folder_exists")]
    fail_if_exists: bool,
}

impl Action for CreateFolder {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let location = step.location(&self.foldername)?;
        match step.storage().stat(&location).await? {
            Some(_) if self.fail_if_exists => refuse_existing(step, &location),
            Some(_) => Ok(true),
            None => step.storage().create_folder(&location).await.map(|()| true),
        }
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct WriteToFile {
    filename: String,
    create_parent_folder: bool,
    append_file: bool,
    content: String,
    encoding: String,
}

impl Action for WriteToFile {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let (encoding, content) = (TextEncoding::named(&step.resolve(&self.encoding)?)?, step.resolve(&self.content)?);
        let bytes = match encoding.encode(content.as_bytes()) {
            (_, Some(lost)) => return Err(Error::new(format!("{} has no '{lost}'", encoding.name()))),
            (bytes, None) => [encoding.mark(), &bytes].concat(),
        };
        let options = WriteOptions { append: self.append_file, create_parents: self.create_parent_folder };
        step.storage().write(&step.location(&self.filename)?, bytes.into(), options).await.map(|()| true)
    }
}

#[derive(Deserialize)]
pub struct WaitForFile {
    filename: String,
    maximum_timeout: String,
    check_cycle_time: String,
    success_on_timeout: bool,
    file_size_check: bool,
    add_filename_result: bool,
}

impl Action for WaitForFile {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let location = step.location(&self.filename)?;
        let seconds = |text| step.integer(text, 0).map(|count| (count > 0).then(|| Duration::from_secs(count as u64)));
        let timeout = seconds(&self.maximum_timeout)?.unwrap_or(Duration::MAX);
        let cycle = seconds(&self.check_cycle_time)?.unwrap_or(Duration::from_secs(60));
        let (started, mut last_size) = (Instant::now(), None);
        loop {
            let wait = match step.storage().stat(&location).await? {
                Some(info) if self.file_size_check && last_size.replace(info.size) != Some(info.size) => cycle,
                Some(info) => {
                    if self.add_filename_result && !info.is_folder {
                        step.add_file(&location, result);
                    }
                    return Ok(true);
                }
                None if started.elapsed() >= timeout => return Ok(self.success_on_timeout),
                None => cycle.min(timeout.saturating_sub(started.elapsed())),
            };
            if !step.sleep(wait).await {
                return Ok(false);
            }
        }
    }
}

#[derive(Deserialize)]
pub struct AddResultFiles {
    arg_from_previous: bool,
    delete_all_before: bool,
    include_subfolders: bool,
    #[serde(rename = "fields/field")]
    list: Vec<Selection>,
}

impl Action for AddResultFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        if self.delete_all_before {
            result.files.clear();
        }
        let own = self.list.iter().map(|entry| [&entry.name, &entry.filemask]);
        for [location, wildcard] in entries(step, result, self.arg_from_previous, own)? {
            match step.storage().stat(&location).await? {
                Some(info) if info.is_folder => {
                    let files = Wildcard::new(&wildcard)?.files(step, &location, self.include_subfolders).await?;
                    files.iter().for_each(|file| step.add_file(&file.location, result));
                }
                Some(_) => step.add_file(&location, result),
                None => step.report(&Error::new("there is no such file or folder").in_file(&location), result),
            }
        }
        Ok(result.errors == 0)
    }
}

#[derive(Deserialize)]
pub struct DeleteResultFiles {
    specify_wildcard: bool,
    wildcard: String,
    wildcardexclude: String,
}

impl Action for DeleteResultFiles {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let wildcard =
            |pattern: &str| Wildcard::new(&step.resolve(if self.specify_wildcard { pattern } else { "" })?);
        let (removed, spared) = (wildcard(&self.wildcard)?, wildcard(&self.wildcardexclude)?);
        for (location, file) in std::mem::take(&mut result.files) {
            if !removed.takes(&location)? || (!spared.is_empty() && spared.takes(&location)?) {
                result.files.insert(location, file);
            }
        }
        Ok(true)
    }
}

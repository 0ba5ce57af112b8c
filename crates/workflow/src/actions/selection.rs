//! What the file actions share: their lists, wildcards and tallies.

use dryhop_engine::storage::FileInfo;
use dryhop_transforms::flow::exchange::first_text;
use dryhop_values::JavaRegex;

use super::prelude::*;

/// A regular expression on a whole file name. An empty one takes every name.
pub struct Wildcard(Option<JavaRegex>);

impl Wildcard {
    pub fn new(pattern: &str) -> Result<Self> {
        Ok(Self((!pattern.is_empty()).then(|| JavaRegex::whole(pattern)).transpose()?))
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }

    pub fn takes(&self, location: &str) -> Result<bool> {
        Ok(self.0.as_ref().map_or(Ok(true), |regex| regex.is_match(paths::file_name(location)))?)
    }

    /// The files in a folder that it takes.
    pub async fn files(&self, step: &Step, folder: &str, recursive: bool) -> Result<Vec<FileInfo>> {
        let mut files = Vec::new();
        for entry in step.storage().list(folder, recursive).await? {
            if !entry.is_folder && self.takes(&entry.location)? {
                files.push(entry);
            }
        }
        Ok(files)
    }
}

/// An action's own list, or else the first fields of each result row, with variables resolved.
pub fn entries<'a, const N: usize>(
    step: &Step,
    result: &RunResult,
    from_rows: bool,
    own: impl Iterator<Item = [&'a String; N]>,
) -> Result<Vec<[String; N]>> {
    let entry = |text: &dyn Fn(usize) -> Result<String>| {
        let mut texts = std::array::from_fn(|_| String::new());
        for (at, slot) in texts.iter_mut().enumerate() {
            *slot = step.resolve(&text(at)?)?;
        }
        Ok(texts)
    };
    match from_rows {
        true => result.single_rows().map(|row| entry(&|at| first_text(&row, at))).collect(),
        false => own.map(|texts| entry(&|at| Ok(texts[at].clone()))).collect(),
    }
}

/// A file or folder, and a wildcard for the files in a folder.
#[derive(Deserialize)]
pub struct Selection {
    pub name: String,
    pub filemask: String,
}

#[derive(Deserialize)]
pub struct Transfer {
    source_filefolder: String,
    destination_filefolder: String,
    wildcard: String,
}

/// The list of Copy Files and Move Files. Embed it with `#[serde(rename = "")]`.
#[derive(Deserialize)]
pub struct Transfers {
    #[serde(rename = "fields/field")]
    list: Vec<Transfer>,
    arg_from_previous: bool,
    include_subfolders: bool,
    destination_is_a_file: bool,
    create_destination_folder: bool,
    pub add_result_filesname: bool,
}

impl Transfers {
    /// The source, destination and wildcard of each entry that has both ends.
    pub fn entries(&self, step: &Step, result: &RunResult) -> Result<Vec<[String; 3]>> {
        let own =
            self.list.iter().map(|entry| [&entry.source_filefolder, &entry.destination_filefolder, &entry.wildcard]);
        let mut entries = entries(step, result, self.arg_from_previous, own)?;
        // Early releases saved a marker such as `EMPTY_SOURCE_URL-0-` before each name.
        for name in entries
            .iter_mut()
            .flatten()
            .filter(|name| name.starts_with("EMPTY_SOURCE_URL-") || name.starts_with("EMPTY_DEST_URL-"))
        {
            *name = name.splitn(3, '-').nth(2).unwrap_or_default().to_owned();
        }
        entries.retain(|[source, destination, _]| !source.is_empty() && !destination.is_empty());
        Ok(entries)
    }

    /// Each file of an entry, and with `folders` each folder, beside the place where it goes.
    pub async fn expand(
        &self,
        step: &Step,
        entry: &[String; 3],
        folders: bool,
        flat: bool,
    ) -> Result<Vec<(FileInfo, String)>> {
        let ([source, destination, wildcard], storage) = (entry, step.storage());
        let source =
            storage.stat(source).await?.ok_or_else(|| Error::new("there is no such file or folder").in_file(source))?;
        let folder =
            if self.destination_is_a_file { paths::parent(destination) } else { paths::normalize(destination) };
        if source.is_folder && self.destination_is_a_file {
            return Err(Error::new("a folder cannot become a file").in_file(&source.location));
        } else if self.create_destination_folder {
            storage.create_folder(&folder).await?;
        } else if !storage.has_folder(&folder).await? {
            return Err(Error::new("there is no such folder").in_file(&folder));
        }
        if !source.is_folder {
            let into_folder = storage.stat(destination).await?.is_some_and(|info| info.is_folder);
            let name = paths::file_name(&source.location);
            let target = if self.destination_is_a_file && !into_folder {
                destination.clone()
            } else {
                format!("{destination}/{name}")
            };
            return Ok(vec![(source, target)]);
        }
        let (wildcard, mut pairs) = (Wildcard::new(wildcard)?, Vec::new());
        for found in storage.list(&source.location, self.include_subfolders).await? {
            let is_taken = match found.is_folder {
                true => folders && self.include_subfolders && wildcard.is_empty(),
                false => wildcard.takes(&found.location)?,
            };
            if is_taken {
                let below =
                    if flat { paths::file_name(&found.location) } else { &found.location[source.location.len()..] };
                let target = format!("{folder}/{}", below.trim_start_matches('/'));
                pairs.push((found, target));
            }
        }
        Ok(pairs)
    }
}

/// Counts the files that an action handled and failed on, against its success condition.
pub struct Tally<'a> {
    condition: &'a str,
    limit: u64,
    pub done: u64,
}

impl<'a> Tally<'a> {
    pub fn new(step: &Step, condition: &'a str, limit: &str) -> Result<Self> {
        Ok(Self { condition, limit: step.integer(limit, 10)?.max(0) as u64, done: 0 })
    }

    /// Whether there is no use in going on.
    pub fn is_lost(&self, errors: u64) -> bool {
        match self.condition {
            "success_when_at_least" => false,
            "success_if_errors_less" => errors > 0 && errors >= self.limit,
            _ => errors > 0,
        }
    }

    pub fn is_met(&self, errors: u64) -> bool {
        match self.condition {
            "success_when_at_least" => self.done >= self.limit,
            "success_if_errors_less" => errors <= self.limit,
            _ => errors == 0,
        }
    }
}

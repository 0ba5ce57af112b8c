//! The lists of files, folders and masks that readers take, and the columns that describe a file.

use std::time::UNIX_EPOCH;

use dryhop_document::paths;
use dryhop_engine::storage::FileInfo;
use dryhop_values::JavaRegex;

use crate::prelude::*;

/// One line of a list: a file, or a folder with regular expressions on the names in it.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct FileEntry {
    pub name: String,
    pub filemask: String,
    pub exclude_filemask: String,
    pub file_required: bool,
    pub include_subfolders: bool,
    pub type_filter: TypeFilter,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq)]
pub enum TypeFilter {
    #[default]
    #[serde(rename = "only_files", alias = "", alias = "ONLY_FILES")]
    Files,
    #[serde(rename = "only_folders", alias = "ONLY_FOLDERS")]
    Folders,
    #[serde(rename = "all_files", alias = "FILES_AND_FOLDERS")]
    Both,
}

#[derive(Debug, Default)]
pub struct FileList {
    pub found: Vec<FileInfo>,
    /// The required entries that gave no file.
    pub missing: Vec<Error>,
    /// The other entries that gave none, which Hop passes over without a word.
    pub absent: Vec<Error>,
}

impl FileList {
    /// Resolves variables in the entries. As in Hop, listing a folder sorts all that was found so far.
    pub async fn of(context: &Context, entries: &[FileEntry]) -> Result<Self> {
        let mut list = Self::default();
        for entry in entries {
            let location = context.resolve(&entry.name)?;
            if location.is_empty() {
                continue;
            }
            // As in Hop, a file that is not required need not be accessible either.
            if !entry.file_required && context.storage().lacks_credentials(&location) {
                list.absent.extend(context.storage().stat(&location).await.err());
                continue;
            }
            // A mask says that it is a folder, which saves asking an object store.
            let mut files =
                if entry.filemask.is_empty() { Vec::new() } else { entry.select(context, &location).await? };
            let info = if files.is_empty() { context.storage().stat(&location).await? } else { None };
            if info.as_ref().is_some_and(|info| info.is_folder) && entry.filemask.is_empty() {
                files = entry.select(context, &location).await?;
            }
            let nothing = match info {
                _ if !files.is_empty() => {
                    list.found.extend(files);
                    list.found.sort_by(|left, right| left.location.cmp(&right.location));
                    None
                }
                Some(file) if !file.is_folder => {
                    list.found.push(file);
                    None
                }
                Some(_) => {
                    Some(Error::new(format!("no file in this folder matches '{}'", entry.filemask)).in_file(&location))
                }
                None => context.storage().require(&location).await.err(),
            };
            if entry.file_required { &mut list.missing } else { &mut list.absent }.extend(nothing);
        }
        Ok(list)
    }

    /// The files. A missing required one is an error, and any other a warning.
    pub fn require(self, context: &Context) -> Result<Vec<FileInfo>> {
        self.absent
            .into_iter()
            .try_for_each(|absent| context.warn(absent.with_note("it is not required, so it is skipped")))?;
        self.missing.into_iter().next().map_or(Ok(self.found), Err)
    }
}

impl FileEntry {
    async fn select(&self, context: &Context, folder: &str) -> Result<Vec<FileInfo>> {
        let regex = |mask: &str| match context.resolve(mask)? {
            mask if mask.is_empty() => Ok::<_, Error>(None),
            mask => Ok(Some(JavaRegex::whole(&mask)?)),
        };
        let (included, excluded) = (regex(&self.filemask)?, regex(&self.exclude_filemask)?);
        let mut selected = Vec::new();
        for file in context.storage().list(folder, self.include_subfolders).await? {
            let matches = |mask: &Option<JavaRegex>| {
                mask.as_ref().map(|mask| mask.is_match(paths::file_name(&file.location))).transpose()
            };
            let unwanted = if file.is_folder { TypeFilter::Files } else { TypeFilter::Folders };
            if self.type_filter != unwanted && matches(&included)? != Some(false) && matches(&excluded)? != Some(true) {
                selected.push(file);
            }
        }
        Ok(selected)
    }
}

/// The names of the extra columns about a file. Embed it with `#[serde(rename = "")]`.
#[derive(Clone, Debug, Default, Deserialize)]
pub struct FileColumns {
    #[serde(rename = "shortFileFieldName")]
    short_name: String,
    #[serde(rename = "extensionFieldName")]
    extension: String,
    #[serde(rename = "pathFieldName")]
    path: String,
    #[serde(rename = "sizeFieldName")]
    size: String,
    #[serde(rename = "hiddenFieldName")]
    hidden: String,
    #[serde(rename = "lastModificationTimeFieldName")]
    modified: String,
    #[serde(rename = "uriNameFieldName")]
    uri: String,
    #[serde(rename = "rootUriNameFieldName")]
    root_uri: String,
    #[serde(skip)]
    size_is_text: bool,
}

type Fact = fn(&FileInfo) -> Value;

impl FileColumns {
    /// Text File Input's size is a String.
    pub fn with_size_as_text(self) -> Self {
        Self { size_is_text: true, ..self }
    }

    pub fn fields(&self, context: &Context) -> Result<Vec<Field>> {
        self.named()
            .map(|(name, kind, length, _)| Ok(Field::new(context.resolve(name)?, kind).with_size(length, -1)))
            .collect()
    }

    /// One value for each of `fields`.
    pub fn values(&self, file: &FileInfo) -> Vec<Value> {
        self.named().map(|(.., fact)| fact(file)).collect()
    }

    fn named(&self) -> impl Iterator<Item = (&String, ValueType, i32, Fact)> {
        let all: [(_, _, _, Fact); 8] = [
            (&self.short_name, ValueType::String, 100, |file| Value::String(paths::file_name(&file.location).into())),
            (&self.extension, ValueType::String, 100, |file| Value::String(paths::extension(&file.location).into())),
            (&self.path, ValueType::String, 100, |file| Value::String(paths::parent(&file.location))),
            match self.size_is_text {
                true => (&self.size, ValueType::String, 9, |file| Value::String(file.size.to_string())),
                false => (&self.size, ValueType::Integer, 9, |file| Value::Integer(file.size as i64)),
            },
            (&self.hidden, ValueType::Boolean, -1, |file| {
                Value::Boolean(paths::file_name(&file.location).starts_with('.'))
            }),
            (&self.modified, ValueType::Date, -1, |file| {
                Value::Date(file.modified.duration_since(UNIX_EPOCH).map_or(0, |since| since.as_millis() as i64))
            }),
            (&self.uri, ValueType::String, 100, |file| Value::String(paths::uri(&file.location))),
            (&self.root_uri, ValueType::String, 100, |file| Value::String(root_uri(&file.location))),
        ];
        all.into_iter().filter(|(name, ..)| !name.trim().is_empty())
    }
}

pub fn root_uri(location: &str) -> String {
    let uri = paths::uri(location);
    uri.match_indices('/').nth(2).map_or(uri.as_str(), |(at, _)| &uri[..=at]).to_owned()
}

/// A value in every one of `rows` rows.
pub fn repeated(kind: ValueType, value: &Value, rows: usize) -> ArrayRef {
    let first = arrow::array::UInt32Array::from(vec![0; rows]);
    arrow::compute::take(&Value::array(kind, [value]), &first, None).expect("the array has one value")
}

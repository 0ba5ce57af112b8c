use super::listing::{Counting, Fact, Lister};
use crate::prelude::*;
use crate::shared::file_list::{FileEntry, TypeFilter};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<GetFileNames>(
    &["GetFileNames"],
    "Get File Names",
    "Lists files and folders, by name or by folder and regular expressions, from its settings or from fields.

Each gives `filename`, `short_filename`, `path`, `type`, `exists`, `ishidden`, `isreadable`, `iswriteable`,
`lastmodifiedtime`, `size`, `extension`, `uri` and `rooturi`, sorted by path.",
);

#[derive(Deserialize)]
struct GetFileNames {
    #[serde(rename = "")]
    counting: Counting,
    file: Vec<FileEntry>,
    #[serde(rename = "filter/filterfiletype")]
    filter: String,
    filefield: bool,
    #[serde(rename = "filename_Field")]
    name_field: String,
    #[serde(rename = "wildcard_Field")]
    mask_field: String,
    #[serde(rename = "exclude_wildcard_Field")]
    exclude_field: String,
    dynamic_include_subfolders: bool,
    isaddresult: bool,
    #[serde(rename = "doNotFailIfNoFile")]
    may_be_empty: bool,
    #[serde(rename = "raiseAnExceptionIfNoFile")]
    fails_if_empty: bool,
}

impl Transform for GetFileNames {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let type_filter = match self.filter.as_str() {
            "only_files" => TypeFilter::Files,
            "only_folders" => TypeFilter::Folders,
            _ => TypeFilter::Both,
        };
        let entries = match self.filefield {
            true => vec![FileEntry {
                type_filter,
                include_subfolders: self.dynamic_include_subfolders,
                ..FileEntry::default()
            }],
            false => self.file.iter().map(|entry| FileEntry { type_filter, ..entry.clone() }).collect(),
        };
        let facts = [
            ("filename", Fact::Location),
            ("short_filename", Fact::Name),
            ("path", Fact::Folder),
            ("type", Fact::Kind),
            ("exists", Fact::Exists),
            ("ishidden", Fact::Hidden),
            ("isreadable", Fact::Readable),
            ("iswriteable", Fact::Writable),
            ("lastmodifiedtime", Fact::Modified),
            ("size", Fact::Size),
            ("extension", Fact::Extension),
            ("uri", Fact::Uri),
            ("rooturi", Fact::RootUri),
        ];
        let lister = Lister {
            entries,
            needs_one: !self.may_be_empty && self.fails_if_empty,
            adds_result: self.isaddresult,
            folders_only: false,
        };
        let sources = self.filefield.then_some([self.name_field.as_str(), &self.mask_field, &self.exclude_field]);
        lister.lower(step, sources, &facts, &self.counting)
    }
}

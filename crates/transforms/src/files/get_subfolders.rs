use super::listing::{Counting, Fact, Lister};
use crate::prelude::*;
use crate::shared::file_list::{FileEntry, TypeFilter};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<GetSubfolders>(
    &["GetSubFolders"],
    "Get Subfolder Names",
    "Lists the folders at any depth below the given ones.

Each gives `folderName`, `short_folderName`, `path`, `ishidden`, `isreadable`, `iswriteable`, `lastmodifiedtime`, `uri`,
`rooturi` and its number of children.",
)
.differences(&["A limit gives that many rows. Hop gives one fewer."]);

#[derive(Deserialize)]
struct GetSubfolders {
    #[serde(rename = "")]
    counting: Counting,
    file: Vec<FileEntry>,
    foldername_dynamic: bool,
    foldername_field: String,
    children_field: String,
}

impl Transform for GetSubfolders {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let listed = if self.foldername_dynamic { vec![FileEntry::default()] } else { self.file.clone() };
        let entry = |entry| FileEntry { type_filter: TypeFilter::Folders, include_subfolders: true, ..entry };
        let children = step.resolve(if self.children_field.is_empty() { "childrens" } else { &self.children_field })?;
        let facts = [
            ("folderName", Fact::Location),
            ("short_folderName", Fact::Name),
            ("path", Fact::Folder),
            ("ishidden", Fact::Hidden),
            ("isreadable", Fact::Readable),
            ("iswriteable", Fact::Writable),
            ("lastmodifiedtime", Fact::Modified),
            ("uri", Fact::Uri),
            ("rooturi", Fact::RootUri),
            (&children, Fact::Children),
        ];
        let lister = Lister {
            entries: listed.into_iter().map(entry).collect(),
            needs_one: false,
            adds_result: false,
            folders_only: true,
        };
        let field = step.resolve(&self.foldername_field)?;
        lister.lower(step, self.foldername_dynamic.then_some([&field, "", ""]), &facts, &self.counting)
    }
}

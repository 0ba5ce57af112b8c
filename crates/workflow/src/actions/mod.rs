mod basic;
mod compare;
mod copy_files;
mod database;
mod delete;
mod files;
mod javascript;
mod move_files;
mod run_child;
mod run_tests;
mod selection;
mod set_variables;
mod simple_evaluation;
mod start;

use crate::action::{Reader, read};

/// By the `<type>` in a file.
pub(crate) const ALL: &[(&str, Reader)] = &[
    ("ABORT", read::<basic::Abort>),
    ("ADD_RESULT_FILENAMES", read::<files::AddResultFiles>),
    ("CHECK_DB_CONNECTIONS", read::<database::CheckConnections>),
    ("COLUMNS_EXIST", read::<database::ColumnsExist>),
    ("COPY_FILES", read::<copy_files::CopyFiles>),
    ("CREATE_FILE", read::<files::CreateFile>),
    ("CREATE_FOLDER", read::<files::CreateFolder>),
    ("DELAY", read::<basic::Wait>),
    ("DELETE_FILE", read::<delete::DeleteFile>),
    ("DELETE_FILES", read::<delete::DeleteFiles>),
    ("DELETE_FOLDERS", read::<delete::DeleteFolders>),
    ("DELETE_RESULT_FILENAMES", read::<files::DeleteResultFiles>),
    ("DUMMY", read::<basic::Success>),
    ("EVAL", read::<javascript::JavaScript>),
    ("EVAL_TABLE_CONTENT", read::<database::EvaluateTable>),
    ("FILE_COMPARE", read::<compare::CompareFiles>),
    ("FILE_EXISTS", read::<compare::FileExists>),
    ("FILES_EXIST", read::<compare::FilesExist>),
    ("FOLDER_IS_EMPTY", read::<compare::FolderIsEmpty>),
    ("FOLDERS_COMPARE", read::<compare::CompareFolders>),
    ("JOIN", read::<basic::Join>),
    ("MOVE_FILES", read::<move_files::MoveFiles>),
    ("PIPELINE", read::<run_child::RunPipeline>),
    ("RunPipelineTests", read::<run_tests::RunTests>),
    ("SET_VARIABLES", read::<set_variables::SetVariables>),
    ("SIMPLE_EVAL", read::<simple_evaluation::SimpleEvaluation>),
    ("SPECIAL", read::<start::Start>),
    ("SQL", read::<database::Sql>),
    ("SUCCESS", read::<basic::Success>),
    ("TABLE_EXISTS", read::<database::TableExists>),
    ("TRUNCATE_TABLES", read::<database::TruncateTables>),
    ("WAIT_FOR_FILE", read::<files::WaitForFile>),
    ("WORKFLOW", read::<run_child::RunWorkflow>),
    ("WRITE_TO_FILE", read::<files::WriteToFile>),
    ("WRITE_TO_LOG", read::<basic::WriteToLog>),
];

mod prelude {
    pub use std::time::Duration;

    pub use dryhop_document::paths;
    pub use dryhop_engine::{Error, Level, Result};
    pub use dryhop_transforms::flow::exchange::RunResult;
    pub use serde::Deserialize;

    pub(crate) use crate::action::{Action, Step};

    /// The present time through a date mask.
    pub fn now_as(mask: &str) -> Result<String> {
        let field = dryhop_values::Field::new("", dryhop_values::ValueType::Date).with_mask(mask);
        Ok(dryhop_values::Value::Date(now()).format(&field)?.unwrap_or_default())
    }

    pub fn now() -> i64 {
        std::time::UNIX_EPOCH.elapsed().unwrap_or_default().as_millis() as i64
    }
}

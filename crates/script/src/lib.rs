//! The JavaScript of Hop's transform and action, on QuickJS, with Hop's functions and Java's common methods.

mod condition;
mod convert;
mod host;
mod natives;
mod row_script;
mod sandbox;
#[cfg(test)]
mod tests;

pub use condition::{PreviousResult, evaluate_condition};
pub use host::{FileInfo, Host, HostResult};
pub use row_script::{OutputField, RowScript, Scripts, Verdict};

/// Why a script did not run to its end.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ScriptError {
    pub message: String,
    /// The fault is not one of the row at hand: the script was stopped, or it needs what only a JVM has.
    pub is_fatal: bool,
}

impl std::fmt::Display for ScriptError {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for ScriptError {}

pub type Result<T> = std::result::Result<T, ScriptError>;

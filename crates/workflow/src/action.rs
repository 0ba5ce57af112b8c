//! What an action is, and what it may use while it runs.

use std::sync::Arc;
use std::time::Duration;

use dryhop_document::{Element, Variables};
use dryhop_engine::storage::Storage;
use dryhop_engine::{Error, Level, Log, Result};
use dryhop_transforms::flow::exchange::RunResult;
use futures::future::BoxFuture;
use serde::de::DeserializeOwned;

use crate::run::WorkflowRun;

pub(crate) trait Action: Send + Sync {
    /// Whether it succeeded, which chooses the hops to follow. An error is logged and counted, and is a failure.
    fn run(&self, step: &Step, result: &mut RunResult) -> impl Future<Output = Result<bool>> + Send;

    /// Whether it sees the errors of the action before it. For most, the count starts afresh.
    fn keeps_errors(&self) -> bool {
        false
    }
}

/// An [`Action`] of any type.
pub(crate) trait AnyAction: Send + Sync {
    fn run<'a>(&'a self, step: &'a Step, result: &'a mut RunResult) -> BoxFuture<'a, Result<bool>>;
    fn keeps_errors(&self) -> bool;
}

impl<T: Action> AnyAction for T {
    fn run<'a>(&'a self, step: &'a Step, result: &'a mut RunResult) -> BoxFuture<'a, Result<bool>> {
        Box::pin(Action::run(self, step, result))
    }

    fn keeps_errors(&self) -> bool {
        Action::keeps_errors(self)
    }
}

pub(crate) type Reader = fn(&Element) -> Result<Box<dyn AnyAction>>;

pub(crate) fn read<T: Action + DeserializeOwned + 'static>(element: &Element) -> Result<Box<dyn AnyAction>> {
    Ok(Box::new(element.read::<T>()?))
}

/// One execution of an action.
pub(crate) struct Step {
    pub run: Arc<WorkflowRun>,
    pub name: String,
    /// The workflow's, as they were when the action started.
    pub variables: Variables,
    pub log: Log,
    /// How many actions came before it on its path.
    pub number: u64,
}

impl Step {
    pub fn resolve(&self, text: &str) -> Result<String> {
        self.variables.resolve(text)
    }

    /// A file or folder setting. An empty one is an error, since it would mean the working folder.
    pub fn location(&self, text: &str) -> Result<String> {
        match self.resolve(text)? {
            location if location.trim().is_empty() => Err(Error::new("a file or folder name is empty")),
            location => Ok(location),
        }
    }

    /// A setting that holds a whole number or a variable for one.
    pub fn integer(&self, text: &str, default: i64) -> Result<i64> {
        match self.resolve(text)?.trim() {
            "" => Ok(default),
            text => text.parse().map_err(|_| Error::new(format!("'{text}' is not a whole number"))),
        }
    }

    pub fn storage(&self) -> &Storage {
        &self.run.session.storage
    }

    pub fn write(&self, level: Level, text: &str) {
        self.log.write(level, &self.name, text);
    }

    /// Logs an error and counts it.
    pub fn report(&self, error: &Error, result: &mut RunResult) {
        self.write(Level::Error, &error.to_string());
        result.errors += 1;
    }

    pub fn add_file(&self, location: &str, result: &mut RunResult) {
        result.add_file(location, self.run.workflow.name(), &self.name);
    }

    pub fn is_stopped(&self) -> bool {
        self.run.stop.is_cancelled()
    }

    /// False if the workflow was stopped meanwhile.
    pub async fn sleep(&self, time: Duration) -> bool {
        self.run.stop.run_until_cancelled(tokio::time::sleep(time)).await.is_some()
    }
}

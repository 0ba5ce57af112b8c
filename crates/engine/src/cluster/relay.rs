//! What a transform sees of the cluster.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use futures::StreamExt;

use super::dispatch::Listener;
use super::{Assignment, Dispatch, Progress, Split, parts};
use crate::{Batches, Context, Error, Result, Rows};

/// Where a transform of a fragment is being lowered.
#[derive(Clone)]
pub(crate) enum Site {
    Client(Arc<Dispatch>),
    Executor(Arc<Assignment>),
}

/// Carries batches to the one place that deals with all of them in order. It is made while lowering, since both
/// sides name it by counting.
pub struct Relay(End);

enum End {
    Local,
    Client(Listener),
    Executor(Context, Arc<Assignment>, String),
}

impl Relay {
    /// In a local run these are the batches again, and on a client those of all tasks. A task gets `None`.
    pub async fn carry(self, batches: Batches) -> Result<Option<Batches>> {
        match self.0 {
            End::Local => Ok(Some(batches)),
            End::Client(listener) => Ok(Some(listener.open(None))),
            End::Executor(context, assignment, channel) => {
                assignment.send(&context, &channel, batches).await.map(|()| None)
            }
        }
    }
}

impl Context {
    /// For a reader: what to read in the place of the files that its settings name.
    pub fn assigned_splits(&self) -> Option<Vec<Split>> {
        Some(match self.site.get()? {
            Site::Client(_) => Vec::new(),
            Site::Executor(assignment) => assignment.splits_of(self.name()),
        })
    }

    /// For a reader: tells the client about the split so far.
    pub fn note_progress(&self, change: impl FnOnce(&mut Progress)) {
        if let Some(Site::Executor(assignment)) = self.site.get()
            && assignment.fragment.members[0] == self.name()
        {
            change(&mut assignment.progress.lock());
        }
    }

    /// An error as the text of a row, which must be the same wherever the transform runs.
    pub fn text_of(&self, error: Error) -> String {
        match self.site.get() {
            Some(Site::Executor(assignment)) => assignment.fragment.for_client(error).to_string(),
            _ => error.to_string(),
        }
    }

    /// For an output: tasks write their batches as parts, in a folder beside that file.
    pub fn relay_beside(&self, output: &str) -> Relay {
        self.relay_through(|| Some(parts::folder_beside(output)))
    }

    /// Tasks send their batches to the client.
    pub(crate) fn relay(&self) -> Relay {
        self.relay_through(|| None)
    }

    fn relay_through(&self, folder: impl FnOnce() -> Option<String>) -> Relay {
        Relay(match self.site.get() {
            None => End::Local,
            Some(Site::Client(dispatch)) => End::Client(dispatch.listen(self, self.next_channel(), folder())),
            Some(Site::Executor(assignment)) => {
                End::Executor(self.clone(), Arc::clone(assignment), self.next_channel())
            }
        })
    }

    /// Whether the client counts the rows of that input, so that a task must not.
    pub(crate) fn is_counted_by_client(&self, input: &str) -> bool {
        matches!(self.site.get(), Some(Site::Executor(task)) if task.fragment.helpers.iter().any(|name| name == input))
    }

    fn next_channel(&self) -> String {
        format!("{}#{}", self.name(), self.relays.fetch_add(1, Relaxed))
    }
}

impl Rows {
    /// Takes rows out of their fragment. In a task they end here.
    pub(crate) fn leave_fragment(self) -> Result<Option<Self>> {
        match self.context().relay().0 {
            End::Local => Ok(Some(self)),
            End::Client(listener) => self.replaced_by("cluster", |columns| listener.open(Some(columns))).map(Some),
            End::Executor(_, assignment, channel) => {
                assignment.add_exit(channel, self);
                Ok(None)
            }
        }
    }

    /// On the client a fragment's reader gives no rows. It must still not end before the tasks have.
    pub(crate) fn await_tasks(&mut self) -> Result<()> {
        let Some(Site::Client(dispatch)) = self.context().site.get() else { return Ok(()) };
        // No task sends anything on a channel without a name.
        let end = dispatch.listen(self.context(), String::new(), None);
        self.gate("AwaitCluster", |rows| rows.chain(end.open(None)).boxed())
    }
}

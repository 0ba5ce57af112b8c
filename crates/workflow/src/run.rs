//! Walks a workflow's hops.

use std::collections::HashMap;
use std::sync::Arc;

use dryhop_document::{Variables, apply_parameters};
use dryhop_engine::{Error, Extensions, Level, Log, Result, Session};
use dryhop_transforms::flow::exchange::{LogText, MAX_DEPTH, RunResult, Scope, append_log, too_deep};
use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use parking_lot::Mutex;
use tokio::task::JoinHandle;
use tokio_util::sync::CancellationToken;

use crate::Workflow;
use crate::action::Step;
use crate::workflow::Node;

/// One workflow to run, and everything that it is given.
pub struct WorkflowJob {
    pub workflow: Workflow,
    pub variables: Variables,
    /// Values for the parameters that it declares.
    pub parameters: HashMap<String, String>,
    /// The action to begin with instead of Start.
    pub start_action: Option<String>,
    pub previous: RunResult,
    pub log: Log,
    /// Cancel it to stop the workflow.
    pub stop: CancellationToken,
    /// Handed on to every pipeline.
    pub extensions: Extensions,
    pub(crate) parent: Option<Arc<Scope>>,
    pub(crate) depth: usize,
}

impl WorkflowJob {
    pub fn new(workflow: Workflow, variables: Variables) -> Self {
        Self {
            workflow,
            variables,
            parameters: HashMap::new(),
            start_action: None,
            previous: RunResult::default(),
            log: Log::default(),
            stop: CancellationToken::new(),
            extensions: Extensions::default(),
            parent: None,
            depth: 0,
        }
    }

    /// The result of the last action. The failures of actions are logged; errors are for a workflow that cannot run.
    pub fn run(mut self, session: &Arc<Session>) -> BoxFuture<'static, Result<RunResult, Vec<Error>>> {
        let session = Arc::clone(session);
        async move {
            if self.depth > MAX_DEPTH {
                return Err(vec![too_deep(&self.workflow.location)]);
            }
            let (nodes, first) = self.workflow.graph(self.start_action.as_deref())?;
            let declared = self.workflow.parameters().map_err(|error| vec![error])?;
            self.parameters.retain(|name, _| declared.iter().any(|parameter| parameter.name == *name));
            apply_parameters(&declared, |name| self.parameters.get(name).cloned(), &mut self.variables);
            self.workflow.set_internal_variables(&mut self.variables);
            let run = Arc::new(WorkflowRun {
                session,
                keeps_log: self.workflow.document.root.mentions("LogText"),
                workflow: self.workflow,
                scope: Scope::new(self.variables, self.parent),
                parameters: self.parameters,
                log: self.log,
                // Abort stops this workflow and what it runs, and not its caller.
                stop: self.stop.child_token(),
                depth: self.depth,
                extensions: self.extensions,
                nodes,
                progress: Mutex::default(),
            });
            run.log.write(Level::Basic, run.workflow.name(), "Start of workflow execution");
            let result = run.run_from(first, self.previous).await;
            run.log.write(Level::Basic, run.workflow.name(), "Workflow execution finished");
            let fatal = run.progress.lock().fatal.take();
            match fatal {
                Some(error) => Err(vec![error]),
                None => Ok(RunResult { succeeded: result.succeeded && !self.stop.is_cancelled(), ..result }),
            }
        }
        .boxed()
    }
}

pub(crate) struct WorkflowRun {
    pub session: Arc<Session>,
    pub workflow: Workflow,
    pub scope: Arc<Scope>,
    /// Those that were given a value.
    pub parameters: HashMap<String, String>,
    pub stop: CancellationToken,
    pub depth: usize,
    pub extensions: Extensions,
    log: Log,
    /// Whether a script may ask for the log's text.
    keeps_log: bool,
    nodes: Vec<Node>,
    pub progress: Mutex<Progress>,
}

#[derive(Default)]
pub(crate) struct Progress {
    /// Whether Start wants another round after this one.
    pub repeats: bool,
    pub rounds: u64,
    /// Pipelines and workflows that their actions did not wait for.
    pub background: Vec<JoinHandle<Result<RunResult>>>,
    /// For each Join, the actions before it that have finished, and whether each took its hop there.
    arrivals: HashMap<usize, HashMap<usize, bool>>,
    fatal: Option<Error>,
}

impl WorkflowRun {
    async fn run_from(self: &Arc<Self>, first: usize, previous: RunResult) -> RunResult {
        loop {
            let result = Arc::clone(self).walk(first, previous.clone(), 0).await;
            let background = std::mem::take(&mut self.progress.lock().background);
            let ended = join_all(background).await;
            let mut progress = self.progress.lock();
            // As in Hop, their failures are only logged; that one could not run at all is not passed over.
            if let Some(error) = ended.into_iter().find_map(|ended| ended.map_err(Error::new).and_then(|ran| ran).err())
            {
                progress.fatal.get_or_insert(error);
                return result;
            }
            progress.rounds += 1;
            if !progress.repeats || self.stop.is_cancelled() {
                return result;
            }
        }
    }

    /// Depth first. The stack is explicit, since a loop in a workflow may go round any number of times.
    fn walk(self: Arc<Self>, first: usize, result: RunResult, number: u64) -> BoxFuture<'static, RunResult> {
        async move {
            let (mut todo, mut last) = (vec![(first, result, number)], RunResult::default());
            while let Some((at, mut result, number)) = todo.pop().filter(|_| !self.stop.is_cancelled()) {
                self.execute(at, &mut result, number).await;
                let next = self.next(at, &result);
                if self.nodes[at].forks && next.len() > 1 {
                    if next.iter().any(|(_, start)| start.errors == 0) {
                        result.errors = 0;
                    }
                    // As in Hop, the branches do not get the rows.
                    let branch = |(to, start)| {
                        tokio::spawn(Arc::clone(&self).walk(to, RunResult { rows: Vec::new(), ..start }, number + 1))
                    };
                    for ended in join_all(next.into_iter().map(branch)).await {
                        result.absorb(ended.unwrap_or(RunResult { errors: 1, ..RunResult::default() }));
                    }
                } else {
                    todo.extend(next.into_iter().rev().map(|(to, start)| (to, start, number + 1)));
                }
                last = result;
                // A loop of actions that never wait must still notice a stop.
                tokio::task::yield_now().await;
            }
            RunResult { succeeded: last.succeeded && last.errors == 0, ..last }
        }
        .boxed()
    }

    /// The actions to go on with, each with the result that it starts from.
    fn next(&self, at: usize, result: &RunResult) -> Vec<(usize, RunResult)> {
        let start = |hop: &crate::workflow::Hop| {
            let is_followed = hop.on_success.is_none_or(|wanted| wanted == result.succeeded);
            let errors = if self.nodes[hop.to].type_id == "JOIN" {
                self.arrive(hop.to, at, is_followed)?
            } else if !is_followed {
                return None;
            } else if self.nodes[hop.to].action.as_ref()?.keeps_errors() {
                result.errors
            } else {
                0
            };
            Some((hop.to, RunResult { errors, ..result.clone() }))
        };
        self.nodes[at].hops.iter().filter_map(start).collect()
    }

    /// For the last action before a Join to finish: how many of them failed on a hop that wants success.
    fn arrive(&self, join: usize, from: usize, is_followed: bool) -> Option<u64> {
        let mut progress = self.progress.lock();
        let arrivals = progress.arrivals.entry(join).or_default();
        arrivals.insert(from, is_followed);
        let mut failures = 0;
        for (at, node) in self.nodes.iter().enumerate().filter(|(_, node)| node.action.is_some()) {
            if let Some(hop) = node.hops.iter().find(|hop| hop.to == join) {
                failures += u64::from(!*arrivals.get(&at)? && hop.on_success == Some(true));
            }
        }
        std::mem::take(arrivals).into_values().any(|is_followed| is_followed).then_some(failures)
    }

    async fn execute(self: &Arc<Self>, at: usize, result: &mut RunResult, number: u64) {
        let node = &self.nodes[at];
        let Some(action) = &node.action else { return };
        let text = LogText::default();
        let log = if self.keeps_log { text.listen(self.log.clone()) } else { self.log.clone() };
        let step =
            Step { run: Arc::clone(self), name: node.name.clone(), variables: self.scope.variables(), log, number };
        if number > 0 {
            self.log.write(Level::Basic, self.workflow.name(), &format!("Starting action [{}]", node.name));
        }
        result.succeeded = match action.run(&step, result).await {
            Ok(succeeded) => succeeded,
            // A failure hop is for failures of the data; it must not hide that dryhop could not do the work.
            Err(error) if error.unsupported => {
                self.progress.lock().fatal.get_or_insert(self.workflow.claim(node, error));
                self.stop.cancel();
                false
            }
            Err(error) => {
                step.report(&error, result);
                false
            }
        };
        let earlier = std::mem::replace(&mut result.log, text.take());
        append_log(&mut result.log, &earlier);
        if number > 0 {
            let line = format!("Finished action [{}] (result=[{}])", node.name, result.succeeded);
            self.log.write(Level::Basic, self.workflow.name(), &line);
        }
    }
}

/// For callers that have room for one error: the first, with the others as notes.
pub(crate) fn first_of(errors: Vec<Error>) -> Error {
    let joined = errors.into_iter().reduce(|first, other| first.with_note(format!("also: {}", other.summary())));
    joined.unwrap_or_else(|| Error::new("the workflow cannot run"))
}

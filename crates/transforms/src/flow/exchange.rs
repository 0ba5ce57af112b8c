//! What passes between a pipeline and the workflow or executor that runs it: variables, result rows and files.

use std::time::SystemTime;

use dryhop_document::{Pipeline, Variables, paths};
use dryhop_engine::{Counter, Job, Level, Log, Session, Table};
use indexmap::IndexMap;
use parking_lot::Mutex;

use crate::prelude::*;

/// How deep pipelines and workflows may run within each other.
pub const MAX_DEPTH: usize = 50;
/// Of the text kept for a script or field that asks for the log; the end is kept.
const MAX_LOG_TEXT: usize = 16 << 20;

/// The variables of a running workflow, which its actions and their pipelines may change.
pub struct Scope {
    variables: Mutex<Variables>,
    pub parent: Option<Arc<Scope>>,
}

impl Scope {
    pub fn new(variables: Variables, parent: Option<Arc<Scope>>) -> Arc<Self> {
        Arc::new(Self { variables: Mutex::new(variables), parent })
    }

    pub fn variables(&self) -> Variables {
        self.variables.lock().clone()
    }

    /// Sets the variable here and in that many scopes above.
    pub fn set(&self, name: &str, value: &str, ancestors: usize) {
        for scope in
            std::iter::successors(Some(self), |scope| scope.parent.as_deref()).take(ancestors.saturating_add(1))
        {
            scope.variables.lock().set(name, value);
        }
    }
}

#[derive(Clone, Debug)]
pub struct ResultFile {
    pub kind: &'static str,
    /// The pipeline or workflow, and its transform or action.
    pub origin: (String, String),
    pub added: SystemTime,
}

/// Hop's result, which each action of a workflow takes and passes on.
#[derive(Clone, Default)]
pub struct RunResult {
    pub succeeded: bool,
    pub errors: u64,
    pub lines: Lines,
    /// Rows from different transforms may differ in layout.
    pub rows: Vec<Table>,
    /// By normalized location.
    pub files: IndexMap<String, ResultFile>,
    pub log: String,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Lines {
    pub read: u64,
    pub written: u64,
    pub input: u64,
    pub output: u64,
    pub rejected: u64,
    pub deleted: u64,
}

impl RunResult {
    pub fn add_file(&mut self, location: &str, parent: &str, origin: &str) {
        let file = ResultFile { kind: "General", origin: (parent.into(), origin.into()), added: SystemTime::now() };
        self.files.insert(paths::normalize(location), file);
    }

    /// Takes in the counts, rows and files of a branch that ran beside this one.
    pub fn absorb(&mut self, other: Self) {
        let (own, more) = (&mut self.lines, other.lines);
        own.read += more.read;
        own.written += more.written;
        own.input += more.input;
        own.output += more.output;
        own.rejected += more.rejected;
        own.deleted += more.deleted;
        self.errors += other.errors;
        self.rows.extend(other.rows);
        self.files.extend(other.files);
        self.log = other.log;
    }

    /// Each row as a table of its own.
    pub fn single_rows(&self) -> impl Iterator<Item = Table> + '_ {
        self.rows.iter().flat_map(|table| {
            let slices = table.batches.iter().flat_map(|batch| (0..batch.num_rows()).map(|row| batch.slice(row, 1)));
            slices.map(|slice| Table { fields: table.fields.clone(), batches: vec![slice] })
        })
    }
}

/// A field of a table's first row, through its mask. Null is empty.
pub fn first_text(table: &Table, at: usize) -> Result<String> {
    let Some(field) = table.fields.get(at) else { return Ok(String::new()) };
    Ok(table.values(at).next().unwrap_or_default().format(field)?.unwrap_or_default())
}

/// The position of a field of a result row, or an error with the nearest name.
pub fn position(table: &Table, name: &str) -> Result<usize> {
    dryhop_values::find_field(&table.fields, name).ok_or_else(|| {
        let nearest = dryhop_document::suggestion(name, table.fields.iter().map(|field| field.name.as_str()));
        Error::new(format!("the result row has no field '{name}'{nearest}"))
    })
}

/// The extension of a job that has a caller.
#[derive(Default)]
pub struct Exchange {
    /// That of the nearest workflow above.
    pub workflow: Option<Arc<Scope>>,
    pub previous: RunResult,
    /// In the order in which their transforms were planned.
    pub(super) rows: Mutex<Vec<Table>>,
    pub(super) files: Mutex<IndexMap<String, ResultFile>>,
}

impl Exchange {
    pub fn new(workflow: Option<Arc<Scope>>, previous: &RunResult) -> Self {
        Self { workflow, previous: previous.clone(), ..Self::default() }
    }

    /// As in Hop, a template or mapping has no part in its parent's result.
    pub(crate) fn of(context: &Context) -> Option<Arc<Self>> {
        context.run.extensions.get::<Self>().filter(|_| context.chain.len() == 1)
    }

    pub fn workflow_of(context: &Context) -> Option<Arc<Scope>> {
        context.run.extensions.get::<Self>()?.workflow.clone()
    }

    /// Runs the job and logs its errors. It is an error itself only if the pipeline needs what dryhop does not have:
    /// no failure hop may take that for a failure of the data.
    pub async fn run(self, mut job: Job, session: &Arc<Session>) -> Result<(RunResult, Vec<Table>)> {
        if job.depth > MAX_DEPTH {
            return Err(too_deep(&job.pipeline.location));
        }
        let (exchange, log, name) = (Arc::new(self), job.log.clone(), job.pipeline.name().to_owned());
        job.extensions.insert(Arc::clone(&exchange));
        // A task of its own, so that nested runs do not pile up on one stack.
        let session = Arc::clone(session);
        let outcome = tokio::spawn(async move { job.run(&session).await }).await.map_err(Error::new)?;
        if let Some(error) = outcome.errors.iter().find(|error| error.unsupported) {
            return Err(error.clone());
        }
        outcome.errors.iter().for_each(|error| log.write(Level::Error, &name, &error.to_string()));

        let transforms = outcome.meter.children();
        let most = |counter| transforms.iter().map(|meter| meter.get(counter)).max().unwrap_or(0);
        let mut result = RunResult {
            succeeded: outcome.errors.is_empty(),
            errors: outcome.errors.len() as u64,
            lines: Lines {
                read: most(Counter::Read),
                written: most(Counter::Written),
                input: most(Counter::Input),
                output: most(Counter::Output),
                rejected: most(Counter::Rejected),
                deleted: 0,
            },
            rows: exchange.rows.lock().drain(..).filter(|table| table.row_count() > 0).collect(),
            ..RunResult::default()
        };
        outcome.result_files.iter().for_each(|file| result.add_file(file, &name, ""));
        result.files.extend(exchange.files.lock().drain(..));
        Ok((result, outcome.tables))
    }
}

pub fn too_deep(location: &str) -> Error {
    Error::unsupported(format!("pipelines and workflows nested more than {MAX_DEPTH} deep")).in_file(location)
}

/// The job for a pipeline that another one or a workflow runs. A `mapped` value that is not blank wins; else the
/// parent's variable of that name does. Other parameters take the parent's variable only with `inherit_all`.
pub fn child_job(
    pipeline: Arc<Pipeline>,
    mut variables: Variables,
    mapped: &[(String, String)],
    inherit_all: bool,
) -> Result<Job> {
    for (name, value) in mapped {
        if !value.trim().is_empty() || variables.get(name).is_none() {
            variables.set(name, value);
        }
    }
    let parent = variables.clone();
    let is_passed = |name: &str| inherit_all || mapped.iter().any(|(mapped, _)| mapped == name);
    Job::new(pipeline, variables, |name| parent.get(name).filter(|_| is_passed(name)).map(str::to_owned))
}

/// The text that a log gets from here on.
#[derive(Clone, Default)]
pub struct LogText(Arc<Mutex<String>>);

impl LogText {
    pub fn listen(&self, log: Log) -> Log {
        let text = Arc::clone(&self.0);
        log.with_listener(move |line| {
            append_log(&mut text.lock(), &format!("{}\n", line.to_string().trim_end_matches('\n')))
        })
    }

    pub fn take(&self) -> String {
        std::mem::take(&mut self.0.lock())
    }
}

pub fn append_log(text: &mut String, more: &str) {
    text.push_str(more);
    if text.len() > 2 * MAX_LOG_TEXT {
        text.drain(..text.ceil_char_boundary(text.len() - MAX_LOG_TEXT));
    }
}

//! One injection per row of a table, or per file of a glob, concurrently and each by itself.

use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

use dryhop_document::{Pipeline, is_secret_name, paths};
use dryhop_engine::storage::Claims;
use dryhop_engine::{Counter, Job, Meter};
use dryhop_transforms::injection::save_injected;
use futures::StreamExt;

use crate::injection::Sources;
use crate::text_table::TextTable;
use crate::{Error, Result, Workspace};

/// There an item mostly waits.
const ITEMS_ON_A_CLUSTER: usize = 32;

/// The variables of one injection.
#[derive(Clone)]
pub struct Item {
    /// The table and line, or the file.
    pub label: String,
    names: Arc<[String]>,
    values: Vec<String>,
}

impl Item {
    /// The variables for a report: one whose name suggests a secret shows as stars.
    pub fn shown(&self) -> impl Iterator<Item = (&str, &str)> {
        self.names
            .iter()
            .zip(&self.values)
            .map(move |(name, value)| (name.as_str(), if is_secret_name(name) { "********" } else { value.as_str() }))
    }
}

/// The rows of a table, or the files that a pattern with `*`, `?` or `[` matches.
pub async fn items(source: &str, workspace: &Workspace) -> Result<Vec<Item>> {
    let storage = &workspace.session.storage;
    let source = paths::normalize(&workspace.variables.resolve(source)?);
    let is_file = paths::local_path(&source).is_some_and(|path| path.is_file());
    let Some(wildcard) = source.find(['*', '?', '[']).filter(|_| !is_file) else {
        let table = TextTable::read(storage, &source, None).await?;
        let (names, file): (Arc<[_]>, _) = (table.header.into(), paths::display(&source));
        return Ok(table
            .rows
            .into_iter()
            .map(|(line, values)| Item { label: format!("{file}:{line}"), names: Arc::clone(&names), values })
            .collect());
    };
    let pattern = glob::Pattern::new(&source)
        .map_err(|cause| Error::new(format!("this is not a file pattern: {}", cause.msg)).in_file(&source))?;
    let options = glob::MatchOptions {
        require_literal_separator: true,
        require_literal_leading_dot: true,
        ..glob::MatchOptions::new()
    };
    let folder = &source[..source[..wildcard].rfind('/').unwrap_or(0) + 1];
    let names: Arc<[_]> = ["FILE", "FILE_NAME", "FILE_STEM", "FILE_FOLDER"].map(String::from).into();
    let files = storage
        .list(folder, source[wildcard..].contains('/'))
        .await?
        .into_iter()
        .filter(|file| !file.is_folder && pattern.matches_with(&file.location, options));
    let item = |file: String| Item {
        label: paths::display(&file),
        names: Arc::clone(&names),
        values: vec![
            file.clone(),
            paths::file_name(&file).to_owned(),
            paths::stem(&file).to_owned(),
            paths::parent(&file),
        ],
    };
    let items: Vec<_> = files.map(|file| item(file.location)).collect();
    if items.is_empty() { Err(Error::new("no file matches this pattern").in_file(&source)) } else { Ok(items) }
}

/// What is done for each item.
pub struct Plan {
    pub template: Arc<Pipeline>,
    pub sources: Sources,
    /// Where to save each injected pipeline, with variables.
    pub save: Option<String>,
    pub runs: bool,
    pub workspace: Workspace,
}

#[derive(Default)]
pub struct ItemOutcome {
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
    pub rows_read: u64,
    pub rows_rejected: u64,
    pub written: Vec<String>,
    pub elapsed: Duration,
}

impl Plan {
    /// Calls `done` for each item in the items' order.
    pub async fn run(self, items: &[Item], mut done: impl FnMut(&Item, ItemOutcome)) {
        let (plan, claims) = (Arc::new(self), Arc::new(Claims::default()));
        // More than the threads, so that one slow item does not leave the others idle behind it.
        let options = &plan.workspace.session.options;
        let width = (options.threads * 2).max(if options.cluster.is_some() { ITEMS_ON_A_CLUSTER } else { 0 });
        let mut clashes = plan.find_clashes(items, width).await;
        let tasks = items.iter().cloned().enumerate().map(|(at, item)| {
            let (plan, claims, clash) = (Arc::clone(&plan), Arc::clone(&claims), clashes.remove(&at));
            tokio::spawn(async move {
                let started = Instant::now();
                let outcome = match clash {
                    Some(clash) => Err(clash),
                    None => plan.run_one(&item, claims).await,
                };
                ItemOutcome { elapsed: started.elapsed(), ..outcome.unwrap_or_else(ItemOutcome::failed) }
            })
        });
        let mut outcomes = futures::stream::iter(tasks)
            .take_until(plan.workspace.stop.cancelled())
            .buffered(width)
            .zip(futures::stream::iter(items))
            .boxed();
        while let Some((outcome, item)) = outcomes.next().await {
            done(
                item,
                outcome.unwrap_or_else(|_| {
                    ItemOutcome::failed(Error::new("internal error: the injection ended unexpectedly"))
                }),
            );
        }
    }

    /// An error for every item that would write a file that another one writes, before any of them runs.
    async fn find_clashes(self: &Arc<Self>, items: &[Item], width: usize) -> HashMap<usize, Error> {
        let tasks = items.iter().cloned().map(|item| {
            let plan = Arc::clone(self);
            tokio::spawn(async move { plan.targets(&item).await })
        });
        let mut targets = futures::stream::iter(tasks)
            .take_until(self.workspace.stop.cancelled())
            .buffered(width)
            .enumerate()
            .boxed();
        let (mut owners, mut clashes) = (HashMap::new(), HashMap::new());
        while let Some((at, files)) = targets.next().await {
            // An item that fails here fails again when it runs, and is reported then.
            for file in files.into_iter().flatten().flatten() {
                let first = *owners.entry(file.clone()).or_insert(at);
                for (this, other) in [(first, at), (at, first)].into_iter().filter(|_| first != at) {
                    clashes.entry(this).or_insert_with(|| {
                        Error::new(format!("{} would write this file too, so neither runs", items[other].label))
                            .in_file(&file)
                    });
                }
            }
        }
        clashes
    }

    async fn job(&self, item: &Item) -> Result<Job> {
        let mut workspace = self.workspace.clone();
        item.names.iter().zip(&item.values).for_each(|(name, value)| workspace.variables.set(name, value));
        workspace.job(self.sources.inject(&self.template, &workspace).await?.sound()?)
    }

    async fn targets(&self, item: &Item) -> Result<Vec<String>> {
        let job = self.job(item).await?;
        let mut files = if self.runs { job.planned_files(&self.workspace.session)? } else { Vec::new() };
        files.extend(
            self.save.as_ref().map(|save| job.variables.resolve(save)).transpose()?.map(|save| paths::normalize(&save)),
        );
        Ok(files)
    }

    async fn run_one(&self, item: &Item, claims: Arc<Claims>) -> Result<ItemOutcome> {
        let (job, session) = (self.job(item).await?, &self.workspace.session);
        let saved = self.save.as_ref().map(|save| job.variables.resolve(save)).transpose()?;
        if let Some(saved) = &saved {
            save_injected(&session.storage, &job.pipeline, saved, true).await?;
        }
        if !self.runs {
            return Ok(ItemOutcome { written: saved.into_iter().collect(), ..ItemOutcome::default() });
        }
        let mut outcome = Job { claims: Some((claims, item.label.clone())), ..job }.run(session).await;
        if outcome.stopped && outcome.errors.is_empty() {
            outcome.errors.push(Error::new("it was stopped before its end"));
        }
        Ok(ItemOutcome {
            errors: outcome.errors,
            warnings: outcome.warnings,
            rows_read: source_rows(&outcome.meter),
            rows_rejected: outcome.meter.total(Counter::Rejected),
            written: saved.into_iter().chain(outcome.written).collect(),
            elapsed: outcome.elapsed,
        })
    }
}

impl ItemOutcome {
    fn failed(error: Error) -> Self {
        Self { errors: vec![error], ..Self::default() }
    }
}

/// The rows that entered a pipeline: those of the transforms that read none.
pub fn source_rows(pipeline: &Meter) -> u64 {
    let own = |meter: &Arc<Meter>| match meter.get(Counter::Read) {
        _ if !meter.children().is_empty() => source_rows(meter),
        0 => meter.get(Counter::Written) + meter.get(Counter::Rejected),
        _ => 0,
    };
    pipeline.children().iter().map(own).sum()
}

//! Injection without an injecting pipeline: from files, from `--set` and from the library.

mod condition;
mod file;
mod parent;
mod yaml;

use std::collections::HashMap;
use std::sync::Arc;

use dryhop_document::{Pipeline, Variables, same_name};
use dryhop_inject::{Assignment, Change, Given, Setting, Values, find_key, inject};
pub use file::{InjectionFile, VERSION};
pub use parent::injecting_pipeline;
use parking_lot::Mutex;

use crate::{Error, Result, Workspace};

/// In an injection file, its own folder.
const FOLDER_VARIABLE: &str = "Internal.Injection.Folder";
const MAX_CACHED_FILES: usize = 256;

/// Where the values come from. Later ones replace earlier ones for the same key.
#[derive(Default)]
pub struct Sources {
    /// Locations, which may hold variables.
    pub files: Vec<String>,
    /// Each `Transform.KEY=value`.
    pub settings: Vec<String>,
    /// Ready ones, whose constants may hold variables.
    pub assignments: Vec<Assignment>,
    read: Mutex<HashMap<String, Arc<InjectionFile>>>,
}

/// An assignment before its variables are resolved.
#[derive(Clone)]
struct Located {
    assignment: Assignment,
    /// Cells of a table are data, as in Hop, and are taken as they are.
    has_variables: bool,
    folder: Option<String>,
}

/// A template after injection.
pub struct Injected {
    pub pipeline: Arc<Pipeline>,
    pub changes: Vec<Change>,
    /// The pipeline must not run if there are any.
    pub errors: Vec<Error>,
    given: Vec<Located>,
}

impl Sources {
    pub fn new(files: Vec<String>, settings: Vec<String>, assignments: Vec<Assignment>) -> Self {
        Self { files, settings, assignments, read: Mutex::default() }
    }

    /// Collects all problems instead of failing on the first.
    pub async fn inject(&self, template: &Arc<Pipeline>, workspace: &Workspace) -> Result<Injected> {
        let variables = workspace.job(Arc::clone(template))?.variables;
        let (mut given, mut errors) = (Vec::new(), Vec::new());
        for location in &self.files {
            let file = self.file(&variables.resolve(location)?, workspace).await?;
            let (assignments, problems) = file.assignments(template, &workspace.session.storage, &variables).await;
            overlay(&mut given, assignments, template);
            errors.extend(problems);
        }
        let own = self.assignments.iter().cloned().map(Ok).chain(parse_settings(&self.settings, template));
        let known = |assignment: Assignment| {
            find_key(template, &assignment.transform, &assignment.key)
                .map_err(|error| error.with_note(format!("it was given by {}", assignment.origin)))?;
            Ok(Located {
                has_variables: assignment.values.row_count().is_none() || assignment.origin == "--set",
                assignment,
                folder: None,
            })
        };
        let own =
            own.filter_map(|assignment| assignment.and_then(known).map_err(|error| errors.push(error)).ok()).collect();
        overlay(&mut given, own, template);
        spread_lone_constants(&mut given, template);

        let mut pipeline = Arc::clone(template);
        let assignments = given.iter().map(|located| located.resolved(&variables)).collect::<Result<Vec<_>>>()?;
        let report =
            if given.is_empty() { Default::default() } else { inject(Arc::make_mut(&mut pipeline), &assignments) };
        errors.extend(report.errors);
        // Hop's fallbacks for a misspelt value are kept for its own files only.
        errors.extend(report.warnings);
        Ok(Injected { pipeline, changes: report.changes, errors, given })
    }

    async fn file(&self, location: &str, workspace: &Workspace) -> Result<Arc<InjectionFile>> {
        if let Some(file) = self.read.lock().get(location) {
            return Ok(Arc::clone(file));
        }
        let file = Arc::new(InjectionFile::read(&workspace.session.storage, location).await?);
        let mut read = self.read.lock();
        if read.len() < MAX_CACHED_FILES {
            read.insert(location.to_owned(), Arc::clone(&file));
        }
        Ok(file)
    }
}

impl Injected {
    /// The pipeline, or the first problem with the others as notes.
    pub fn sound(&self) -> Result<Arc<Pipeline>> {
        match self.errors.split_first() {
            None => Ok(Arc::clone(&self.pipeline)),
            Some((first, others)) => {
                Err(others.iter().fold(first.clone(), |first, other| first.with_note(format!("also: {other}"))))
            }
        }
    }
}

impl Located {
    fn resolved(&self, variables: &Variables) -> Result<Assignment> {
        let mut variables = variables.clone();
        let mut assignment = self.assignment.clone();
        let values = match &mut assignment.values {
            Values::Constant(value) => std::slice::from_mut(value),
            Values::Rows(values) => values,
        };
        for value in values.iter_mut().filter(|_| self.has_variables) {
            if let Given::Text(text) = value {
                self.folder
                    .iter()
                    .filter(|_| text.contains(FOLDER_VARIABLE))
                    .for_each(|folder| variables.set(FOLDER_VARIABLE, folder));
                let is_markup = text.starts_with("<condition");
                *text = if is_markup { resolve_in_markup(text, &variables)? } else { variables.resolve(text)? };
            }
        }
        Ok(assignment)
    }

    fn setting(&self, template: &Pipeline) -> Option<&'static Setting> {
        find_key(template, &self.assignment.transform, &self.assignment.key).ok()?.first().copied()
    }

    fn list(&self, template: &Pipeline) -> Option<(String, &'static str)> {
        Some((self.assignment.transform.to_lowercase(), self.setting(template)?.list()?.0))
    }
}

/// Resolves each text by itself, so that a `<` in a variable's value stays text.
fn resolve_in_markup(xml: &str, variables: &Variables) -> Result<String> {
    let Ok(mut document) = dryhop_document::Document::parse_text(xml) else { return Ok(xml.to_owned()) };
    let mut outcome = Ok(());
    document.root.visit_mut(&mut |element| match variables.resolve(element.text()) {
        Ok(text) => element.set_text(&text),
        Err(error) => outcome = Err(error),
    });
    outcome.map(|()| document.root.to_xml())
}

fn overlay(given: &mut Vec<Located>, later: Vec<Located>, template: &Pipeline) {
    let same = |old: &Located, new: &Located| {
        same_name(&old.assignment.transform, &new.assignment.transform)
            && old.setting(template).map(|setting| setting.path) == new.setting(template).map(|setting| setting.path)
    };
    given.retain(|old| !later.iter().any(|new| same(old, new)));
    given.extend(later);
}

/// In Hop, a list that gets only constants shrinks to one entry. Here they go into each entry that it has.
fn spread_lone_constants(given: &mut [Located], template: &Pipeline) {
    let lists: Vec<_> = given.iter().map(|located| located.list(template)).collect();
    let with_rows: Vec<_> = given
        .iter()
        .zip(&lists)
        .filter(|(located, _)| located.assignment.values.row_count().is_some())
        .map(|(_, list)| list)
        .collect();
    for (located, list) in given.iter_mut().zip(&lists).filter(|(_, list)| !with_rows.contains(list)) {
        let entries =
            list.as_ref().and_then(|(transform, path)| Some(template.transform(transform).ok()?.find_all(path).len()));
        if let Some(entries @ 2..) = entries {
            located.assignment.values = Values::Rows(vec![located.assignment.values.at(0).clone(); entries]);
        }
    }
}

/// A list key that is set several times gets a row each time.
fn parse_settings(settings: &[String], template: &Pipeline) -> Vec<Result<Assignment>> {
    let mut parsed: Vec<Result<Assignment>> = Vec::new();
    for setting in settings {
        let assignment = parse_setting(setting, template);
        let earlier = parsed.iter_mut().flatten().find(|earlier| {
            assignment.as_ref().is_ok_and(|new| same_name(&new.transform, &earlier.transform) && new.key == earlier.key)
        });
        match (earlier, assignment) {
            (Some(earlier), Ok(new))
                if find_key(template, &new.transform, &new.key)
                    .is_ok_and(|found| found.iter().any(|setting| setting.list().is_some())) =>
            {
                let rows = (0..earlier.values.row_count().unwrap_or(1)).map(|row| earlier.values.at(row).clone());
                earlier.values = Values::Rows(rows.chain([new.values.at(0).clone()]).collect());
            }
            (Some(earlier), Ok(new)) => *earlier = new,
            (_, assignment) => parsed.push(assignment),
        }
    }
    parsed
}

fn parse_setting(setting: &str, template: &Pipeline) -> Result<Assignment> {
    // A transform's name may hold dots and equals signs, so the longest one that fits is taken.
    let names = template.transform_names().filter(|name| {
        setting
            .split_at_checked(name.len())
            .is_some_and(|(start, rest)| same_name(start, name) && rest.starts_with('.'))
    });
    let dot = names.map(str::len).max().or(setting.split('=').next().and_then(|target| target.find('.')));
    // The value is not shown, since it may be a password.
    let malformed = || {
        Error::new(format!("--set needs Transform.KEY=value, not '{}'", setting.split('=').next().unwrap_or_default()))
    };
    let (transform, rest) = setting.split_at(dot.ok_or_else(malformed)?);
    let (key, value) = rest[1..].split_once('=').ok_or_else(malformed)?;
    let values = Values::Constant(Given::Text(value.to_owned()));
    Ok(Assignment {
        transform: transform.to_owned(),
        key: key.to_owned(),
        values,
        origin: "--set".to_owned(),
        row_origins: Vec::new(),
    })
}

//! Problems as a compiler shows them, and as JSON.

use annotate_snippets::{AnnotationKind, Group, Level, Origin, Renderer, Snippet};
use dryhop_document::{Error, decode_text};
use dryhop_engine::storage::Storage;
use serde_json::{Value, json};

/// Only these are quoted. Another file may hold data or secrets.
const QUOTED_EXTENSIONS: [&str; 6] = ["hpl", "hwf", "ktr", "kjb", "yaml", "yml"];

pub fn to_json(problem: &Error) -> Value {
    json!({
        "message": problem.message,
        "file": problem.file,
        "line": problem.line,
        "transform": problem.transform,
        "field": problem.field,
        "notes": problem.notes,
        "unsupported": problem.unsupported,
    })
}

/// With the line that it points at, and the line that an injected value came from.
pub async fn render(problem: &Error, is_error: bool, storage: &Storage) -> String {
    let origins = problem.notes.iter().filter_map(|note| {
        let (file, line) = note.split_once("injected from ")?.1.rsplit_once(':')?;
        Some((file, line.parse().ok()?))
    });
    let mut quotes = Vec::new();
    for (file, line) in problem.file.as_deref().zip(problem.line).into_iter().chain(origins) {
        quotes.push((file, line as usize, quote(file, line as usize, storage).await));
    }
    let level = if is_error { Level::ERROR } else { Level::WARNING };
    let mut group = Group::with_title(level.primary_title(problem.summary()));
    if let (Some(file), None) = (&problem.file, problem.line) {
        group = group.element(Origin::path(file));
    }
    for (at, (file, line, text)) in quotes.iter().enumerate() {
        let is_origin = at > 0 || problem.line.is_none();
        group = match text {
            Some(text) => {
                let span = text.len() - text.trim_start().len()
                    ..text.trim_end().len().max(text.len() - text.trim_start().len());
                let mark = if is_origin {
                    AnnotationKind::Context.span(span).label("injected from here")
                } else {
                    AnnotationKind::Primary.span(span)
                };
                group.element(Snippet::source(text).path(*file).line_start(*line).annotation(mark))
            }
            None if is_origin => group,
            None => group.element(Origin::path(*file).line(*line)),
        };
    }
    let group = group.elements(problem.notes.iter().map(|note| Level::NOTE.message(note)));
    format!("{}\n\n", Renderer::styled().render(&[group]))
}

async fn quote(file: &str, line: usize, storage: &Storage) -> Option<String> {
    QUOTED_EXTENSIONS.contains(&dryhop_document::paths::extension(file)).then_some(())?;
    let bytes = storage.read(file).await.ok()?;
    let text = decode_text(&bytes).ok()?.lines().nth(line.checked_sub(1)?)?.to_owned();
    let lower = text.to_lowercase();
    Some(text).filter(|_| !["password", "secret", "token"].iter().any(|word| lower.contains(word)))
}

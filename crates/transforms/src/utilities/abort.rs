use dryhop_engine::{Extension, Level};

use crate::prelude::*;
use crate::shared::row_text::RowText;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Abort>(
    &["Abort"],
    "Abort",
    "Stops the pipeline when more rows than a threshold reach it.

`ABORT_WITH_ERROR` fails the run. `ABORT` stops it without an error. `SAFE_STOP` ends the sources, and lets the rows
that are under way finish.",
)
.differences(&[
    "After `ABORT` or `ABORT_WITH_ERROR` no output file is written. Hop leaves the rows that happened to be written.",
    "Within an injected template it stops the injecting pipeline too.",
]);

#[derive(Deserialize)]
struct Abort {
    row_threshold: String,
    message: String,
    always_log_rows: bool,
    abort_option: Action,
    /// What releases before `abort_option` saved.
    abort_with_error: bool,
}

#[derive(Clone, Copy, Deserialize)]
enum Action {
    #[serde(rename = "ABORT", alias = "")]
    Stop,
    #[serde(rename = "ABORT_WITH_ERROR")]
    Fail,
    #[serde(rename = "SAFE_STOP")]
    StopSources,
}

impl Transform for Abort {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let threshold = step.resolve_integer("the threshold", &self.row_threshold)?.unwrap_or(0).max(0) as usize;
        let action = if self.abort_with_error { Action::Fail } else { self.abort_option };
        let (context, message, logs_rows) = (step.context.clone(), step.resolve(&self.message)?, self.always_log_rows);
        let (columns, text) = (rows.columns.clone(), RowText::new(&rows.fields())?);
        let mut seen = 0;
        rows.extend("Abort", &Vec::from_iter(&columns), Vec::new(), move |values, count| {
            let before = seen;
            seen += count;
            for row in (0..count.min(threshold.saturating_sub(before))).filter(|_| logs_rows) {
                context.log(
                    Level::Minimal,
                    &format!("Seen row nr {} : {}", before + row + 1, text.bracketed(values, row)),
                );
            }
            if (before..seen).contains(&threshold) {
                abort(&context, action, threshold + 1, &text.bracketed(values, threshold - before), &message)?;
            }
            Ok(Extension::default())
        })?;
        Ok(rows.into())
    }
}

/// Workflows search the log for these lines, so they have Hop's words.
fn abort(context: &Context, action: Action, number: usize, row: &str, message: &str) -> Result<()> {
    let label = match action {
        Action::Stop => "Abort the running pipeline",
        Action::Fail => "Abort and log as an error",
        Action::StopSources => "Stop input processing",
    };
    let message =
        if message.is_empty() { format!("Aborting after having seen {number} rows.") } else { message.to_owned() };
    context.log(Level::Error, &format!("Row nr {number} causing abort \"{label}\": {row}"));
    context.log(Level::Error, &message);
    match action {
        Action::Stop if context.run.has_effects() => context.run.stop.cancel(),
        Action::StopSources => context.run.stop_sources(),
        _ => return Err(Error::new(message)),
    }
    Ok(())
}

//! The summary and report of `dryhop inject --each`.

use std::time::Instant;

use dryhop_document::{Result, paths};
use dryhop_engine::Level;
use dryhop_engine::storage::WriteOptions;
use dryhop_workbench::each::{Item, ItemOutcome, Plan};
use serde_json::{Map, Value, json};

use super::{Exit, console, problems, progress};

pub async fn run(plan: Plan, items: &[Item], report: Option<&str>) -> Result<Exit> {
    let (workspace, started, bar) = (plan.workspace.clone(), Instant::now(), progress::of_items(items.len()));
    let (mut failures, mut entries, mut succeeded, mut rows) = (Vec::new(), Vec::new(), 0, 0);
    plan.run(items, |item, outcome| {
        bar.advance();
        rows += outcome.rows_read;
        succeeded += usize::from(outcome.errors.is_empty());
        failures.extend((!outcome.errors.is_empty()).then(|| describe_failure(item, &outcome)));
        entries.extend(report.map(|_| entry(item, &outcome).to_string()));
    })
    .await;
    drop(bar);
    failures.iter().for_each(|failure| console::note(failure));
    let (failed, seconds) = (failures.len(), started.elapsed().as_secs_f64());
    if workspace.log.shows(Level::Minimal) {
        console::print(&format!(
            "{succeeded} of {} injections succeeded, {failed} failed; {rows} rows read in {seconds:.3} s\n",
            items.len()
        ));
    }
    if let Some(location) = report {
        let (total, entries) = (items.len(), entries.join(",\n"));
        let text = format!(
            "{{\"version\":1,\"total\":{total},\"succeeded\":{succeeded},\"failed\":{failed},\"injections\":[\n{entries}\n]}}\n"
        );
        let options = WriteOptions { append: false, create_parents: true };
        workspace.session.storage.write(&workspace.variables.resolve(location)?, text.into(), options).await?;
    }
    Ok(if succeeded == items.len() { Exit::Success } else { Exit::Failure })
}

fn describe_failure(item: &Item, outcome: &ItemOutcome) -> String {
    let values: Vec<_> = item.shown().map(|(name, value)| format!("{name}={value}")).collect();
    let errors: String =
        outcome.errors.iter().map(|error| format!("\n  {}", error.to_string().replace('\n', "\n  "))).collect();
    format!("{} {} ({}){errors}", console::alarming("FAILED"), item.label, values.join(", "))
}

fn entry(item: &Item, outcome: &ItemOutcome) -> Value {
    json!({
        "item": item.label,
        "status": if outcome.errors.is_empty() { "succeeded" } else { "failed" },
        "values": item.shown().map(|(name, value)| (name.to_owned(), value.into())).collect::<Map<_, _>>(),
        "rows_read": outcome.rows_read,
        "rows_rejected": outcome.rows_rejected,
        "seconds": outcome.elapsed.as_secs_f64(),
        "written": outcome.written.iter().map(|file| paths::display(file)).collect::<Vec<_>>(),
        "errors": outcome.errors.iter().map(problems::to_json).collect::<Vec<_>>(),
        "warnings": outcome.warnings.iter().map(problems::to_json).collect::<Vec<_>>(),
    })
}

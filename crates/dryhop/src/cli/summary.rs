//! How a run ended, and its rows and time per transform.

use dryhop_engine::{Counter, Level, Log, Meter, Outcome};

use super::{Exit, console};

pub fn conclude(outcome: &Outcome, log: &Log, with_table: bool) -> Exit {
    let name = &outcome.meter.name;
    outcome.errors.iter().for_each(|error| log.write(Level::Error, name, &error.to_string()));
    let seconds = outcome.elapsed.as_secs_f64();
    let changed = match &outcome.written[..] {
        [] => "no output file was changed".to_owned(),
        files => format!(
            "only these output files were changed: {}",
            files.iter().map(|file| dryhop_document::paths::display(file)).collect::<Vec<_>>().join(", ")
        ),
    };
    let (level, end) = match (outcome.errors.is_empty(), outcome.stopped) {
        (false, _) => (Level::Basic, format!("Failed after {seconds:.3} s; {changed}")),
        (true, true) => (Level::Minimal, format!("Stopped after {seconds:.3} s; {changed}")),
        (true, false) => (Level::Basic, format!("Finished in {seconds:.3} s")),
    };
    log.write(level, name, &end);
    if with_table && (outcome.errors.is_empty() || outcome.meter.total(Counter::Written) > 0) {
        console::print(&table(&outcome.meter));
    }
    if outcome.errors.is_empty() { Exit::Success } else { Exit::Failure }
}

/// A template's transforms are indented beneath the one that runs it. The time is that spent on all cores.
fn table(pipeline: &Meter) -> String {
    let mut rows = vec![["Transform", "In", "Out", "Rejected", "Seconds"].map(String::from)];
    add_rows(pipeline, 0, &mut rows);
    format!("\n{}", console::aligned(&rows, 1))
}

fn add_rows(parent: &Meter, depth: usize, rows: &mut Vec<[String; 5]>) {
    let meters = parent.children();
    for (at, meter) in meters.iter().enumerate() {
        let has_copies = meter.copy > 0 || meters.get(at + 1).is_some_and(|next| next.copy > 0);
        let copy = if has_copies { format!(".{}", meter.copy) } else { String::new() };
        let [read, written, rejected] =
            [Counter::Read, Counter::Written, Counter::Rejected].map(|counter| meter.get(counter).to_string());
        rows.push([
            format!("{}{}{copy}", "  ".repeat(depth), meter.name),
            read,
            written,
            rejected,
            format!("{:.3}", meter.busy().as_secs_f64()),
        ]);
        add_rows(meter, depth + 1, rows);
    }
}

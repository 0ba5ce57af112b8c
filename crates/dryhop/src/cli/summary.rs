//! How a run ended, and its rows and time per transform.

use dryhop_engine::{Counter, Level, Log, Meter, Outcome};

pub fn log_end(outcome: &Outcome, log: &Log) {
    let name = &outcome.meter.name;
    outcome.errors.iter().for_each(|error| log.write(Level::Error, name, &error.to_string()));
    let seconds = outcome.elapsed.as_secs_f64();
    let (level, end) = match (outcome.errors.is_empty(), outcome.stopped) {
        (false, _) => (Level::Basic, format!("Failed after {seconds:.3} s; no output file was changed")),
        (true, true) => (Level::Minimal, format!("Stopped after {seconds:.3} s; no output file was changed")),
        (true, false) => (Level::Basic, format!("Finished in {seconds:.3} s")),
    };
    log.write(level, name, &end);
}

/// A template's transforms are indented beneath the one that runs it. The time is that spent on all cores.
pub fn table(pipeline: &Meter) -> String {
    let mut rows = vec![["Transform", "In", "Out", "Rejected", "Seconds"].map(String::from)];
    add_rows(pipeline, 0, &mut rows);
    let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
    let widths = [0, 1, 2, 3, 4].map(width);
    let line = |row: &[String; 5]| {
        let numbers: String = row.iter().zip(widths).skip(1).map(|(cell, width)| format!("  {cell:>width$}")).collect();
        format!("{:<1$}{numbers}\n", row[0], widths[0])
    };
    format!("\n{}", rows.iter().map(line).collect::<String>())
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

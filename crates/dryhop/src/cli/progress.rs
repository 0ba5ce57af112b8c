//! The progress bar, which is drawn only on a terminal.

use std::io::IsTerminal;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use dryhop_engine::{Counter, Meter};
use dryhop_workbench::each::source_rows;
use indicatif::{HumanCount, ProgressBar, ProgressDrawTarget, ProgressStyle};
use tokio_util::task::AbortOnDropHandle;

const TICK: Duration = Duration::from_millis(150);

/// The bar on show, which printing must step around.
static SHOWN: Mutex<Option<ProgressBar>> = Mutex::new(None);

/// Dropping it clears the bar.
pub struct Progress {
    bar: ProgressBar,
    _ticker: Option<AbortOnDropHandle<()>>,
}

fn show(length: u64, template: &str) -> ProgressBar {
    let target =
        if std::io::stderr().is_terminal() { ProgressDrawTarget::stderr() } else { ProgressDrawTarget::hidden() };
    let bar = ProgressBar::with_draw_target(Some(length), target).with_style(style(template));
    *SHOWN.lock().unwrap_or_else(PoisonError::into_inner) = Some(bar.clone()).filter(|bar| !bar.is_hidden());
    bar
}

fn style(template: &str) -> ProgressStyle {
    ProgressStyle::with_template(template).expect("the templates are valid")
}

/// Rows and bytes read, and the time left where the size of the input is known.
pub fn of_run(meter: &Arc<Meter>) -> Progress {
    let (bar, meter) = (show(0, "{spinner} {msg} rows"), Arc::clone(meter));
    let drawn = bar.clone();
    let tick = async move {
        loop {
            tokio::time::sleep(TICK).await;
            if let expected @ 1.. = meter.total(Counter::BytesExpected) {
                drawn.set_style(style("{bar:30} {msg} rows, {decimal_bytes} of {decimal_total_bytes}, {eta} left"));
                drawn.set_length(expected);
                drawn.set_position(meter.total(Counter::BytesRead));
            }
            drawn.set_message(HumanCount(source_rows(&meter)).to_string());
            drawn.tick();
        }
    };
    Progress { _ticker: (!bar.is_hidden()).then(|| AbortOnDropHandle::new(tokio::spawn(tick))), bar }
}

pub fn of_items(count: usize) -> Progress {
    Progress { bar: show(count as u64, "{bar:30} {pos} of {len} injections, {eta} left"), _ticker: None }
}

impl Progress {
    pub fn advance(&self) {
        self.bar.inc(1);
    }
}

impl Drop for Progress {
    fn drop(&mut self) {
        SHOWN.lock().unwrap_or_else(PoisonError::into_inner).take();
        self.bar.finish_and_clear();
    }
}

/// Takes the bar off the screen while something is printed.
pub fn stepping_around<T>(print: impl FnOnce() -> T) -> T {
    let shown = SHOWN.lock().unwrap_or_else(PoisonError::into_inner).clone();
    match shown {
        Some(bar) => bar.suspend(print),
        None => print(),
    }
}

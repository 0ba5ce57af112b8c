//! One JavaScript context, with its limits and the wording of its errors.

use std::sync::Arc;
use std::time::{Duration, Instant};

use parking_lot::Mutex;
use rquickjs::context::EvalOptions;
use rquickjs::{CatchResultExt, CaughtError, Coerced, Context, Ctx, FromJs, Runtime};

use crate::{Host, Result, ScriptError, natives};

const TIMEOUT_VARIABLE: &str = "DRYHOP_SCRIPT_TIMEOUT";
const DEFAULT_TIMEOUT: Duration = Duration::from_secs(60);
const MAX_MEMORY: usize = 1 << 30;
/// Well within the 2 MiB of a worker thread.
const MAX_STACK: usize = 768 << 10;
/// The file name of our own JavaScript, whose lines mean nothing to a user.
const BUILT_IN: &str = "built-in";

pub(crate) struct Sandbox {
    context: Context,
    host: Arc<dyn Host>,
    timeout: Duration,
    started: Arc<Mutex<Instant>>,
}

impl Sandbox {
    /// `library` is more JavaScript to load after the Java look-alikes.
    pub fn new(host: Arc<dyn Host>, library: &str) -> Result<Sandbox> {
        let fatal = |message: String| ScriptError { message, is_fatal: true };
        let timeout = match host.variable(TIMEOUT_VARIABLE).filter(|text| !text.is_empty()) {
            None => DEFAULT_TIMEOUT,
            Some(text) => match text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok()) {
                Some(Duration::ZERO) => Duration::MAX,
                Some(timeout) => timeout,
                None => return Err(fatal(format!("{TIMEOUT_VARIABLE} is '{text}', not a number of seconds"))),
            },
        };
        let no_engine = |cause| fatal(format!("the JavaScript engine did not start: {cause}"));
        let runtime = Runtime::new().map_err(no_engine)?;
        runtime.set_memory_limit(MAX_MEMORY);
        runtime.set_max_stack_size(MAX_STACK);
        let started = Arc::new(Mutex::new(Instant::now()));
        let (clock, watched) = (started.clone(), host.clone());
        runtime.set_interrupt_handler(Some(Box::new(move || watched.is_stopped() || clock.lock().elapsed() > timeout)));
        let sandbox = Sandbox { context: Context::full(&runtime).map_err(no_engine)?, host, timeout, started };
        sandbox.enter(|ctx| {
            natives::install(ctx, &sandbox.host)?;
            eval::<()>(ctx, BUILT_IN, include_str!("../js/java.js"))?;
            eval::<()>(ctx, BUILT_IN, library)
        })?;
        Ok(sandbox)
    }

    /// Runs `work` with a fresh allowance of time.
    pub fn enter<T>(&self, work: impl for<'js> FnOnce(&Ctx<'js>) -> rquickjs::Result<T>) -> Result<T> {
        *self.started.lock() = Instant::now();
        self.context.with(|ctx| work(&ctx).catch(&ctx).map_err(|caught| self.explain(caught)))
    }

    fn explain(&self, caught: CaughtError) -> ScriptError {
        let (mut message, mut is_fatal, stack) = match caught {
            CaughtError::Exception(exception) => {
                let name: String = exception.get("name").unwrap_or_default();
                let message = exception.message().unwrap_or_default();
                let is_fatal = matches!(name.as_str(), "Unsupported" | "InternalError");
                let is_plain = matches!(name.as_str(), "Error" | "Unsupported" | "");
                (if is_plain { message } else { format!("{name}: {message}") }, is_fatal, exception.stack())
            }
            CaughtError::Value(value) => {
                (value.get::<Coerced<String>>().map(|text| text.0).unwrap_or_default(), false, None)
            }
            CaughtError::Error(error) => (error.to_string(), false, None),
        };
        if self.host.is_stopped() {
            (message, is_fatal) = ("the script was stopped".into(), true);
        } else if self.started.lock().elapsed() > self.timeout {
            let seconds = self.timeout.as_secs_f64();
            message =
                format!("the script ran for more than {seconds} s; the variable {TIMEOUT_VARIABLE} sets this limit");
            is_fatal = true;
        }
        if let Some((script, line)) = stack.as_deref().and_then(place) {
            message = format!("{message} (line {line} of {script})");
        }
        ScriptError { message, is_fatal }
    }
}

/// The innermost user's script and line in a stack trace, whose frames end in `name:line:column`.
fn place(stack: &str) -> Option<(&str, u32)> {
    stack.lines().find_map(|frame| {
        let frame = frame.trim().strip_prefix("at ")?;
        let frame = frame.strip_suffix(')').and_then(|frame| frame.split_once('(')).map_or(frame, |(_, place)| place);
        let mut parts = frame.rsplitn(3, ':').skip(1);
        let (line, script) = (parts.next()?.parse().ok()?, parts.next()?);
        (script != BUILT_IN).then_some((script, line))
    })
}

/// Evaluates global code, not in strict mode.
pub(crate) fn eval<'js, T: FromJs<'js>>(ctx: &Ctx<'js>, name: &str, source: &str) -> rquickjs::Result<T> {
    let mut options = EvalOptions::default();
    options.strict = false;
    options.filename = Some(name.to_owned());
    ctx.eval_with_options(source, options)
}

//! The scripts of the JavaScript transform, compiled once and run for each row.

use std::sync::Arc;

use dryhop_values::{Field, Value};
use rquickjs::{Array, Ctx, Function, Object, Value as Js};

use crate::convert::{fields_to_js, from_js, helper, row_to_js, to_js};
use crate::sandbox::{Sandbox, eval};
use crate::{Host, Result, ScriptError};

#[derive(Clone, Debug, Default)]
pub struct Scripts {
    pub start: String,
    pub row: String,
    pub end: String,
    /// Every script by its name, for `LoadScriptFromTab`.
    pub tabs: Vec<(String, String)>,
    pub pipeline_name: String,
    pub transform_name: String,
    pub copy: usize,
}

/// A variable of the script, and the position in the output row that takes its value.
#[derive(Clone, Debug)]
pub struct OutputField {
    pub variable: String,
    pub position: usize,
}

/// What a script said in `pipeline_Status`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Continue,
    Abort,
    Error,
}

pub struct RowScript {
    sandbox: Sandbox,
    scripts: Scripts,
    input: Vec<Field>,
    output: Vec<Field>,
    results: Vec<OutputField>,
    /// The input fields that a script names.
    used: Vec<usize>,
    uses_row: bool,
    rows_read: u64,
    rows_written: u64,
}

impl RowScript {
    /// Compiles the scripts and runs none of them.
    pub fn new(
        scripts: Scripts,
        input: &[Field],
        output: &[Field],
        results: Vec<OutputField>,
        host: Arc<dyn Host>,
    ) -> Result<Self> {
        let sandbox = Sandbox::new(host, include_str!("../js/functions.js"))?;
        let used = (0..input.len()).filter(|&index| scripts.row.contains(&input[index].name)).collect();
        let sources = [&scripts.start, &scripts.row, &scripts.end];
        let uses_row =
            sources.iter().any(|source| ["row", "Row", "LoadScript"].iter().any(|word| source.contains(word)));
        let prepared = sandbox.enter(|ctx| {
            let state: Object = ctx.globals().get("__host")?;
            state.set("input", fields_to_js(ctx, input)?)?;
            state.set("output", fields_to_js(ctx, output)?)?;
            for (name, source) in &scripts.tabs {
                ctx.globals().set(name, source)?;
            }
            helper(ctx, "prepare")?.call::<_, ()>((&scripts.pipeline_name, &scripts.transform_name, scripts.copy))?;
            // A function is compiled only once, and `with` makes its variables the global ones, which outlive a row.
            let variables = results.iter().map(|result| read_variable(&result.variable));
            let values = variables.chain([read_variable("pipeline_Status")]).collect::<Vec<_>>().join(",");
            let source = format!("(function () {{ with (globalThis) {{ {}\n; return [{values}] }} }})", scripts.row);
            state.set("run", eval::<Function>(ctx, "the script", &source)?)?;
            helper(ctx, "declare")?.call::<_, ()>((&scripts.row,))
        });
        prepared.map_err(|error| ScriptError { is_fatal: true, ..error })?;
        let (input, output) = (input.to_vec(), output.to_vec());
        Ok(RowScript { sandbox, scripts, input, output, results, used, uses_row, rows_read: 0, rows_written: 0 })
    }

    /// Appends to `out` the rows that the script put, then its own row unless it skips that. The start script runs
    /// with the first row.
    pub fn process(&mut self, row: &[Value], out: &mut Vec<Vec<Value>>) -> Result<Verdict> {
        self.rows_read += 1;
        if self.rows_read == 1 {
            let started = self.sandbox.enter(|ctx| {
                self.bind(ctx, row)?;
                eval::<()>(ctx, "the start script", &self.scripts.start)
            });
            started.map_err(|error| ScriptError { is_fatal: true, ..error })?;
        }
        let before = out.len();
        let verdict = self.sandbox.enter(|ctx| {
            self.bind(ctx, row)?;
            let values = helper(ctx, "run")?.call::<_, Array>(());
            // Rows that were put before a failure have gone out all the same.
            let thrown = values.is_err().then(|| ctx.catch());
            self.take_put_rows(ctx, row, out)?;
            if let Some(thrown) = thrown {
                return Err(ctx.throw(thrown));
            }
            let values = values?;
            match values.get::<Js>(self.results.len())?.as_number().map_or(0, |status| status as i32) {
                0 => out.push(self.output_row(ctx, row, &values)?),
                -1 => return Ok(Verdict::Abort),
                -2 => return Ok(Verdict::Error),
                _ => {}
            }
            Ok(Verdict::Continue)
        });
        self.rows_written += (out.len() - before) as u64;
        verdict
    }

    /// Runs the end script, if any row came.
    pub fn finish(&mut self, out: &mut Vec<Vec<Value>>) -> Result<()> {
        if self.rows_read == 0 {
            return Ok(());
        }
        self.sandbox.enter(|ctx| {
            self.publish_counts(ctx)?;
            eval::<()>(ctx, "the end script", &self.scripts.end)?;
            self.take_put_rows(ctx, &[], out)
        })
    }

    fn publish_counts(&self, ctx: &Ctx) -> rquickjs::Result<()> {
        let state: Object = ctx.globals().get("__host")?;
        state.set("read", self.rows_read as f64)?;
        state.set("written", self.rows_written as f64)
    }

    fn bind(&self, ctx: &Ctx, row: &[Value]) -> rquickjs::Result<()> {
        let globals = ctx.globals();
        if self.uses_row {
            globals.set("row", row_to_js(ctx, row)?)?;
        }
        for &index in &self.used {
            globals.set(&self.input[index].name, to_js(ctx, &row[index])?)?;
        }
        self.publish_counts(ctx)
    }

    fn output_row<'js>(&self, ctx: &Ctx<'js>, row: &[Value], values: &Array<'js>) -> rquickjs::Result<Vec<Value>> {
        let mut result = row.to_vec();
        result.resize(self.output.len(), Value::Null);
        for (index, field) in self.results.iter().enumerate() {
            result[field.position] = self.output_value(ctx, row, field.position, values.get(index)?)?;
        }
        Ok(result)
    }

    /// A number that the script left alone keeps the digits that a double cannot hold.
    fn output_value<'js>(
        &self,
        ctx: &Ctx<'js>,
        row: &[Value],
        position: usize,
        value: Js<'js>,
    ) -> rquickjs::Result<Value> {
        let field = &self.output[position];
        match row.get(position) {
            Some(old @ (Value::Integer(_) | Value::BigNumber(_)))
                if old.kind() == field.kind && to_js(ctx, old)?.as_number() == value.as_number() =>
            {
                Ok(old.clone())
            }
            _ => from_js(ctx, value, field),
        }
    }

    fn take_put_rows(&self, ctx: &Ctx, row: &[Value], out: &mut Vec<Vec<Value>>) -> rquickjs::Result<()> {
        if self.uses_row {
            for put in helper(ctx, "takePutRows")?.call::<_, Vec<Array>>(())? {
                let values = (0..self.output.len()).map(|at| self.output_value(ctx, row, at, put.get(at)?));
                out.push(values.collect::<rquickjs::Result<_>>()?);
            }
        }
        Ok(())
    }
}

/// An expression for a variable that may not exist. Only an identifier can have been declared with `let`.
fn read_variable(name: &str) -> String {
    const RESERVED: &str = "break case catch class const continue debugger default delete do else enum export extends \
        false finally for function if import in instanceof new null return super switch this throw true try typeof \
        var void while with";
    let is_identifier = name.starts_with(|c: char| !c.is_ascii_digit())
        && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_' || c == '$' || c.is_alphabetic())
        && !RESERVED.split(' ').any(|word| word == name);
    if is_identifier {
        format!("typeof {name} === 'undefined' ? undefined : {name}")
    } else {
        format!("globalThis['{}']", name.escape_unicode())
    }
}

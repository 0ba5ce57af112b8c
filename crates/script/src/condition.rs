//! The script of the JavaScript action.

use std::sync::Arc;

use dryhop_values::{Field, Value};
use rquickjs::{Coerced, Function, Object};

use crate::convert::{fields_to_js, helper, row_to_js};
use crate::sandbox::{Sandbox, eval};
use crate::{Host, Result};

/// What the action's script sees of its workflow.
#[derive(Clone, Debug, Default)]
pub struct PreviousResult {
    pub succeeded: bool,
    /// By the names of their script variables: `errors`, `lines_read`, `nr` and so on.
    pub counts: Vec<(&'static str, u64)>,
    pub log: String,
    /// Runs of rows, each with its fields.
    pub rows: Vec<(Vec<Field>, Vec<Vec<Value>>)>,
    pub files: Vec<String>,
    pub workflow_name: String,
    pub action_name: String,
}

/// Whether the script's last expression is true.
pub fn evaluate_condition(script: &str, previous: &PreviousResult, host: Arc<dyn Host>) -> Result<bool> {
    Sandbox::new(host, include_str!("../js/action.js"))?.enter(|ctx| {
        let state = Object::new(ctx.clone())?;
        for &(name, count) in &previous.counts {
            ctx.globals().set(name, count as f64)?;
            state.set(name, count as f64)?;
        }
        state.set("succeeded", previous.succeeded)?;
        state.set("log", &previous.log)?;
        state.set("files", previous.files.clone())?;
        state.set("workflow", &previous.workflow_name)?;
        state.set("action", &previous.action_name)?;
        let add_row: Function = helper(ctx, "prepare")?.call((state,))?;
        for (fields, rows) in &previous.rows {
            let fields = fields_to_js(ctx, fields)?;
            for row in rows {
                add_row.call::<_, ()>((fields.clone(), row_to_js(ctx, row)?))?;
            }
        }
        Ok(eval::<Coerced<bool>>(ctx, "the script", script)?.0)
    })
}

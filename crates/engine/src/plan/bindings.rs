use std::collections::HashMap;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Result, ScalarValue, internal_datafusion_err};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, ScalarUDF};

use super::kernel::{Kernel, KernelUdf};
use crate::{Batches, Context, Counter};

/// Gives the stream of a source's columns at the given positions. It is called in planning, so it must do no work.
pub(crate) type Opener = Box<dyn FnOnce(Vec<usize>) -> Batches + Send>;

/// Turns an operator's inputs into its output, given where its arguments are in the first input.
pub(crate) type Body = Box<dyn FnOnce(Vec<Batches>, Vec<usize>) -> Batches + Send>;

pub(crate) enum Binding {
    Scan(Context, Opener),
    Operator(Context, Body),
    /// Passes rows on unchanged, having counted them.
    Checkpoint(Context, Option<Counter>),
    /// One that is too wide for DataFusion's own node.
    Projection(Vec<Expr>),
}

/// What the slots and placeholders of one plan stand for.
#[derive(Default)]
pub(crate) struct Bindings {
    pub parameters: HashMap<String, ScalarValue>,
    pub kernels: HashMap<usize, Arc<Kernel>>,
    /// In a mutex only so that a plan can be held across an await.
    pub nodes: parking_lot::Mutex<HashMap<usize, Binding>>,
}

impl Bindings {
    pub fn merge(&mut self, other: Self) {
        self.parameters.extend(other.parameters);
        self.kernels.extend(other.kernels);
        self.nodes.get_mut().extend(other.nodes.into_inner());
    }

    /// Puts the values in place of the placeholders, and the code behind the functions.
    pub fn bind_expressions(&self, plan: LogicalPlan) -> Result<LogicalPlan> {
        let bind = |node: LogicalPlan| match node {
            LogicalPlan::Extension(_) => Ok(Transformed::no(node)),
            _ => node.map_expressions(|expr| self.bind_expression(expr)),
        };
        Ok(plan.transform_up(bind)?.data)
    }

    pub fn bind_expression(&self, expr: Expr) -> Result<Transformed<Expr>> {
        expr.transform_up(|part| self.bind(part))
    }

    fn bind(&self, expr: Expr) -> Result<Transformed<Expr>> {
        let unbound = || internal_datafusion_err!("a slot of the plan is not bound");
        Ok(match expr {
            Expr::Placeholder(placeholder) => {
                Transformed::yes(Expr::Literal(self.parameters.get(&placeholder.id).ok_or_else(unbound)?.clone(), None))
            }
            Expr::ScalarFunction(call) => match call.func.inner().downcast_ref::<KernelUdf>() {
                Some(udf) => {
                    let bound = udf.bound_to(Arc::clone(self.kernels.get(&udf.slot).ok_or_else(unbound)?));
                    Transformed::yes(Expr::ScalarFunction(ScalarFunction::new_udf(
                        Arc::new(ScalarUDF::from(bound)),
                        call.args,
                    )))
                }
                None => Transformed::no(Expr::ScalarFunction(call)),
            },
            other => Transformed::no(other),
        })
    }
}

//! The table functions `pipeline(file, transform, ...)` and `inject(template, file, transform, ...)`.

use std::sync::Arc;

use datafusion::catalog::{TableFunctionArgs, TableFunctionImpl, TableProvider};
use datafusion::error::Result as DataFusionResult;
use datafusion::prelude::SessionContext;
use dryhop_engine::to_datafusion;
use tokio::runtime::{Builder, Handle, RuntimeFlavor};

use super::PipelineTable;
use crate::injection::Sources;
use crate::{Error, Result, Workspace};

pub fn register_functions(context: &SessionContext, workspace: &Workspace) {
    for (name, injects) in [("pipeline", false), ("inject", true)] {
        context.register_udtf(name, Arc::new(Function { workspace: workspace.clone(), injects }));
    }
}

struct Function {
    workspace: Workspace,
    injects: bool,
}

impl TableFunctionImpl for Function {
    fn call_with_args(&self, call: TableFunctionArgs) -> DataFusionResult<Arc<dyn TableProvider>> {
        let texts: Option<Vec<_>> = call.exprs().iter().map(|argument| argument.as_literal()?.try_as_str()?).collect();
        Ok(Arc::new(wait_for(self.table(&texts.unwrap_or_default())).map_err(to_datafusion)?))
    }
}

impl Function {
    async fn table(&self, arguments: &[&str]) -> Result<PipelineTable> {
        let (file, with, transform, pairs) = match (self.injects, arguments) {
            (false, [file, transform, pairs @ ..]) => (file, None, transform, pairs),
            (true, [file, with, transform, pairs @ ..]) => (file, Some(with), transform, pairs),
            (false, _) => return Err(Error::new("write pipeline('file.hpl', 'Transform'), and then any 'NAME=value'")),
            (true, _) => {
                return Err(Error::new(
                    "write inject('template.hpl', 'values.yaml', 'Transform'), and then any 'NAME=value'",
                ));
            }
        };
        let mut workspace = self.workspace.clone();
        for pair in pairs {
            let (name, value) =
                pair.split_once('=').ok_or_else(|| Error::new("a variable is given as 'NAME=value'"))?;
            workspace.variables.set(name, value);
        }
        workspace.enter_project_of(file)?;
        let sources = Sources::new(with.into_iter().map(|with| with.to_string()).collect(), Vec::new(), Vec::new());
        let pipeline = sources.inject(&workspace.load(file).await?, &workspace).await?.sound()?;
        PipelineTable::new(workspace, pipeline, transform, Vec::new()).await
    }
}

/// DataFusion asks for a function's schema without awaiting, and ours may take reading metadata to find.
fn wait_for<T: Send>(work: impl Future<Output = Result<T>> + Send) -> Result<T> {
    match Handle::try_current().ok().filter(|runtime| runtime.runtime_flavor() == RuntimeFlavor::MultiThread) {
        Some(runtime) => tokio::task::block_in_place(|| runtime.block_on(work)),
        None => std::thread::scope(|scope| {
            let own_runtime = scope.spawn(|| Builder::new_current_thread().enable_all().build()?.block_on(work));
            own_runtime.join().unwrap_or_else(|_| Err(Error::new("internal error: planning ended unexpectedly")))
        }),
    }
}

impl std::fmt::Debug for Function {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(if self.injects { "inject" } else { "pipeline" })
    }
}

use std::sync::Arc;

use dryhop_script::{PreviousResult, evaluate_condition};
use dryhop_transforms::scripting::host::{ScriptHost, to_error};

use super::prelude::*;

#[derive(Deserialize)]
pub struct JavaScript {
    script: String,
}

impl Action for JavaScript {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        let lines = result.lines;
        let reads_rows = self.script.to_lowercase().contains("rows");
        let previous = PreviousResult {
            succeeded: result.succeeded,
            counts: vec![
                ("errors", std::mem::take(&mut result.errors)),
                ("lines_input", lines.input),
                ("lines_output", lines.output),
                ("lines_read", lines.read),
                ("lines_written", lines.written),
                ("lines_rejected", lines.rejected),
                ("lines_deleted", lines.deleted),
                ("lines_updated", 0),
                ("files_retrieved", 0),
                ("exit_status", 0),
                ("nr", step.number.saturating_sub(1)),
            ],
            log: result.log.clone(),
            rows: result
                .rows
                .iter()
                .filter(|_| reads_rows)
                .map(|table| (table.fields.clone(), table.rows().collect()))
                .collect(),
            files: result.files.keys().map(|file| paths::uri(file)).collect(),
            workflow_name: step.run.workflow.name().into(),
            action_name: step.name.clone(),
        };
        let host = Arc::new(ScriptHost {
            session: Arc::clone(&step.run.session),
            scope: Arc::clone(&step.run.scope),
            log: step.log.clone(),
            subject: step.name.clone(),
            stop: step.run.stop.clone(),
            has_effects: true,
            context: None,
        });
        let script = self.script.clone();
        let evaluation = tokio::task::spawn_blocking(move || evaluate_condition(&script, &previous, host));
        evaluation.await.map_err(Error::new)?.map_err(to_error)
    }

    fn keeps_errors(&self) -> bool {
        true
    }
}

//! Gathers rows into groups, and runs the child for each.

use std::time::{Duration, Instant};

use arrow::array::RecordBatch;
use dryhop_document::paths;
use dryhop_engine::{Batches, Table, batches_from};
use dryhop_values::Key;
use futures::stream::{self, BoxStream};
use futures::{StreamExt, TryStreamExt};

use super::Child;
use crate::flow::exchange::{LogText, RunResult, first_text};
use crate::prelude::*;

pub struct Execution {
    pub first_row: Vec<Value>,
    pub elapsed: Duration,
    pub result: RunResult,
}

#[derive(Default)]
pub struct Grouping {
    pub size: Option<usize>,
    pub time: Option<Duration>,
    /// A group ends where one of these columns changes.
    pub keys: Vec<(usize, Key)>,
    /// The column that names the child.
    pub file: Option<usize>,
}

pub struct Runner<C> {
    pub context: Context,
    pub child: C,
    pub location: String,
    pub fields: Vec<Field>,
    pub grouping: Grouping,
    pub keeps_log: bool,
    pub reports_failure: bool,
}

impl<C: Child> Runner<C> {
    pub fn run(self, input: Batches) -> BoxStream<'static, Result<Execution>> {
        let next = |(runner, mut input, mut rest): (Self, _, Option<RecordBatch>)| async move {
            let batches = runner.next_group(&mut input, &mut rest).await?;
            if batches.is_empty() {
                return Ok(None);
            }
            let execution = runner.execute(Table { fields: runner.fields.clone(), batches }).await?;
            Ok(Some((execution, (runner, input, rest))))
        };
        stream::try_unfold((self, batches_from(async { Ok(input) }).fuse(), None), next).boxed()
    }

    async fn next_group(
        &self,
        input: &mut stream::Fuse<Batches>,
        rest: &mut Option<RecordBatch>,
    ) -> Result<Vec<RecordBatch>> {
        let (mut group, mut room, started) =
            (Vec::<RecordBatch>::new(), self.grouping.size.unwrap_or(usize::MAX), Instant::now());
        let keys = |batch: &RecordBatch, row| -> Vec<ArrayRef> {
            self.grouping.keys.iter().map(|(at, key)| key.apply(&batch.column(*at).slice(row, 1))).collect()
        };
        while room > 0 {
            let Some(batch) = (if rest.is_some() { rest.take() } else { input.try_next().await? }) else { break };
            if batch.num_rows() == 0 {
                continue;
            }
            let wanted = keys(group.first().unwrap_or(&batch), 0);
            let is_late = !group.is_empty() && self.grouping.time.is_some_and(|time| started.elapsed() >= time);
            let most = if is_late { 0 } else { room.min(batch.num_rows()) };
            let count = (0..most).take_while(|&row| keys(&batch, row) == wanted).count();
            group.extend((count > 0).then(|| batch.slice(0, count)));
            room -= count;
            if count < batch.num_rows() {
                *rest = Some(batch.slice(count, batch.num_rows() - count));
                break;
            }
        }
        Ok(group)
    }

    async fn execute(&self, group: Table) -> Result<Execution> {
        let location = match self.grouping.file {
            Some(at) => self.context.resolve(&first_text(&group, at)?)?,
            None => self.location.clone(),
        };
        let (first_row, started, text) = (group.rows().next().unwrap_or_default(), Instant::now(), LogText::default());
        let log = self.context.run.log.clone();
        let mut result = self
            .child
            .run(&self.context, &location, group, if self.keeps_log { text.listen(log) } else { log })
            .await?;
        if self.context.run.stop.is_cancelled() {
            return Err(self.context.run.cause_of_stop());
        }
        if !result.succeeded && !self.reports_failure {
            let note = "as in Hop, the run goes on; send the execution results to a transform to act on failures";
            self.context.warn(Error::new(format!("{} failed", paths::display(&location))).with_note(note))?;
        }
        result.log = text.take();
        Ok(Execution { first_row, elapsed: started.elapsed(), result })
    }
}

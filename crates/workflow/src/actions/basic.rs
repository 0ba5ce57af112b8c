//! Success, Dummy, Abort, Join, Wait and Write To Log.

use super::prelude::*;

#[derive(Deserialize)]
pub struct Success {}

impl Action for Success {
    async fn run(&self, _: &Step, _: &mut RunResult) -> Result<bool> {
        Ok(true)
    }
}

#[derive(Deserialize)]
pub struct Abort {
    message: String,
    loglevel: Option<Level>,
    always_log_rows: bool,
}

impl Action for Abort {
    async fn run(&self, step: &Step, result: &mut RunResult) -> Result<bool> {
        step.run.stop.cancel();
        result.errors = 1;
        let level = self.loglevel.unwrap_or(if self.always_log_rows { Level::Minimal } else { Level::Error });
        step.write(level, &step.resolve(if self.message.is_empty() { "Aborting workflow." } else { &self.message })?);
        Ok(false)
    }
}

/// The walk does the waiting, and hands it the number of branches that failed.
#[derive(Deserialize)]
pub struct Join {}

impl Action for Join {
    async fn run(&self, _: &Step, result: &mut RunResult) -> Result<bool> {
        Ok(result.errors == 0)
    }
}

#[derive(Deserialize)]
pub struct Wait {
    #[serde(rename = "maximumTimeout")]
    amount: String,
    scaletime: u32,
}

impl Action for Wait {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let amount = step.integer(&self.amount, 0)?.max(0) as u64;
        Ok(step.sleep(Duration::from_secs(amount.saturating_mul(60u64.pow(self.scaletime.min(2))))).await)
    }

    fn keeps_errors(&self) -> bool {
        true
    }
}

#[derive(Deserialize)]
pub struct WriteToLog {
    loglevel: Level,
    logsubject: String,
    logmessage: String,
}

impl Action for WriteToLog {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        let message = step.resolve(&self.logmessage)?;
        if !message.is_empty() {
            step.log.write(self.loglevel, &step.resolve(&self.logsubject)?, &message);
        }
        Ok(true)
    }

    fn keeps_errors(&self) -> bool {
        true
    }
}

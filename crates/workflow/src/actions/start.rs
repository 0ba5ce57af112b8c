use dryhop_values::masks::Zone;
use dryhop_values::masks::calendar::{DAY_MILLIS, DateTime, last_day_of_month};

use super::prelude::*;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Start {
    repeat: bool,
    /// None, by interval, daily, weekly or monthly.
    scheduler_type: u32,
    interval_seconds: String,
    interval_minutes: String,
    hour: String,
    minutes: String,
    week_day: String,
    day_of_month: String,
    do_not_wait_on_first_execution: bool,
}

impl Action for Start {
    async fn run(&self, step: &Step, _: &mut RunResult) -> Result<bool> {
        if !self.repeat {
            return Ok(true);
        }
        let wait = Duration::from_millis(self.millis_to_next_round(step)?.max(0) as u64);
        let is_first = {
            let mut progress = step.run.progress.lock();
            progress.repeats = true;
            progress.rounds == 0
        };
        if wait.is_zero() || (is_first && self.do_not_wait_on_first_execution) {
            return Ok(true);
        }
        step.write(Level::Basic, &format!("Sleeping for {} s", wait.as_secs()));
        Ok(step.sleep(wait).await)
    }
}

impl Start {
    fn millis_to_next_round(&self, step: &Step) -> Result<i64> {
        let millis = |text, unit: i64| step.integer(text, 0).map(|count| count.clamp(0, 1 << 30) * unit);
        match self.scheduler_type {
            1 => return Ok(millis(&self.interval_minutes, 60_000)? + millis(&self.interval_seconds, 1000)?),
            2..=4 => {}
            _ => return Ok(0),
        }
        let (zone, now) = (Zone::system(), now());
        let time_of_day = millis(&self.hour, 3_600_000)? + millis(&self.minutes, 60_000)?;
        let (weekday, day) =
            (step.integer(&self.week_day, 0)?.rem_euclid(7) + 1, step.integer(&self.day_of_month, 1)?.max(1));
        let today = DateTime::from_instant(now, zone).days();
        let is_due = |date: &DateTime| match self.scheduler_type {
            3 => i64::from(date.weekday()) == weekday,
            4 => i64::from(date.day) == day.min(last_day_of_month(date.year, date.month).into()),
            _ => true,
        };
        let days = (today..today + 63).map(|day| DateTime::from_local(day * DAY_MILLIS)).filter(is_due);
        Ok(days.map(|date| zone.to_instant(date.to_local() + time_of_day) - now).find(|&wait| wait > 0).unwrap_or(0))
    }
}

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
        let schedule = match self.scheduler_type {
            1 => return Ok(millis(&self.interval_minutes, 60_000)? + millis(&self.interval_seconds, 1000)?),
            2 => Schedule::Daily,
            3 => Schedule::Weekly { days_after_sunday: step.integer(&self.week_day, 0)?.rem_euclid(7) },
            4 => Schedule::Monthly { day: step.integer(&self.day_of_month, 1)?.max(1) },
            _ => return Ok(0),
        };
        let time_of_day = millis(&self.hour, 3_600_000)? + millis(&self.minutes, 60_000)?;
        Ok(schedule.millis_to_next(time_of_day, now(), Zone::system()))
    }
}

#[derive(Clone, Copy)]
enum Schedule {
    Daily,
    Weekly {
        days_after_sunday: i64,
    },
    /// A month that is too short for the day takes its last.
    Monthly {
        day: i64,
    },
}

impl Schedule {
    fn millis_to_next(self, time_of_day: i64, now: i64, zone: Zone) -> i64 {
        let today = DateTime::from_instant(now, zone).days();
        let is_due = |date: &DateTime| match self {
            Self::Daily => true,
            Self::Weekly { days_after_sunday } => i64::from(date.weekday()) == days_after_sunday + 1,
            Self::Monthly { day } => i64::from(date.day) == day.min(last_day_of_month(date.year, date.month).into()),
        };
        let days = (today..today + 63).map(|day| DateTime::from_local(day * DAY_MILLIS)).filter(is_due);
        days.map(|date| zone.to_instant(date.to_local() + time_of_day) - now).find(|&wait| wait > 0).unwrap_or(0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOUR: i64 = 3_600_000;
    /// Thursday, 1 February 2024, at 12:00 UTC.
    const NOW: i64 = 1_706_788_800_000;

    #[test]
    fn a_schedule_waits_for_its_next_day() {
        let hours = |schedule: Schedule, hour| schedule.millis_to_next(hour * HOUR, NOW, Zone::UTC) / HOUR;
        assert_eq!([13, 12, 11].map(|hour| hours(Schedule::Daily, hour)), [1, 24, 23]);
        assert_eq!([0, 4].map(|days_after_sunday| hours(Schedule::Weekly { days_after_sunday }, 12) / 24), [3, 7]);
        assert_eq!([1, 2, 31].map(|day| hours(Schedule::Monthly { day }, 12) / 24), [29, 1, 28]);
    }

    #[test]
    fn a_day_that_loses_an_hour_is_shorter() {
        let eve_of_summer_time = NOW + 58 * DAY_MILLIS;
        let berlin = Zone::named("Europe/Berlin").unwrap();
        assert_eq!(Schedule::Daily.millis_to_next(13 * HOUR, eve_of_summer_time, berlin), 23 * HOUR);
    }
}

//! Java's `GregorianCalendar`: Julian up to 4 October 1582, Gregorian from the next day, the 15th.
//!
//! Years are astronomical (1 BC is year 0), months and days count from 1, and `days` count from 1970-01-01.

use crate::Zone;

pub const DAY_MILLIS: i64 = 86_400_000;
const FIRST_GREGORIAN_DAY: i64 = -141_427;

/// A wall-clock date and time.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DateTime {
    pub year: i64,
    pub month: u32,
    pub day: u32,
    pub hour: u32,
    pub minute: u32,
    pub second: u32,
    pub millisecond: u32,
}

impl DateTime {
    #[inline]
    pub fn from_local(local_ms: i64) -> DateTime {
        let (year, month, day) = date_of(local_ms.div_euclid(DAY_MILLIS));
        let ms = local_ms.rem_euclid(DAY_MILLIS) as u32;
        let (hour, minute, second) = (ms / 3_600_000, ms / 60_000 % 60, ms / 1000 % 60);
        DateTime { year, month, day, hour, minute, second, millisecond: ms % 1000 }
    }

    #[inline]
    pub fn from_instant(instant_ms: i64, zone: Zone) -> DateTime {
        DateTime::from_local(instant_ms.saturating_add(zone.offset_millis(instant_ms)))
    }

    /// Fields past their range carry over, as in a lenient calendar.
    #[inline]
    pub fn to_local(&self) -> i64 {
        let seconds = (i64::from(self.hour) * 60 + i64::from(self.minute)) * 60 + i64::from(self.second);
        self.days().wrapping_mul(DAY_MILLIS).wrapping_add(seconds * 1000 + i64::from(self.millisecond))
    }

    pub fn to_instant(&self, zone: Zone) -> i64 {
        zone.to_instant(self.to_local())
    }

    #[inline]
    pub fn days(&self) -> i64 {
        days_of(self.year, self.month.into(), self.day.into())
    }

    /// Sunday is 1 and Saturday 7.
    pub fn weekday(&self) -> u32 {
        weekday(self.days())
    }

    pub fn day_of_year(&self) -> u32 {
        (self.days() - days_of(self.year, 1, 1) + 1) as u32
    }

    /// The year as a calendar shows it: 1 BC is 1.
    pub fn year_of_era(&self) -> i64 {
        if self.year > 0 { self.year } else { 1 - self.year }
    }

    /// Moves by whole months, and to the month's last day when it is too short.
    pub fn add_months(&self, months: i64) -> DateTime {
        let total = self.year * 12 + i64::from(self.month) - 1 + months.clamp(-(1 << 40), 1 << 40);
        let (year, month) = (total.div_euclid(12), total.rem_euclid(12) as u32 + 1);
        DateTime { year, month, day: self.day.min(last_day_of_month(year, month)), ..*self }
    }
}

/// The day number of a date. A month or day past its range carries over.
#[inline]
pub fn days_of(year: i64, month: i64, day: i64) -> i64 {
    // Years that start in March put the leap day last.
    let months = year * 12 + month - 3;
    let (year, month) = (months.div_euclid(12), months.rem_euclid(12));
    let julian = year * 365 + year.div_euclid(4) + (153 * month + 2) / 5 + day - 719_471;
    let gregorian = julian + 2 - year.div_euclid(100) + year.div_euclid(400);
    if gregorian >= FIRST_GREGORIAN_DAY { gregorian } else { julian }
}

/// Year, month and day.
#[inline]
pub fn date_of(days: i64) -> (i64, u32, u32) {
    let (year, day_from_march) = if days >= FIRST_GREGORIAN_DAY {
        let quarters = (days + 719_468) as u64 * 4 + 3;
        let in_century = (quarters % 146_097) as u32 | 3;
        ((quarters / 146_097 * 100) as i64 + i64::from(in_century / 1461), in_century % 1461 / 4)
    } else {
        let quarters = (days + 719_470) * 4 + 3;
        (quarters.div_euclid(1461), quarters.rem_euclid(1461) as u32 / 4)
    };
    let month = (5 * day_from_march + 2) / 153;
    let day = day_from_march - (153 * month + 2) / 5 + 1;
    if month < 10 { (year, month + 3, day) } else { (year + 1, month - 9, day) }
}

/// Sunday is 1 and Saturday 7.
pub fn weekday(days: i64) -> u32 {
    (days + 4).rem_euclid(7) as u32 + 1
}

pub fn is_leap_year(year: i64) -> bool {
    year % 4 == 0 && (year <= 1582 || year % 100 != 0 || year % 400 == 0)
}

#[inline]
pub fn last_day_of_month(year: i64, month: u32) -> u32 {
    match month {
        2 => 28 + u32::from(is_leap_year(year)),
        4 | 6 | 9 | 11 => 30,
        _ => 31,
    }
}

/// Where weeks start, and how many days the first week of a year or month needs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct WeekRule {
    /// Sunday is 1.
    pub first_weekday: u32,
    pub first_week_days: u32,
}

impl WeekRule {
    pub const ISO: WeekRule = WeekRule { first_weekday: 2, first_week_days: 4 };

    /// The first day of week 1 in the period that begins on `period_start`.
    pub fn first_week_start(self, period_start: i64) -> i64 {
        let before = self.days_into_week(weekday(period_start).into());
        period_start - before + if 7 - before >= i64::from(self.first_week_days) { 0 } else { 7 }
    }

    pub fn days_into_week(self, weekday: i64) -> i64 {
        (weekday - i64::from(self.first_weekday)).rem_euclid(7)
    }

    /// The week's year and its number in that year.
    pub fn week_of_year(self, days: i64) -> (i64, u32) {
        let start = |year| self.first_week_start(days_of(year, 1, 1));
        let mut year = date_of(days).0 + 1;
        while start(year) > days {
            year -= 1;
        }
        (year, ((days - start(year)) / 7 + 1) as u32)
    }

    /// 0 for days before the month's first week.
    pub fn week_of_month(self, days: i64) -> u32 {
        let (year, month, _) = date_of(days);
        ((days - self.first_week_start(days_of(year, month.into(), 1))).div_euclid(7) + 1) as u32
    }
}

//! The first and last instants of days, weeks, months, quarters and years around now.

use dryhop_values::masks::calendar::{DateTime, WeekRule, days_of};
use dryhop_values::masks::{Locale, Zone};

const DAY: i64 = 86_400_000;

/// Takes codes such as `yesterday start`, `this month end` and `next week open end`.
pub fn boundary(code: &str, now: i64) -> Option<i64> {
    let words: Vec<_> = code.split(' ').collect();
    let (offset, period, edge) = match words.as_slice() {
        ["yesterday", edge @ ..] => (-1, "day", edge),
        ["today", edge @ ..] => (0, "day", edge),
        ["tomorrow", edge @ ..] => (1, "day", edge),
        ["last" | "prev", period, edge @ ..] => (-1, *period, edge),
        ["this", period, edge @ ..] => (0, *period, edge),
        ["next", period, edge @ ..] => (1, *period, edge),
        _ => return None,
    };
    let zone = Zone::system();
    let today = DateTime::from_instant(now, zone);
    // The US and Java's root locale both start the week on Sunday.
    let weeks = if edge.len() > 1 { Locale::named("en_US").ok()? } else { Locale::system() }.week_rule();
    let start = |offset| Some(zone.to_instant(first_day(period, offset, &today, weeks)? * DAY));
    match edge {
        ["start"] | ["start", "us"] => start(offset),
        ["end"] | ["end", "us"] => Some(start(offset + 1)? - 1),
        ["open", "end"] => Some(zone.to_instant((first_day(period, offset + 1, &today, weeks)? - 1) * DAY) - 1),
        _ => None,
    }
}

fn first_day(period: &str, offset: i64, today: &DateTime, weeks: WeekRule) -> Option<i64> {
    let month = i64::from(today.month);
    Some(match period {
        "day" => today.days() + offset,
        "week" => today.days() - weeks.days_into_week(today.weekday().into()) + 7 * offset,
        "month" => days_of(today.year, month + offset, 1),
        "quarter" => days_of(today.year, month - (month - 1) % 3 + 3 * offset, 1),
        "year" => days_of(today.year + offset, 1, 1),
        _ => return None,
    })
}

//! Calendar functions, in the system's time zone.

use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, TimestampMillisecondArray as Dates};
use arrow::compute::binary;
use arrow::datatypes::{Int64Type, TimestampMillisecondType};
use dryhop_values::arrays::{dates, integers, strings};
use dryhop_values::masks::calendar::{DateTime, WeekRule, last_day_of_month, weekday};
use dryhop_values::masks::{DateMask, Locale, Zone};
use dryhop_values::{Field, ValueType as T};

use super::function::{Function, Problems, Read, pairs, try_column};

const DAY: i64 = 86_400_000;
const DATE: Read = Read::As(T::Date);

pub fn find(code: &str, operands: &[Field]) -> Option<Function> {
    let zone = Zone::system();
    let weeks = Locale::system().week_rule();
    Some(match code {
        "YEAR_OF_DATE" => part(zone, |at| at.year_of_era()),
        "QUARTER_OF_DATE" => part(zone, |at| at.month.div_ceil(3).into()),
        "MONTH_OF_DATE" => part(zone, |at| at.month.into()),
        "DAY_OF_YEAR" => part(zone, |at| at.day_of_year().into()),
        "DAY_OF_MONTH" => part(zone, |at| at.day.into()),
        "DAY_OF_WEEK" => part(zone, |at| at.weekday().into()),
        "WEEK_OF_YEAR" => part(zone, move |at| weeks.week_of_year(at.days()).1.into()),
        "WEEK_OF_YEAR_ISO8601" => part(zone, |at| WeekRule::ISO.week_of_year(at.days()).1.into()),
        "YEAR_OF_DATE_ISO8601" => part(zone, |at| WeekRule::ISO.week_of_year(at.days()).0),
        "HOUR_OF_DAY" => part(operands[0].zone().unwrap_or(zone), |at| at.hour.into()),
        "MINUTE_OF_HOUR" => part(zone, |at| at.minute.into()),
        "SECOND_OF_MINUTE" => part(zone, |at| at.second.into()),
        "REMOVE_TIME_FROM_DATE" => moved(zone, |at| DateTime { hour: 0, minute: 0, second: 0, millisecond: 0, ..at }),
        "FIRST_DAY_OF_MONTH" => moved(zone, |at| DateTime { day: 1, ..at }),
        "LAST_DAY_OF_MONTH" => moved(zone, |at| DateTime { day: last_day_of_month(at.year, at.month), ..at }),
        "ADD_MONTHS" => added(move |at, months| DateTime::from_instant(at, zone).add_months(months).to_instant(zone)),
        "ADD_DAYS" => added(move |at, days| match days {
            0 => at,
            _ => zone.to_instant((at + zone.offset_millis(at)).saturating_add(days * DAY)),
        }),
        "ADD_HOURS" => added(|at, hours| at.saturating_add(hours * 3_600_000)),
        "ADD_MINUTES" => added(|at, minutes| at.saturating_add(minutes * 60_000)),
        "ADD_SECONDS" => added(|at, seconds| at.saturating_add(seconds * 1000)),
        "ADD_TIME_TO_DATE" => {
            Function::new(&[DATE, Read::As(T::String), Read::As(T::String)][..operands.len().max(2)], T::Date, add_time)
        }
        "DATE_DIFF" => difference(zone, |to, from| to.saturating_sub(from) / DAY),
        "DATE_DIFF_HR" => difference(zone, |to, from| to.saturating_sub(from) / 3_600_000),
        "DATE_DIFF_MN" => difference(zone, |to, from| to.saturating_sub(from) / 60_000),
        "DATE_DIFF_SEC" => difference(zone, |to, from| to.saturating_sub(from) / 1000),
        "DATE_DIFF_MSEC" => difference(zone, i64::saturating_sub),
        "DATE_WORKING_DIFF" => {
            difference(zone, |to, from| if from > to { -working_days(to, from) } else { working_days(from, to) })
        }
        _ => return None,
    })
}

fn part(zone: Zone, of: impl Fn(DateTime) -> i64 + Send + Sync + 'static) -> Function {
    Function::new([DATE], T::Integer, move |x, _| {
        Arc::new(dates(&x[0]).unary_opt::<_, Int64Type>(|at| Some(of(DateTime::from_instant(at, zone)))))
    })
}

fn moved(zone: Zone, to: fn(DateTime) -> DateTime) -> Function {
    Function::new([DATE], T::Date, move |x, _| {
        let shift = |at| Some(to(DateTime::from_instant(at, zone)).to_instant(zone));
        Arc::new(dates(&x[0]).unary_opt::<_, TimestampMillisecondType>(shift))
    })
}

fn added(add: impl Fn(i64, i64) -> i64 + Send + Sync + 'static) -> Function {
    Function::new([DATE, Read::As(T::Integer)], T::Date, move |x, problems| {
        try_column::<Dates, _, _, _>(pairs(dates(&x[0]), integers(&x[1])), &mut problems.faults, |(at, amount)| {
            i32::try_from(amount).map(|_| add(at, amount)).map_err(|_| format!("{amount} is too much to add to a date"))
        })
    })
}

/// `between` takes wall-clock times, so a change to summer time does not count.
fn difference(zone: Zone, between: impl Fn(i64, i64) -> i64 + Send + Sync + 'static) -> Function {
    let local = move |at: i64| at.saturating_add(zone.offset_millis(at));
    Function::new([DATE, DATE], T::Integer, move |x, _| {
        let result: Result<Int64Array, _> =
            binary(dates(&x[0]), dates(&x[1]), |to, from| between(local(to), local(from)));
        Arc::new(result.expect("equal lengths"))
    })
}

/// The weekdays among `from` and each whole day after it up to `to`.
fn working_days(from: i64, to: i64) -> i64 {
    let (first, days) = (from.div_euclid(DAY), to.saturating_sub(from) / DAY + 1);
    days / 7 * 5 + (first..first + days % 7).filter(|day| (2..=6).contains(&weekday(*day))).count() as i64
}

fn add_time(x: &[ArrayRef], problems: &mut Problems) -> ArrayRef {
    let mut masks = HashMap::new();
    let mut patterns = x.get(2).into_iter().flat_map(|patterns| strings(patterns));
    let rows = dates(&x[0]).iter().zip(strings(&x[1])).map(|(at, time)| (patterns.next().flatten(), time, at));
    let rows = rows.map(|(pattern, time, at)| Some((at?, time.unwrap_or_default(), pattern.filter(|p| !p.is_empty()))));
    try_column::<Dates, _, _, String>(rows, &mut problems.faults, |(at, time, pattern)| {
        if time.is_empty() {
            return Ok(at);
        }
        let pattern = pattern.unwrap_or("HH:mm:ss");
        let mask =
            masks.entry(pattern).or_insert_with(|| DateMask::compile(pattern, &Locale::system(), Zone::UTC, false));
        let parsed = mask.as_ref().map_err(ToString::to_string)?.parse(time.as_bytes());
        parsed
            .map(|(millis, _)| at.saturating_add(millis))
            .ok_or_else(|| format!("'{time}' is not a time like {pattern}"))
    })
}

use dryhop_values::masks::calendar::{DateTime, WeekRule, days_of, is_leap_year, last_day_of_month, weekday};

use super::*;
use crate::serial;

/// 31 December 9999.
const LAST_DAY: i64 = 2_958_465;

pub(super) const ALL: &[Function] = &[
    function("NOW", 0, 0, |_| ok(serial::now())),
    function("TODAY", 0, 0, |_| ok(serial::now().floor())),
    function("DATE", 3, 3, |a| {
        let year = a.size_or(0, 0)? as i64;
        ok(serial::from_date(
            if year < 1900 { year + 1900 } else { year },
            a.number(1)? as i64 % (1 << 31),
            a.whole(2)?,
        ))
    }),
    function("TIME", 3, 3, |a| {
        let seconds = a.whole(0)? * 3600 + a.whole(1)? * 60 + a.whole(2)?;
        require(seconds >= 0, CellError::Value)?;
        ok((seconds % 86_400) as f64 / 86_400.0)
    }),
    function("DATEVALUE", 1, 1, |a| match a.text(0)? {
        text if text.is_empty() => Ok(Cell::Blank),
        text => ok(serial::parse_date(&text).ok_or(CellError::Value)?),
    }),
    function("TIMEVALUE", 1, 1, |a| match a.text(0)? {
        text if text.is_empty() => Ok(Cell::Blank),
        text => ok(serial::parse_date_time(&text).ok_or(CellError::Value)?.fract()),
    }),
    function("YEAR", 1, 1, |a| part(a, |time| time.year.max(1900) as u32)),
    function("MONTH", 1, 1, |a| part(a, |time| if time.year < 1900 { 1 } else { time.month })),
    function("DAY", 1, 1, |a| part(a, |time| if time.year < 1900 { 0 } else { time.day })),
    function("HOUR", 1, 1, |a| part(a, |time| time.hour)),
    function("MINUTE", 1, 1, |a| part(a, |time| time.minute)),
    function("SECOND", 1, 1, |a| part(a, |time| time.second)),
    function("WEEKDAY", 1, 2, |a| {
        let kind = a.whole_or(1, 1)?;
        let week = if kind == 3 { week_rule(2)? } else { week_rule(kind)? };
        ok((week.days_into_week(date(a, 0)?.weekday().into()) + i64::from(kind != 3)) as f64)
    }),
    function("WEEKNUM", 1, 2, |a| {
        let (date, kind) = (date(a, 0)?, a.whole_or(1, 1)?);
        if kind == 21 {
            return ok(f64::from(WeekRule::ISO.week_of_year(date.days()).1));
        }
        ok(((date.days() - week_rule(kind)?.first_week_start(days_of(date.year, 1, 1))) / 7 + 1) as f64)
    }),
    function("EDATE", 2, 2, |a| ok(serial::from_local(date(a, 0)?.add_months(a.number(1)? as i32 as i64).to_local()))),
    function("EOMONTH", 2, 2, month_end),
    function("MONTHEND", 1, 1, month_end),
    function("PREVWEEKDAY", 1, 2, |a| {
        let (day, weekday) = (a.whole(0)?, i64::from(date(a, 0)?.weekday()));
        ok((day - (weekday - a.whole_or(1, 1)? - 1).rem_euclid(7) - 1) as f64)
    }),
    function("DAYS", 2, 2, |a| ok((date(a, 0)?.days() - date(a, 1)?.days()) as f64)),
    function("DAYS360", 2, 3, |a| {
        let (from, to) = (date(a, 0)?, date(a, 1)?);
        let days = match (a.cell(2).boolean()?, if is_month_end(&from) { 30 } else { from.day }) {
            (true, _) => (from.day.min(30), to.day.min(30)),
            (false, first) => (first, if first == 30 { to.day.min(30) } else { to.day }),
        };
        ok(days_360(&from, &to, days))
    }),
    function("YEARFRAC", 2, 3, year_fraction),
    function("NETWORKDAYS", 2, 3, |a| {
        let (from, to, is_workday) = (date(a, 0)?.days(), date(a, 1)?.days(), workdays(a, 2, SATURDAY_AND_SUNDAY)?);
        let count = (from.min(to)..=from.max(to)).filter(|day| is_workday(*day)).count() as f64;
        ok(if to < from { -count } else { count })
    })
    .lists(THIRD),
    function("WORKDAY", 2, 3, |a| add_workdays(a, workdays(a, 2, SATURDAY_AND_SUNDAY)?)).lists(THIRD),
    function("WORKDAY.INTL", 2, 4, |a| add_workdays(a, workdays(a, 3, weekend(a.cell(2))?)?)).lists(THIRD << 1),
];

fn local_of(cell: &Cell) -> Outcome<i64> {
    Some(cell.number()?).filter(|&day| day < (LAST_DAY + 1) as f64).and_then(serial::to_local).ok_or(CellError::Number)
}

fn date(a: &Arguments, index: usize) -> Outcome<DateTime> {
    local_of(a.cell(index)).map(DateTime::from_local)
}

/// A part of the time, rounded to the second.
fn part<'a>(a: &Arguments, pick: fn(DateTime) -> u32) -> Outcome<Cell<'a>> {
    ok(f64::from(pick(DateTime::from_local(local_of(a.cell(0))? + 499))))
}

fn week_rule(kind: i64) -> Outcome<WeekRule> {
    let first_weekday = match kind {
        1 | 2 => kind,
        11..=17 => (kind - 10) % 7 + 1,
        _ => return Err(CellError::Number),
    };
    Ok(WeekRule { first_weekday: first_weekday as u32, first_week_days: 1 })
}

fn month_end<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let date = date(a, 0)?;
    ok(serial::from_date(date.year, i64::from(date.month) + i64::from(a.number(1)? as i32) + 1, 0))
}

/// A bit for each day of the week, from Monday.
type Weekend = u8;
const SATURDAY_AND_SUNDAY: Weekend = 0b110_0000;

fn weekend(code: &Cell) -> Outcome<Weekend> {
    let day = |days_after_monday: i64| 1 << (days_after_monday % 7);
    match code {
        Cell::Blank => Ok(SATURDAY_AND_SUNDAY),
        Cell::Text(flags) if flags.len() == 7 && flags.contains('0') => {
            u8::from_str_radix(flags, 2).map(|flags| flags.reverse_bits() >> 1).map_err(|_| CellError::Value)
        }
        code => match code.number()? as i64 {
            code @ 1..=7 => Ok(day(code + 4) | day(code + 5)),
            code @ 11..=17 => Ok(day(code - 5)),
            _ => Err(CellError::Number),
        },
    }
}

/// Tells whether a day is worked, given the argument that lists the holidays.
fn workdays(a: &Arguments, holidays: usize, weekend: Weekend) -> Outcome<impl Fn(i64) -> bool + use<>> {
    let day = |cell: &Cell| local_of(cell).map(|local| DateTime::from_local(local).days());
    let holidays = a.table(holidays).cells.iter().filter(|cell| **cell != Cell::Blank).map(day);
    let holidays = holidays.collect::<Outcome<Vec<_>>>()?;
    Ok(move |day| weekend >> ((weekday(day) + 5) % 7) & 1 == 0 && !holidays.contains(&day))
}

fn add_workdays<'a>(a: &Arguments, is_workday: impl Fn(i64) -> bool) -> Outcome<Cell<'a>> {
    let (from, count) = (date(a, 0)?, a.whole(1)?);
    require(count.abs() < LAST_DAY, CellError::Number)?;
    let steps = (1..).map(|step| step * count.signum()).filter(|step| is_workday(from.days() + step));
    ok(a.number(0)? + steps.take(count.unsigned_abs() as usize).last().unwrap_or(0) as f64)
}

fn is_month_end(date: &DateTime) -> bool {
    date.day == last_day_of_month(date.year, date.month)
}

fn days_360(from: &DateTime, to: &DateTime, days: (u32, u32)) -> f64 {
    let count = |date: &DateTime, day: u32| date.year * 360 + i64::from(date.month * 30 + day);
    (count(to, days.1) - count(from, days.0)) as f64
}

fn year_fraction<'a>(a: &Arguments<'a, '_>) -> Outcome<Cell<'a>> {
    let mut dates = [date(a, 0)?, date(a, 1)?];
    dates.sort_by_key(DateTime::days);
    let [from, to] = dates;
    let days = (to.days() - from.days()) as f64;
    ok(match a.whole(2)? {
        0 => {
            let ends_february = |date: &DateTime| date.month == 2 && is_month_end(date);
            let last = if from.day >= 30 {
                to.day.min(30)
            } else if ends_february(&from) && ends_february(&to) {
                30
            } else {
                to.day
            };
            days_360(&from, &to, (if ends_february(&from) { 30 } else { from.day.min(30) }, last)) / 360.0
        }
        1 if to.days() > from.add_months(12).days() => {
            days / ((days_of(to.year + 1, 1, 1) - days_of(from.year, 1, 1)) as f64 / (to.year - from.year + 1) as f64)
        }
        1 => {
            let spans_leap_day = |year| is_leap_year(year) && (from.days()..=to.days()).contains(&days_of(year, 2, 29));
            let is_long =
                (from.year == to.year && is_leap_year(to.year)) || spans_leap_day(from.year) || spans_leap_day(to.year);
            days / (365.0 + f64::from(is_long))
        }
        2 => days / 360.0,
        3 => days / 365.0,
        4 => days_360(&from, &to, (from.day.min(30), to.day.min(30))) / 360.0,
        _ => return Err(CellError::Number),
    })
}

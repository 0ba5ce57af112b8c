//! Spreadsheet dates: days since 1900 on the wall clock, counting a 29 February 1900 that never was.

use dryhop_values::masks::Zone;
use dryhop_values::masks::calendar::{DAY_MILLIS, DateTime, days_of, last_day_of_month};

const UNIX_EPOCH: i64 = 25_569;
const FIRST_OF_MARCH_1900: i64 = 61;

/// -1 for a time before 1900.
pub fn from_local(local_ms: i64) -> f64 {
    let day = local_ms.div_euclid(DAY_MILLIS) + UNIX_EPOCH;
    let fraction = local_ms.rem_euclid(DAY_MILLIS) as f64 / DAY_MILLIS as f64;
    if day < 2 { -1.0 } else { (day - i64::from(day < FIRST_OF_MARCH_1900)) as f64 + fraction }
}

pub fn from_instant(instant_ms: i64) -> f64 {
    from_local(instant_ms.saturating_add(Zone::system().offset_millis(instant_ms)))
}

/// None for a negative number, or one beyond any calendar.
pub fn to_local(serial: f64) -> Option<i64> {
    let day = (0.0..2e9).contains(&serial).then_some(serial as i64)?;
    let millis = (serial.fract() * DAY_MILLIS as f64 + 0.5) as i64;
    Some((day + i64::from(day < FIRST_OF_MARCH_1900) - UNIX_EPOCH) * DAY_MILLIS + millis)
}

pub fn to_instant(serial: f64) -> Option<i64> {
    to_local(serial).map(|local| Zone::system().to_instant(local))
}

pub(crate) fn from_date(year: i64, month: i64, day: i64) -> f64 {
    from_local(days_of(year, month, day).saturating_mul(DAY_MILLIS))
}

pub(crate) fn now() -> f64 {
    from_instant(std::time::UNIX_EPOCH.elapsed().map_or(0, |elapsed| elapsed.as_millis() as i64))
}

pub(crate) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

/// A date, a time or both.
pub(crate) fn parse_date_time(text: &str) -> Option<f64> {
    let (date, time) = split_time(text);
    let day = if date.is_empty() && !time.is_empty() { 0.0 } else { parse_day(date)? };
    Some(day + if time.is_empty() { 0.0 } else { parse_time(time)? })
}

pub(crate) fn parse_date(text: &str) -> Option<f64> {
    parse_day(split_time(text).0)
}

fn split_time(text: &str) -> (&str, &str) {
    let text = text.trim();
    let Some(colon) = text.find(':') else { return (text, "") };
    let (date, time) = text.split_at(text[..colon].trim_end_matches(|c: char| c.is_ascii_digit()).len());
    (date.trim_end_matches([' ', 'T']), time)
}

/// `2024-01-31`, `1/31/2024`, `31-Jan-2024` or `1/31`, with either separator.
fn parse_day(text: &str) -> Option<f64> {
    let parts: Vec<&str> = text.split(['-', '/']).collect();
    let this_year = || Some(DateTime::from_local(to_local(now())?).year);
    let (year, month, day) = match parts[..] {
        [year, month, day] if year.len() == 4 => (year.parse().ok()?, month, day),
        [month, day, year] if year.len() == 4 && text.contains('/') => (year.parse().ok()?, month, day),
        [day, month, year] if year.len() == 4 => (year.parse().ok()?, month, day),
        [month, day] if text.contains('/') => (this_year()?, month, day),
        _ => return None,
    };
    let by_name =
        || MONTHS.iter().position(|name| month.len() >= 3 && name.to_lowercase().starts_with(&month.to_lowercase()));
    let month: u32 = month.parse().ok().or_else(|| Some(by_name()? as u32 + 1)).filter(|m| (1..=12).contains(m))?;
    let day: u32 = day.parse().ok().filter(|day| (1..=last_day_of_month(year, month)).contains(day))?;
    Some(from_date(year, month.into(), day.into()))
}

fn parse_time(text: &str) -> Option<f64> {
    let text = text.to_ascii_lowercase();
    let half = ["am", "pm"].iter().position(|half| text.ends_with(half));
    let parts: Vec<&str> = text.trim_end_matches(['a', 'p', 'm', ' ']).split(':').collect();
    let (hour, minute): (u32, u32) = (parts[0].parse().ok()?, parts.get(1)?.parse().ok()?);
    let second: f64 = parts.get(2).map_or(Some(0.0), |second| second.parse().ok())?;
    let hour = half.map_or(hour, |half| hour % 12 + 12 * half as u32);
    let is_valid = parts.len() <= 3 && hour < 24 && minute < 60 && (0.0..60.0).contains(&second);
    is_valid.then(|| (f64::from(hour * 3600 + minute * 60) + second) / 86_400.0)
}

//! One value on its way to or from a driver, borrowed from a column or a message.

use arrow::array::Array;
use chrono::{Datelike, NaiveDate, NaiveDateTime, Timelike};
use dryhop_values::masks::Zone;
use dryhop_values::masks::calendar::DateTime;
use dryhop_values::{ValueType, arrays};

use crate::Values;

pub const NANOS_PER_MILLI: i128 = 1_000_000;

#[derive(Clone, Copy)]
pub enum Cell<'a> {
    Null,
    Integer(i64),
    Number(f64),
    /// Also a decimal literal.
    Text(&'a str),
    Bytes(&'a [u8]),
    Boolean(bool),
    /// Nanoseconds since the epoch.
    Instant(i128),
}

impl Cell<'_> {
    /// A time on the local clock.
    pub fn local(time: NaiveDateTime) -> Self {
        let (hour, minute, second) = (time.hour(), time.minute(), time.second());
        let whole = DateTime {
            year: time.year().into(),
            month: time.month(),
            day: time.day(),
            hour,
            minute,
            second,
            millisecond: 0,
        };
        Self::Instant(i128::from(whole.to_instant(Zone::system())) * NANOS_PER_MILLI + i128::from(time.nanosecond()))
    }

    /// ISO 8601, as SQLite's functions take it.
    pub fn parse_time(text: &str) -> Option<Self> {
        let text = text.trim().replacen('T', " ", 1);
        if let Ok(time) = chrono::DateTime::parse_from_str(&text, "%Y-%m-%d %H:%M:%S%.f%#z") {
            return Some(Self::Instant(i128::from(time.timestamp()) * 1_000_000_000 + i128::from(time.nanosecond())));
        }
        let with_time = ["%Y-%m-%d %H:%M:%S%.f", "%Y-%m-%d %H:%M"]
            .iter()
            .find_map(|form| NaiveDateTime::parse_from_str(&text, form).ok());
        with_time.or_else(|| Some(text.parse::<NaiveDate>().ok()?.into())).map(Self::local)
    }
}

/// An instant on the local clock.
pub struct WallTime {
    pub time: DateTime,
    pub nanos: u32,
    pub offset_seconds: i64,
}

impl WallTime {
    pub fn of(instant: i128) -> Self {
        let millis = instant.div_euclid(NANOS_PER_MILLI) as i64;
        let offset = Zone::system().offset_millis(millis);
        Self {
            time: DateTime::from_local(millis + offset),
            nanos: instant.rem_euclid(1_000_000_000) as u32,
            offset_seconds: offset / 1000,
        }
    }

    /// `2024-02-29 01:02:03`, with as many groups of three decimals as it has.
    pub fn write(&self, out: &mut Vec<u8>) {
        let DateTime { month, day, hour, minute, second, .. } = self.time;
        push_digits(self.time.year_of_era() as u64, 4, out);
        for (mark, part) in [(b'-', month), (b'-', day), (b' ', hour), (b':', minute), (b':', second)] {
            out.extend([mark, b'0' + (part / 10) as u8, b'0' + (part % 10) as u8]);
        }
        if self.nanos > 0 {
            out.push(b'.');
            push_digits(self.nanos.into(), 9, out);
            while out.ends_with(b"000") {
                out.truncate(out.len() - 3);
            }
        }
    }

    pub fn text(&self) -> String {
        let mut text = Vec::new();
        self.write(&mut text);
        String::from_utf8_lossy(&text).into_owned()
    }
}

pub fn push_digits(value: u64, width: usize, out: &mut Vec<u8>) {
    let mut buffer = itoa::Buffer::new();
    let digits = buffer.format(value).as_bytes();
    out.resize(out.len() + width.saturating_sub(digits.len()), b'0');
    out.extend_from_slice(digits);
}

pub type Cells<'a> = Box<dyn Fn(usize) -> Cell<'a> + Send + Sync + 'a>;

impl Values {
    /// A function from a row to its cell.
    pub(crate) fn cells(&self) -> Cells<'_> {
        macro_rules! cells {
            ($view:path, $cell:expr) => {{
                let array = $view(&self.array);
                Box::new(move |row| if array.is_null(row) { Cell::Null } else { $cell(array.value(row)) })
            }};
        }
        match self.kind {
            ValueType::Integer => cells!(arrays::integers, Cell::Integer),
            ValueType::Number => cells!(arrays::numbers, Cell::Number),
            ValueType::Boolean => cells!(arrays::booleans, Cell::Boolean),
            ValueType::Binary => cells!(arrays::binaries, Cell::Bytes),
            ValueType::Date => cells!(arrays::dates, |millis| Cell::Instant(i128::from(millis) * NANOS_PER_MILLI)),
            ValueType::Timestamp => cells!(arrays::timestamps, |nanos| Cell::Instant(i128::from(nanos))),
            _ => cells!(arrays::strings, Cell::Text),
        }
    }
}

//! Writes a date by any mask.

use super::{DateMask, LongFraction, Part};
use crate::calendar::DateTime;
use crate::push_padded;

impl DateMask {
    /// `nanos` are those below the millisecond.
    pub(super) fn write(&self, ms: i64, nanos: u32, fraction: LongFraction, out: &mut Vec<u8>) {
        let time = DateTime::from_instant(ms, self.zone);
        let names = self.locale.data();
        for part in &self.parts {
            let text: &str = match *part {
                Part::Text(ref text) => text,
                Part::ZoneName(ref names) => &names[usize::from(self.zone.is_summer_time(ms))],
                Part::Field(b'G', _) => names.eras[usize::from(time.year > 0)],
                Part::Field(b'a', _) => names.halves[time.hour as usize / 12],
                Part::Field(b'E', width) => names.days[usize::from(width < 4)][time.weekday() as usize - 1],
                Part::Field(letter @ (b'M' | b'L'), width @ 3..) => {
                    names.months[2 * usize::from(letter == b'L') + usize::from(width == 3)][time.month as usize - 1]
                }
                Part::Field(letter @ (b'Z' | b'X'), width) => {
                    write_offset(self.zone.offset_millis(ms), letter, width, out);
                    continue;
                }
                Part::Field(b'S', width @ 4..) if fraction == LongFraction::Decimals => {
                    let end = out.len() + width;
                    push_padded((time.millisecond * 1_000_000 + nanos).into(), 9, out);
                    out.resize(end, b'0');
                    continue;
                }
                Part::Field(letter, width) => {
                    let value = self.number(letter, &time);
                    let value = if width == 2 && matches!(letter, b'y' | b'Y') { value % 100 } else { value };
                    if value < 0 {
                        out.push(b'-');
                    }
                    push_padded(value.unsigned_abs(), width, out);
                    continue;
                }
            };
            out.extend_from_slice(text.as_bytes());
        }
    }

    /// The value of a field. Eras and halves of the day count from 0, and `E` from Sunday as 1.
    pub(super) fn number(&self, letter: u8, time: &DateTime) -> i64 {
        let weeks = self.locale.week_rule();
        i64::from(match letter {
            b'y' => return time.year_of_era(),
            b'Y' => return weeks.week_of_year(time.days()).0,
            b'G' => (time.year > 0).into(),
            b'M' | b'L' => time.month,
            b'd' => time.day,
            b'D' => time.day_of_year(),
            b'F' => time.day.div_ceil(7),
            b'w' => weeks.week_of_year(time.days()).1,
            b'W' => weeks.week_of_month(time.days()),
            b'E' => time.weekday(),
            b'u' => (time.weekday() + 5) % 7 + 1,
            b'a' => time.hour / 12,
            b'H' => time.hour,
            b'k' => (time.hour + 23) % 24 + 1,
            b'K' => time.hour % 12,
            b'h' => (time.hour + 11) % 12 + 1,
            b'm' => time.minute,
            b's' => time.second,
            _ => time.millisecond,
        })
    }
}

fn write_offset(offset_ms: i64, letter: u8, width: usize, out: &mut Vec<u8>) {
    let is_iso = letter == b'X';
    if is_iso && offset_ms == 0 {
        return out.push(b'Z');
    }
    let minutes = offset_ms / 60_000;
    out.push(if minutes < 0 { b'-' } else { b'+' });
    push_padded(minutes.unsigned_abs() / 60, 2, out);
    if is_iso && width == 3 {
        out.push(b':');
    }
    if !is_iso || width > 1 {
        push_padded(minutes.unsigned_abs() % 60, 2, out);
    }
}

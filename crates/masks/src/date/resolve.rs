//! Turns the fields that were read into an instant, as `java.util.Calendar` does.

use super::DateMask;
use crate::Zone;
use crate::calendar::{DAY_MILLIS, DateTime, days_of, weekday};

const LETTERS: &[u8; 16] = b"GyYMdDFwWEaHKmsS";

#[derive(Clone, Copy, Default)]
pub(super) enum Offset {
    #[default]
    OfMask,
    Millis(i64),
    /// A zone, and whether its name was the one for summer.
    Named(Zone, Option<bool>),
}

#[derive(Clone, Default)]
pub(super) struct Fields {
    values: [i64; 16],
    /// When each was read, from 1. Of fields that compete, the last one read decides.
    turns: [u32; 16],
    turn: u32,
    pub offset: Offset,
    /// A two-digit year is that of the century's start, and may belong a hundred years later.
    pub in_first_year: bool,
}

#[inline]
fn slot(letter: u8) -> usize {
    LETTERS.iter().position(|&known| known == letter).unwrap_or(0)
}

impl Fields {
    pub fn set(&mut self, letter: u8, value: i64) {
        self.turn += 1;
        self.values[slot(letter)] = value;
        self.turns[slot(letter)] = self.turn;
    }

    #[inline]
    fn turn(&self, letter: u8) -> u32 {
        self.turns[slot(letter)]
    }

    #[inline]
    fn or(&self, letter: u8, default: i64) -> i64 {
        if self.turn(letter) > 0 { self.values[slot(letter)] } else { default }
    }

    /// The turn of two fields that count only together.
    fn turn_of_both(&self, a: u8, b: u8) -> u32 {
        if self.turn(a).min(self.turn(b)) == 0 { 0 } else { self.turn(a).max(self.turn(b)) }
    }

    fn time_of_day(&self) -> i64 {
        let by_half = self.turn(b'H') == 0 || self.turn_of_both(b'K', b'a') > self.turn(b'H');
        let hour = if by_half { self.or(b'K', 0) + 12 * self.or(b'a', 0) } else { self.or(b'H', 0) };
        ((hour * 60 + self.or(b'm', 0)) * 60 + self.or(b's', 0)) * 1000 + self.or(b'S', 0)
    }
}

impl DateMask {
    pub(super) fn resolve(&self, mut fields: Fields) -> Option<i64> {
        let instant = self.instant(&fields)?;
        if !fields.in_first_year || instant >= self.century_start {
            return Some(instant);
        }
        for letter in [b'y', b'Y'] {
            fields.values[slot(letter)] += 100;
        }
        self.instant(&fields)
    }

    fn instant(&self, fields: &Fields) -> Option<i64> {
        let by_week_year = fields.turn(b'Y') > fields.turn(b'y');
        let local = self.day(fields, by_week_year).checked_mul(DAY_MILLIS)?.checked_add(fields.time_of_day())?;
        let (instant, shown) = match fields.offset {
            Offset::Millis(offset) => (local.checked_sub(offset)?, local),
            Offset::OfMask => in_zone(local, self.zone),
            Offset::Named(zone, summer) => {
                let (instant, shown) = in_zone(local, zone);
                match summer.filter(|&summer| summer != zone.is_summer_time(instant)) {
                    Some(summer) => (instant.checked_add(if summer { -3_600_000 } else { 3_600_000 })?, local),
                    None => (instant, shown),
                }
            }
        };
        if self.lenient {
            return Some(instant);
        }
        // A strict mask wants every field to come back as it was read.
        let time = DateTime::from_local(shown);
        let overruled: &[u8] = if by_week_year { b"GyYMd" } else { b"Y" };
        let mut read = LETTERS.iter().enumerate().filter(|&(at, l)| fields.turns[at] > 0 && !overruled.contains(l));
        read.all(|(at, &letter)| self.number(letter, &time) == fields.values[at]).then_some(instant)
    }

    fn day(&self, fields: &Fields, by_week_year: bool) -> i64 {
        let weeks = self.locale.week_rule();
        let day_of_week = fields.or(b'E', weeks.first_weekday.into());
        let in_week =
            |start: i64, week: i64| weeks.first_week_start(start) + 7 * (week - 1) + weeks.days_into_week(day_of_week);
        if by_week_year {
            return in_week(days_of(fields.or(b'Y', 0), 1, 1), fields.or(b'w', 1));
        }
        let year = if fields.or(b'G', 1) == 0 { 1 - fields.or(b'y', 1970) } else { fields.or(b'y', 1970) };
        let month = fields.or(b'M', 1);
        let with_weekday = |letter| (fields.turn_of_both(letter, b'E'), fields.turn(letter), letter);
        let alone = |letter| (fields.turn(letter), 0, letter);
        let mut best = [alone(b'd'), alone(b'D'), with_weekday(b'W'), with_weekday(b'F'), with_weekday(b'w')];
        if best.iter().all(|way| way.0 == 0) {
            best[3].1 = best[3].1.max(fields.turn(b'E'));
        }
        match best.into_iter().max().filter(|way| way.0 + way.1 > 0).map_or(b'd', |way| way.2) {
            b'D' => days_of(year, 1, 1) + fields.or(b'D', 1) - 1,
            b'w' => in_week(days_of(year, 1, 1), fields.or(b'w', 1)),
            b'W' => in_week(days_of(year, month, 1), fields.or(b'W', 1)),
            b'F' => {
                let nth = fields.or(b'F', 1);
                let from =
                    if nth < 0 { days_of(year, month + 1, 1) + 7 * nth } else { days_of(year, month, 7 * nth - 6) };
                from + (day_of_week - i64::from(weekday(from))).rem_euclid(7)
            }
            _ => days_of(year, month, fields.or(b'd', 1)),
        }
    }
}

/// The instant of a wall-clock time, and what the clock shows then: another time if this one fell in a gap.
fn in_zone(local: i64, zone: Zone) -> (i64, i64) {
    let instant = zone.to_instant(local);
    (instant, instant.saturating_add(zone.offset_millis(instant)))
}

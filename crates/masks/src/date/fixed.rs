//! The fast path for masks such as `dd/MM/yyyy HH:mm:ss`, whose every digit has a fixed place.

use super::Part;
use crate::calendar::{DateTime, last_day_of_month};
use crate::{DIGIT_PAIRS, Zone};

const MAX_LENGTH: usize = 32;
const FIELDS: [(u8, usize); 7] = [(b'y', 4), (b'M', 2), (b'd', 2), (b'H', 2), (b'm', 2), (b's', 2), (b'S', 3)];
/// The place of a field that the mask lacks: scratch space behind the text.
const ABSENT: u8 = MAX_LENGTH as u8;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    template: [u8; MAX_LENGTH + 4],
    length: usize,
    /// Where each of `FIELDS` starts.
    places: [u8; 7],
    literals: Vec<(u8, u8)>,
    has_time: bool,
}

impl Layout {
    pub fn of(parts: &[Part]) -> Option<Layout> {
        let (mut text, mut places, mut literals) = (Vec::new(), [ABSENT; 7], Vec::new());
        for part in parts {
            match part {
                Part::Text(literal) if !literal.starts_with(|c: char| c.is_ascii_digit()) => {
                    for byte in literal.bytes() {
                        literals.push((text.len() as u8, byte));
                        text.push(byte);
                    }
                }
                &Part::Field(letter, width) => {
                    let field = FIELDS.iter().position(|&f| f == (letter, width)).filter(|&f| places[f] == ABSENT)?;
                    places[field] = text.len() as u8;
                    text.resize(text.len() + width, b'0');
                }
                _ => return None,
            }
        }
        if text.len() > MAX_LENGTH || places[..3].contains(&ABSENT) {
            return None;
        }
        let mut template = [0; MAX_LENGTH + 4];
        template[..text.len()].copy_from_slice(&text);
        Some(Layout { template, length: text.len(), places, literals, has_time: places[3..] != [ABSENT; 4] })
    }

    /// False leaves the value to the general path.
    #[inline]
    pub fn format(&self, ms: i64, zone: Zone, out: &mut Vec<u8>) -> bool {
        let time = DateTime::from_instant(ms, zone);
        if !(1..=9999).contains(&time.year) {
            return false;
        }
        let start = out.len();
        out.extend_from_slice(&self.template);
        let text = &mut out[start..];
        let mut put = |place: u8, value: u32| {
            text[usize::from(place)..][..2].copy_from_slice(&DIGIT_PAIRS[value as usize]);
        };
        let [year, month, day, hour, minute, second, millisecond] = self.places;
        put(year, time.year as u32 / 100);
        put(year + 2, time.year as u32 % 100);
        put(month, time.month);
        put(day, time.day);
        if self.has_time {
            put(hour, time.hour);
            put(minute, time.minute);
            put(second, time.second);
            put(millisecond, time.millisecond / 10);
            put(millisecond + 1, time.millisecond % 100);
        }
        out.truncate(start + self.length);
        true
    }

    /// None leaves the text to the general path.
    #[inline]
    pub fn parse(&self, text: &[u8], zone: Zone) -> Option<(i64, usize)> {
        if text.len() != self.length || self.literals.iter().any(|&(at, byte)| text[usize::from(at)] != byte) {
            return None;
        }
        let pair = |place: u8| {
            let [tens, ones] = [0, 1].map(|n| text[usize::from(place) + n].wrapping_sub(b'0'));
            (tens < 10 && ones < 10).then(|| u32::from(tens * 10 + ones))
        };
        let optional = |place: u8| if place == ABSENT { Some(0) } else { pair(place) };
        let [year, month, day, hour, minute, second, millisecond] = self.places;
        let (year, month, day) = (i64::from(pair(year)? * 100 + pair(year + 2)?), pair(month)?, pair(day)?);
        if year <= 1582 || !(1..=12).contains(&month) || day == 0 || (day > 28 && day > last_day_of_month(year, month))
        {
            return None;
        }
        let mut time = DateTime { year, month, day, hour: 0, minute: 0, second: 0, millisecond: 0 };
        if self.has_time {
            (time.hour, time.minute, time.second) = (optional(hour)?, optional(minute)?, optional(second)?);
            if millisecond != ABSENT {
                time.millisecond = pair(millisecond)? * 10 + pair(millisecond + 1)? % 10;
            }
            if time.hour > 23 || time.minute > 59 || time.second > 59 {
                return None;
            }
        }
        let local = time.to_local();
        let instant = zone.to_instant(local);
        let in_gap = zone.has_transitions() && instant + zone.offset_millis(instant) != local;
        (!in_gap).then_some((instant, self.length))
    }
}

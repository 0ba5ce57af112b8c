//! The fast path for masks such as `dd/MM/yyyy HH:mm:ss`, whose every digit has a fixed place.

use super::Part;
use crate::calendar::{DAY_MILLIS, is_leap_year};
use crate::{DIGIT_PAIRS, Zone};

const MAX_LENGTH: usize = 32;
const ROOM: usize = MAX_LENGTH + 4;
/// From 1 March 1600 to 1970, and to the year 10000.
const DAYS_FROM_1600: i64 = 135_080;
const DAYS_TO_10000: u64 = 3_067_977;
const LONGEST_MONTHS: [u32; 13] = [0, 31, 29, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
const FIELDS: [(u8, usize); 7] = [(b'y', 4), (b'M', 2), (b'd', 2), (b'H', 2), (b'm', 2), (b's', 2), (b'S', 3)];
/// The place of a field that the mask lacks: scratch space behind the text.
const ABSENT: u8 = MAX_LENGTH as u8;

#[derive(Clone, Debug)]
pub(super) struct Layout {
    template: [u8; ROOM],
    length: usize,
    /// Where each of `FIELDS` starts.
    places: [u8; 7],
    /// For each byte, what takes its difference from the template past 127 if it does not belong there.
    limits: [u8; MAX_LENGTH],
    has_time: bool,
}

impl Layout {
    pub fn of(parts: &[Part]) -> Option<Layout> {
        let (mut text, mut places, mut limits) = (Vec::new(), [ABSENT; 7], Vec::new());
        for part in parts {
            match part {
                Part::Text(literal) if !literal.starts_with(|c: char| c.is_ascii_digit()) => {
                    text.extend(literal.bytes());
                    limits.resize(text.len(), 127);
                }
                &Part::Field(letter, width) => {
                    let field = FIELDS.iter().position(|&f| f == (letter, width)).filter(|&f| places[f] == ABSENT)?;
                    places[field] = text.len() as u8;
                    text.resize(text.len() + width, b'0');
                    limits.resize(text.len(), 127 - 9);
                }
                _ => return None,
            }
        }
        if text.len() > MAX_LENGTH || places[..3].contains(&ABSENT) {
            return None;
        }
        let mut template = [0; ROOM];
        template[..text.len()].copy_from_slice(&text);
        limits.resize(MAX_LENGTH, 0);
        Some(Layout {
            template,
            length: text.len(),
            places,
            limits: limits.try_into().ok()?,
            has_time: places[3..] != [ABSENT; 4],
        })
    }

    /// False leaves the value to the general path.
    #[inline(always)]
    pub fn format(&self, ms: i64, zone: Zone, out: &mut Vec<u8>) -> bool {
        let since_1600 = ms.wrapping_add(zone.offset_millis(ms)).wrapping_add(DAYS_FROM_1600 * DAY_MILLIS) as u64;
        if since_1600 >= DAYS_TO_10000 * DAY_MILLIS as u64 {
            return false;
        }
        let start = out.len();
        out.extend_from_slice(&self.template);
        let text = &mut out[start..start + ROOM];
        let mut put = |place: u8, value: u32| {
            text[usize::from(place)..][..2].copy_from_slice(&DIGIT_PAIRS[value as usize]);
        };
        let [year, month, day, hour, minute, second, millisecond] = self.places;
        let date = date_after_1600((since_1600 / DAY_MILLIS as u64) as u32);
        put(year, date.0 / 100);
        put(year + 2, date.0 % 100);
        put(month, date.1);
        put(day, date.2);
        if self.has_time {
            let ms = (since_1600 % DAY_MILLIS as u64) as u32;
            put(hour, ms / 3_600_000);
            put(minute, ms / 60_000 % 60);
            put(second, ms / 1000 % 60);
            put(millisecond, ms % 1000 / 10);
            put(millisecond + 1, ms % 100);
        }
        out.truncate(start + self.length);
        true
    }

    /// Whether the text has digits and literals where the mask has. It is tested eight bytes at a time.
    #[inline(always)]
    fn fits(&self, text: &[u8]) -> bool {
        let wrong = |at: usize| {
            let word = |bytes: &[u8]| bytes[at..].first_chunk().map_or(u64::MAX, |word| u64::from_le_bytes(*word));
            let difference = word(text) ^ word(&self.template);
            (difference.wrapping_add(word(&self.limits)) | difference) & u64::from_le_bytes([0x80; 8])
        };
        let last = self.length - 8;
        text.len() == self.length && wrong(0) | wrong(last) == 0 && (last <= 8 || wrong(8) | wrong(last.min(16)) == 0)
    }

    /// None leaves the text to the general path.
    #[inline(always)]
    pub fn parse(&self, text: &[u8], zone: Zone) -> Option<i64> {
        if !self.fits(text) {
            return None;
        }
        let pair = |place: u8| {
            let digits = text.get(usize::from(place)..usize::from(place) + 2);
            digits.map_or(0, |digits| u32::from(digits[0] & 15) * 10 + u32::from(digits[1] & 15))
        };
        let [year, month, day, hour, minute, second, millisecond] = self.places;
        let (year, month, day) = (pair(year) * 100 + pair(year + 2), pair(month), pair(day));
        let longest = *LONGEST_MONTHS.get(month as usize)?;
        if year <= 1600
            || day.wrapping_sub(1) >= longest
            || (month * 32 + day == 2 * 32 + 29 && !is_leap_year(year.into()))
        {
            return None;
        }
        let mut local = (i64::from(days_after_1600(year, month, day)) - DAYS_FROM_1600) * DAY_MILLIS;
        if self.has_time {
            let (hour, minute, second) = (pair(hour), pair(minute), pair(second));
            if hour > 23 || minute > 59 || second > 59 {
                return None;
            }
            let millisecond = pair(millisecond) * 10 + pair(millisecond + 1) % 10;
            local += i64::from(((hour * 60 + minute) * 60 + second) * 1000 + millisecond);
        }
        if !zone.has_transitions() {
            return Some(local - zone.offset_millis(0));
        }
        // A time in a gap does not come back.
        Some(zone.to_instant(local)).filter(|instant| instant + zone.offset_millis(*instant) == local)
    }
}

/// Counts from 1 March 1600. Years that start in March put the leap day last.
#[inline(always)]
fn days_after_1600(year: u32, month: u32, day: u32) -> u32 {
    const FROM_MARCH: [u32; 13] = [0, 306, 337, 0, 31, 61, 92, 122, 153, 184, 214, 245, 275];
    let years = year - 1600 - u32::from(month < 3);
    years * 1461 / 4 - years / 100 + years / 400 + FROM_MARCH[month as usize] + day - 1
}

#[inline(always)]
fn date_after_1600(days: u32) -> (u32, u32, u32) {
    let quarters = days * 4 + 3;
    let in_century = (quarters % 146_097) | 3;
    let (year, from_march) = (1600 + quarters / 146_097 * 100 + in_century / 1461, in_century % 1461 / 4);
    // A month is 30.6 days, and 2141 is 65536 / 30.6.
    let months = from_march * 2141 + 197_913;
    let is_next_year = u32::from(from_march >= 306);
    (year + is_next_year, (months >> 16) - 12 * is_next_year, (months & 0xffff) / 2141 + 1)
}

//! Time zones as `java.util.TimeZone` sees them.

use std::sync::LazyLock;

use chrono::{Offset, TimeZone};
use chrono_tz::{OffsetComponents, Tz, TzOffset};

use crate::MaskError;
use crate::calendar::{DAY_MILLIS, date_of, days_of, is_leap_year, weekday};

/// Java has no transitions before 1900, and chrono-tz none after 2099.
const FIRST_RULE: i64 = -2_208_988_800_000;
const LAST_RULE: i64 = 4_102_444_800_000;

#[rustfmt::skip]
const SHORT_IDS: [(&str, &str); 28] = [
    ("ACT", "Australia/Darwin"), ("AET", "Australia/Sydney"), ("AGT", "America/Argentina/Buenos_Aires"),
    ("ART", "Africa/Cairo"), ("AST", "America/Anchorage"), ("BET", "America/Sao_Paulo"), ("BST", "Asia/Dhaka"),
    ("CAT", "Africa/Harare"), ("CNT", "America/St_Johns"), ("CST", "America/Chicago"), ("CTT", "Asia/Shanghai"),
    ("EAT", "Africa/Addis_Ababa"), ("ECT", "Europe/Paris"), ("IET", "America/Indiana/Indianapolis"),
    ("IST", "Asia/Kolkata"), ("JST", "Asia/Tokyo"), ("MIT", "Pacific/Apia"), ("NET", "Asia/Yerevan"),
    ("NST", "Pacific/Auckland"), ("PLT", "Asia/Karachi"), ("PNT", "America/Phoenix"), ("PRT", "America/Puerto_Rico"),
    ("PST", "America/Los_Angeles"), ("SST", "Pacific/Guadalcanal"), ("VST", "Asia/Ho_Chi_Minh"),
    ("EST", "America/Panama"), ("MST", "America/Phoenix"), ("HST", "Pacific/Honolulu"),
];

/// When zones share an abbreviation, a date's text means the first of these.
#[rustfmt::skip]
const PREFERRED: [Tz; 13] = [
    Tz::UTC, Tz::America__Los_Angeles, Tz::America__Denver, Tz::America__Chicago, Tz::America__New_York,
    Tz::Pacific__Honolulu, Tz::America__Anchorage, Tz::America__Halifax, Tz::Europe__Paris, Tz::Asia__Jerusalem,
    Tz::Asia__Tokyo, Tz::Europe__Bucharest, Tz::Europe__London,
];

/// Short and long standard names, short and long summer names, and the ids that have them.
static NAMES: LazyLock<Vec<([&str; 4], &str)>> = LazyLock::new(|| {
    let rows = include_str!("../data/zones.tsv").lines().map(|row| row.split('\t').collect::<Vec<_>>());
    rows.map(|cells| ([cells[0], cells[1], cells[2], cells[3]], cells[4])).collect()
});

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Rules {
    /// A name for UTC.
    Zero(Tz),
    Minutes(i32),
    Region(Tz),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Zone(Rules);

impl Zone {
    pub const UTC: Zone = Zone(Rules::Zero(Tz::UTC));

    /// Takes an IANA id, `GMT+2`, `GMT-05:30` or one of Java's three-letter ids.
    pub fn named(id: &str) -> Result<Zone, MaskError> {
        let id = id.trim();
        let full = SHORT_IDS.iter().find(|(short, _)| *short == id).map_or(id, |(_, full)| full);
        if let Some(minutes) = id.strip_prefix("GMT").and_then(offset_minutes) {
            return Ok(Zone(Rules::Minutes(minutes)));
        }
        let zone: Tz = full.parse().map_err(|_| MaskError(format!("unknown time zone '{id}'")))?;
        let name = full.trim_start_matches("Etc/");
        let is_zero = matches!(name, "UTC" | "UCT" | "Universal" | "Zulu" | "GMT" | "GMT0" | "Greenwich");
        Ok(Zone(if is_zero { Rules::Zero(zone) } else { Rules::Region(zone) }))
    }

    /// The zone in `TZ`, else the machine's, else UTC.
    pub fn system() -> Zone {
        static SYSTEM: LazyLock<Zone> = LazyLock::new(|| {
            let id = std::env::var("TZ").ok().filter(|id| !id.is_empty());
            let id = id.or_else(|| iana_time_zone::get_timezone().ok());
            id.and_then(|id| Zone::named(id.trim_start_matches(':')).ok()).unwrap_or(Zone::UTC)
        });
        *SYSTEM
    }

    pub fn id(&self) -> String {
        match self.0 {
            Rules::Zero(zone) | Rules::Region(zone) => zone.name().into(),
            Rules::Minutes(minutes) => {
                format!("GMT{}{:02}:{:02}", if minutes < 0 { '-' } else { '+' }, minutes.abs() / 60, minutes.abs() % 60)
            }
        }
    }

    #[inline]
    pub fn offset_millis(&self, instant_ms: i64) -> i64 {
        match self.0 {
            Rules::Zero(_) => 0,
            Rules::Minutes(minutes) => i64::from(minutes) * 60_000,
            Rules::Region(zone) => region_offset(zone, instant_ms),
        }
    }

    /// A time in a gap moves forward; of a time that occurs twice, the later is taken.
    #[inline]
    pub fn to_instant(&self, local_ms: i64) -> i64 {
        let Rules::Region(zone) = self.0 else { return local_ms.saturating_sub(self.offset_millis(0)) };
        let after = region_offset(zone, local_ms.saturating_add(DAY_MILLIS));
        let instant = local_ms.saturating_sub(after);
        if region_offset(zone, instant) == after {
            instant
        } else {
            local_ms.saturating_sub(region_offset(zone, local_ms.saturating_sub(DAY_MILLIS)))
        }
    }

    pub fn is_summer_time(&self, instant_ms: i64) -> bool {
        let Rules::Region(zone) = self.0 else { return false };
        // Ireland's data has a negative saving in winter; Java turns that round.
        if matches!(zone, Tz::Europe__Dublin | Tz::Eire) {
            return region_offset(zone, instant_ms) > 0;
        }
        instant_ms >= FIRST_RULE && rule_at(zone, instant_ms).dst_offset().num_seconds() > 0
    }

    #[inline]
    pub(crate) fn has_transitions(&self) -> bool {
        matches!(self.0, Rules::Region(_))
    }

    fn names(&self) -> Option<&'static [&'static str; 4]> {
        let id = self.id();
        NAMES.iter().find(|(_, ids)| ids.split(' ').any(|known| known == id)).map(|(names, _)| names)
    }

    /// The English names in standard and in summer time.
    pub(crate) fn display_names(&self, long: bool) -> [String; 2] {
        [0, 2].map(|at| self.names().map_or_else(|| self.id(), |names| names[at + usize::from(long)].into()))
    }

    /// Reads a zone name from the start of `text`: its zone, whether it is a summer name, and its length.
    pub(crate) fn read_name(&self, text: &[u8]) -> Option<(Zone, Option<bool>, usize)> {
        let matching = |names: &[&str; 4]| {
            let starts = |name: &str| text.get(..name.len()).is_some_and(|t| t.eq_ignore_ascii_case(name.as_bytes()));
            let at = (0..4).filter(|&at| starts(names[at])).max_by_key(|&at| (names[at].len(), 4 - at))?;
            Some(((names[at % 2] != names[at % 2 + 2]).then_some(at >= 2), names[at].len()))
        };
        let mut likely = [*self, Zone::system()].into_iter().chain(PREFERRED.map(|zone| Zone(Rules::Region(zone))));
        let found = likely.find_map(|zone| Some((zone, matching(zone.names()?)?))).or_else(|| {
            NAMES.iter().find_map(|(names, ids)| {
                let found = matching(names)?;
                Some((Zone::named(ids.split(' ').next()?).ok()?, found))
            })
        });
        found.map(|(zone, (summer, length))| (zone, summer, length))
    }
}

fn offset_minutes(text: &str) -> Option<i32> {
    let (sign, digits) = match text.split_at_checked(1)? {
        ("+", digits) => (1, digits),
        ("-", digits) => (-1, digits),
        _ => return None,
    };
    let (hours, minutes) = match digits.split_once(':') {
        Some(parts) => parts,
        None if digits.len() > 2 => digits.split_at_checked(digits.len() - 2)?,
        None => (digits, "0"),
    };
    let (hours, minutes): (u8, u8) = (hours.parse().ok()?, minutes.parse().ok()?);
    (hours < 24 && minutes < 60).then(|| sign * (i32::from(hours) * 60 + i32::from(minutes)))
}

fn region_offset(zone: Tz, instant_ms: i64) -> i64 {
    if instant_ms < FIRST_RULE {
        let (winter, summer) = (LAST_RULE - DAY_MILLIS, LAST_RULE - 180 * DAY_MILLIS);
        return region_offset(zone, winter).min(region_offset(zone, summer));
    }
    i64::from(rule_at(zone, instant_ms).fix().local_minus_utc()) * 1000
}

fn rule_at(zone: Tz, mut instant_ms: i64) -> TzOffset {
    if instant_ms >= LAST_RULE {
        // The last rule goes on for ever: look it up in a year with the same calendar.
        let year = date_of(instant_ms / DAY_MILLIS).0;
        let calendar = |year| (is_leap_year(year), weekday(days_of(year, 1, 1)));
        let twin = (2072..2100).find(|&twin| calendar(twin) == calendar(year)).unwrap_or(2099);
        instant_ms -= (days_of(year, 1, 1) - days_of(twin, 1, 1)) * DAY_MILLIS;
    }
    zone.offset_from_utc_datetime(&chrono::DateTime::from_timestamp_millis(instant_ms).unwrap_or_default().naive_utc())
}

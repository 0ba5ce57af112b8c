use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::calendar::{DAY_MILLIS, DateTime, date_of, days_of};
use crate::*;

fn written(write: impl FnOnce(&mut Vec<u8>) -> Result<(), MaskError>) -> Option<String> {
    let mut out = Vec::with_capacity(64);
    write(&mut out).ok()?;
    String::from_utf8(out).ok()
}

fn shown(write: impl FnOnce(&mut Vec<u8>)) -> String {
    let mut out = Vec::new();
    write(&mut out);
    String::from_utf8(out).unwrap()
}

fn number_mask(pattern: &str, symbols: &str, rounding: &str) -> Option<NumberMask> {
    let symbol = |at| symbols.chars().nth(at).unwrap();
    let symbols = Symbols { decimal: symbol(0), grouping: symbol(1), currency: "$".into() };
    NumberMask::compile(pattern, &symbols, Rounding::from_code(rounding).unwrap()).ok()
}

fn date_mask(pattern: &str, locale: &str, zone: &str, lenient: bool) -> Option<DateMask> {
    DateMask::compile(pattern, &Locale::named(locale).unwrap(), Zone::named(zone).unwrap(), lenient).ok()
}

fn answer(kind: &str, pattern: &str, a: &str, b: &str, input: &str) -> Option<String> {
    let with_rest = |value: String, length: usize| format!("{value}|{}", &input[length..]);
    let numbers = || number_mask(pattern, a, b);
    let text = input.as_bytes();
    match kind {
        "format_f64" => numbers().and_then(|mask| written(|out| mask.format_f64(input.parse().unwrap(), out))),
        "format_i64" => numbers().and_then(|mask| written(|out| mask.format_i64(input.parse().unwrap(), out))),
        "format_big" => numbers().and_then(|mask| written(|out| mask.format_big(&input.parse().unwrap(), out))),
        "parse_f64" => numbers()?.parse_f64(text).map(|(v, n)| with_rest(shown(|out| java_double(v, out)), n)),
        "parse_i64" => numbers()?.parse_i64(text).map(|(v, n)| with_rest(v.to_string(), n)),
        "parse_big" => numbers()?.parse_big(text).map(|(v, n)| with_rest(java_big(&v), n)),
        "format_date" => date_mask(pattern, a, b, false).map(|m| shown(|out| m.format(input.parse().unwrap(), out))),
        "java_double" => Some(shown(|out| java_double(input.parse().unwrap(), out))),
        _ => date_mask(pattern, a, b, kind == "parse_lenient")?.parse(text).map(|(v, n)| with_rest(v.to_string(), n)),
    }
}

#[test]
fn gives_the_recorded_answers_of_the_jdk() {
    let mut wrong = Vec::new();
    for line in include_str!("../tests/jdk.tsv").lines() {
        let cells: Vec<&str> = line.split('\t').collect();
        if cells[1].contains('¤') && Locale::system().symbols().decimal != '.' {
            continue;
        }
        let ours = answer(cells[0], cells[1], cells[2], cells[3], cells[4]).unwrap_or("!".into());
        if ours != cells[5] {
            wrong.push(format!("{line}\tours: {ours}"));
        }
    }
    assert!(wrong.is_empty(), "{} differ:\n{}", wrong.len(), wrong.join("\n"));
}

#[test]
fn timestamps_keep_their_decimals() {
    let mask = |pattern| date_mask(pattern, "en", "UTC", false).unwrap();
    let nine = mask("yyyy/MM/dd HH:mm:ss.SSSSSSSSS");
    assert_eq!(shown(|out| nine.format_nanos(-1, out)), "1969/12/31 23:59:59.999999999");
    assert_eq!(shown(|out| mask("ss.SSSSSS").format_nanos(1_012_345_678, out)), "01.012345");
    assert_eq!(nine.parse_nanos(b"1970/01/01 00:00:01.5"), Some((1_500_000_000, 21)));
    assert_eq!(nine.parse_nanos(b"2300/01/01 00:00:00.0"), None);
}

#[test]
fn unknown_locales_and_zones_are_errors() {
    assert!(Locale::named("xx").is_err());
    assert!(Zone::named("Europe/Atlantis").is_err());
    assert_eq!(Zone::named("GMT+2").unwrap().id(), "GMT+02:00");
    assert_eq!(Zone::named("PST").unwrap().offset_millis(0), -8 * 3_600_000);
}

#[test]
fn every_day_of_four_centuries_and_the_last_ones_take_the_fixed_path() {
    let mask = date_mask("yyyyMMdd", "en", "UTC", false).unwrap();
    for days in (days_of(1601, 1, 1)..days_of(2005, 1, 1)).chain(days_of(9999, 1, 1)..days_of(10_000, 1, 1)) {
        let (text, (year, month, day)) = (shown(|out| mask.format(days * DAY_MILLIS, out)), date_of(days));
        assert_eq!(text, format!("{year}{month:02}{day:02}"));
        assert_eq!(mask.parse_fixed(text.as_bytes()), Some(days * DAY_MILLIS));
    }
    assert_eq!(shown(|out| mask.format(days_of(10_000, 1, 1) * DAY_MILLIS, out)), "100000101");
    assert_eq!(["19000229", "20230431", "20230001", "20230100"].map(|text| mask.parse(text.as_bytes())), [None; 4]);
}

fn plain_masks() -> impl Strategy<Value = NumberMask> {
    let pattern = "(#|#,##|#,|0000)?[#0](\\.0{0,3}#{0,9})?";
    (pattern, "\\.,|,\\.|,,", "half_(even|up|down)|up|floor")
        .prop_filter_map("malformed", |(p, s, r)| number_mask(&p, &s, &r))
}

fn fixed_masks() -> impl Strategy<Value = DateMask> {
    let pattern = "(dd/MM/yyyy|yyyyMMdd)( HH:mm|HHmmss| HH:mm:ss\\.SSS)?";
    (pattern, "UTC|Europe/Berlin|GMT-3", any::<bool>()).prop_map(|(p, z, l)| date_mask(&p, "en", &z, l).unwrap())
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 2000, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn fast_numbers_are_written_as_by_the_general_path(
        mask in plain_masks(), bits in any::<i64>(), shift in 0..64, scale in 0..14,
    ) {
        let (slow, whole) = (mask.without_fast_paths(), bits >> shift);
        prop_assert_eq!(written(|out| mask.format_i64(whole, out)), written(|out| slow.format_i64(whole, out)));
        for value in [whole as f64 / 10f64.powi(scale), whole as f64 / 2f64.powi(scale), f64::from_bits(bits as u64)] {
            prop_assert_eq!(written(|out| mask.format_f64(value, out)), written(|out| slow.format_f64(value, out)));
        }
    }

    #[test]
    fn fast_numbers_are_read_as_by_the_general_path(mask in plain_masks(), text in "-?[0-9]{0,12}[.,E]{0,2}[0-9,]{0,9}") {
        let (slow, text) = (mask.without_fast_paths(), text.as_bytes());
        let bits = |(value, length): (f64, usize)| (value.to_bits(), length);
        let spelled = |(value, length)| (java_big(&value), length);
        prop_assert_eq!(mask.parse_f64(text).map(bits), slow.parse_f64(text).map(bits));
        prop_assert_eq!(mask.parse_i64(text), slow.parse_i64(text));
        prop_assert_eq!(mask.parse_big(text).map(spelled), slow.parse_big(text).map(spelled));
    }

    #[test]
    fn short_numbers_are_read_as_by_the_general_path(
        mask in plain_masks(), text in "-?[0-9]{0,17}([.,:/é-][0-9]{0,8})?[.,]?", after in "[0-9.,é]{16}",
    ) {
        let (slow, rest) = (mask.without_fast_paths(), format!("{text}{after}"));
        if let Some(value) = mask.parse_short_i64(rest.as_bytes(), text.len()) {
            prop_assert_eq!(slow.parse_i64(text.as_bytes()), Some((value, text.len())));
        }
        if let Some(value) = mask.parse_short_f64(rest.as_bytes(), text.len()) {
            let general = slow.parse_f64(text.as_bytes()).map(|(value, length)| (value.to_bits(), length));
            prop_assert_eq!(general, Some((value.to_bits(), text.len())));
        }
    }

    #[test]
    fn amounts_take_the_short_path_both_ways(cents in -999_999_999..999_999_999i64, shift in 0..30) {
        let (mask, value) = (number_mask("0.00", ",.", "half_even").unwrap(), (cents >> shift) as f64 / 100.0);
        let text = written(|out| mask.format_f64(value, out)).unwrap();
        prop_assert_eq!(&text, &format!("{value:.2}").replace('.', ","));
        prop_assert_eq!(mask.parse_short_f64(format!("{text};12345678").as_bytes(), text.len()), Some(value));
    }

    #[test]
    fn fast_dates_agree_with_the_general_path(
        mask in fixed_masks(), ms in -70_000_000_000_000..300_000_000_000_000i64, at in 0..30usize, byte in 47..59u8,
    ) {
        let slow = mask.without_fast_paths();
        let text = shown(|out| mask.format(ms, out));
        prop_assert_eq!(&text, &shown(|out| slow.format(ms, out)));
        let mut text = text.into_bytes();
        if let Some(damaged) = text.get_mut(at) {
            *damaged = byte;
        }
        prop_assert_eq!(mask.parse(&text), slow.parse(&text));
    }

    #[test]
    fn any_date_mask_stays_within_any_text(
        pattern in "[GyMdkHmsSEDFwWahKzZYuX/]{1,6}", text in "[0-9/ é+-]{0,14}", ms in any::<i64>(), lenient in any::<bool>(),
    ) {
        if let Some(mask) = date_mask(&pattern, "fr", "Europe/Paris", lenient) {
            prop_assert!(!shown(|out| mask.format(ms, out)).is_empty());
            prop_assert!(mask.parse(text.as_bytes()).is_none_or(|(_, length)| text.is_char_boundary(length)));
        }
    }

    #[test]
    fn days_survive_the_calendar(days in -2_000_000..2_000_000i64) {
        let (year, month, day) = date_of(days);
        prop_assert_eq!(days_of(year, month.into(), day.into()), days);
        prop_assert_eq!(DateTime::from_local(days * 86_399_999).to_local(), days * 86_399_999);
    }
}

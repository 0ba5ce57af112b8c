#![no_main]

use dryhop_masks::{DateMask, Locale, NumberMask, Rounding, Zone};

libfuzzer_sys::fuzz_target!(|data: &str| {
    let Some((pattern, text)) = data.split_once('\n') else { return };
    let (text, mut out) = (text.as_bytes(), Vec::new());
    let locale = Locale::named(if text.len() % 2 == 0 { "en_US" } else { "de_DE" }).unwrap();
    let bits = text.last_chunk().map_or(0, |bytes| i64::from_le_bytes(*bytes));
    if let Ok(mask) = NumberMask::compile(pattern, &locale.symbols(), Rounding::from_code("half_even").unwrap()) {
        if let Some((value, used)) = mask.parse_f64(text) {
            assert!(used <= text.len());
            let _ = mask.format_f64(value, &mut out);
        }
        let _ = mask.parse_i64(text).map(|(value, _)| mask.format_i64(value, &mut out));
        let _ = mask.parse_big(text).map(|(value, _)| mask.format_big(&value, &mut out));
        let _ = (mask.format_i64(bits, &mut out), mask.format_f64(f64::from_bits(bits as u64), &mut out));
    }
    for (zone, lenient) in [("UTC", false), ("Europe/Berlin", true)] {
        let Ok(mask) = DateMask::compile(pattern, &locale, Zone::named(zone).unwrap(), lenient) else { return };
        if let Some((instant, used)) = mask.parse(text) {
            assert!(used <= text.len());
            mask.format(instant, &mut out);
        }
        mask.format_nanos(mask.parse_nanos(text).map_or(bits, |(instant, _)| instant), &mut out);
        mask.format(bits, &mut out);
    }
});

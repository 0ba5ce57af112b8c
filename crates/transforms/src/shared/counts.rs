//! Counts in settings, which Hop lets users write as `1,000`, `10k`, `1.5m` or `1e6`.

use bigdecimal::{BigDecimal, ToPrimitive};

use crate::prelude::*;

/// `None` if the setting is empty.
pub fn resolve_count(context: &Context, setting: &str, text: &str) -> Result<Option<i64>> {
    let text = context.resolve(text)?;
    let parsed = |text| parse(text).ok_or_else(|| Error::new(format!("{setting} needs a whole number, not '{text}'")));
    Some(text.trim()).filter(|text| !text.is_empty()).map(parsed).transpose()
}

fn parse(text: &str) -> Option<i64> {
    let text = text.to_lowercase().replace([' ', '_', '\''], "").replace("x10^", "e").replace("*10^", "e");
    let units = [('k', "e3"), ('m', "e6"), ('g', "e9"), ('b', "e9")];
    let scaled =
        units.iter().find_map(|(unit, power)| Some(format!("{}{power}", text.strip_suffix(*unit)?))).unwrap_or(text);
    let Some((_, exponent)) = scaled.split_once('e') else { return scaled.replace([',', '.'], "").parse().ok() };
    exponent.parse::<u8>().ok()?;
    scaled.replace(',', ".").parse::<BigDecimal>().ok().filter(BigDecimal::is_integer)?.to_i64()
}

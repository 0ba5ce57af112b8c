use dryhop_values::{Field, ValueType};

use super::types::Reading;

const DAY_FIRST: &str = "the day first";
const MONTH_FIRST: &str = "the month first";

/// `/` stands for each of the usual separators.
const DAYS: [(&str, &str); 10] = [
    ("yyyy/MM/dd", ""),
    ("dd/MM/yyyy", DAY_FIRST),
    ("MM/dd/yyyy", MONTH_FIRST),
    ("dd/MM/yy", DAY_FIRST),
    ("MM/dd/yy", MONTH_FIRST),
    ("dd/MMM/yyyy", ""),
    ("dd/MMM/yy", ""),
    ("MMM d, yyyy", ""),
    ("MMM d yyyy", ""),
    ("EEE, d MMM yyyy", ""),
];
const TIMES: [&str; 7] = ["", " HH:mm", " HH:mm:ss", " HH:mm:ss.SSS", " HH:mm:ss.SSSSSSSSS", " h:mm a", " h:mm:ss a"];

pub fn readings(values: &[&str]) -> Vec<Reading> {
    let Some(first) = values.first().filter(|first| first.len() >= 6 && first.contains(|c: char| c.is_ascii_digit()))
    else {
        return Vec::new();
    };
    let mut found: Vec<Reading> = Vec::new();
    let separators = ["-", "/", ".", " "].into_iter().filter(|separator| first.contains(separator));
    for (separator, (day, convention)) in separators.flat_map(|separator| DAYS.map(|day| (separator, day))) {
        let times = TIMES.iter().filter(|time| time.matches(':').count() <= first.matches(':').count());
        let masks = times
            .flat_map(|time| [time.to_string(), time.replacen(' ', "'T'", 1)])
            .flat_map(|time| [format!("{time}XXX"), time]);
        let mut masks = masks.map(|time| day.replace('/', separator) + &time);
        if let Some(field) = masks
            .find_map(|mask| field_for(&mask, values))
            .filter(|_| found.iter().all(|known| known.convention != convention))
        {
            let doubt = (!day.contains("yyyy"))
                .then_some("has a year of two digits, taken to be within the last 80 years or the next 20");
            found.push(Reading { field, scale: 0, convention, doubt });
        }
    }
    found
}

fn field_for(mask: &str, values: &[&str]) -> Option<Field> {
    let kind = if mask.contains("SSSS") { ValueType::Timestamp } else { ValueType::Date };
    let field = Field::new("", kind).with_mask(mask);
    let compiled = field.date_mask(kind).ok()?;
    let fits = |value: &&str| {
        let runs: Vec<_> = value.split(|c: char| !c.is_ascii_digit()).map(str::len).filter(|run| *run > 0).collect();
        // Java would read a short year as an ancient one, and `.5` as five milliseconds.
        let year_fits = runs.iter().take(3).any(|run| *run == 4) == mask.contains("yyyy")
            && (mask.starts_with('y') == (runs.first() == Some(&4)));
        let fraction_fits = !mask.contains(".S") || runs.get(6) == Some(&mask.matches('S').count());
        let used = if kind == ValueType::Date {
            compiled.parse(value.as_bytes())
        } else {
            compiled.parse_nanos(value.as_bytes())
        };
        year_fits && fraction_fits && used.is_some_and(|(_, used)| used == value.len())
    };
    values.iter().all(fits).then_some(field)
}

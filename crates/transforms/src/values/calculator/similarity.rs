//! Phonetic codes and distances between texts.

use std::sync::Arc;

use arrow::array::{ArrayRef, Float64Array, Int64Array, StringViewArray};
use dryhop_values::ValueType as T;
use dryhop_values::arrays::strings;
use unicode_normalization::UnicodeNormalization;

use super::function::{Function, Read, pairs};
use super::phonetic::{double_metaphone, metaphone, refined_soundex, soundex};

pub fn find(code: &str) -> Option<Function> {
    Some(match code {
        "SOUNDEX" => phonetic(soundex),
        "REFINED_SOUNDEX" => phonetic(refined_soundex),
        "METAPHONE" => phonetic(metaphone),
        "DOUBLE_METAPHONE" => phonetic(double_metaphone),
        "LEVENSHTEIN_DISTANCE" => distance(|a, b| strsim::generic_levenshtein(a, b) as i64),
        "DAMERAU_LEVENSHTEIN" => distance(|a, b| strsim::generic_damerau_levenshtein(a, b) as i64),
        // With Hop's costs this alignment score is the edit distance without case, negated.
        "NEEDLEMAN_WUNSH" | "NEEDLEMAN_WUNSCH" => {
            distance(|a, b| -(strsim::generic_levenshtein(&lower(a), &lower(b)) as i64))
        }
        "JARO" => likeness(jaro),
        "JARO_WINKLER" => likeness(|a, b| {
            let score = jaro(a, b);
            let prefix = a.iter().zip(b).take_while(|(a, b)| a == b).count() as f64;
            let weight = (1.0 / a.len().max(b.len()) as f64).min(0.1);
            if score < 0.7 { score } else { score + weight * prefix * (1.0 - score) }
        }),
        _ => return None,
    })
}

/// The codes are defined for ASCII, so accents are dropped first.
fn phonetic(encode: fn(&str) -> String) -> Function {
    Function::new([Read::Unmasked], T::String, move |x, _| {
        let code = |text: &str| encode(&text.to_uppercase().nfd().filter(char::is_ascii).collect::<String>());
        Arc::new(strings(&x[0]).iter().map(|text| text.map(code)).collect::<StringViewArray>())
    })
}

type Units = Vec<u16>;

fn compared<R>(x: &[ArrayRef], measure: fn(&Units, &Units) -> R) -> impl Iterator<Item = Option<R>> {
    let units = |text: &str| text.encode_utf16().collect::<Units>();
    pairs(strings(&x[0]), strings(&x[1])).map(move |pair| pair.map(|(a, b)| measure(&units(a), &units(b))))
}

fn distance(measure: fn(&Units, &Units) -> i64) -> Function {
    Function::new([Read::Unmasked; 2], T::Integer, move |x, _| Arc::new(compared(x, measure).collect::<Int64Array>()))
}

fn likeness(measure: fn(&Units, &Units) -> f64) -> Function {
    Function::new([Read::Unmasked; 2], T::Number, move |x, _| Arc::new(compared(x, measure).collect::<Float64Array>()))
}

fn lower(units: &[u16]) -> Units {
    String::from_utf16_lossy(units).to_lowercase().encode_utf16().collect()
}

/// Matches are sought from the shorter text, and two empty texts are not alike.
fn jaro(a: &Units, b: &Units) -> f64 {
    let (short, long) = if a.len() > b.len() { (b, a) } else { (a, b) };
    if short.is_empty() { 0.0 } else { strsim::generic_jaro(short, long) }
}

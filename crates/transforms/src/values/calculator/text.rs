//! Text functions and encodings.

use std::borrow::Cow;
use std::sync::Arc;

use arrow::array::{ArrayRef, BinaryArray, BooleanArray, Int64Array, StringViewArray};
use base64::Engine;
use base64::engine::{DecodePaddingMode, GeneralPurpose, GeneralPurposeConfig, general_purpose};
use dryhop_values::arrays::{binaries, strings};
use dryhop_values::{Field, ValueType as T};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use quick_xml::events::Event;

use super::function::{Function, Read, try_column};
use crate::shared::columns::edit_texts;
use crate::shared::strings::{self as edits, Edit, from_utf16, utf16_len};

const TEXT: Read = Read::As(T::String);
const FORM_FIELD: &AsciiSet = &NON_ALPHANUMERIC.remove(b'-').remove(b'_').remove(b'.').remove(b'*').remove(b' ');
const LENIENT_BASE64: GeneralPurpose = GeneralPurpose::new(
    &base64::alphabet::STANDARD,
    GeneralPurposeConfig::new()
        .with_decode_padding_mode(DecodePaddingMode::Indifferent)
        .with_decode_allow_trailing_bits(true),
);

pub fn find(code: &str, operands: &[Field], declared: T) -> Option<Function> {
    let unmasked = |edit: Edit| edited(Read::Unmasked, edit);
    Some(match code {
        "INIT_CAP" => unmasked(edits::INIT_CAP),
        "UPPER_CASE" => unmasked(edits::UPPER),
        "LOWER_CASE" => unmasked(edits::LOWER),
        "REMOVE_CR" => unmasked(edits::REMOVE_CR),
        "REMOVE_LF" => unmasked(edits::REMOVE_LF),
        "REMOVE_CRLF" => unmasked(edits::REMOVE_CRLF),
        "REMOVE_TAB" => unmasked(edits::REMOVE_TAB),
        "GET_ONLY_DIGITS" => unmasked(edits::ONLY_DIGITS),
        "REMOVE_DIGITS" => unmasked(edits::REMOVE_DIGITS),
        "MASK_XML" => unmasked(edits::ESCAPE_XML),
        "UNESCAPE_XML" => unmasked(edits::UNESCAPE_XML),
        "USE_CDATA" => unmasked(edits::CDATA),
        "ESCAPE_HTML" => unmasked(edits::ESCAPE_HTML),
        "UNESCAPE_HTML" => unmasked(edits::UNESCAPE_HTML),
        "ESCAPE_SQL" => unmasked(edits::ESCAPE_SQL),
        "URL_ENCODE" => {
            unmasked(|text| Some(utf8_percent_encode(text, FORM_FIELD).to_string().replace(' ', "+").into()))
        }
        "URL_DECODE" => unmasked(url_decode),
        "STRING_LEN" => Function::new([Read::Unmasked], T::Integer, |x, _| {
            Arc::new(Int64Array::from_iter_values(strings(&x[0]).iter().map(|text| text.map_or(0, utf16_len) as i64)))
        }),
        "BYTE_TO_HEX_ENCODE" => edited(TEXT, |text| {
            Some(hex::encode_upper(text.encode_utf16().map(|unit| unit as u8).collect::<Vec<_>>()).into())
        }),
        "CHAR_TO_HEX_ENCODE" => edited(TEXT, |text| {
            let bytes: Vec<_> = text.encode_utf16().flat_map(u16::to_be_bytes).collect();
            (!text.is_empty()).then(|| hex::encode_upper(bytes).into())
        }),
        "HEX_TO_BYTE_DECODE" => from_hex(2),
        "HEX_TO_CHAR_DECODE" => from_hex(4),
        "BASE64_ENCODE" => to_base64(operands[0].kind, general_purpose::STANDARD_NO_PAD),
        "BASE64_ENCODE_PADDED" => to_base64(operands[0].kind, general_purpose::STANDARD),
        "BASE64_DECODE" if declared == T::Binary => Function::new([TEXT], T::Binary, |x, problems| {
            try_column::<BinaryArray, _, _, _>(strings(&x[0]), &mut problems.faults, from_base64)
        }),
        "BASE64_DECODE" => Function::new([TEXT], T::String, |x, problems| {
            let decode = |text| from_base64(text).map(|bytes| String::from_utf8_lossy(&bytes).into_owned());
            try_column::<StringViewArray, _, _, _>(strings(&x[0]), &mut problems.faults, decode)
        }),
        "CHECK_XML_WELL_FORMED" => Function::new([TEXT], T::Boolean, |x, _| {
            let check = |text: Option<&str>| Some(text.is_some_and(|text| is_well_formed(text.as_bytes())));
            Arc::new(strings(&x[0]).iter().map(check).collect::<BooleanArray>())
        }),
        _ => return None,
    })
}

fn edited(read: Read, edit: impl for<'a> Fn(&'a str) -> Option<Cow<'a, str>> + Send + Sync + 'static) -> Function {
    Function::new([read], T::String, move |x, _| edit_texts(&x[0], &edit))
}

fn url_decode(text: &str) -> Option<Cow<'_, str>> {
    let complete = |rest: &str| rest.len() >= 2 && rest.bytes().take(2).all(|digit| digit.is_ascii_hexdigit());
    let spaced = text.split('%').skip(1).all(complete).then(|| text.replace('+', " "))?;
    Some(percent_decode_str(&spaced).decode_utf8_lossy().into_owned().into())
}

/// Each `digits` hex digits make one UTF-16 unit, counted from the end.
fn from_hex(digits: usize) -> Function {
    Function::new([TEXT], T::String, move |x, problems| {
        let texts = strings(&x[0]).iter().map(|text| text.filter(|text| !text.is_empty()));
        try_column::<StringViewArray, _, _, _>(texts, &mut problems.faults, |text| {
            let nibbles: Option<Vec<_>> = text.chars().map(|digit| digit.to_digit(16)).collect();
            let unit = |nibbles: &[u32]| nibbles.iter().fold(0, |unit, nibble| unit << 4 | *nibble as u16);
            nibbles
                .map(|all| from_utf16(all.rchunks(digits).rev().map(unit)))
                .ok_or_else(|| format!("'{text}' is not hexadecimal"))
        })
    })
}

fn to_base64(kind: T, engine: GeneralPurpose) -> Function {
    if kind != T::Binary {
        return edited(TEXT, move |text| Some(engine.encode(text).into()));
    }
    Function::new([Read::Unchanged], T::String, move |x: &[ArrayRef], _| {
        Arc::new(binaries(&x[0]).iter().map(|bytes| Some(engine.encode(bytes?))).collect::<StringViewArray>())
    })
}

fn from_base64(text: &str) -> Result<Vec<u8>, String> {
    LENIENT_BASE64.decode(text).map_err(|cause| format!("not Base64: {cause}"))
}

pub fn is_well_formed(document: &[u8]) -> bool {
    let document = String::from_utf8_lossy(document);
    let mut reader = quick_xml::Reader::from_str(&document);
    let (mut depth, mut roots) = (0, 0);
    loop {
        let Ok(event) = reader.read_event() else { return false };
        match &event {
            Event::Start(tag) | Event::Empty(tag) => {
                if tag.attributes().any(|attribute| attribute.is_err()) {
                    return false;
                }
                roots += i32::from(depth == 0);
                depth += i32::from(matches!(event, Event::Start(_)));
            }
            Event::End(_) => depth -= 1,
            Event::Text(text) if depth == 0 && !text.trim().is_empty() => return false,
            Event::GeneralRef(name) => {
                let known = quick_xml::escape::resolve_xml_entity(name).is_some()
                    || matches!(name.resolve_char_ref(), Ok(Some(_)));
                if depth == 0 || !known {
                    return false;
                }
            }
            Event::Eof => return depth == 0 && roots == 1,
            _ => {}
        }
    }
}

//! The Rust half of the built-in functions: the global `__host`, which the files in `js/` build on.

use std::collections::HashMap;
use std::net::{IpAddr, ToSocketAddrs};
use std::sync::Arc;

use dryhop_values::masks::calendar::DateTime;
use dryhop_values::masks::{DateMask, Locale, MaskError, NumberMask, Rounding, Zone};
use dryhop_values::{JavaRegex, escape};
use parking_lot::Mutex;
use rquickjs::{Ctx, Exception, Function, Object, Result};

use crate::Host;
use crate::convert::row_to_js;

/// Patterns compiled once. Scripts may make them from data, so the cache is bounded.
struct Compiled<T>(Mutex<HashMap<String, Arc<T>>>);

impl<T> Compiled<T> {
    fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    fn get<E>(
        &self,
        key: String,
        compile: impl FnOnce() -> std::result::Result<T, E>,
    ) -> std::result::Result<Arc<T>, E> {
        let mut known = self.0.lock();
        if let Some(found) = known.get(&key) {
            return Ok(found.clone());
        }
        if known.len() >= 256 {
            known.clear();
        }
        Ok(known.entry(key).or_insert(Arc::new(compile()?)).clone())
    }
}

fn or_throw<T>(ctx: &Ctx, result: std::result::Result<T, impl std::fmt::Display>) -> Result<T> {
    result.map_err(|cause| Exception::throw_message(ctx, &cause.to_string()))
}

/// Defines `__host.name` as a closure that owns a clone of `shared`.
macro_rules! define {
    ($target:ident, $name:literal, $shared:ident, $closure:expr) => {{
        let $shared = $shared.clone();
        define!($target, $name, $closure)
    }};
    ($target:ident, $name:literal, $closure:expr) => {
        $target.set($name, Function::new($target.ctx().clone(), $closure)?)?
    };
}

pub(crate) fn install(ctx: &Ctx, host: &Arc<dyn Host>) -> Result<()> {
    let natives = Object::new(ctx.clone())?;
    install_host(&natives, host)?;
    install_masks(&natives)?;
    install_text(&natives)?;
    ctx.globals().set("__host", natives)
}

fn install_host<'js>(natives: &Object<'js>, host: &Arc<dyn Host>) -> Result<()> {
    let letter = |code: String| code.chars().next().unwrap_or(' ');
    define!(natives, "log", host, move |level: String, message: String| host.log(letter(level), &message));
    define!(natives, "variable", host, move |name: String| host.variable(&name));
    define!(natives, "resolve", host, move |ctx: Ctx, text: String| or_throw(&ctx, host.resolve(&text)));
    define!(natives, "setVariable", host, move |name: String, value: String, scope: String| {
        host.set_variable(&name, &value, letter(scope))
    });
    define!(natives, "fileInfo", host, move |ctx: Ctx, location: String| {
        let info = or_throw(&ctx, host.file_info(&location))?;
        Result::Ok(info.map(|info| vec![f64::from(info.is_folder), info.size as f64, info.modified_ms as f64]))
    });
    define!(natives, "readText", host, move |ctx: Ctx, location: String, encoding: String| {
        let bytes = or_throw(&ctx, host.read_file(&location))?;
        or_throw(&ctx, decode(&bytes, &encoding).map(|(text, _)| text))
    });
    define!(natives, "appendText", host, move |ctx: Ctx, location: String, text: String| {
        or_throw(&ctx, host.write_file(&location, text.as_bytes(), true))
    });
    define!(natives, "copyFile", host, move |ctx: Ctx, from: String, to: String| {
        or_throw(&ctx, host.read_file(&from).and_then(|content| host.write_file(&to, &content, false)))
    });
    define!(natives, "deleteFile", host, move |ctx: Ctx, location: String| or_throw(&ctx, host.delete_file(&location)));
    define!(natives, "createFolder", host, move |ctx: Ctx, location: String| or_throw(
        &ctx,
        host.create_folder(&location)
    ));
    define!(natives, "parentFolder", host, move |location: String| host.parent_folder(&location));
    define!(natives, "query", host, move |ctx: Ctx<'js>, connection: String, sql: String| {
        let rows = or_throw(&ctx, host.query(&connection, &sql))?;
        rows.iter().map(|row| row_to_js(&ctx, row)).collect::<Result<Vec<_>>>()
    });
    define!(natives, "execute", host, move |ctx: Ctx, command: String| {
        let words: Vec<_> = command.split_ascii_whitespace().collect();
        let (program, arguments) = or_throw(&ctx, words.split_first().ok_or("execProcess got no command"))?;
        or_throw(&ctx, host.execute(program, arguments))
    });
    define!(natives, "addressOf", |name: String| address_of(&name).map(|address| address.to_string()));
    define!(natives, "nameOf", |address: String| dns_lookup::lookup_addr(&address_of(&address)?).ok());
    Ok(())
}

/// Java prefers IPv4.
fn address_of(name: &str) -> Option<IpAddr> {
    (name, 0).to_socket_addrs().ok()?.map(|address| address.ip()).min_by_key(IpAddr::is_ipv6)
}

/// The text, and whether every byte was valid.
fn decode(bytes: &[u8], encoding: &str) -> std::result::Result<(String, bool), String> {
    if ["ISO-8859-1", "latin1", "US-ASCII", "ASCII"].iter().any(|name| name.eq_ignore_ascii_case(encoding)) {
        let is_valid = bytes.is_ascii() || !encoding.to_uppercase().ends_with("ASCII");
        return Ok((bytes.iter().map(|&byte| char::from(byte)).collect(), is_valid));
    }
    let known =
        encoding_rs::Encoding::for_label(encoding.as_bytes()).ok_or(format!("unknown encoding '{encoding}'"))?;
    let (text, had_errors) = known.decode_without_bom_handling(bytes);
    Ok((text.into_owned(), !had_errors))
}

fn locale(name: &str) -> std::result::Result<Locale, MaskError> {
    if name.is_empty() { Ok(Locale::system()) } else { Locale::named(name) }
}

fn install_masks(natives: &Object) -> Result<()> {
    let (dates, numbers) = (Compiled::new(), Compiled::new());
    let date_mask = move |ctx: &Ctx, mask: &str, language: &str, zone: &str| {
        let compile = || {
            let zone = if zone.is_empty() { Zone::system() } else { Zone::named(zone)? };
            DateMask::compile(mask, &locale(language)?, zone, true)
        };
        or_throw(ctx, dates.get(format!("{language}|{zone}|{mask}"), compile))
    };
    let number_mask = move |ctx: &Ctx, mask: &str, language: &str| {
        let compile = || NumberMask::compile(mask, &locale(language)?.symbols(), Rounding::HalfEven);
        or_throw(ctx, numbers.get(format!("{language}|{mask}"), compile))
    };
    define!(natives, "formatDate", date_mask, move |ctx: Ctx,
                                                    ms: f64,
                                                    mask: String,
                                                    language: String,
                                                    zone: String| {
        let mut text = Vec::new();
        date_mask(&ctx, &mask, &language, &zone)?.format(ms as i64, &mut text);
        or_throw(&ctx, String::from_utf8(text))
    });
    define!(natives, "parseDate", move |ctx: Ctx, text: String, mask: String, language: String, zone: String| {
        let parsed = date_mask(&ctx, &mask, &language, &zone)?.parse(text.as_bytes());
        or_throw(&ctx, parsed.map(|(ms, _)| ms as f64).ok_or_else(|| format!("'{text}' is not a date like '{mask}'")))
    });
    define!(natives, "formatNumber", number_mask, move |ctx: Ctx, value: f64, mask: String, language: String| {
        let mut text = Vec::new();
        or_throw(&ctx, number_mask(&ctx, &mask, &language)?.format_f64(value, &mut text))?;
        or_throw(&ctx, String::from_utf8(text))
    });
    define!(natives, "parseNumber", move |ctx: Ctx, text: String, mask: String, language: String| {
        let parsed = number_mask(&ctx, &mask, &language)?.parse_f64(text.as_bytes());
        or_throw(&ctx, parsed.map(|(value, _)| value).ok_or_else(|| format!("'{text}' is not a number")))
    });
    // Instants in, wall-clock milliseconds out, and back; the calendar functions work on the wall clock.
    define!(natives, "toLocal", |ms: f64| ms + Zone::system().offset_millis(ms as i64) as f64);
    define!(natives, "toInstant", |local: f64| Zone::system().to_instant(local as i64) as f64);
    define!(natives, "calendar", |ms: f64| {
        let time = DateTime::from_instant(ms as i64, Zone::system());
        let week = Locale::system().week_rule().week_of_year(time.days()).1;
        vec![time.year_of_era() as u32, time.month, time.day, time.weekday(), time.day_of_year(), week]
    });
    define!(natives, "addMonths", |ms: f64, months: f64| {
        DateTime::from_instant(ms as i64, Zone::system()).add_months(months as i64).to_instant(Zone::system()) as f64
    });
    Ok(())
}

fn install_text(natives: &Object) -> Result<()> {
    let regexes = Compiled::new();
    let regex = move |ctx: &Ctx, pattern: &str, whole: bool| {
        let compile = || if whole { JavaRegex::whole(pattern) } else { JavaRegex::anywhere(pattern) };
        or_throw(ctx, regexes.get(format!("{whole}|{pattern}"), compile))
    };
    define!(natives, "groups", regex, move |ctx: Ctx, text: String, pattern: String| {
        let regex = regex(&ctx, &pattern, true)?;
        let found = or_throw(&ctx, regex.regex().captures(&text))?;
        Result::Ok(
            found.map(|groups| groups.iter().skip(1).map(|group| Some(group?.as_str().to_owned())).collect::<Vec<_>>()),
        )
    });
    define!(natives, "countMatches", regex, move |ctx: Ctx, text: String, pattern: String| {
        let regex = regex(&ctx, &pattern, false)?;
        or_throw(&ctx, regex.regex().find_iter(&text).try_fold(0, |count, found| found.map(|_| count + 1)))
    });
    define!(natives, "replace", move |ctx: Ctx, text: String, pattern: String, with: String, all: bool| {
        or_throw(&ctx, regex(&ctx, &pattern, false)?.replace(&text, &with, all))
    });
    define!(natives, "isEncodable", |text: String, encoding: String| decode(text.as_bytes(), &encoding)
        .is_ok_and(|d| d.1));
    define!(natives, "bytes", |text: String| text.bytes().map(|byte| byte as i8).collect::<Vec<_>>());
    define!(natives, "escapeXml", |text: String| escape::xml(&text));
    define!(natives, "escapeHtml", |text: String| escape::html(&text));
    define!(natives, "unEscapeXml", |text: String| escape::unescape_xml(&text));
    define!(natives, "unEscapeHtml", |text: String| escape::unescape_html(&text));
    define!(natives, "initCap", |text: String| escape::init_cap(&text));
    Ok(())
}

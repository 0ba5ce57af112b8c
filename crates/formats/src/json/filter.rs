//! The conditions in `[?(...)]`.

use std::borrow::Cow;
use std::cmp::Ordering;

use dryhop_values::JavaRegex;

use super::{Json, JsonPath, Parser};
use crate::MAX_DEPTH;

/// A longer sign stands before its own start.
const OPERATORS: [&str; 16] = [
    "===", "!==", "==", "!=", "<=", ">=", "<", ">", "in", "nin", "contains", "subsetof", "anyof", "noneof", "size",
    "empty",
];

#[derive(Debug)]
pub(super) enum Filter {
    Any(Vec<Filter>),
    All(Vec<Filter>),
    Not(Box<Filter>),
    Exists(Operand),
    Matches(Operand, JavaRegex),
    Compare(Operand, &'static str, Operand),
}

#[derive(Debug)]
pub(super) enum Operand {
    Constant(Json<'static>),
    FromRoot(JsonPath),
    FromHere(JsonPath),
}

impl Filter {
    pub fn read(parser: &mut Parser, depth: usize) -> Option<Self> {
        let mut any = vec![vec![Self::read_term(parser, depth)?]];
        loop {
            if parser.eat("||") {
                any.push(Vec::new());
            } else if !parser.eat("&&") {
                return Some(Self::Any(any.into_iter().map(Self::All).collect()));
            }
            any.last_mut()?.push(Self::read_term(parser, depth)?);
        }
    }

    fn read_term(parser: &mut Parser, depth: usize) -> Option<Self> {
        if depth > MAX_DEPTH {
            return None;
        } else if parser.eat("!") {
            return Some(Self::Not(Box::new(Self::read_term(parser, depth + 1)?)));
        } else if parser.eat("(") {
            return Self::read(parser, depth + 1).filter(|_| parser.eat(")"));
        }
        if parser.peek() == Some(b'/') {
            let regex = read_regex(parser).filter(|_| parser.eat("=~"))?;
            return Some(Self::Matches(Operand::read(parser, depth)?, regex));
        }
        let left = Operand::read(parser, depth)?;
        if parser.eat("=~") {
            return Some(Self::Matches(left, read_regex(parser)?));
        }
        match OPERATORS.into_iter().find(|sign| parser.eat(sign) || parser.eat(&sign.to_uppercase())) {
            Some(sign) => Some(Self::Compare(left, sign, Operand::read(parser, depth)?)),
            None => Some(Self::Exists(left)),
        }
    }

    pub fn holds<'a>(&self, root: &Json<'a>, here: &Json<'a>) -> bool {
        match self {
            Self::Any(filters) => filters.iter().any(|filter| filter.holds(root, here)),
            Self::All(filters) => filters.iter().all(|filter| filter.holds(root, here)),
            Self::Not(filter) => !filter.holds(root, here),
            Self::Exists(operand) => operand.value(root, here).is_some(),
            Self::Matches(operand, regex) => match &*operand.value(root, here).unwrap_or_default() {
                Json::Array(items) => items.iter().any(|item| matches(item, regex)),
                value => matches(value, regex),
            },
            Self::Compare(left, sign, right) => {
                compare(&left.value(root, here).unwrap_or_default(), sign, &right.value(root, here).unwrap_or_default())
            }
        }
    }
}

/// What is no single value counts as an empty text.
fn matches(value: &Json, regex: &JavaRegex) -> bool {
    let text = match value {
        Json::String(text) | Json::Number(text) => text,
        Json::Boolean(true) => "true",
        Json::Boolean(false) => "false",
        _ => "",
    };
    regex.is_match(text).unwrap_or(false)
}

/// `/pattern/flags`.
fn read_regex(parser: &mut Parser) -> Option<JavaRegex> {
    let rest = parser.eat("/").then(|| parser.rest())?;
    let (length, _) = rest.match_indices('/').find(|&(at, _)| !rest[..at].ends_with('\\'))?;
    parser.at += length + 1;
    let flags = parser.take_while(|byte| byte.is_ascii_alphabetic());
    let flags = if flags.is_empty() { String::new() } else { format!("(?{flags})") };
    JavaRegex::whole(&(flags + &rest[..length])).ok()
}

impl Operand {
    fn read(parser: &mut Parser, depth: usize) -> Option<Self> {
        if parser.eat("@") {
            JsonPath::read(parser, depth).map(Self::FromHere)
        } else if parser.eat("$") {
            JsonPath::read(parser, depth).map(Self::FromRoot)
        } else {
            parser.value(depth).ok().map(|value| Self::Constant(value.into_owned()))
        }
    }

    fn value<'t, 'a>(&'t self, root: &'t Json<'a>, here: &'t Json<'a>) -> Option<Cow<'t, Json<'a>>> {
        let (path, start) = match self {
            Self::Constant(value) => return Some(Cow::Borrowed(value)),
            Self::FromRoot(path) => (path, root),
            Self::FromHere(path) => (path, here),
        };
        let mut found = path.select_from(root, start, false);
        if path.is_definite() {
            return found.pop();
        }
        Some(Cow::Owned(Json::Array(found.into_iter().map(Cow::into_owned).collect())))
    }
}

fn order(left: &Json, right: &Json) -> Option<Ordering> {
    match (left, right) {
        (Json::Number(a), Json::Number(b)) => Some(a.parse::<dryhop_values::BigDecimal>().ok()?.cmp(&b.parse().ok()?)),
        (Json::String(a), Json::String(b)) => Some(a.cmp(b)),
        _ => None,
    }
}

/// A number also equals a string that spells it.
fn equal(left: &Json, right: &Json) -> bool {
    match (left, right) {
        (Json::Number(a), Json::String(b)) | (Json::String(b), Json::Number(a)) => {
            order(&Json::Number(a.as_ref().into()), &Json::Number(b.as_ref().into())) == Some(Ordering::Equal)
        }
        _ => order(left, right).map_or_else(|| left == right, Ordering::is_eq),
    }
}

fn compare(left: &Json, sign: &str, right: &Json) -> bool {
    let has =
        |list: &Json, wanted: &Json| matches!(list, Json::Array(items) if items.iter().any(|item| equal(item, wanted)));
    let size = match left {
        Json::String(text) => Some(text.encode_utf16().count()),
        Json::Array(items) => Some(items.len()),
        _ => None,
    };
    match (sign, left, right) {
        ("==" | "!=", ..) => equal(left, right) == (sign == "=="),
        ("===" | "!==", ..) => {
            (equal(left, right) && std::mem::discriminant(left) == std::mem::discriminant(right)) == (sign == "===")
        }
        ("in" | "nin", _, Json::Array(_)) => has(right, left) == (sign == "in"),
        ("contains", Json::String(text), Json::String(part)) => text.contains(&**part),
        ("contains", ..) => has(left, right),
        ("subsetof", Json::Array(items), _) => items.iter().all(|item| has(right, item)),
        ("anyof" | "noneof", Json::Array(items), _) => items.iter().any(|item| has(right, item)) == (sign == "anyof"),
        ("size", ..) => size.is_some_and(|size| right.as_f64() == Some(size as f64)),
        ("empty", ..) => size.is_some_and(|size| *right == Json::Boolean(size == 0)),
        _ => order(left, right).is_some_and(|order| sign.contains(['<', '=', '>'][(order as i8 + 1) as usize])),
    }
}

use std::borrow::Cow;

use super::filter::Filter;
use super::{Json, Parser};
use crate::{Error, MAX_DEPTH, Result};

#[derive(Debug)]
enum Step {
    /// Several names at the end of a path give one object.
    Members(Vec<String>),
    All,
    /// A negative one counts from the end.
    Elements(Vec<i64>),
    Slice(Option<i64>, Option<i64>),
    /// The next step, at this value and every one below it.
    Descend,
    Filter(Filter),
    Function(Function),
}

#[derive(Clone, Copy, Debug)]
enum Function {
    Length,
    Min,
    Max,
    Sum,
    Average,
}

impl Function {
    fn of<'t, 'a>(self, value: &Json) -> Option<Cow<'t, Json<'a>>> {
        let numbers = || value.children().filter_map(Json::as_f64);
        let result = match self {
            Self::Length => Some(value.children().count() as f64),
            Self::Min => numbers().reduce(f64::min),
            Self::Max => numbers().reduce(f64::max),
            Self::Sum => numbers().reduce(|sum, number| sum + number),
            Self::Average => Some(numbers().sum::<f64>() / numbers().count() as f64),
        };
        result.filter(|n| n.is_finite()).map(|n| Cow::Owned(Json::Number(n.to_string().into())))
    }
}

#[derive(Debug)]
pub struct JsonPath(Vec<Step>);

pub(super) type Found<'t, 'a> = Vec<Cow<'t, Json<'a>>>;

impl JsonPath {
    pub fn parse(path: &str) -> Result<Self> {
        let trimmed = path.trim();
        let text = trimmed.strip_prefix(['$', '@']).map_or_else(|| format!(".{trimmed}"), str::to_owned);
        let mut parser = Parser::new(&text);
        let parsed = Self::read(&mut parser, 0).filter(|_| parser.peek().is_none());
        parsed.ok_or_else(|| match parser.rest() {
            "" => Error::new(format!("the JSONPath '{path}' ends too early")),
            rest => Error::new(format!("the JSONPath '{path}' is malformed at '{rest}'")),
        })
    }

    /// The steps after `$` or `@`. Within a filter, where `depth` is above 0, an operator ends a name.
    pub(super) fn read(parser: &mut Parser, depth: usize) -> Option<Self> {
        let mut steps = Vec::new();
        while steps.len() + depth < MAX_DEPTH {
            if parser.eat("[") {
                steps.push(read_brackets(parser, depth).filter(|_| parser.eat("]"))?);
            } else if parser.eat(".") {
                if parser.eat(".") {
                    steps.push(Step::Descend);
                }
                if !parser.rest().starts_with('[') {
                    steps.push(read_name(parser, if depth > 0 { b".[( )]=!<>&|," } else { b".[( " })?);
                }
            } else {
                return Some(Self(steps));
            }
        }
        None
    }

    /// With `missing_is_null`, an object that lacks the member named last gives a null.
    pub fn select<'t, 'a>(&self, root: &'t Json<'a>, missing_is_null: bool) -> Found<'t, 'a> {
        self.select_from(root, root, missing_is_null)
    }

    pub(super) fn select_from<'t, 'a>(
        &self,
        root: &'t Json<'a>,
        start: &'t Json<'a>,
        missing_is_null: bool,
    ) -> Found<'t, 'a> {
        let mut search = Search { root, missing_is_null, found: Vec::new() };
        match self.0.split_last() {
            // After a descent, a function takes all that was found together.
            Some((Step::Function(function), steps)) if steps.iter().any(|step| matches!(step, Step::Descend)) => {
                search.follow(steps, start);
                let all = Json::Array(search.found.drain(..).map(Cow::into_owned).collect());
                search.found.extend(function.of(&all));
            }
            _ => search.follow(&self.0, start),
        }
        search.found
    }

    /// The names, if every step is one.
    pub(super) fn member_names(&self) -> Option<Vec<&str>> {
        let names = self.0.iter().map(|step| match step {
            Step::Members(names) if names.len() == 1 => Some(names[0].as_str()),
            _ => None,
        });
        names.collect()
    }

    /// Whether it can find at most one value.
    pub(super) fn is_definite(&self) -> bool {
        self.0.iter().all(|step| match step {
            Step::Members(names) => names.len() == 1,
            Step::Elements(places) => places.len() == 1,
            step => matches!(step, Step::Function(_)),
        })
    }
}

fn read_name(parser: &mut Parser, ends: &[u8]) -> Option<Step> {
    let name = parser.take_while(|byte| !ends.contains(&byte));
    if !parser.rest().starts_with("()") {
        return (!name.is_empty()).then(|| if name == "*" { Step::All } else { Step::Members(vec![name.into()]) });
    }
    let function = match name {
        "length" | "size" => Function::Length,
        "min" => Function::Min,
        "max" => Function::Max,
        "sum" => Function::Sum,
        "avg" => Function::Average,
        _ => return None,
    };
    parser.eat("()").then_some(Step::Function(function))
}

fn read_brackets(parser: &mut Parser, depth: usize) -> Option<Step> {
    if parser.eat("*") {
        return Some(Step::All);
    } else if parser.eat("?") {
        return Filter::read(parser, depth + 1).map(Step::Filter);
    }
    let mut names = Vec::new();
    while matches!(parser.peek()?, b'\'' | b'"') {
        names.push(parser.string().ok()?.into_owned());
        if !parser.eat(",") {
            return Some(Step::Members(names));
        }
    }
    let inside = parser.take_while(|byte| byte.is_ascii_digit() || b"-:, ".contains(&byte));
    let bound = |text: &str| if text.trim().is_empty() { Some(None) } else { text.trim().parse().ok().map(Some) };
    match inside.split_once(':') {
        Some((from, to)) => Some(Step::Slice(bound(from)?, bound(to)?)),
        None => inside.split(',').map(|place| bound(place)?).collect::<Option<_>>().map(Step::Elements),
    }
}

struct Search<'t, 'a> {
    root: &'t Json<'a>,
    missing_is_null: bool,
    found: Found<'t, 'a>,
}

impl<'t, 'a> Search<'t, 'a> {
    fn follow(&mut self, steps: &[Step], value: &'t Json<'a>) {
        let Some((step, rest)) = steps.split_first() else { return self.found.push(Cow::Borrowed(value)) };
        let from_end = |place: i64, count: usize| if place < 0 { place.saturating_add(count as i64) } else { place };
        match (step, value) {
            (Step::Members(names), Json::Object(_)) if rest.is_empty() && names.len() > 1 => {
                let member = |name: &String| {
                    let found = value.get(name).cloned().or(self.missing_is_null.then_some(Json::Null))?;
                    Some((name.clone().into(), found))
                };
                self.found.push(Cow::Owned(Json::Object(names.iter().filter_map(member).collect())));
            }
            (Step::Members(names), Json::Object(_)) => {
                for name in names {
                    match value.get(name) {
                        Some(member) => self.follow(rest, member),
                        None if rest.is_empty() && self.missing_is_null => self.found.push(Cow::Owned(Json::Null)),
                        None => {}
                    }
                }
            }
            (Step::All, _) => value.children().for_each(|child| self.follow(rest, child)),
            (Step::Elements(places), Json::Array(elements)) => {
                let chosen = places
                    .iter()
                    .filter_map(|&place| elements.get(usize::try_from(from_end(place, elements.len())).ok()?));
                chosen.for_each(|element| self.follow(rest, element));
            }
            (Step::Slice(from, to), Json::Array(elements)) => {
                let bound = |place: i64| from_end(place, elements.len()).max(0) as usize;
                let chosen = elements.iter().take(to.map_or(usize::MAX, bound)).skip(from.map_or(0, bound));
                chosen.for_each(|element| self.follow(rest, element));
            }
            (Step::Descend, Json::Array(_) | Json::Object(_)) => {
                // The elements of an array meet a filter when the descent reaches them.
                if !matches!((rest.first(), value), (Some(Step::Filter(_)), Json::Array(_))) {
                    self.follow(rest, value);
                }
                value.children().for_each(|child| self.follow(steps, child));
            }
            (Step::Filter(filter), Json::Array(elements)) => {
                let root = self.root;
                elements
                    .iter()
                    .filter(|element| filter.holds(root, element))
                    .for_each(|element| self.follow(rest, element));
            }
            (Step::Filter(filter), Json::Object(_)) if filter.holds(self.root, value) => self.follow(rest, value),
            (Step::Function(function), Json::Array(_) | Json::Object(_)) => self.found.extend(function.of(value)),
            _ => {}
        }
    }
}

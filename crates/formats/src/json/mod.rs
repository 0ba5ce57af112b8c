//! A JSON tree that keeps the digits of numbers and the order of members, and Jayway's dialect of JSONPath.

mod filter;
mod members;
mod parse;
mod path;
mod stream;
#[cfg(test)]
mod tests;
mod write;

use std::borrow::Cow;

pub use members::Members;
pub use parse::Parser;
pub use path::JsonPath;
pub use stream::read_values;
pub use write::{Style, write_string};

#[derive(Clone, Debug, Default, PartialEq)]
pub enum Json<'a> {
    #[default]
    Null,
    Boolean(bool),
    /// As written.
    Number(Cow<'a, str>),
    String(Cow<'a, str>),
    Array(Vec<Json<'a>>),
    Object(Vec<(Cow<'a, str>, Json<'a>)>),
}

impl<'a> Json<'a> {
    /// Of members with one name, the last.
    pub fn get(&self, name: &str) -> Option<&Self> {
        let Json::Object(members) = self else { return None };
        members.iter().rfind(|(key, _)| key == name).map(|(_, value)| value)
    }

    /// The member of an object, added as null if need be.
    pub fn member(&mut self, name: &str) -> &mut Self {
        let Json::Object(members) = self else { return self };
        let at = members.iter().position(|(key, _)| key == name).unwrap_or(members.len());
        if at == members.len() {
            members.push((name.to_owned().into(), Json::Null));
        }
        &mut members[at].1
    }

    /// The elements of an array, or the values of an object.
    fn children(&self) -> impl Iterator<Item = &Self> {
        let elements = if let Json::Array(elements) = self { &elements[..] } else { &[] };
        let members = if let Json::Object(members) = self { &members[..] } else { &[] };
        elements.iter().chain(members.iter().map(|(_, value)| value))
    }

    fn as_f64(&self) -> Option<f64> {
        if let Json::Number(digits) = self { digits.parse().ok() } else { None }
    }

    pub fn into_owned(self) -> Json<'static> {
        let own = |text: Cow<str>| Cow::Owned(text.into_owned());
        match self {
            Json::Null => Json::Null,
            Json::Boolean(flag) => Json::Boolean(flag),
            Json::Number(digits) => Json::Number(own(digits)),
            Json::String(text) => Json::String(own(text)),
            Json::Array(elements) => Json::Array(elements.into_iter().map(Json::into_owned).collect()),
            Json::Object(members) => {
                Json::Object(members.into_iter().map(|(key, value)| (own(key), value.into_owned())).collect())
            }
        }
    }
}

//! Reads serde structs from elements by Hop's rules.
//!
//! A field's name is a path (`#[serde(rename = "fields/field")]`; `""` and `"/"` are the element itself), and a `Vec` takes
//! every element at it. A missing element reads as an empty one: `""`, false, an empty list, -1 for a signed
//! number and 0 for an unsigned one. An `Option` is `None` when missing or empty.

use std::cell::RefCell;
use std::collections::HashSet;

use serde::de::value::{BorrowedStrDeserializer, SeqDeserializer};
use serde::de::{DeserializeSeed, Deserializer, IntoDeserializer, MapAccess, Visitor};
use serde::{Deserialize, forward_to_deserialize_any};

use super::{Element, is_yes};
use crate::{Error, Result, suggestion};

impl Element {
    pub fn read<'de, T: Deserialize<'de>>(&'de self) -> Result<T> {
        self.read_noting(&Consulted::default())
    }

    /// Reads, and notes each element that the struct has a field for.
    pub fn read_noting<'de, T: Deserialize<'de>>(&'de self, consulted: &Consulted) -> Result<T> {
        T::deserialize(Setting { parent: Some(self), path: "", consulted })
    }
}

/// The elements that were read, by address.
#[derive(Default)]
pub struct Consulted(RefCell<HashSet<usize>>);

impl Consulted {
    pub fn contains(&self, element: &Element) -> bool {
        self.0.borrow().contains(&std::ptr::from_ref(element).addr())
    }
}

#[derive(Clone, Copy)]
struct Setting<'de, 'c> {
    consulted: &'c Consulted,
    parent: Option<&'de Element>,
    path: &'static str,
}

impl<'de> Setting<'de, '_> {
    fn element(self) -> Option<&'de Element> {
        let element = self.parent?.find(self.path)?;
        self.consulted.0.borrow_mut().insert(std::ptr::from_ref(element).addr());
        Some(element)
    }

    fn text(self) -> &'de str {
        self.element().map_or("", Element::text)
    }

    fn number<T: std::str::FromStr>(self, unset: T) -> Result<T> {
        match self.text().trim() {
            "" => Ok(unset),
            text => text.parse().map_err(|_| Error::new(format!("<{}> needs a number, not '{text}'", self.path))),
        }
    }
}

macro_rules! numbers {
    ($($method:ident $visit:ident $unset:expr;)*) => {$(
        fn $method<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
            visitor.$visit(self.number($unset)?)
        }
    )*};
}

impl<'de> Deserializer<'de> for Setting<'de, '_> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_borrowed_str(self.text())
    }

    fn deserialize_bool<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        visitor.visit_bool(is_yes(self.text()))
    }

    numbers! {
        deserialize_i32 visit_i32 -1;
        deserialize_i64 visit_i64 -1;
        deserialize_u8 visit_u8 0;
        deserialize_u32 visit_u32 0;
        deserialize_u64 visit_u64 0;
        deserialize_f64 visit_f64 0.0;
    }

    fn deserialize_option<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        match self.element() {
            Some(element) if !element.text().is_empty() || !element.elements().is_empty() => visitor.visit_some(self),
            _ => visitor.visit_none(),
        }
    }

    fn deserialize_seq<V: Visitor<'de>>(self, visitor: V) -> Result<V::Value> {
        let entries = self.parent.map(|parent| parent.find_all(self.path)).unwrap_or_default();
        visitor.visit_seq(SeqDeserializer::new(entries.into_iter().map(|entry| Self {
            parent: Some(entry),
            path: "",
            ..self
        })))
    }

    fn deserialize_newtype_struct<V: Visitor<'de>>(self, _: &'static str, visitor: V) -> Result<V::Value> {
        visitor.visit_newtype_struct(self)
    }

    fn deserialize_struct<V: Visitor<'de>>(
        self,
        _: &'static str,
        fields: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        visitor.visit_map(Fields { element: self.element(), fields, consulted: self.consulted })
    }

    fn deserialize_enum<V: Visitor<'de>>(
        self,
        _: &'static str,
        codes: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value> {
        let text = self.text();
        let code =
            codes.iter().find(|code| **code == text).or(codes.iter().find(|code| code.eq_ignore_ascii_case(text)));
        visitor.visit_enum(BorrowedStrDeserializer::new(code.copied().unwrap_or(text))).map_err(|_: Error| {
            Error::new(format!("<{}> cannot be '{text}'{}", self.path, suggestion(text, codes.iter().copied())))
        })
    }

    forward_to_deserialize_any! {
        i8 i16 u16 f32 char str string bytes byte_buf unit unit_struct tuple tuple_struct map identifier ignored_any
    }
}

impl<'de> IntoDeserializer<'de, Error> for Setting<'de, '_> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

struct Fields<'de, 'c> {
    consulted: &'c Consulted,
    element: Option<&'de Element>,
    /// Those still to read.
    fields: &'static [&'static str],
}

impl<'de> MapAccess<'de> for Fields<'de, '_> {
    type Error = Error;

    fn next_key_seed<K: DeserializeSeed<'de>>(&mut self, seed: K) -> Result<Option<K::Value>> {
        self.fields.first().map(|field| seed.deserialize(BorrowedStrDeserializer::new(field))).transpose()
    }

    fn next_value_seed<V: DeserializeSeed<'de>>(&mut self, seed: V) -> Result<V::Value> {
        let setting = Setting { parent: self.element, path: self.fields[0], consulted: self.consulted };
        self.fields = &self.fields[1..];
        seed.deserialize(setting).map_err(|error| match setting.element() {
            Some(element) if error.line.is_none() => element.point_at(error),
            _ => error,
        })
    }
}

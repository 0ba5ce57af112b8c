//! Checks the documents of Get Data From XML against the schemas that they name.

use std::collections::HashMap;

use dryhop_document::paths;
use dryhop_engine::storage::FileInfo;
use dryhop_formats::xml::{Schema, schema_location};

use super::blocking::wait;
use super::documents::{Document, read_text};
use crate::prelude::*;

/// By their locations.
#[derive(Default)]
pub struct Schemas(HashMap<String, Schema>);

impl Schemas {
    /// `file` is where the text is from.
    pub fn check(&mut self, context: &Context, text: &str, file: Option<&FileInfo>) -> Result<()> {
        let named =
            schema_location(text)?.ok_or_else(|| Error::new("the XML is to be validated, but names no schema"))?;
        // A document from outside must not choose which server is asked.
        if paths::remote_scheme(&named).is_some() {
            let named = paths::display(&named);
            return Err(Error::new(format!("the XML names the schema {named}; only a path is followed, not a URL")));
        }
        let location = paths::resolve_against(&file.map_or(".".into(), |file| paths::parent(&file.location)), &named);
        if !self.0.contains_key(&location) {
            let schema = load(context, &location).map_err(|error| error.in_file(&location))?;
            self.0.insert(location.clone(), schema);
        }
        self.0[&location].check(text)
    }
}

fn load(context: &Context, location: &str) -> Result<Schema> {
    let file = wait(context, context.storage().require(location))?;
    let text = read_text(Document::File(&file).open(context, "")?)?;
    let schema = Schema::parse(&text, paths::local_path(location).as_deref())?;
    if schema.has_defaults {
        context.warn(Error::new("this schema has default values, which are not filled in").in_file(location))?;
    }
    Ok(schema)
}

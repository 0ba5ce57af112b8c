//! Checks a document against an XML Schema.

use std::path::Path;

use uppsala::XsdValidator;

use super::{Event, Events, declared_prefix, local_name};
use crate::{Error, Result};

/// Where the root element says that its schema is.
pub fn schema_location(document: &str) -> Result<Option<String>> {
    let mut events = Events::new(document.as_bytes());
    while let Some(event) = events.next_event()? {
        let Event::Start { name, attributes } = event else { continue };
        let value = |wanted: &dyn Fn(&str) -> bool| attributes.iter().find(|pair| wanted(&pair.0)).map(|pair| &pair.1);
        let prefix = name.split_once(':').map_or("", |(prefix, _)| prefix);
        let Some(namespace) = value(&|name| declared_prefix(name) == Some(prefix)).filter(|uri| !uri.is_empty()) else {
            return Ok(value(&|name| local_name(name) == "noNamespaceSchemaLocation").cloned());
        };
        let words = value(&|name| local_name(name) == "schemaLocation").map(|pairs| pairs.split_whitespace());
        let words: Vec<_> = words.into_iter().flatten().collect();
        return Ok(words.chunks_exact(2).find(|pair| pair[0] == namespace).map(|pair| pair[1].to_owned()));
    }
    Ok(None)
}

pub struct Schema {
    validator: XsdValidator,
    /// Whether it gives values to elements or attributes that a document leaves out.
    pub has_defaults: bool,
}

impl Schema {
    /// With the `path` of a local schema, it may include those in its folder and below.
    pub fn parse(text: &str, path: Option<&Path>) -> Result<Self> {
        let (mut events, mut has_defaults) = (Events::new(text.as_bytes()), false);
        while let Some(event) = events.next_event()? {
            if let Event::Start { name, attributes } = event {
                let gives_value = attributes.iter().any(|pair| pair.0 == "default" || pair.0 == "fixed");
                has_defaults |= gives_value && matches!(local_name(&name), "element" | "attribute");
            }
        }
        let validator = uppsala::parse(text).and_then(|schema| XsdValidator::from_schema_with_base_path(&schema, path));
        Ok(Self {
            validator: validator.map_err(|cause| Error::new(format!("this is no XML Schema: {cause}")))?,
            has_defaults,
        })
    }

    pub fn check(&self, document: &str) -> Result<()> {
        let document =
            uppsala::parse(document).map_err(|cause| Error::new(format!("the XML is not well formed: {cause}")))?;
        let Some(fault) = self.validator.validate(&document).into_iter().next() else { return Ok(()) };
        let error = Error::new(format!("the XML does not fit its schema: {}", fault.message));
        Err(fault.line.into_iter().fold(error, |error, line| error.at_line(line as u64)))
    }
}

//! Ties errors to the XML that caused them.

use super::Element;
use crate::{Error, paths};

impl Element {
    /// Points an error at this setting, and says where its value came from if it was injected.
    pub fn point_at(&self, error: Error) -> Error {
        let error = error.at_line(self.line.into());
        match &self.origin {
            Some(origin) => error.with_note(format!("'{}' was injected from {origin}", self.text())),
            None => error,
        }
    }

    /// Places an error in this transform or action of `file`, unless it has an owner already. A value that the
    /// message quotes leads to the setting that holds it, and so to its line and origin.
    pub fn claim(&self, file: &str, error: Error) -> Error {
        if error.transform.is_some() {
            return error;
        }
        let setting = self.setting_quoted_by(&error);
        let line = setting.map_or(0, |setting| setting.line).max(self.line);
        let error = setting.into_iter().fold(error, |error, setting| setting.point_at(error));
        let error = match error.file {
            Some(_) => error.with_note(format!("the transform is at {}:{line}", paths::display(file))),
            None => error.at_line(line.into()).in_file(file),
        };
        error.in_transform(self.value("name"))
    }

    fn setting_quoted_by(&self, error: &Error) -> Option<&Element> {
        let quoted = error.message.split('\'').skip(1).step_by(2).filter(|text| !text.is_empty());
        let entry = error.field.as_ref().and_then(|name| self.find_holder_of(name));
        let search = |text| entry.and_then(|entry| entry.find_value(text)).or_else(|| self.find_value(text));
        match (&error.file, error.line) {
            (None, Some(_)) => None,
            (None, None) => quoted.chain(error.field.as_deref()).find_map(search),
            // The first quote of an error in a data file is the bad value, which is no setting.
            (Some(_), _) => quoted.skip(1).find_map(search),
        }
    }
}

use std::fmt;

/// The result of anything in this crate.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A problem with as much of its place as is known. Its `Display` says all of it.
#[derive(Clone, Debug)]
pub struct Error(pub(crate) dryhop_document::Error);

impl Error {
    /// The cause, without its place.
    pub fn message(&self) -> &str {
        &self.0.message
    }

    /// The pipeline, injection file or data file that it is in.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line of that file, from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The transform's name.
    pub fn transform(&self) -> Option<&str> {
        self.0.transform.as_deref()
    }

    /// The field's name.
    pub fn field(&self) -> Option<&str> {
        self.0.field.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

impl std::error::Error for Error {}

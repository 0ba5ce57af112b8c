use std::fmt;

pub type Result<T, E = Error> = std::result::Result<T, E>;

/// A problem, with as much of its place as is known. Each layer that it passes adds what it knows; the innermost
/// file, transform and field win.
#[derive(Clone, Debug, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct Error(Box<ErrorDetails>);

#[derive(Clone, Debug, Default, PartialEq, serde::Deserialize, serde::Serialize)]
pub struct ErrorDetails {
    pub message: String,
    pub file: Option<String>,
    pub line: Option<u64>,
    pub transform: Option<String>,
    pub field: Option<String>,
    pub notes: Vec<String>,
    /// Hop can do this and dryhop cannot, as opposed to a mistake in the user's files.
    pub unsupported: bool,
}

impl Error {
    pub fn new(message: impl fmt::Display) -> Self {
        Self(Box::new(ErrorDetails { message: message.to_string(), ..ErrorDetails::default() }))
    }

    /// `what` completes "dryhop does not support ...".
    pub fn unsupported(what: impl fmt::Display) -> Self {
        let mut error = Self::new(format!("dryhop does not support {what}"));
        error.0.unsupported = true;
        error
    }

    pub fn in_file(mut self, file: &str) -> Self {
        self.0.file.get_or_insert_with(|| crate::paths::display(file));
        self
    }

    /// Names the file as a process in that working folder would.
    pub fn seen_from(mut self, folder: Option<&std::path::Path>) -> Self {
        self.0.file = self.0.file.take().map(|file| crate::paths::display_in(folder, &file));
        self
    }

    /// The line of the file that is named next.
    pub fn at_line(mut self, line: u64) -> Self {
        if self.0.file.is_none() && line > 0 {
            self.0.line.get_or_insert(line);
        }
        self
    }

    /// Renumbers the line, for an error that was found in a part of its file.
    pub fn map_line(mut self, renumber: impl FnOnce(u64) -> u64) -> Self {
        self.0.line = self.0.line.map(renumber);
        self
    }

    pub fn in_transform(mut self, transform: &str) -> Self {
        self.0.transform.get_or_insert_with(|| transform.to_owned());
        self
    }

    pub fn in_field(mut self, field: &str) -> Self {
        self.0.field.get_or_insert_with(|| field.to_owned());
        self
    }

    pub fn with_note(mut self, note: impl Into<String>) -> Self {
        let note = note.into();
        if !self.0.notes.contains(&note) {
            self.0.notes.push(note);
        }
        self
    }

    /// The transform, field and cause, without the file and the notes.
    pub fn summary(&self) -> String {
        let owners = [("transform", &self.transform), ("field", &self.field)];
        let owners: Vec<_> =
            owners.iter().filter_map(|(kind, name)| Some(format!("{kind} '{}'", name.as_ref()?))).collect();
        if owners.is_empty() { self.message.clone() } else { format!("{}: {}", owners.join(", "), self.message) }
    }
}

impl std::ops::Deref for Error {
    type Target = ErrorDetails;

    fn deref(&self) -> &ErrorDetails {
        &self.0
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}:{line}: ")?,
            (Some(file), None) => write!(f, "{file}: ")?,
            _ => {}
        }
        f.write_str(&self.summary())?;
        self.notes.iter().try_for_each(|note| write!(f, "\n  note: {note}"))
    }
}

impl std::error::Error for Error {}

impl From<std::io::Error> for Error {
    fn from(cause: std::io::Error) -> Self {
        cause.downcast::<Self>().unwrap_or_else(Self::new)
    }
}

impl serde::de::Error for Error {
    fn custom<T: fmt::Display>(message: T) -> Self {
        Self::new(message)
    }
}

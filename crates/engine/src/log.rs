use std::fmt;
use std::sync::Arc;

/// Hop's log levels, from the quietest.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, serde::Deserialize)]
pub enum Level {
    Nothing,
    Error,
    Minimal,
    #[default]
    #[serde(alias = "")]
    Basic,
    Detailed,
    Debug,
    Rowlevel,
}

impl Level {
    pub fn from_code(code: &str) -> Option<Self> {
        let all = [Self::Nothing, Self::Error, Self::Minimal, Self::Basic, Self::Detailed, Self::Debug, Self::Rowlevel];
        all.into_iter().find(|level| format!("{level:?}").eq_ignore_ascii_case(code))
    }
}

pub struct LogLine<'a> {
    pub level: Level,
    /// A pipeline's name, or a transform's with its copy number.
    pub subject: &'a str,
    pub text: &'a str,
}

/// Hop's shape, which workflows search: the time and the subject before every line of the text.
impl fmt::Display for LogLine<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let time = chrono::Local::now().format("%Y/%m/%d %H:%M:%S");
        let mark = if self.level == Level::Error { "ERROR: " } else { "" };
        self.text
            .split('\n')
            .try_for_each(|line| writeln!(f, "{time} - {} - {mark}{}", self.subject, line.trim_end_matches('\r')))
    }
}

type Listener = Arc<dyn Fn(&LogLine<'_>) + Send + Sync>;

/// Where log lines go. The default drops them.
#[derive(Clone, Default)]
pub struct Log {
    pub level: Level,
    listeners: Vec<Listener>,
}

impl Log {
    /// This log with one more listener; the present ones still hear every line.
    pub fn with_listener(mut self, listener: impl Fn(&LogLine<'_>) + Send + Sync + 'static) -> Self {
        self.listeners.push(Arc::new(listener));
        self
    }

    pub fn with_level(self, level: Level) -> Self {
        Self { level, ..self }
    }

    pub fn shows(&self, level: Level) -> bool {
        level != Level::Nothing && level <= self.level && !self.listeners.is_empty()
    }

    pub fn write(&self, level: Level, subject: &str, text: &str) {
        if self.shows(level) {
            self.listeners.iter().for_each(|listener| listener(&LogLine { level, subject, text }));
        }
    }
}

use crate::catalogue::rows;
use crate::{Kind, Setting};

impl Setting {
    /// What the setting means: its entry in `descriptions.tsv`, or else its key spelled out.
    pub fn description(&self) -> String {
        let tag = self.path.rsplit('/').next().unwrap_or(self.path);
        let entry = |type_id: &str, path: &str| {
            let mut entries = rows::<3>(include_str!("../data/descriptions.tsv"));
            entries.find(|row| row[0] == type_id && row[1] == path).map(|row| row[2].to_owned())
        };
        entry(self.type_id, self.path).or_else(|| entry("*", self.path)).or_else(|| entry("*", tag)).unwrap_or_else(
            || {
                let subject = words(if self.key.len() > tag.len() { self.key } else { tag });
                let lead = if self.kind == Kind::Boolean { "Turns on the option" } else { "Sets the" };
                match self.group {
                    "" => format!("{lead} {subject}"),
                    group => format!("{lead} {subject} of an entry in {}", words(group)),
                }
            },
        )
    }
}

/// `shortFileName` and `SHORT_FILE_NAME` as `short file name`.
fn words(name: &str) -> String {
    let mut spaced = String::new();
    for c in name.trim_end_matches("[]").chars() {
        if c.is_uppercase() && spaced.ends_with(char::is_lowercase) {
            spaced.push(' ');
        }
        spaced.push(if c.is_alphanumeric() { c } else { ' ' });
    }
    spaced.to_lowercase()
}

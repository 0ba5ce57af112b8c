use std::collections::BTreeMap;
use std::sync::Arc;

use crate::{Error, Result, paths};

const MAX_DEPTH: usize = 50;
/// Of the text that one setting expands to, counting each reference as one more.
const MAX_EXPANSION: usize = 16 << 20;

/// Hop's variables. A clone is a cheap copy.
#[derive(Clone, Default, PartialEq)]
pub struct Variables(Arc<BTreeMap<Arc<str>, Arc<str>>>);

/// Whether a variable's name suggests a password or the like.
pub fn is_secret_name(name: &str) -> bool {
    let words = ["password", "passwd", "pwd", "secret", "token", "credential", "api_key", "apikey", "access_key"];
    words.iter().any(|word| name.to_lowercase().contains(word))
}

impl Variables {
    /// The Java properties that pipelines use. The environment is not imported, as in Hop.
    pub fn of_system() -> Self {
        let from_env = |names: [&str; 2]| names.iter().find_map(|name| std::env::var(name).ok()).unwrap_or_default();
        let mut variables = Self::default();
        variables.set("java.io.tmpdir", &std::env::temp_dir().to_string_lossy());
        variables.set("user.home", &from_env(["HOME", "USERPROFILE"]));
        variables.set("user.name", &from_env(["USER", "USERNAME"]));
        variables.set("user.dir", &paths::normalize("."));
        variables.set("file.separator", std::path::MAIN_SEPARATOR_STR);
        variables.set("file.encoding", "UTF-8");
        variables.set("path.separator", if cfg!(windows) { ";" } else { ":" });
        variables.set("line.separator", if cfg!(windows) { "\r\n" } else { "\n" });
        let system = match std::env::consts::OS {
            "linux" => "Linux",
            "macos" => "Mac OS X",
            "windows" => "Windows",
            other => other,
        };
        variables.set("os.name", system);
        variables
    }

    pub fn get(&self, name: &str) -> Option<&str> {
        self.0.get(name).map(AsRef::as_ref)
    }

    /// Whether the variable says yes.
    pub fn flag(&self, name: &str) -> bool {
        self.get(name).is_some_and(crate::is_yes)
    }

    pub fn set(&mut self, name: &str, value: &str) {
        if self.get(name) != Some(value) {
            Arc::make_mut(&mut self.0).insert(name.into(), value.into());
        }
    }

    pub fn remove(&mut self, name: &str) {
        Arc::make_mut(&mut self.0).remove(name);
    }

    pub fn iter(&self) -> impl Iterator<Item = (&str, &str)> {
        self.0.iter().map(|(name, value)| (name.as_ref(), value.as_ref()))
    }

    /// Expands `%%NAME%%`, then `${NAME}`, then `$[41,0A]`. An unknown name stays as written.
    pub fn resolve(&self, text: &str) -> Result<String> {
        let mut text = text.to_owned();
        for marks in [("%%", "%%"), ("${", "}")] {
            if text.contains(marks.0) {
                let mut expanded = String::new();
                self.expand(&text, marks, 0, &mut 0, &mut expanded)?;
                text = expanded;
            }
        }
        Ok(if text.contains("$[") { expand_hex(&text) } else { text })
    }

    fn expand(&self, text: &str, marks: (&str, &str), depth: usize, steps: &mut usize, out: &mut String) -> Result<()> {
        let mut rest = text;
        while let Some((before, name, after)) = next_reference(rest, marks) {
            out.push_str(before);
            *steps += 16;
            match self.get(name) {
                Some(_) if depth >= MAX_DEPTH => {
                    return Err(Error::new(format!(
                        "variable {name} refers to itself, or nests over {MAX_DEPTH} deep"
                    )));
                }
                Some(_) if out.len() + *steps > MAX_EXPANSION => {
                    return Err(Error::new(format!(
                        "variable {name} expands to more than {} MiB",
                        MAX_EXPANSION >> 20
                    )));
                }
                Some(value) => self.expand(value, marks, depth + 1, steps, out)?,
                None => out.extend([marks.0, name, marks.1]),
            }
            rest = after;
        }
        out.push_str(rest);
        Ok(())
    }
}

/// Values may be secrets, so only the names show.
impl std::fmt::Debug for Variables {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_set().entries(self.0.keys()).finish()
    }
}

fn next_reference<'a>(text: &'a str, (open, close): (&str, &str)) -> Option<(&'a str, &'a str, &'a str)> {
    let (before, rest) = text.split_once(open)?;
    let (name, after) = rest.split_once(close)?;
    Some((before, name, after))
}

fn expand_hex(text: &str) -> String {
    let mut out = String::new();
    let mut rest = text;
    while let Some((before, codes, after)) = next_reference(rest, ("$[", "]")) {
        out.push_str(before);
        let bytes: Vec<u8> = codes.split(',').map(|code| i32::from_str_radix(code, 16).unwrap_or(0) as u8).collect();
        out.push_str(&String::from_utf8_lossy(&bytes));
        rest = after;
    }
    out + rest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn variables(pairs: &[(&str, &str)]) -> Variables {
        let mut variables = Variables::default();
        pairs.iter().for_each(|(name, value)| variables.set(name, value));
        variables
    }

    #[test]
    fn expands_each_syntax_and_keeps_unknown_names() {
        let known = variables(&[("A", "${B}!"), ("B", "b")]);
        assert_eq!(known.resolve("%%A%% ${A} ${a} $[41,zz,09] ${").unwrap(), "b! b! ${a} A\0\t ${");
    }

    #[test]
    fn refuses_a_cycle_and_a_bomb() {
        assert!(variables(&[("A", "${A}")]).resolve("${A}").unwrap_err().message.contains("refers to itself"));
        let mut bomb = variables(&[("V0", "")]);
        (1..40).for_each(|level| bomb.set(&format!("V{level}"), &format!("${{V{}}}", level - 1).repeat(10)));
        assert!(bomb.resolve("${V39}").unwrap_err().message.contains("expands to more than"));
    }
}

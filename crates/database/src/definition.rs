//! Where a database is and how to talk to it, from Hop's connection metadata or a URL.

use std::collections::BTreeMap;

use dryhop_document::{Element, Metadata, Variables, kettle};
use percent_encoding::percent_decode_str;
use serde_json::Value as Json;
use url::Url;

use crate::{Error, Result};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Dialect {
    Postgres,
    /// Also MariaDB.
    MySql,
    Sqlite,
}

/// It has no `Debug`, since it holds a password.
#[derive(Clone, PartialEq)]
pub struct Definition {
    pub name: String,
    pub dialect: Dialect,
    /// For SQLite, the file.
    pub database: String,
    /// Whether a Boolean is stored as one, and not as `Y` or `N`.
    pub has_booleans: bool,
    /// Whether a time is read as a Timestamp, and not as a Date.
    pub has_timestamps: bool,
    pub(crate) host: String,
    pub(crate) port: Option<u16>,
    pub(crate) user: String,
    pub(crate) password: String,
    /// The driver's, by their lower-case names.
    pub(crate) options: BTreeMap<String, String>,
    pub(crate) attributes: BTreeMap<String, String>,
}

impl Definition {
    /// The connection of that name for the pipeline or workflow `file`, which may carry its own, as Kettle's do.
    pub fn named(metadata: &Metadata, file: &Element, name: &str, variables: &Variables) -> Result<Self> {
        let name = variables.resolve(name)?;
        if name.is_empty() {
            return Err(Error::new("no database connection is chosen"));
        }
        let hint = || format!("--connection {name}=URL gives or replaces it");
        let own = kettle::connections(file).find(|own| own["name"] == name && !metadata.is_replaced("rdbms", &name));
        let stored = own.map_or_else(|| metadata.load("rdbms", &name), Ok).map_err(|error| error.with_note(hint()))?;
        Self::read(&name, &stored, variables)
            .map_err(|error| error.with_note(format!("it is the connection '{name}'")).with_note(hint()))
    }

    /// Whether the two differ only in name.
    pub fn is_same_as(&self, other: &Self) -> bool {
        *self == Self { name: self.name.clone(), ..other.clone() }
    }

    /// What Hop would store for a connection that is only a URL.
    pub fn metadata_for(name: &str, url: &str) -> Json {
        let attributes = serde_json::json!({"SUPPORTS_BOOLEAN_DATA_TYPE": "Y", "SUPPORTS_TIMESTAMP_DATA_TYPE": "Y"});
        serde_json::json!({"name": name, "rdbms": {"GENERIC": {"manualUrl": url, "attributes": attributes}}})
    }

    fn read(name: &str, stored: &Json, variables: &Variables) -> Result<Self> {
        let (kind, settings) = stored["rdbms"]
            .as_object()
            .and_then(|kinds| kinds.iter().next())
            .ok_or_else(|| Error::new("it names no kind of database"))?;
        let text = |value: &Json| variables.resolve(value.as_str().unwrap_or_default());
        let mut attributes = BTreeMap::new();
        for (key, value) in settings["attributes"].as_object().into_iter().flatten() {
            attributes.insert(key.clone(), text(value)?);
        }
        if !text(&settings["sshTunnelHost"])?.is_empty() && settings["sshTunnelEnabled"] == true {
            return Err(Error::unsupported("connections through an SSH tunnel"));
        }
        let own_option = |(key, value): (&String, &String)| {
            Some((key.strip_prefix(&format!("EXTRA_OPTION_{kind}."))?.to_lowercase(), value.clone()))
        };
        let port = text(&settings["port"])?;
        let mut definition = Self {
            name: name.to_owned(),
            dialect: Dialect::Sqlite,
            database: text(&settings["databaseName"])?,
            has_booleans: attributes.get("SUPPORTS_BOOLEAN_DATA_TYPE").is_some_and(|flag| flag == "Y"),
            has_timestamps: attributes.get("SUPPORTS_TIMESTAMP_DATA_TYPE").is_some_and(|flag| flag == "Y"),
            host: text(&settings["hostname"])?,
            port: None,
            user: text(&settings["username"])?,
            // The stored password may hide a variable, and a variable may hold a hidden password.
            password: reveal(&variables.resolve(&reveal(settings["password"].as_str().unwrap_or_default()))?),
            options: attributes.iter().filter_map(own_option).collect(),
            attributes,
        };
        match text(&settings["manualUrl"])?.trim() {
            "" => {
                definition.dialect = dialect(kind)?;
                if definition.dialect != Dialect::Sqlite && !matches!(port.trim(), "" | "-1") {
                    definition.port =
                        Some(port.trim().parse().map_err(|_| Error::new(format!("'{port}' is not a port")))?);
                }
            }
            url => definition.apply_url(url)?,
        }
        Ok(definition)
    }

    /// Errors never quote the URL, which may hold a password.
    fn apply_url(&mut self, url: &str) -> Result<()> {
        let malformed =
            || Error::new("its URL is not like postgresql://user:password@host:port/database or sqlite:file");
        let url = url.strip_prefix("jdbc:").unwrap_or(url);
        let (scheme, rest) = url
            .split_once(':')
            .filter(|(scheme, _)| scheme.chars().all(char::is_alphanumeric))
            .ok_or_else(malformed)?;
        self.dialect = dialect(scheme)?;
        let (location, query) = rest.split_once('?').unwrap_or((rest, ""));
        self.options.extend(
            url::form_urlencoded::parse(query.as_bytes()).map(|(key, value)| (key.to_lowercase(), value.into_owned())),
        );
        if self.dialect == Dialect::Sqlite {
            location.strip_prefix("//").unwrap_or(location).clone_into(&mut self.database);
            return Ok(());
        }
        let url = Url::parse(url).ok().filter(|url| !url.cannot_be_a_base()).ok_or_else(malformed)?;
        let decode = |text: &str| percent_decode_str(text).decode_utf8_lossy().into_owned();
        (self.host, self.port) = (decode(url.host_str().unwrap_or_default().trim_matches(['[', ']'])), url.port());
        self.database = decode(url.path().trim_start_matches('/'));
        let user = Some(url.username()).filter(|user| !user.is_empty()).map(decode);
        self.user = user.or_else(|| self.options.remove("user")).unwrap_or_else(|| self.user.clone());
        let password = url.password().map(decode).or_else(|| self.options.remove("password"));
        self.password = password.map_or_else(|| self.password.clone(), |password| reveal(&password));
        Ok(())
    }

    pub(crate) fn host(&self) -> &str {
        if self.host.is_empty() { "localhost" } else { &self.host }
    }

    /// Empty if it is not set.
    pub(crate) fn option(&self, name: &str) -> &str {
        self.options.get(name).map_or("", String::as_str)
    }

    pub(crate) fn attribute(&self, name: &str) -> &str {
        self.attributes.get(name).map_or("", String::as_str)
    }
}

fn reveal(password: &str) -> String {
    dryhop_inject::decrypt_password(password)
}

fn dialect(kind: &str) -> Result<Dialect> {
    match kind.to_uppercase().as_str() {
        "POSTGRESQL" | "POSTGRES" => Ok(Dialect::Postgres),
        "MYSQL" | "MARIADB" => Ok(Dialect::MySql),
        "SQLITE" => Ok(Dialect::Sqlite),
        other => Err(Error::unsupported(format!("{other} databases, only PostgreSQL, MySQL, MariaDB and SQLite"))),
    }
}

impl Dialect {
    pub fn quote(self, name: &str) -> String {
        let mark = if self == Self::MySql { "`" } else { "\"" };
        format!("{mark}{}{mark}", name.replace(mark, &mark.repeat(2)))
    }

    /// Text as a literal, for the places where nothing can be bound.
    pub fn literal(self, text: &str) -> String {
        let quoted = text.replace('\'', "''");
        match self {
            Self::MySql => format!("'{}'", quoted.replace('\\', r"\\")),
            Self::Postgres if text.contains('\\') => format!("E'{}'", quoted.replace('\\', r"\\")),
            _ => format!("'{quoted}'"),
        }
    }

    /// What a `SELECT` of constants needs before its `WHERE`.
    pub fn no_table(self) -> &'static str {
        if self == Self::MySql { " FROM DUAL" } else { "" }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn from_url(url: &str) -> Result<Definition> {
        Definition::read("c", &Definition::metadata_for("c", url), &Variables::default())
    }

    #[test]
    fn reads_plain_and_jdbc_urls() {
        let plain = from_url("postgres://me:p%40ss@db.example:6000/shop?sslmode=require").unwrap();
        assert_eq!((plain.user.as_str(), plain.password.as_str(), plain.port), ("me", "p@ss", Some(6000)));
        assert_eq!((plain.host(), plain.database.as_str(), plain.option("sslmode")), ("db.example", "shop", "require"));
        let jdbc = from_url("jdbc:mariadb://[::1]/shop?user=me&password=x").unwrap();
        assert_eq!((jdbc.dialect, jdbc.host(), jdbc.password.as_str()), (Dialect::MySql, "::1", "x"));
        assert_eq!(from_url("sqlite:///tmp/a b.db").unwrap().database, "/tmp/a b.db");
    }

    #[test]
    fn a_bad_url_is_not_quoted() {
        for url in ["postgres://me:secret@host:port/x", "me@secret:x", "oracle:secret"] {
            assert!(!from_url(url).err().unwrap().to_string().contains("secret"), "{url}");
        }
    }
}

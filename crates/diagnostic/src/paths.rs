//! File names as Hop writes them: plain paths, `file:` URIs and object store URLs.

use std::path::{Component, Path, PathBuf};

use percent_encoding::percent_decode_str;

/// The scheme of a URL that is not a local file.
pub fn remote_scheme(location: &str) -> Option<&str> {
    let (scheme, _) = location.split_once("://")?;
    let well_formed = scheme.len() > 1 && scheme.chars().all(|c| c.is_ascii_alphanumeric() || "+-.:_".contains(c));
    (well_formed && scheme != "file").then_some(scheme)
}

/// The absolute path of a local file, with `.` and `..` resolved by name as Hop does.
pub fn local_path(location: &str) -> Option<PathBuf> {
    if remote_scheme(location).is_some() {
        return None;
    }
    let path = match location.strip_prefix("file:") {
        Some(uri) => format!("/{}", percent_decode_str(uri.trim_start_matches('/')).decode_utf8_lossy()),
        None => location.to_owned(),
    };
    // Hop takes a backslash for a separator on every system, so projects drawn on Windows use them.
    let path = PathBuf::from(path.replace('\\', "/"));
    let absolute = if path.is_absolute() { path } else { std::env::current_dir().unwrap_or_default().join(path) };
    let mut clean = PathBuf::new();
    for part in absolute.components() {
        match part {
            Component::ParentDir => drop(clean.pop()),
            Component::CurDir => {}
            other => clean.push(other),
        }
    }
    Some(clean)
}

/// One spelling per file: its absolute path, or its URL without `.`, `..` and doubled slashes.
pub fn normalize(location: &str) -> String {
    if let Some(path) = local_path(location) {
        return path.to_string_lossy().into_owned();
    }
    let (scheme, rest) = location.split_once("://").unwrap_or_default();
    let mut parts = Vec::new();
    for part in rest.split('/') {
        match part {
            "" | "." => {}
            ".." => parts.truncate(parts.len().saturating_sub(1).max(1)),
            _ => parts.push(part),
        }
    }
    format!("{scheme}://{}", parts.join("/"))
}

/// The form that Hop's folder variables have.
pub fn uri(location: &str) -> String {
    match local_path(location) {
        Some(path) => format!("file://{}", path.to_string_lossy().replace('%', "%25")),
        None => normalize(location),
    }
}

/// The folder of a file, normalized.
pub fn parent(location: &str) -> String {
    let normal = normalize(location);
    match normal.rsplit_once('/') {
        Some(("", _)) => "/".to_owned(),
        Some((folder, _)) if !folder.ends_with(":/") => folder.to_owned(),
        _ => normal,
    }
}

pub fn file_name(location: &str) -> &str {
    location.rsplit(['/', '\\']).next().unwrap_or(location)
}

/// The file name without its last extension.
pub fn stem(location: &str) -> &str {
    let name = file_name(location);
    name.rsplit_once('.').map_or(name, |(stem, _)| stem)
}

/// The last extension, without its dot.
pub fn extension(location: &str) -> &str {
    file_name(location).rsplit_once('.').map_or("", |(_, extension)| extension)
}

/// `location` if it is absolute, else the same below `folder`.
pub fn resolve_against(folder: &str, location: &str) -> String {
    let absolute = location.contains("://") || location.starts_with("file:") || Path::new(location).is_absolute();
    normalize(&if absolute { location.to_owned() } else { format!("{folder}/{location}") })
}

/// The name for a message: relative to the working folder where that is possible, and without a URL's credentials
/// or a web address's query, which may hold some.
pub fn display(location: &str) -> String {
    display_in(std::env::current_dir().ok().as_deref(), location)
}

/// As `display`, for somebody who works in another folder.
pub fn display_in(folder: Option<&Path>, location: &str) -> String {
    if let Some(scheme) = remote_scheme(location) {
        let location = location.split('?').next().filter(|_| scheme.starts_with("http")).unwrap_or(location);
        let rest = &location[scheme.len() + 3..];
        return match rest.rsplit_once('@').filter(|(user, _)| user.contains(':')) {
            Some((_, after)) => format!("{scheme}://{after}"),
            None => location.to_owned(),
        };
    }
    let path = local_path(location).unwrap_or_default();
    let here = folder.filter(|here| here.parent().is_some() && **here != path);
    here.and_then(|here| path.strip_prefix(here).ok()).unwrap_or(&path).to_string_lossy().into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_file_agree() {
        assert_eq!(normalize("file:///a/b%20c/../d/./e.csv"), "/a/d/e.csv");
        assert_eq!(normalize(&uri("/a/100%25/b")), "/a/100%25/b");
        assert_eq!(normalize("s3://bucket/a//b/../../../c"), "s3://bucket/c");
        assert_eq!(parent("s3://bucket/c"), "s3://bucket");
    }

    #[test]
    fn credentials_are_not_displayed() {
        assert_eq!(display("s3://key:se/cret@bucket/a.csv"), "s3://bucket/a.csv");
    }
}

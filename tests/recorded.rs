//! Replays the answers that Apache Hop gave to the cases of `tests/hop`.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Mutex;

use base64::Engine;
use serde_json::Value;

const SETTINGS: [&[&str]; 4] = [
    &["--threads", "1"],
    &["--threads", "4"],
    &["--threads", "3", "--batch-size", "2"],
    &["--threads", "2", "--batch-size", "3", "--memory-limit", "1"],
];

/// Files by relative path; `None` is a file that the run deleted.
type Files = BTreeMap<String, Option<Vec<u8>>>;

fn hop_folder() -> PathBuf {
    let mut folders = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().map(|folder| folder.join("tests/hop"));
    folders.find(|folder| folder.is_dir()).expect("tests/hop exists")
}

fn decode(stored: &Value) -> Files {
    let content = |value: &Value| match value {
        Value::Null => None,
        Value::String(text) => Some(text.clone().into_bytes()),
        Value::Array(lines) => Some(lines.iter().filter_map(Value::as_str).collect::<Vec<_>>().join("\n").into_bytes()),
        binary => Some(base64::engine::general_purpose::STANDARD.decode(binary["base64"].as_str().unwrap()).unwrap()),
    };
    stored.as_object().into_iter().flatten().map(|(name, value)| (name.clone(), content(value))).collect()
}

fn snapshot(root: &Path) -> Files {
    let (mut files, mut folders) = (Files::new(), vec![root.to_owned()]);
    while let Some(folder) = folders.pop() {
        for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
            if path.is_dir() {
                folders.push(path);
            } else {
                let name = path.strip_prefix(root).unwrap().to_string_lossy().into_owned();
                files.insert(name, Some(fs::read(&path).unwrap()));
            }
        }
    }
    files
}

/// Hop's answer with the deliberate differences laid over it; `None` if the run must fail.
fn expected(case: &Value) -> Option<Files> {
    if case.get("ours").unwrap_or(&case["hop"]) == "fails" {
        return None;
    }
    let mut files = decode(&case["hop"]);
    files.extend(decode(&case["ours"]));
    Some(files)
}

/// Lines that can be compared and shown whatever their encoding, without the scratch folder's path.
fn lines(content: &[u8], project: &Path, unordered: bool) -> Vec<String> {
    let project = project.as_os_str().as_encoded_bytes().escape_ascii().to_string();
    let line = |line: &[u8]| line.escape_ascii().to_string().replace(&project, "${PROJECT_HOME}");
    let mut lines: Vec<_> = content.split_inclusive(|&byte| byte == b'\n').map(line).collect();
    if unordered {
        lines.sort();
    }
    lines
}

fn replay(case: &Value, skeleton: &Files, settings: &[&str]) -> Result<(), String> {
    let scratch = tempfile::tempdir().unwrap();
    let project = scratch.path().canonicalize().unwrap();
    let mut before = skeleton.clone();
    before.extend(decode(&case["files"]));
    for (name, content) in &before {
        let path = project.join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, content.as_ref().unwrap()).unwrap();
    }
    let output = Command::new(env!("CARGO_BIN_EXE_dryhop"))
        .arg("run")
        .arg(project.join(case["main"].as_str().unwrap()))
        .args(settings)
        .args(case["flags"].as_array().unwrap().iter().filter_map(Value::as_str))
        .envs([("TZ", "UTC"), ("LC_ALL", "C.UTF-8")])
        .env_remove("HOP_CONFIG_FOLDER")
        .output()
        .unwrap();
    let log = format!("{}{}", String::from_utf8_lossy(&output.stdout), String::from_utf8_lossy(&output.stderr));
    let expected = match (expected(case), output.status.code()) {
        (None, Some(1)) if !log.contains("panicked") => return Ok(()),
        (Some(files), Some(0)) => files,
        (_, code) => return Err(format!("unexpected exit code {code:?}\n{log}")),
    };

    let mut written = snapshot(&project);
    for (name, content) in before {
        if *written.entry(name.clone()).or_default() == content {
            written.remove(&name);
        }
    }
    if !written.keys().eq(expected.keys()) {
        return Err(format!("it changed {:?}, not {:?}", written.keys(), expected.keys()));
    }
    for ((name, want), got) in expected.iter().zip(written.values()) {
        if want.is_some() != got.is_some() {
            return Err(format!("{name} should {}exist", if want.is_some() { "" } else { "not " }));
        }
        let [want, got] = [want, got]
            .map(|content| lines(content.as_deref().unwrap_or_default(), &project, case["unordered"] == true));
        if let Some(at) = (0..want.len().max(got.len())).find(|&at| want.get(at) != got.get(at)) {
            return Err(format!("{name}:{}\n  expected {:?}\n       got {:?}", at + 1, want.get(at), got.get(at)));
        }
    }
    Ok(())
}

#[test]
fn gives_hops_recorded_answers() {
    let wanted = std::env::var("RECORDED").unwrap_or_default();
    let mut cases = Vec::new();
    for (file, content) in snapshot(&hop_folder().join("recorded")) {
        let suite: BTreeMap<String, Value> = serde_json::from_slice(&content.unwrap()).unwrap();
        let named = suite.into_iter().map(|(name, case)| (format!("{}/{name}", file.trim_end_matches(".json")), case));
        cases.extend(named.filter(|(name, _)| name.starts_with(&wanted)));
    }
    assert!(!cases.is_empty(), "no recorded case starts with '{wanted}'");

    let skeleton = snapshot(&hop_folder().join("project"));
    let (queue, failures) = (Mutex::new(cases.iter()), Mutex::new(Vec::new()));
    let next = || queue.lock().unwrap().next();
    std::thread::scope(|scope| {
        for _ in 0..std::thread::available_parallelism().map_or(2, usize::from) {
            scope.spawn(|| {
                while let Some((name, case)) = next() {
                    let failure = SETTINGS.iter().find_map(|settings| {
                        let cause = replay(case, &skeleton, settings).err()?;
                        Some(format!("{name} ({}): {cause}", settings.join(" ")))
                    });
                    failures.lock().unwrap().extend(failure);
                }
            });
        }
    });
    let failures = failures.into_inner().unwrap();
    assert!(failures.is_empty(), "{} of {} cases differ:\n{}", failures.len(), cases.len(), failures.join("\n"));
}

//! Past a stated limit, dryhop refuses. Each case runs with too little memory to hold what it asks for.
#![cfg(target_os = "linux")]

use std::io::Write;
use std::process::Command;

use dryhop_testkit::*;

use crate::scratch;

/// Counts the 256 MiB that are only reserved for each thread's stack.
const DATA_LIMIT_KIB: usize = 1_500_000;

fn is_refused(scratch: &Scratch, arguments: &str, cause: &str) {
    let script = format!("ulimit -d {DATA_LIMIT_KIB}; exec \"$0\" --threads 1 {arguments} 2>&1");
    let mut shell = Command::new("sh");
    let done = shell
        .args(["-c", &script, env!("CARGO_BIN_EXE_dryhop")])
        .current_dir(scratch.path(""))
        .env_clear()
        .output()
        .unwrap();
    let said = String::from_utf8_lossy(&done.stdout);
    assert!(done.status.code() == Some(1) && said.contains(cause), "{:?} {said}", done.status);
}

fn sparse(scratch: &Scratch, name: &str, bytes: u64) {
    std::fs::File::create(scratch.path(name)).unwrap().set_len(bytes).unwrap();
}

fn reading(scratch: &Scratch, file: &str) {
    scratch.write("main.hpl", pipeline(&[csv_input("Read", file, "a")], &[]));
}

#[test]
fn xml_that_is_too_large_or_deep_or_has_entities() {
    let scratch = scratch();
    sparse(&scratch, "large.hpl", 8 << 30);
    is_refused(&scratch, "run large.hpl", "256 MiB");
    scratch.write("deep.hpl", format!("<pipeline>{}", "<a>".repeat(1_000_000)));
    is_refused(&scratch, "run deep.hpl", "200");
    scratch.write("secret.txt", "hidden");
    scratch.write(
        "entity.hpl",
        r#"<!DOCTYPE pipeline [<!ENTITY x SYSTEM "secret.txt">]><pipeline><info><name>&x;</name></info></pipeline>"#,
    );
    is_refused(&scratch, "run entity.hpl", "entit");
}

#[test]
fn variables_that_multiply() {
    let scratch = scratch();
    reading(&scratch, "${V12}");
    let levels: Vec<_> =
        (1..=12).map(|level| format!("V{level}={}", format!("${{V{}}}", level - 1).repeat(10))).collect();
    is_refused(&scratch, &format!("run main.hpl -p 'V0=x,{}'", levels.join(",")), "expands to more than 16 MiB");
}

#[test]
fn an_injection_file_that_multiplies() {
    let scratch = scratch();
    reading(&scratch, "in.csv");
    let levels: String =
        (1..=12).map(|level| format!("v{level}: &v{level} [{}]\n", format!("*v{},", level - 1).repeat(10))).collect();
    scratch.write("bomb.yaml", format!("v0: &v0 x\n{levels}"));
    is_refused(&scratch, "inject main.hpl --with bomb.yaml", "1000000");
}

#[test]
fn a_line_without_an_end() {
    let scratch = scratch();
    reading(&scratch, "in.csv");
    scratch.write("in.csv", "a\n1\n");
    std::fs::File::options().append(true).open(scratch.path("in.csv")).unwrap().set_len(8 << 30).unwrap();
    is_refused(&scratch, "run main.hpl", "64 MiB");
}

#[test]
fn too_many_columns() {
    let scratch = scratch();
    reading(&scratch, "in.csv");
    scratch.write("in.csv", "a,".repeat(200_000) + "\n");
    is_refused(&scratch, "run main.hpl", "100000");
}

#[test]
fn an_archive_that_expands_without_end() {
    let scratch = scratch();
    reading(&scratch, "in.csv.zst");
    let frame = zstd::encode_all(("x".repeat(1 << 20) + "\n").repeat(16).as_bytes(), 1).unwrap();
    let mut file = std::fs::File::create(scratch.path("in.csv.zst")).unwrap();
    (0..1000).for_each(|_| file.write_all(&frame).unwrap());
    is_refused(&scratch, "run main.hpl", "expands");
}

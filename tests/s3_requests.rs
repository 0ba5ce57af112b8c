//! What a run asks of a store: few requests, several at a time, and no more of the output in memory than a few parts.

use std::sync::{Arc, Condvar, Mutex};
use std::time::Duration;

use dryhop_testkit::*;

use crate::s3::{copy, large};
use crate::scratch;

/// A scratch folder whose runs go through a proxy, and the heads of their requests.
fn watched(
    server: &S3Server,
    decide: impl Fn(&str) -> Fault + Send + Sync + 'static,
) -> (Scratch, impl Fn(&str) -> usize) {
    let heads = Arc::new(Mutex::new(Vec::new()));
    let seen = Arc::clone(&heads);
    let proxy = FaultyProxy::start(server.address, move |_, head| {
        seen.lock().unwrap().push(head.to_owned());
        decide(head)
    });
    let settings = [("AWS_ENDPOINT_URL", format!("http://{}", proxy.address)), ("AWS_MAX_ATTEMPTS", "1".to_owned())];
    let count = move |text: &str| heads.lock().unwrap().iter().filter(|head| head.contains(text)).count();
    (scratch().with_environment(server.environment()).with_environment(settings), count)
}

/// Holds each request that starts so until there are four, and refuses it if they do not come.
fn four_at_once(start: &'static str) -> impl Fn(&str) -> Fault {
    let (count, changed) = (Mutex::new(0), Condvar::new());
    move |head| {
        if !head.starts_with(start) {
            return Fault::None;
        }
        let mut count = count.lock().unwrap();
        *count += 1;
        changed.notify_all();
        let (count, _) = changed.wait_timeout_while(count, Duration::from_secs(60), |count| *count < 4).unwrap();
        if *count < 4 { Fault::Refuse(400, "OneAtATime") } else { Fault::None }
    }
}

fn refusing(start: &'static str) -> impl Fn(&str) -> Fault {
    move |head| if head.starts_with(start) { Fault::Refuse(400, "Odd") } else { Fault::None }
}

fn split(lines: usize) -> String {
    let settings = format!("<splitevery>{lines}</splitevery>");
    copy("s3://data/in.csv", text_output_with("Write", "s3://data/out/part", &settings))
}

fn copy_named(names: &[String]) -> String {
    let steps = [
        grid("Names", "file", &names.iter().map(String::as_str).collect::<Vec<_>>()),
        transform("CSVInput", "Read", &(tags(&[("filename_field", "file"), ("header", "Y")]) + &fields("n:Integer"))),
        text_output("Write", "out.csv"),
    ];
    pipeline(&steps, &["Names > Read > Write"])
}

#[test]
fn a_small_object_is_read_with_one_request_and_written_with_one() {
    let server = S3Server::start();
    server.put("in.csv", "n,text\n1,a\n");
    let (scratch, count) = watched(&server, |_| Fault::None);
    scratch.run(copy("s3://data/in.csv", text_output("Write", "s3://data/out.csv")), &[]).succeeds();
    assert_eq!((count("/in.csv"), count("/out.csv")), (1, 1));
    assert_eq!(server.get("out.csv").unwrap(), "n,text\n1,a\n");
    scratch.run(copy("s3://data", dummy("Write")), &[]).fails(&["s3://data", "this is a folder"]);
    scratch.write("local/file", "").run(copy("local", dummy("Write")), &[]).fails(&["local", "this is a folder"]);
}

#[test]
fn small_objects_are_fetched_together_and_read_in_order() {
    let server = S3Server::start();
    let names: Vec<_> = (0..20).rev().map(|n| format!("s3://data/in/{n}.csv")).collect();
    (0..20).for_each(|n| _ = server.put(&format!("in/{n}.csv"), format!("n\n{n}\n")));
    for method in ["head", "get"] {
        let (scratch, _) = watched(&server, four_at_once(method));
        scratch.run(copy_named(&names), &[]).succeeds();
        assert_eq!(scratch.read("out.csv"), (0..20).rev().fold("n\n".to_owned(), |file, n| file + &format!("{n}\n")));
    }
    let (scratch, _) = watched(&server, refusing("get /data/in/15"));
    scratch.run(copy_named(&names), &[]).fails(&["in/15.csv", "Odd"]);
    server.put("in/17.csv", "n\nbad\n");
    scratch.run(copy_named(&names), &[]).fails(&["in/17.csv:2"]);
}

#[test]
fn a_record_may_be_longer_than_a_block_and_a_file_recoded() {
    let server = S3Server::start();
    let content = format!("n,text\n1,a\n2,{}\n3,é\n", "x".repeat(9 << 20));
    let utf16: Vec<_> = [0xfeff].into_iter().chain(content.encode_utf16()).flat_map(u16::to_le_bytes).collect();
    for stored in [content.as_bytes(), &utf16] {
        server.put("in.csv", stored);
        let scratch = scratch().with_environment(server.environment());
        scratch.run(copy("s3://data/in.csv", text_output("Write", "out.csv")), &[]).succeeds();
        assert!(scratch.read("out.csv") == content);
    }
}

#[test]
fn small_outputs_are_published_together() {
    let server = S3Server::start();
    server.put("in.csv", "n,text\n".to_owned() + &"1,a\n".repeat(40));
    let (scratch, _) = watched(&server, four_at_once("put"));
    scratch.run(split(2), &[]).succeeds();
    assert!((0..40).all(|n| server.get(&format!("out/part_{n}")).unwrap() == "n,text\n1,a\n"));
}

#[test]
fn many_small_outputs_are_sent_before_the_end_and_shown_only_then() {
    let server = S3Server::start();
    let assert_none = || assert_eq!((server.keys("out").len(), server.open_uploads()), (0, 0));
    server.put("in.csv", large());
    for refused in ["post /data/out/part_18?uploads", "put /data/out/part_18?"] {
        let (scratch, _) = watched(&server, refusing(refused));
        scratch.run(split(1001), &[]).fails(&["part_18", "Odd", "no output file was changed"]);
        assert_none();
    }
    let (scratch, count) = watched(&server, |_| Fault::None);
    scratch.run(split(1001), &[]).succeeds();
    // Sixteen of these twenty fit into what is kept.
    assert_eq!((count("?uploads"), server.open_uploads()), (4, 0));
    let rows = (0..20).map(|n| server.get(&format!("out/part_{n}")).unwrap().replacen("n,text\n", "", 1));
    assert!("n,text\n".to_owned() + &rows.collect::<String>() == large());
}

#[test]
fn the_outputs_that_changed_before_a_failure_are_named() {
    let server = S3Server::start();
    server.put("in.csv", "n,text\n".to_owned() + &"1,a\n".repeat(60));
    let (scratch, _) = watched(&server, refusing("put /data/out/part_3 "));
    let done = scratch.run(split(2), &[]);
    let done = done.fails(&["part_3", "Odd"]);
    let log = format!("{}{}", done.stdout, done.stderr);
    let named = log.split_once("were changed: ").unwrap().1.lines().next().unwrap().replace("s3://data/out/", "");
    let (mut named, mut changed) = (named.split(", ").collect::<Vec<_>>(), server.keys("out"));
    named.sort();
    changed.sort();
    assert!(named == changed && (3..20).contains(&changed.len()), "{changed:?}: {log}");
}

#[test]
fn a_zip_archive_is_read_without_a_temporary_file() {
    let server = S3Server::start();
    let scratch = scratch().with_environment(server.environment()).with_environment([("TMPDIR", "no such folder")]);
    // Digits that hardly compress, so that the archive has several pieces.
    let row = |n: u64| format!("{n},{}\n", n.wrapping_mul(0x9e37_79b9_7f4a_7c15));
    let content = "n,text\n".to_owned() + &(0..60_000).map(row).collect::<String>();
    scratch.write("in.csv", &content);
    for (target, archive) in [("s3://data/packed", "s3://data/packed.zip"), ("packed", "packed.zip")] {
        let zipped = text_output("Write", target).replace("<header>", "<compression>Zip</compression><header>");
        scratch.run(copy("in.csv", zipped), &[]).succeeds();
        scratch.run(copy(archive, text_output("Write", "out.csv")), &[]).succeeds();
        assert!(scratch.read("out.csv") == content);
        assert!(scratch.dryhop(&["sniff", archive]).succeeds().stdout.contains("text"));
    }
    let (scratch, _) = watched(&server, |head| {
        if head.contains("range: bytes=0-") { Fault::None } else { Fault::Refuse(403, "AccessDenied") }
    });
    scratch.run(copy("s3://data/packed.zip", dummy("Write")), &[]).fails(&["access was denied"]).never_says("damaged");
}

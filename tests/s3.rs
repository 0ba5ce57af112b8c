//! Pipelines, templates, inputs and outputs on an S3 server on loopback.

use dryhop_testkit::*;

use crate::{injection, scratch};

pub fn copy(from: &str, write: String) -> String {
    pipeline(&[csv_input("Read", from, "n:Integer text"), write], &["Read > Write"])
}

/// Large enough for a multipart upload.
pub fn large() -> String {
    let text = "x".repeat(1000);
    (0..20_000).fold("n,text\n".to_owned(), |file, n| file + &format!("{n},{text}\n"))
}

#[test]
fn every_file_of_an_injection_can_be_on_s3() {
    let server = S3Server::start();
    let mappings = [
        "Read.INPUT_NAME <- Layout.name",
        "Read.FIELD_TYPE <- Layout.type",
        "Read.FILENAME = s3://data/in/a é.csv",
        "Write.FILENAME = s3://data/out/a.csv",
    ];
    let inject = meta_inject(
        "Inject",
        "${Internal.Entry.Current.Folder}/template.hpl",
        &mappings,
        &[("target_file", "s3://data/saved.hpl")],
    );
    server
        .put(
            "jobs/main.hpl",
            pipeline(&[csv_input("Layout", "s3://data/layout.csv", "name type"), inject], &["Layout > Inject"]),
        )
        .put("jobs/template.hpl", injection::template())
        .put("layout.csv", "name,type\nn,Integer\n")
        .put("in/a é.csv", "n\n0\n5\n");
    scratch().with_environment(server.environment()).dryhop(&["run", "s3://data/jobs/main.hpl"]).succeeds();
    assert_eq!(server.get("out/a.csv").unwrap(), "n\n5\n");
    assert!(server.get("saved.hpl").unwrap().contains("s3://data/out/a.csv"));
}

#[test]
fn a_large_object_streams_in_and_out_or_not_at_all() {
    let server = S3Server::start();
    let scratch = scratch().with_environment(server.environment());
    let main = copy("s3://data/in.csv", text_output("Write", "s3://data/out.csv"));
    server.put("in.csv", large() + "bad,x\n").put("out.csv", "old");
    scratch.run(&main, &[]).fails(&["s3://data/in.csv:20002"]);
    assert_eq!((server.get("out.csv").unwrap().as_str(), server.open_uploads()), ("old", 0));
    server.put("in.csv", large());
    scratch.run(&main, &[]).succeeds();
    assert!(server.get("out.csv").unwrap() == large());
}

#[test]
fn folders_are_listed_by_mask_and_objects_appended_to() {
    let server = S3Server::start();
    server
        .put("in/b.csv", "n\n2\n")
        .put("in/a.csv", "n\n1\n")
        .put("in/a.txt", "n\n9\n")
        .put("in/sub/c.csv", "n\n3\n")
        .put("log.csv", "n\n0\n");
    let files = tags(&[("name", "s3://data/in"), ("filemask", r".*\.csv"), ("include_subfolders", "Y")]);
    let read = transform(
        "TextFileInput2",
        "Read",
        &format!("<header>Y</header><files><file>{files}</file></files>{}", fields("n")),
    );
    let main =
        pipeline(&[read, text_output_with("Write", "s3://data/log.csv", "<append>Y</append>")], &["Read > Write"]);
    scratch().with_environment(server.environment()).run(main, &[]).succeeds();
    assert_eq!(server.get("log.csv").unwrap(), "n\n0\n1\n2\n3\n");
}

#[test]
fn failures_name_their_cause_and_no_secret() {
    let server = S3Server::start();
    server.put("in.csv", "n,text\n1,a\n");
    let reads = |from| copy(from, dummy("Write"));
    let scratch = scratch().with_environment(server.environment());
    scratch
        .run(reads("s3://data/none.csv"), &[])
        .fails(&["s3://data/none.csv: transform 'Read': there is no such file"]);
    scratch.run(reads("s3://nowhere/in.csv"), &[]).fails(&["no such bucket"]);
    scratch.run(reads("s3://key:hunter2@data/in.csv"), &[]).fails(&["credentials go in"]).never_says("hunter2");
    let wrong = scratch.with_environment([("AWS_SECRET_ACCESS_KEY", "wrong-secret")]);
    wrong.run(reads("s3://data/in.csv"), &[]).fails(&["access was denied"]).never_says("wrong-secret");
}

#[test]
fn a_web_address_is_read_and_never_written() {
    use std::io::{BufRead, BufReader, Write};
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}/a%20b.csv", listener.local_addr().unwrap());
    std::thread::spawn(move || {
        for mut client in listener.incoming().flatten() {
            let head: Vec<_> =
                BufReader::new(&client).lines().map_while(Result::ok).take_while(|line| !line.is_empty()).collect();
            let status = if head[0].contains(" /a%20b.csv ") { "200 OK" } else { "404 Not Found" };
            let body = if head[0].starts_with("GET") { "n,text\n1,a\n" } else { "" };
            write!(client, "HTTP/1.1 {status}\r\nconnection: close\r\ncontent-length: 11\r\n\r\n{body}").unwrap();
        }
    });
    let scratch = scratch();
    scratch.run(copy(&url, text_output("Write", "out.csv")), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "n,text\n1,a\n");
    scratch.run(copy("out.csv", text_output("Write", &url)), &[]).fails(&["can only be read"]);
}

#[test]
fn a_store_without_credentials_is_named_before_any_request() {
    for (location, variable) in [("gs://data/in.csv", "GOOGLE_APPLICATION"), ("az://data/in.csv", "AZURE_STORAGE")] {
        scratch().run(copy(location, dummy("Write")), &[]).fails(&["no credentials", variable]);
    }
}

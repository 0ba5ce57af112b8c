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
fn a_project_and_its_metadata_can_be_on_s3() {
    let server = S3Server::start();
    let variable = |name: &str, value: &str| format!(r#"[{{"name": "{name}", "value": "{value}"}}]"#);
    server
        .put("shop/project-config.json", format!(r#"{{"config": {{"variables": {}}}}}"#, variable("IN", "in")))
        .put(
            "shop/metadata/pipeline-run-configuration/by night.json",
            format!(r#"{{"name": "by night", "configurationVariables": {}}}"#, variable("OUT", "out")),
        )
        .put("shop/metadata/pipeline-run-configuration/broken.json", "{\n!")
        .put("shop/main.hpl", copy("${PROJECT_HOME}/${IN}.csv", text_output("Write", "${PROJECT_HOME}/${OUT}.csv")))
        .put("shop/in.csv", "n,text\n1,a\n");
    let scratch = scratch().with_environment(server.environment());
    let run = |project, configuration| scratch.dryhop(&["run", "main.hpl", "--project", project, "-r", configuration]);
    run("s3://data/shop/", "by night").succeeds();
    assert_eq!(server.get("shop/out.csv").unwrap(), "n,text\n1,a\n");
    server.put("plain/main.hpl", copy("s3://data/shop/in.csv", dummy("Write")));
    assert!(
        scratch.dryhop(&["check", "--json", "--project", "s3://data/plain"]).succeeds().stdout.contains("main.hpl")
    );
    run("s3://data/shop", "by nigt").fails(&["no pipeline run configuration 'by nigt'", "'by night'"]);
    run("s3://data/shop", "broken").fails(&["s3://data/shop/metadata/pipeline-run-configuration/broken.json:2"]);
    run("s3://data/shoe", "local").fails(&["s3://data/shoe", "there is no such folder"]);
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
fn objects_that_are_empty_or_end_with_a_range_or_a_part_are_copied_whole() {
    let server = S3Server::start();
    let scratch = scratch().with_environment(server.environment());
    let main = copy("s3://data/in.csv", text_output("Write", "s3://data/out.csv"));
    for size in [8 << 20, (8 << 20) + 1, 16 << 20] {
        let content = format!("n,text\n{}", format!("1,{}\n", "x".repeat(1021)).repeat(size / 1024 - 1));
        let content = format!("{content}2,{}\n", "y".repeat(size - content.len() - 3));
        server.put("in.csv", &content);
        scratch.run(&main, &[]).succeeds();
        assert!(server.get("out.csv").unwrap() == content && content.len() == size);
    }
    server.put("in.csv", "");
    scratch.run(&main, &[]).succeeds();
    assert_eq!((server.get("out.csv").unwrap().as_str(), server.open_uploads()), ("n,text\n", 0));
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
fn the_example_reads_and_writes_a_bucket() {
    let (server, tutorial) = (S3Server::start(), repository().join("examples/tutorial"));
    server.put("inbox/acme.csv", std::fs::read(tutorial.join("input/acme.csv")).unwrap());
    let scratch = scratch().with_environment(server.environment());
    scratch.copy_from("examples/tutorial", "examples/tutorial").copy_from("examples/s3", "examples/s3");
    let inject = ["inject", "examples/tutorial/template.hpl", "--with", "examples/s3/acme.yaml", "-p", "BUCKET=data"];
    let query = "select count(*) as orders from 's3://data/lake/acme.csv'";
    let readme = scratch.read("examples/s3/README.md");
    assert!(readme.contains(&inject.join(" ")) && readme.contains(query));
    scratch.dryhop(&inject).succeeds();
    let rows = server.get("lake/acme.csv").unwrap().lines().count() - 1;
    assert!(rows > 0);
    scratch.dryhop(&["sql", query]).succeeds().says(&["orders", &rows.to_string()]);
}

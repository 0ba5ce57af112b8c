//! Whatever happens to the store, the disk or the process, each target is either old or wholly new.

use std::sync::Arc;
use std::time::Duration;

use dryhop_testkit::*;

use crate::s3::{copy, large};
use crate::scratch;

fn copy_through(server: &S3Server, proxy: &FaultyProxy, attempts: &str) -> Finished {
    let settings =
        [("AWS_ENDPOINT_URL", format!("http://{}", proxy.address)), ("AWS_MAX_ATTEMPTS", attempts.to_owned())];
    let scratch = scratch().with_environment(server.environment()).with_environment(settings);
    scratch.run(copy("s3://data/in.csv", text_output("Write", "s3://data/out.csv")), &[])
}

fn prepared() -> S3Server {
    let server = S3Server::start();
    server.put("in.csv", large()).put("out.csv", "old");
    server
}

fn assert_untouched(server: &S3Server) {
    assert_eq!((server.get("out.csv").unwrap().as_str(), server.open_uploads()), ("old", 0));
}

#[test]
fn passing_faults_change_nothing() {
    let server = prepared();
    let proxy = FaultyProxy::start(server.address, |number, head| match number % 8 {
        0 => Fault::Refuse(500, "InternalError"),
        2 => Fault::Refuse(503, "SlowDown"),
        4 => Fault::Refuse(429, "TooManyRequests"),
        3 | 5 | 6 if head.starts_with("get") => Fault::BreakOff,
        7 => Fault::Delay(Duration::from_millis(300)),
        _ => Fault::None,
    });
    copy_through(&server, &proxy, "20").succeeds();
    assert!(server.get("out.csv").unwrap() == large() && proxy.faults() >= 8);
}

#[test]
fn a_lasting_fault_aborts_the_upload_and_leaves_the_old_object() {
    let cases = [
        ("range: bytes=16777216", Fault::Refuse(500, "InternalError"), "in.csv"),
        ("get /data/in.csv", Fault::BreakOff, "in.csv"),
        ("partnumber=2", Fault::Refuse(503, "SlowDown"), "SlowDown"),
        ("post /data/out.csv?uploadid", Fault::Refuse(403, "AccessDenied"), "access was denied"),
    ];
    for (request, fault, cause) in cases {
        let server = prepared();
        let proxy =
            FaultyProxy::start(server.address, move |_, head| if head.contains(request) { fault } else { Fault::None });
        copy_through(&server, &proxy, "2").fails(&[cause, "no output file was changed"]);
        assert_untouched(&server);
    }
}

#[test]
fn an_object_that_is_replaced_during_a_read_is_never_mixed() {
    let server = Arc::new(prepared());
    let replacer = Arc::downgrade(&server);
    let proxy = FaultyProxy::start(server.address, move |_, head| {
        if let Some(server) = replacer.upgrade().filter(|_| head.contains("range: bytes=16777216")) {
            server.put("in.csv", large().replace('x', "y") + "1,z\n");
        }
        Fault::None
    });
    copy_through(&server, &proxy, "3").fails(&["replaced while it was being read"]);
    assert_untouched(&server);
}

#[test]
fn a_listing_goes_past_a_thousand_keys() {
    let server = S3Server::start();
    (0..1050).for_each(|n| _ = server.put(&format!("in/déjà vu {n}.csv"), ""));
    let files = tags(&[("name", "s3://data/in"), ("filemask", "déjà vu .*")]);
    let scratch = scratch().with_environment(server.environment());
    scratch.write("main.hpl", pipeline(&[transform("GetFileNames", "List", &format!("<file>{files}</file>"))], &[]));
    let counted = scratch.dryhop(&["sql", "select count(*) n from pipeline('main.hpl', 'List')", "--format", "csv"]);
    assert_eq!(counted.succeeds().stdout, "n\n1050\n");
}

#[test]
fn a_profile_or_one_of_hops_connections_gives_the_keys() {
    let server = S3Server::start();
    server.put("in.csv", "n,text\n1,a\n");
    let (key, secret, address) = (S3Server::ACCESS_KEY, S3Server::SECRET_KEY, server.address);
    let files = [("AWS_CONFIG_FILE", "config"), ("AWS_SHARED_CREDENTIALS_FILE", "credentials"), ("AWS_PROFILE", "etl")];
    // Should a profile's keys be missed, the client asks this server for some, and not a cloud's.
    let scratch =
        scratch().with_environment(files).with_environment([("AWS_METADATA_ENDPOINT", format!("http://{address}"))]);
    let hidden = dryhop_inject::encrypt_password(secret);
    scratch
        .write("config", format!("[profile etl]\nregion = eu-west-1\nendpoint_url = http://{address}\n"))
        .write("credentials", format!("[default]\naws_access_key_id = wrong\n[etl]\naws_access_key_id = {key}\naws_secret_access_key = {secret}\n"))
        .write("project-config.json", format!(r#"{{"config": {{"variables": [{{"name": "KEY", "value": "{key}"}}]}}}}"#))
        .write("metadata/S3ConnectionDefinition/lake.json", format!(r#"{{"authenticationType": "ACCESS_KEYS", "accessKey": "${{KEY}}", "secretKey": "{hidden}", "endpoint": "http://{address}"}}"#))
        .write("metadata/MinioConnectionDefinition/cellar.json", format!(r#"{{"accessKey": "{key}", "secretKey": "{secret}", "endPointHostname": "127.0.0.1", "endPointPort": "{}", "endPointSecure": false}}"#, address.port()));
    for (from, to) in [("s3://data/in.csv", "lake://data/a.csv"), ("lake:///data/a.csv", "cellar:///data/b.csv")] {
        scratch.run(copy(from, text_output("Write", to)), &[]).succeeds();
    }
    assert_eq!(server.get("b.csv").unwrap(), "n,text\n1,a\n");
    let unknown = scratch.with_environment([("AWS_PROFILE", "nobody")]);
    unknown.run(copy("s3://data/in.csv", dummy("Write")), &[]).fails(&["profile does not exist"]);
}

/// Writes one file anew, appends to a second and splits into two more.
fn three_outputs(scratch: &Scratch) -> String {
    let content = (0..40_000).fold("n,text\n".to_owned(), |file, n| file + &format!("{n},some text\n"));
    let steps = [
        csv_input("Read", "in.csv", "n text"),
        text_output("Whole", "out/whole.csv"),
        text_output_with("Append", "out/log.csv", "<append>Y</append>"),
        text_output_with("Split", "out/part", "<splitevery>30000</splitevery>"),
    ];
    scratch.write("in.csv", &content).write("main.hpl", pipeline(&steps, &["Read > Whole > Append > Split"]));
    content
}

#[cfg(unix)]
#[test]
fn a_kill_leaves_each_target_old_or_whole_and_the_next_run_clears_up() {
    let scratch = scratch();
    three_outputs(&scratch);
    let names = ["log.csv", "part_0", "part_1", "whole.csv"];
    let reset = || names.iter().for_each(|name| _ = scratch.write(&format!("out/{name}"), "old\n"));
    let contents = || names.map(|name| scratch.read(&format!("out/{name}")));
    reset();
    let started = std::time::Instant::now();
    scratch.dryhop(&["run", "main.hpl"]).succeeds();
    let (whole_run, new) = (started.elapsed(), contents());
    for moment in 0..=24 {
        reset();
        let mut child = scratch.command(&["run", "main.hpl"]).spawn().unwrap();
        std::thread::sleep(whole_run * moment / 22);
        child.kill().unwrap();
        child.wait().unwrap();
        assert!(contents().iter().zip(&new).all(|(found, new)| found == "old\n" || found == new));
    }
    scratch.write("out/.dryhop-staged-1-lock", "").write("out/.dryhop-staged-1abc", "half");
    let alive = std::fs::File::create(scratch.path("out/.dryhop-staged-2-lock")).unwrap();
    alive.lock().unwrap();
    scratch.dryhop(&["run", "main.hpl"]).succeeds();
    assert_eq!(scratch.list("out"), [&[".dryhop-staged-2-lock"], &names[..]].concat());
}

/// A limit on the size of files makes writes fail as a full disk does.
#[cfg(unix)]
#[test]
fn a_failed_write_leaves_every_target_old() {
    let scratch = scratch();
    let content = three_outputs(&scratch);
    // The second limit is reached only when the old and the new lines of the log are joined.
    for blocks in [100, content.len() * 3 / 2 / 512] {
        scratch.write("out/whole.csv", "old").write("out/log.csv", &content);
        let script = format!("trap '' XFSZ; ulimit -f {blocks}; exec \"$0\" run main.hpl");
        let mut shell = std::process::Command::new("sh");
        let done =
            shell.args(["-c", &script, env!("CARGO_BIN_EXE_dryhop")]).current_dir(scratch.path("")).output().unwrap();
        assert_eq!(done.status.code(), Some(1));
        assert_eq!(scratch.list("out"), ["log.csv", "whole.csv"]);
        assert!(scratch.read("out/whole.csv") == "old" && scratch.read("out/log.csv") == content);
    }
}

/// The disk is a small tmpfs in a mount namespace of its own.
#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_leaves_every_target_old() {
    let scratch = scratch();
    let size = three_outputs(&scratch).len();
    let on_disk_of = |bytes: usize, commands: &str| {
        let script = format!("mkdir -p out && mount -t tmpfs -o size={bytes} disk out && {commands}");
        let mut shell = std::process::Command::new("unshare");
        shell.args(["--map-root-user", "--mount", "sh", "-c", &script, env!("CARGO_BIN_EXE_dryhop")]);
        shell.current_dir(scratch.path("")).env("LC_ALL", "C.UTF-8").output()
    };
    if !on_disk_of(size, "true").is_ok_and(|done| done.status.success()) {
        return eprintln!("skipped: this user may not mount a tmpfs");
    }
    // The old log takes one size and the new files three. The last disk fills only when the log's parts are joined.
    for (quarters, succeeds) in [(5, false), (10, false), (15, false), (18, false), (32, true)] {
        let commands = "echo old > out/whole.csv && cp in.csv out/log.csv && \"$0\" run main.hpl; \
                        code=$?; rm -rf seen; cp -a out seen; exit $code";
        let done = on_disk_of(size * quarters / 4, commands).unwrap();
        assert_eq!(done.status.code(), Some(i32::from(!succeeds)), "{quarters}: {done:?}");
        if !succeeds {
            assert!(String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).contains("No space left"));
            assert_eq!(scratch.list("seen"), ["log.csv", "whole.csv"]);
            assert!(scratch.read("seen/whole.csv") == "old\n" && scratch.read("seen/log.csv").len() == size);
        }
    }
}

#[test]
fn a_pipeline_that_waits_for_its_own_output_reads_the_new_content() {
    let wait = "<transforms><transform><name>Write</name><CopyNr>0</CopyNr></transform></transforms>";
    let steps = [
        grid("Rows", "n", &["new"]),
        text_output("Write", "first.csv"),
        grid("Name", "file", &["first.csv"]),
        transform("BlockUntilTransformsFinish", "Wait", wait),
        transform("CSVInput", "Read", &(tags(&[("filename_field", "file"), ("header", "Y")]) + &fields("n"))),
        text_output("Again", "second.csv"),
    ];
    let scratch = scratch();
    scratch
        .write("first.csv", "n\nold\n")
        .run(pipeline(&steps, &["Rows > Write", "Name > Wait > Read > Again"]), &[])
        .succeeds();
    assert_eq!(scratch.read("second.csv"), "n\nnew\n");
}

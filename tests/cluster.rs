//! A run on a scheduler and two executors gives what a local run gives. `.ci/cluster` builds them and runs the tests
//! that are otherwise ignored.

use std::os::unix::fs::PermissionsExt;

use dryhop_testkit::*;

use crate::{scratch, tutorial};

const FIELDS: &str = "id:Integer country note amount:Number";
const SMALL_SPLITS: [&str; 2] = ["--split-size", "20K"];

fn cluster(environment: &[(&str, String)]) -> Cluster {
    Cluster::start(env!("CARGO_BIN_EXE_dryhop")).with_executor(environment).with_executor(environment)
}

fn orders_with(count: usize, row: impl Fn(usize, String) -> String) -> String {
    let plain = |id: usize| format!("{id},{},note é {},{}.1\n", ["DE", "FR", "NL"][id % 3], id % 701, id * 37 % 1000);
    format!("id,country,note,amount\n{}", (0..count).map(|id| row(id, plain(id))).collect::<String>())
}

fn orders(count: usize) -> String {
    orders_with(count, |_, row| row)
}

/// Reads `${IN}`, passes the transforms in their order, and writes `${OUT}`.
fn chain(middle: &[(&str, String)]) -> String {
    let mut transforms = vec![csv_input("Read", "${IN}", FIELDS), text_output("Write", "${OUT}")];
    transforms.extend(middle.iter().map(|(_, transform)| transform.clone()));
    let names: String = middle.iter().map(|(name, _)| format!("{name} > ")).collect();
    pipeline(&transforms, &[&format!("Read > {names}Write")])
}

fn convert() -> String {
    let double = "<calculation><field_name>twice</field_name><calc_type>ADD</calc_type><field_a>amount</field_a>\
        <field_b>amount</field_b><value_type>Number</value_type></calculation>";
    chain(&[("Keep", filter("Keep", "amount > Number:100")), ("Compute", transform("Calculator", "Compute", double))])
}

fn summarise() -> String {
    let group = "<group><field><name>note</name></field></group><fields><field><aggregate>total</aggregate>\
        <subject>amount</subject><type>SUM</type></field></fields>";
    chain(&[("Keep", filter("Keep", "id > Integer:5")), ("Group", transform("MemoryGroupBy", "Group", group))])
}

fn join() -> String {
    let lookup = "<from>Names</from><lookup><key><name>country</name><field>code</field></key>\
        <value><name>name</name><type>String</type></value></lookup>";
    let transforms = [
        csv_input("Read", "${IN}", FIELDS),
        csv_input("Names", "names.csv", "code name"),
        transform("StreamLookup", "Lookup", lookup),
        text_output("Write", "${OUT}"),
    ];
    pipeline(&transforms, &["Read > Lookup > Write", "Names > Lookup"])
}

fn order_dependent() -> String {
    let number = "<valuename>row</valuename><use_counter>Y</use_counter><start_at>1</start_at><increment_by>1</increment_by>\
        <max_value>999999999</max_value>";
    let sort = "<fields><field><name>country</name><ascending>Y</ascending></field></fields>";
    chain(&[("Number", transform("Sequence", "Number", number)), ("Sort", transform("SortRows", "Sort", sort))])
}

/// The counts of the summary's table, without the times.
fn counts(run: &Finished) -> Vec<Vec<&str>> {
    let table = run.stdout.lines().skip_while(|line| !line.contains("Rejected")).skip(1);
    let rows: Vec<_> = table.map(|line| line.split_whitespace().take(4).collect()).take(2).collect();
    assert_eq!(rows.len(), 2, "{}", run.stdout);
    rows
}

#[track_caller]
fn agrees(scratch: &Scratch, cluster: &Cluster, main: &str, flags: &[&str]) -> Finished {
    let local = scratch.run(main, &[&["-p", "IN=in.csv,OUT=local"], flags].concat()).succeeds();
    let remote = ["-p", "IN=in.csv,OUT=remote", "--cluster", &cluster.address];
    let remote = scratch.run(main, &[&remote[..], &SMALL_SPLITS, flags].concat()).succeeds().says(&["Running 'Read'"]);
    let outputs: Vec<_> = scratch.list(".").into_iter().filter(|name| name.starts_with("local")).collect();
    assert!(!outputs.is_empty() && no_parts(scratch));
    for name in outputs {
        let content = |name: &str| std::fs::read(scratch.path(name)).unwrap();
        assert!(content(&name) == content(&name.replace("local", "remote")), "{name} differs");
    }
    assert_eq!(counts(&remote), counts(&local));
    remote
}

fn no_parts(scratch: &Scratch) -> bool {
    scratch.list(".").iter().all(|name| !name.starts_with(".dryhop"))
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn jobs_on_s3_give_the_local_output() {
    let server = S3Server::start();
    let (scratch, cluster) = (scratch().with_environment(server.environment()), cluster(&server.environment()));
    server.put("in.csv", orders(5000));
    scratch.write("names.csv", "code,name\nNL,Netherlands\n");
    for main in [convert(), summarise(), join(), order_dependent()] {
        scratch.run(&main, &["-p", "IN=s3://data/in.csv,OUT=local"]).succeeds();
        let remote = ["-p", "IN=s3://data/in.csv,OUT=s3://data/out/remote", "--cluster", &cluster.address];
        scratch.run(&main, &[&remote[..], &SMALL_SPLITS].concat()).succeeds().never_says("in 1 splits");
        assert!(server.get("out/remote") == Some(scratch.read("local")));
        assert_eq!((server.keys("out"), server.open_uploads()), (vec!["remote".to_owned()], 0));
    }
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn jobs_give_the_local_output_and_both_executors_work() {
    let (scratch, cluster) = (scratch(), cluster(&[]));
    scratch.write("in.csv", orders(20_000)).write("names.csv", "code,name\nDE,Germany\nFR,France\n");
    agrees(&scratch, &cluster, &convert(), &[]).says(&["'Read', 'Keep', 'Compute', 'Write'"]);
    agrees(&scratch, &cluster, &summarise(), &[]).says(&["'Read', 'Keep' at"]);
    agrees(&scratch, &cluster, &join(), &[]).says(&["'Read', 'Lookup', 'Write'"]);
    agrees(&scratch, &cluster, &order_dependent(), &[]);
    let split = "<splitevery>7000</splitevery></file><footer>Y</footer><encoding>UTF-16</encoding>";
    agrees(&scratch, &cluster, &convert().replace("</file>", split), &[]);
    assert!(cluster.tasks_done_by(1) > 0 && cluster.tasks_done_by(2) > 0);

    let query = "SELECT note, sum(id) FROM pipeline('main.hpl', 'Compute') WHERE country = 'FR' GROUP BY 1 ORDER BY 1";
    let (sql, before) =
        (["sql", query, "-p", "IN=in.csv,OUT=unused"], cluster.tasks_done_by(1) + cluster.tasks_done_by(2));
    let remote = scratch.dryhop(&[&sql[..], &["--cluster", &cluster.address], &SMALL_SPLITS].concat()).succeeds();
    assert_eq!(remote.stdout, scratch.dryhop(&sql).succeeds().stdout);
    assert!(cluster.tasks_done_by(1) + cluster.tasks_done_by(2) > before && !scratch.exists("unused"));
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn the_example_and_each_give_the_local_files() {
    let cluster = cluster(&[]);
    let each = ["inject", "template.hpl", "--with", "${supplier}.yaml", "--each", "suppliers.csv"];
    let example = || {
        let scratch = scratch();
        scratch.copy_from("examples/suppliers", ".");
        scratch
    };
    for (project, command) in
        [(&example as &dyn Fn() -> Scratch, &["run", "all-suppliers.hpl"][..]), (&tutorial, &each)]
    {
        let (local, remote) = (project(), project());
        local.dryhop(command).succeeds();
        remote.dryhop(&[command, &["--cluster", &cluster.address]].concat()).succeeds().says(&["in 1 splits"]);
        assert_eq!(remote.list("output"), local.list("output"));
        for name in local.list("output").iter().map(|name| format!("output/{name}")) {
            assert_eq!(remote.read(&name), local.read(&name));
        }
    }
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn splits_that_start_inside_a_cell_or_at_an_unknown_line_are_repaired() {
    let (scratch, cluster) = (scratch(), cluster(&[]));
    // Inside the cell, the lines look like records.
    let decoy =
        |id, row| if id % 900 == 0 { format!("{id},DE,\"{}\",500\n", "1,XX,decoy,500\n".repeat(1500)) } else { row };
    agrees(scratch.write("in.csv", orders_with(8000, decoy)), &cluster, &convert(), &[]);

    let titled = format!("Orders\r\n\r\n{}", orders(5000).replace('\n', "\r\n"));
    let logged = agrees(scratch.write("in.csv", titled), &cluster, &convert(), &[]).stdout;
    assert_eq!(logged.matches("lines above the header").count(), 1);

    let bad = |id, row| if id % 2500 == 2499 { format!("{id},DE,\"two\nlines\",lots\n") } else { row };
    scratch.write("in.csv", orders_with(12_000, bad));
    let transforms =
        [csv_input("Read", "${IN}", FIELDS), text_output("Good", "${OUT}"), text_output("Bad", "${OUT}-bad")];
    agrees(
        &scratch,
        &cluster,
        &pipeline_with(&transforms, &["Read > Good", "Read > Bad"], &error_hop("Read", "Bad")),
        &[],
    );
    assert!(scratch.read("remote-bad").contains("in.csv:10004"));

    let remote = [&["-p", "IN=in.csv,OUT=failed", "--cluster", &cluster.address][..], &SMALL_SPLITS].concat();
    scratch.run(convert(), &remote).fails(&["in.csv:2501", "transform 'Read'", "field 'amount'"]);
    assert!(!scratch.exists("failed") && no_parts(&scratch));
    scratch.run(convert(), &[&remote[..], &["--rejects", "remote.csv"]].concat()).succeeds();
    scratch.run(convert(), &["-p", "IN=in.csv,OUT=unused", "--rejects", "local.csv"]).succeeds();
    assert_eq!(scratch.read("remote.csv"), scratch.read("local.csv"));
}

/// Starts a run from S3 to S3, and returns when it is under way.
fn under_way(main: &str) -> (S3Server, Scratch, Cluster, std::process::Child) {
    let server = S3Server::start();
    let (scratch, cluster) = (scratch().with_environment(server.environment()), cluster(&server.environment()));
    server.put("in.csv", orders(30_000)).put("out/result", "old");
    scratch.write("in.csv", orders(30_000)).run(main, &["-p", "IN=in.csv,OUT=local"]).succeeds();
    let run = ["run", "main.hpl", "-p", "IN=s3://data/in.csv,OUT=s3://data/out/result", "--cluster", &cluster.address];
    let client = scratch.command(&[&run[..], &SMALL_SPLITS].concat()).spawn().unwrap();
    cluster.wait_until(|cluster| cluster.tasks_done_by(1) >= 3 && cluster.tasks_done_by(2) >= 3);
    (server, scratch, cluster, client)
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn killing_an_executor_still_gives_every_row_once() {
    for main in [convert(), order_dependent()] {
        let (server, scratch, mut cluster, mut client) = under_way(&main);
        cluster.kill(1);
        assert!(client.try_wait().unwrap().is_none());
        Finished::from(client.wait_with_output().unwrap()).succeeds();
        assert!(server.get("out/result") == Some(scratch.read("local")));
        assert_eq!(server.keys("out"), ["result"]);
    }
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn killing_the_scheduler_is_an_error_and_publishes_nothing() {
    let (server, _scratch, mut cluster, client) = under_way(&convert());
    cluster.kill(0);
    Finished::from(client.wait_with_output().unwrap()).fails(&["cannot reach the scheduler at", &cluster.address]);
    assert_eq!(server.get("out/result").unwrap(), "old");
    cluster.wait_until(|_| server.keys("out") == ["result"]);
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn an_interrupted_client_leaves_nothing() {
    let (server, _scratch, cluster, client) = under_way(&convert());
    assert!(
        std::process::Command::new("sh").args(["-c", &format!("kill {}", client.id())]).status().unwrap().success()
    );
    Finished::from(client.wait_with_output().unwrap()).exits(130);
    assert_eq!(server.get("out/result").unwrap(), "old");
    cluster.wait_until(|_| server.keys("out") == ["result"]);
}

#[test]
#[ignore = "needs dryhop-cluster"]
fn a_cluster_that_cannot_give_the_same_result_is_refused() {
    let (scratch, cluster) = (scratch(), Cluster::start(env!("CARGO_BIN_EXE_dryhop")));
    let address = cluster.address.clone();
    let flags = ["-p", "IN=in.csv,OUT=out", "--cluster", &address];
    scratch.write("in.csv", orders(3)).run(convert(), &flags).fails(&["has no executor"]);
    let _cluster = cluster.with_executor(&[("TZ", "Asia/Tokyo".to_owned())]);
    scratch.run(convert(), &flags).fails(&["another time zone", "Asia/Tokyo"]);
    assert!(!scratch.exists("out"));
}

#[test]
fn explain_shows_what_runs_where() {
    let scratch = scratch();
    let explain = |main: String| {
        let command = ["explain", "main.hpl", "--cluster", "df://127.0.0.1:1", "-p", "IN=in.csv,OUT=out"];
        scratch.write("main.hpl", main).dryhop(&command).succeeds()
    };
    explain(summarise()).says(&[
        "Keep (Filter Rows)\n    runs on the executors",
        "Group (Memory Group By)\n    runs on the client",
        "Write (Text File Output)\n    runs on the client: its input is there",
    ]);
    explain(join()).says(&["Names (CSV Input)\n    runs on the client, and whole in every task"]);
    scratch.dryhop(&["check", "main.hpl", "--cluster", "df://127.0.0.1:1"]).fails(&["--cluster is for run"]);
    scratch.dryhop(&["run", "main.hpl", "--cluster", "http://127.0.0.1:1"]).exits(9).says(&["df://HOST:PORT"]);
}

/// A stand-in for `dryhop-cluster` keeps the requests.
#[test]
fn a_request_holds_no_secret() {
    let folder = tempfile::tempdir_in(env!("CARGO_TARGET_TMPDIR")).unwrap();
    let (dryhop, stand_in) = (folder.path().join("dryhop"), folder.path().join("dryhop-cluster"));
    std::fs::hard_link(env!("CARGO_BIN_EXE_dryhop"), &dryhop).unwrap();
    std::fs::write(&stand_in, "#!/bin/sh\nread -r request; printf '%s' \"$request\" >> requests\n").unwrap();
    std::fs::set_permissions(&stand_in, PermissionsExt::from_mode(0o755)).unwrap();
    let scratch = Scratch::new(dryhop.to_str().unwrap().to_owned().leak())
        .with_environment([("AWS_SECRET_ACCESS_KEY", "hidden-1"), ("AWS_ENDPOINT_URL", "http://127.0.0.1:1")]);
    let field = "<fields><field><name>key</name><variable>${API_TOKEN}</variable><type>String</type></field></fields>";
    let main = chain(&[
        ("Keep", filter("Keep", "note > String:${LEAST}")),
        ("Key", transform("GetVariable", "Key", field)),
        ("Later", filter("Later", "note > String:hidden-2")),
    ]);
    let variables = "IN=in.csv,OUT=out,LEAST=${INNER},INNER=shown,API_TOKEN=hidden-3,UNUSED=hidden-4";
    let flags =
        ["-p", variables, "--connection", "db=mysql://me:hidden-5@127.0.0.1/db", "--cluster", "df://127.0.0.1:1"];
    scratch.write("in.csv", orders(3)).run(main, &flags).fails(&["some tasks gave no result"]);
    let requests = scratch.read("requests");
    assert!(requests.contains("shown") && !requests.contains("hidden"), "{requests}");
}

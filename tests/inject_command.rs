//! `dryhop inject`: injection files, `--set`, streams and `--each`.

use std::io::{BufRead, BufReader, Write};

use arrow::array::{AsArray, RecordBatch};
use arrow::datatypes::Float64Type;
use dryhop_testkit::*;

use crate::{injection, scratch, tutorial};

const BRANDT: &str = "order_id,order_date,product,quantity,unit_price,amount\n7001,2026-01-14,Anvil,3,25.90,77.70\n7003,2026-02-03,Lathe,2,1990.00,3980.00\n";

#[test]
fn yaml_json_and_a_sheet_give_the_same_injection() {
    let scratch = tutorial();
    scratch.dryhop(&["inject", "template.hpl", "--with", "brandt.yaml", "--strict"]).succeeds();
    assert_eq!(scratch.read("output/brandt.csv"), BRANDT);

    let mut workbook = rust_xlsxwriter::Workbook::new();
    workbook.add_worksheet();
    let sheet = workbook.add_worksheet().set_name("Columns").unwrap();
    sheet
        .write(0, 0, "Brandt's layout")
        .unwrap()
        .write_row(2, 0, ["Input name", "FIELD_TYPE", "INPUT_FORMAT"])
        .unwrap();
    for (at, line) in scratch.read("brandt-columns.csv").lines().skip(1).enumerate() {
        sheet.write_row(at as u32 + 3, 0, line.replace('"', "").splitn(3, ',')).unwrap();
    }
    workbook.save(scratch.path("columns.xlsx")).unwrap();
    let json = "{\n\t\"version\": 1,\n\t\"inject\": {\"Read\": {\"INPUT_FIELDS\": {\"from\": \"columns.xlsx\", \"sheet\": \"columns\"}}, \"Write\": {\"FILENAME\": \"json.csv\"}}}";
    scratch.write("sheet.json", json).write("brandt-columns.csv", "name,type,mask\nreplaced,String,\n");
    scratch.dryhop(&["inject", "template.hpl", "--with", "brandt.yaml", "--with", "sheet.json"]).succeeds();
    assert_eq!(scratch.read("json.csv"), BRANDT);
}

#[test]
fn set_wins_repeats_for_a_list_and_spreads_over_existing_entries() {
    let scratch = scratch();
    scratch.write("t.hpl", injection::template().replace("Write", "v1.2=out")).write("in.csv", "name,n\na,1\n");
    let settings = ["Read.FILENAME=in.csv", "Read.INPUT_NAME=name", "Read.INPUT_NAME=n", "v1.2=out.FILENAME=a=b.csv"];
    let flags: Vec<_> = settings.iter().flat_map(|setting| ["--set", setting]).collect();
    scratch.dryhop(&[&["inject", "t.hpl", "--save", "saved.hpl", "--no-run"], &flags[..]].concat()).succeeds();
    assert!(!scratch.exists("a=b.csv"));
    scratch
        .write("in.csv", "name,n\n a , 1\n")
        .dryhop(&["inject", "saved.hpl", "--set", "Read.FIELD_TRIM_TYPE=both"])
        .succeeds();
    assert_eq!(scratch.read("a=b.csv"), "name,n\na,1\n");
}

#[test]
fn yaml_values_stay_text_and_mistakes_name_their_line() {
    let scratch = tutorial();
    let with = |yaml: &str| {
        scratch.write("x.yaml", yaml).dryhop(&[
            "inject",
            "template.hpl",
            "--with",
            "x.yaml",
            "--no-run",
            "--save",
            "saved.hpl",
        ])
    };
    with("version: 1\ninject:\n  Read:\n    INPUT_NAME: [NO, 007]\n    INPUT_FORMAT: 0.00\n").succeeds();
    assert!(["<name>NO<", "<name>007<", "<format>0.00<"].iter().all(|part| scratch.read("saved.hpl").contains(part)));
    with("inject: {}").fails(&["starts with `version: 1`"]);
    with("version: 2\nnew: 1").fails(&["x.yaml:1", "reads version 1, not '2'"]);
    with("version: 1\ninject:\n  Read:\n    INPUT_FORMAT: #,##0\n").fails(&["x.yaml:4", "put it in quotes"]);
    with("version: 1\ninject:\n  Read: [\n").fails(&["not valid YAML"]);
    with("version: 1\ninject:\n  Read:\n    DELIMETER: x\n    FIELD_TYPE: [Date,\n      Intger]\n  Wirte: {}\n").fails(
        &[
            "x.yaml:4: 'DELIMETER' is not a key of 'Read' (CSVInput); the nearest is 'DELIMITER'",
            "x.yaml:7: template.hpl has no transform 'Wirte'",
            "the nearest is 'Integer'",
            "injected from x.yaml:6",
        ],
    );
    let bomb = (1..12).fold("a0: &a0 [x]\n".to_owned(), |yaml, n| {
        yaml + &format!("a{n}: &a{n} [{}]\n", format!("*a{},", n - 1).repeat(9))
    });
    with(&bomb).fails(&["more than the limit"]);
}

#[test]
fn a_condition_is_written_as_keys_and_its_values_stay_text() {
    let scratch = tutorial();
    let condition = "{all: [{field: order_date, is: '>=', value: 2026-01-11}, {not: {field: product, is: in list, value: [Rope, '${X}']}}, {any: [{field: unit_price, is: '<', value: 0.6}, {field: status, is: null}]}]}";
    scratch.write("x.yaml", format!("version: 1\ninject: {{Keep: {{CONDITION: {condition}}}}}"));
    let shown = scratch
        .dryhop(&[
            "preview",
            "template.hpl",
            "Keep",
            "--with",
            "acme.yaml",
            "--with",
            "x.yaml",
            "-p",
            "X=<&",
            "--format",
            "csv",
        ])
        .succeeds();
    assert_eq!(shown.stdout.lines().map(|line| &line[..4]).collect::<Vec<_>>(), ["orde", "1002", "1005"]);
}

#[test]
fn the_saved_parent_makes_the_same_injection() {
    let scratch = tutorial();
    scratch
        .dryhop(&["inject", "template.hpl", "--with", "brandt.yaml", "--no-run", "--save-parent", "parent.hpl"])
        .succeeds();
    assert!(scratch.read("parent.hpl").contains("<filename>${Internal.Entry.Current.Folder}/template.hpl<"));
    scratch.dryhop(&["run", "parent.hpl", "--strict"]).succeeds();
    assert_eq!(scratch.read("output/brandt.csv"), BRANDT);
}

#[test]
fn rows_are_read_in_every_format() {
    let scratch = tutorial();
    let read = |format| {
        scratch
            .dryhop(&["inject", "template.hpl", "--with", "brandt.yaml", "--read-from", "Compute", "--format", format])
            .succeeds()
    };
    assert!(read("csv").stdout.starts_with(
        "order_id,quantity,product,unit_price,order_date,amount\n7001,3,Anvil,25.9,2026-01-14T00:00:00Z,77.7\n"
    ));
    assert!(read("jsonl").stdout.starts_with(r#"{"order_id":7001,"quantity":3,"product":"Anvil","#));
    assert!(
        read("table").stdout.contains("| 7003     | 2        | Lathe   | 1990.0     | 2026-02-03 00:00:00 | 3980.0 |")
    );
    let stream =
        arrow::ipc::reader::StreamReader::try_new(std::io::Cursor::new(read("arrow").raw_stdout), None).unwrap();
    let first: RecordBatch = stream.into_iter().next().unwrap().unwrap();
    assert_eq!(first["amount"].as_primitive::<Float64Type>().values(), &[77.7, 3980.0]);
    assert_eq!(first.schema().field(4).metadata()["hop.mask"], "dd.MM.yyyy");
    scratch.write("rows.parquet", read("parquet").raw_stdout);
    assert_eq!(scratch.dryhop(&["sql", "SELECT sum(quantity) n FROM 'rows.parquet'"]).succeeds().stdout, "n\n5\n");
    assert_eq!(scratch.read("output/brandt.csv"), BRANDT);
}

fn streaming(declared: &str) -> Scratch {
    let scratch = scratch();
    let transforms = [
        transform("Injector", "In", &fields(declared)),
        filter("Keep", "n > Integer:1"),
        text_output("Write", "out.csv"),
    ];
    scratch.write("t.hpl", pipeline(&transforms, &["In > Keep > Write"]));
    scratch
}

const STREAM: [&str; 6] = ["inject", "t.hpl", "--stream-to", "In", "--read-from", "Keep"];

#[test]
fn csv_and_arrow_stream_in() {
    let scratch = streaming("code n:Number");
    assert_eq!(scratch.dryhop_with_input(&STREAM, b"code;n\n1;0,5\n2;2,5\n").succeeds().stdout, "code,n\n2,2.5\n");
    scratch.dryhop_with_input(&STREAM, b"code;n\n1;x\n").fails(&["/dev/stdin:2", "field 'n'"]);
    scratch.dryhop_with_input(&STREAM, b"n,code\n1,a\n").fails(&["the column 'code' is number 2"]);
    assert_eq!(scratch.dryhop_with_input(&STREAM, b"").succeeds().stdout, "code,n\n");

    let arrow = scratch
        .dryhop(&["sql", "SELECT DATE '2026-01-31' AS code, value AS n FROM range(3)", "--format", "arrow"])
        .succeeds()
        .raw_stdout;
    scratch.write("rows.arrow", &arrow).dryhop(&[&STREAM[..], &["--input", "rows.arrow"]].concat()).succeeds();
    assert_eq!(scratch.read("out.csv"), "code,n\n2026/01/31 00:00:00.000,2\n");
    scratch.dryhop_with_input(&STREAM, &arrow[..arrow.len() - 20]).fails(&["truncated"]);
}

#[test]
fn a_closed_pipe_is_no_error_and_the_outputs_are_whole() {
    let scratch = streaming("");
    let input = (0..200_000).fold("n\n".to_owned(), |text, n| text + &format!("{n}\n"));
    let mut child =
        scratch.write("in.csv", &input).command(&[&STREAM[..], &["--input", "in.csv"]].concat()).spawn().unwrap();
    assert_eq!(BufReader::new(child.stdout.take().unwrap()).lines().next().unwrap().unwrap(), "n");
    let finished = child.wait_with_output().unwrap();
    assert_eq!(finished.status.code(), Some(0));
    assert!(!finished.stderr.contains(&0x1b) && !finished.stderr.contains(&b'\r'), "no colour or bar in a pipe");
    assert_eq!(scratch.read("out.csv").len(), input.len() - 4);
}

#[cfg(unix)]
#[test]
fn an_interrupt_stops_the_run_and_leaves_nothing_behind() {
    let scratch = streaming("");
    let mut child = scratch.write("out.csv", "old").command(&STREAM[..4]).spawn().unwrap();
    let mut stdin = child.stdin.take().unwrap();
    stdin.write_all(format!("n\n{}", "5\n".repeat(900_000)).as_bytes()).unwrap();
    while scratch.list("").len() < 3 {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert!(
        std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())]).status().unwrap().success()
    );
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!((scratch.list(""), scratch.read("out.csv")), (vec!["out.csv".into(), "t.hpl".into()], "old".into()));
}

fn each(scratch: &Scratch, source: &str, input: &str, target: &str) -> Finished {
    scratch.write("t.hpl", injection::template());
    let (input, target) = (format!("Read.FILENAME={input}"), format!("Write.FILENAME={target}"));
    let layout = ["--set", "Read.INPUT_NAME=n", "--set", "Read.FIELD_TYPE=Integer", "--report", "report.json"];
    scratch.dryhop(&[&["inject", "t.hpl", "--each", source, "--set", &input, "--set", &target], &layout[..]].concat())
}

#[test]
fn one_bad_supplier_stops_no_other_and_keeps_its_old_output() {
    let scratch = scratch();
    scratch.write("list.csv", "name;API_TOKEN\na;hunter2\nbad;hunter2\nc;hunter2\n").write("out/bad", "old");
    scratch.write("a.csv", "n\n1\n").write("bad.csv", "n\n1\nx\n").write("c.csv", "n\n3\n4\n");
    let finished = each(&scratch, "list.csv", "${name}.csv", "out/${name}");
    finished
        .fails(&[
            "FAILED list.csv:3 (name=bad, API_TOKEN=********)",
            "bad.csv:3",
            "2 of 3 injections succeeded, 1 failed",
        ])
        .never_says("hunter2");
    assert_eq!(["a", "bad", "c"].map(|name| scratch.read(&format!("out/{name}"))), ["n\n1\n", "old", "n\n3\n4\n"]);
    let report: serde_json::Value = serde_json::from_str(&scratch.read("report.json")).unwrap();
    let [_, bad, c] = &report["injections"].as_array().unwrap()[..] else { panic!("{report}") };
    assert_eq!(
        (&bad["status"], &bad["errors"][0]["line"], &bad["values"]["name"]),
        (&"failed".into(), &3.into(), &"bad".into())
    );
    assert_eq!((&c["rows_read"], &c["written"][0]), (&2.into(), &"out/c".into()));
}

#[test]
fn a_glob_gives_files_and_two_injections_may_not_share_a_target() {
    let scratch = scratch();
    scratch
        .write("in/a.csv", "n\n1\n")
        .write("in/b.csv", "n\n2\n")
        .write("in/b.txt", "n\n3\n")
        .write("in/deep/c.csv", "n\n4\n");
    each(&scratch, "in/*.csv", "${FILE}", "first/${FILE_STEM}").succeeds();
    assert_eq!(scratch.list("first"), ["a", "b"]);
    each(&scratch, "in/**/*.*", "${FILE}", "second/${FILE_STEM}")
        .fails(&["in/b.txt would write this file too", "in/b.csv would write this file too"]);
    assert_eq!(scratch.list("second"), ["a", "c"]);
    each(&scratch, "in/*.none", "${FILE}", "x").fails(&["no file matches"]);
}

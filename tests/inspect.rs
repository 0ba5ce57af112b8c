//! `keys`, `sniff`, `check`, `explain` and `preview`, none of which writes a pipeline's outputs.

use dryhop_testkit::*;
use serde_json::{Value, json};

use crate::{scratch, tutorial};

fn parsed(finished: Finished) -> Value {
    serde_json::from_str(&finished.stdout).unwrap()
}

#[test]
fn keys_have_a_group_a_description_a_value_and_their_mapped_source() {
    let scratch = scratch();
    scratch.copy_from("examples/suppliers", ".");
    let listed = parsed(scratch.dryhop(&["keys", "one-supplier.hpl", "Read", "--json"]).succeeds());
    let keys = listed["templates"][0]["transforms"][0]["keys"].as_array().unwrap();
    let key = |name: &str| keys.iter().find(|key| key["key"] == name).unwrap();
    assert_eq!(
        (&key("FIELD_TYPE")["group"], &key("FIELD_TYPE")["allowed"][1]),
        (&json!("INPUT_FIELDS"), &json!("Number"))
    );
    assert_eq!((&key("FIELD_TYPE")["source"]["field"], &key("ENCLOSURE")["current"]), (&json!("type"), &json!(["\""])));
    assert!(keys.iter().all(|key| key["description"].as_str().unwrap().len() > 10));
    scratch
        .dryhop(&["keys", "one-supplier.hpl"])
        .succeeds()
        .says(&["INPUT_FIELDS.FIELD_TYPE", "from: the field 'type' of"]);
}

#[test]
fn the_skeleton_changes_nothing_commented_or_not() {
    let scratch = tutorial();
    let skeleton = scratch.dryhop(&["keys", "template.hpl", "--skeleton"]).succeeds().stdout;
    for yaml in [skeleton.clone(), skeleton.replace("\n    # ", "\n    ")] {
        scratch
            .write("x.yaml", yaml)
            .dryhop(&["inject", "template.hpl", "--with", "x.yaml", "--with", "acme.yaml"])
            .succeeds();
        assert!(scratch.read("output/acme.csv").ends_with("\n1005,2026-02-10,\"Bolt, hex\",200,0.55,110.00\n"));
    }
}

#[test]
fn a_sniffed_layout_reads_its_file_with_either_reader() {
    let scratch = scratch();
    scratch.write(
        "in.csv",
        b"Price list\r\n\r\nname;day;price\r\ncaf\xe9;31.01.2026;1.234,5\r\n\"a;b\";01.02.2026;0,25\r\n",
    );
    scratch.dryhop(&["sniff", "in.csv"]).succeeds().says(&["windows-1252", "Title rows  1", "dd.MM.yyyy", "#,##0.00"]);
    for reader in ["CSVInput", "TextFileInput2"] {
        scratch.write("t.hpl", pipeline(&[transform(reader, "Read", &fields("old:Date:yyyy"))], &[]));
        scratch.write("x.yaml", scratch.dryhop(&["sniff", "in.csv", "--for", "t.hpl"]).succeeds().stdout);
        let rows = scratch
            .dryhop(&["preview", "t.hpl", "Read", "--with", "x.yaml", "--format", "csv", "--strict"])
            .succeeds()
            .stdout;
        assert_eq!(rows, "name,day,price\ncafé,2026-01-31T00:00:00Z,1234.5\na;b,2026-02-01T00:00:00Z,0.25\n");
    }
}

#[test]
fn sniff_says_when_a_column_is_ambiguous() {
    let scratch = tutorial();
    scratch.write("in.csv", "day;n\n03/04/2025;1,234\n");
    let doubts = ["field 'day': ambiguous: '03/04/2025'", "field 'n': ambiguous: '1,234'"];
    scratch.dryhop(&["sniff", "in.csv", "--for", "template.hpl"]).succeeds().says(&doubts).says(&["# AMBIGUOUS"]);
    scratch.dryhop(&["sniff", "in.csv", "--strict"]).fails(&doubts);
}

#[test]
fn check_finds_every_problem_in_one_pass() {
    let scratch = scratch();
    let select = transform("SelectValues", "Pick", &fields("amout dya"));
    let transforms = [
        csv_input("Read", "absent.csv", "amount:Number:#.#.# day:Dtae n"),
        select,
        transform("KafkaProducerOutput", "Send", ""),
        dummy("End"),
    ];
    scratch.write("t.hpl", pipeline(&transforms, &["Read > Pick > Send > End"]));
    scratch.write("x.yaml", "version: 1\ninject:\n  Read:\n    DELIMETER: x\n    FIELD_TYPE: [~, ~, Date]\n    INPUT_FORMAT: [~, ~,\n      yyyy-qq]\n");
    let found = parsed(scratch.dryhop(&["check", "t.hpl", "--with", "x.yaml", "--json"]).exits(1));
    let messages: Vec<_> = found["files"][0]["errors"]
        .as_array()
        .unwrap()
        .iter()
        .map(|error| error["message"].as_str().unwrap())
        .collect();
    let expected = [
        "'#.#.#'",
        "'Dtae' is not a type",
        "'yyyy-qq'",
        "no field 'amout'",
        "no field 'dya'",
        "'KafkaProducerOutput'",
        "'DELIMETER'",
    ];
    assert!(
        messages.len() == 7 && expected.iter().all(|part| messages.iter().any(|message| message.contains(part))),
        "{messages:#?}"
    );
    scratch.dryhop(&["check", "t.hpl", "--with", "x.yaml"]).fails(&[
        "--> t.hpl:",
        "x.yaml:7",
        "yyyy-qq]",
        "injected from here",
        "7 errors, 0 warnings",
    ]);
}

#[test]
fn check_goes_on_with_declared_output_fields_and_strict_counts_warnings() {
    let scratch = scratch();
    let declared = "<source_output_fields><source_output_field><source_output_field_name>n</source_output_field_name></source_output_field></source_output_fields><mappings>";
    let inject = meta_inject("Inject", "t.hpl", &["Rows.nmae = x"], &[("source_transform", "Rows")])
        .replace("<mappings>", declared);
    let parent =
        |first: String| pipeline(&[first, inject.clone(), filter("Keep", "m = String:1")], &["Meta > Inject > Keep"]);
    scratch
        .write("t.hpl", pipeline(&[grid("Rows", "n m", &[])], &[]))
        .write("main.hpl", parent(csv_input("Meta", "absent.csv", "a")));
    scratch.dryhop(&["check", "main.hpl"]).fails(&["there is no such file", "no field 'm' in the input"]);
    scratch.write("main.hpl", parent(grid("Meta", "a", &["1"])));
    scratch.dryhop(&["check", "main.hpl"]).succeeds().says(&[
        "warning: ",
        "'nmae' is not a key",
        "0 errors, 2 warnings",
    ]);
    scratch.dryhop(&["check", "main.hpl", "--strict"]).fails(&["2 errors"]);
}

#[test]
fn check_tells_which_pipelines_of_a_project_run() {
    let scratch = scratch();
    scratch
        .copy_from("examples/suppliers", "p")
        .write("p/jobs/kafka.hpl", pipeline(&[transform("KafkaConsumer", "Listen", "")], &[]));
    let lines = [
        "runs         p/all-suppliers.hpl",
        "template     p/template.hpl",
        "unsupported  p/jobs/kafka.hpl",
        "3 of 4 files will run",
    ];
    scratch.dryhop(&["check", "p"]).fails(&lines);
    assert!(!scratch.exists("p/output"));
}

#[test]
fn explain_shows_changes_fields_and_plans_and_writes_nothing() {
    let scratch = tutorial();
    scratch.dryhop(&["explain", "template.hpl", "--with", "brandt.yaml", "--analyze"]).succeeds().says(&[
        "DELIMITER: \",\" -> \";\", from brandt.yaml:5",
        "CONDITION: TRUE -> quantity > \"0\"",
        "Keep (Filter Rows): 3 in, 2 out",
        "amount Number",
        "TableScan: Read (csv)",
        "WriteText",
        "FusedExec",
    ]);
    assert!(!scratch.exists("output"));
}

#[test]
fn the_page_draws_parent_and_template_and_escapes_their_text() {
    let scratch = scratch();
    let name = "</script><b>x";
    scratch.write("t.hpl", pipeline(&[grid(name, "", &[])], &[]));
    scratch.write(
        "main.hpl",
        pipeline(
            &[meta_inject(
                "Inject",
                "t.hpl",
                &[&format!("{name}.name = <img src=x>")],
                &[("target_file", "saved.hpl")],
            )],
            &[],
        ),
    );
    scratch.dryhop(&["explain", "main.hpl", "--html", "page.html"]).succeeds();
    let page = scratch.read("page.html");
    assert_eq!((page.matches("<svg viewBox").count(), page.matches("</script>").count()), (2, 1));
    assert!(
        page.contains("&lt;img src=x&gt;")
            && !page.contains("<img")
            && !page.contains("http")
            && !scratch.exists("saved.hpl")
    );
}

#[test]
fn preview_reads_only_what_it_shows() {
    let scratch = scratch();
    let endless = transform("RowGenerator", "Rows", &format!("<limit>999999999999</limit>{}", fields("v")));
    scratch.write(
        "main.hpl",
        pipeline(
            &[endless, text_output("Write", "out.csv"), transform("Unknown", "Later", "")],
            &["Rows > Write > Later"],
        ),
    );
    assert_eq!(
        scratch.dryhop(&["preview", "main.hpl", "Write", "-n", "2", "--format", "jsonl"]).succeeds().stdout,
        "{\"v\":null}\n".repeat(2)
    );
    scratch.dryhop(&["preview", "main.hpl", "Wirte"]).fails(&["the nearest is 'Write'"]);
    assert_eq!(scratch.list(""), ["main.hpl"]);
}

#[test]
fn completions_know_the_commands() {
    scratch().dryhop(&["completions", "bash"]).succeeds().says(&["inject", "--read-from"]);
}

//! Workflows and unit tests, where Hop's recorded answers do not reach.

use dryhop_testkit::*;

use crate::scratch;

fn action(kind: &str, name: &str, settings: &str) -> String {
    format!("<action>{}{settings}</action>", tags(&[("name", name), ("type", kind)]))
}

fn note(text: &str) -> String {
    action("WRITE_TO_FILE", text, &tags(&[("filename", "notes"), ("content", text), ("appendFile", "Y")]))
}

/// Hops are chains like `start > a ! b`: `>` is followed on success, and `!` on failure.
fn workflow(actions: &[String], chains: &[&str]) -> String {
    let mut hops = String::new();
    for chain in chains {
        for hop in chain.split(' ').collect::<Vec<_>>().windows(3).step_by(2) {
            let on_success = if hop[1] == ">" { "Y" } else { "N" };
            hops += &format!("<hop>{}</hop>", tags(&[("from", hop[0]), ("to", hop[2]), ("evaluation", on_success)]));
        }
    }
    format!(
        "<workflow><actions>{}{}</actions><hops>{hops}</hops></workflow>",
        action("SPECIAL", "start", ""),
        actions.concat()
    )
}

fn run(scratch: &Scratch, actions: &[String], chains: &[&str]) -> Finished {
    scratch.write("main.hwf", workflow(actions, chains)).dryhop(&["run", "main.hwf"])
}

fn transfer(kind: &str, from: &str, to: &str, settings: &str) -> String {
    let entry = tags(&[("source_filefolder", from), ("destination_filefolder", to)]);
    action(kind, kind, &format!("<fields><field>{entry}</field></fields>{settings}"))
}

#[test]
fn join_waits_for_all_branches_and_fails_with_one() {
    let actions = [
        action("DUMMY", "fork", "<parallel>Y</parallel>"),
        action("DELAY", "slow", "<maximumTimeout>1</maximumTimeout>"),
        action("FILE_EXISTS", "check", "<filename>flag</filename>"),
        action("JOIN", "join", ""),
        note("late"),
        note("+good"),
        note("+bad"),
    ];
    let chains = ["start > fork > slow > late > join > +good", "fork > check > join ! +bad"];
    let scratch = scratch();
    run(&scratch, &actions, &chains);
    run(scratch.write("flag", ""), &actions, &chains).succeeds();
    assert_eq!(scratch.read("notes"), "late+badlate+good");
}

#[test]
fn what_dryhop_lacks_stops_the_workflow_and_takes_no_failure_hop() {
    let scratch = scratch();
    run(&scratch, &[note("a"), action("MAIL", "mail", "")], &["start > a ! mail"]).fails(&["MAIL", "action 'mail'"]);
    scratch.write("p.hpl", pipeline(&[transform("KafkaConsumer", "k", "")], &[]));
    let actions = [action("PIPELINE", "p", "<filename>p.hpl</filename>"), note("a")];
    run(&scratch, &actions, &["start > p ! a"]).fails(&["KafkaConsumer"]);
    assert!(!scratch.exists("notes"));
}

#[test]
fn a_long_loop_and_endless_recursion_end_cleanly() {
    let count = action(
        "SET_VARIABLES",
        "count",
        &format!(
            "<replacevars>Y</replacevars><fields><field>{}</field></fields>",
            tags(&[("variable_name", "N"), ("variable_value", "${N}x")])
        ),
    );
    let done = action(
        "SIMPLE_EVAL",
        "done",
        &tags(&[("valuetype", "variable"), ("variablename", "N"), ("comparevalue", &"x".repeat(3000))]),
    );
    scratch()
        .write("main.hwf", workflow(&[count, done], &["start > count > done ! count"]))
        .dryhop(&["run", "main.hwf", "-p", "N=", "-l", "Error"])
        .succeeds();
    run(&scratch(), &[action("WORKFLOW", "again", "<filename>main.hwf</filename>")], &["start > again"])
        .fails(&["more than 50 deep"]);
}

#[test]
fn a_script_searches_the_log_which_also_goes_to_a_file() {
    let scratch = scratch();
    scratch.write(
        "p.hpl",
        pipeline(&[grid("g", "a", &["seen"]), transform("WriteToLog", "Say", &fields("a"))], &["g > Say"]),
    );
    let logged = tags(&[
        ("filename", "p.hpl"),
        ("set_logfile", "Y"),
        ("logfile", "run"),
        ("logext", "log"),
        ("loglevel", "Basic"),
    ]);
    let search = tags(&[("script", "previous_result.getLogText().contains('Say.0 - seen')")]);
    run(&scratch, &[action("PIPELINE", "p", &logged), action("EVAL", "e", &search)], &["start > p > e"]).succeeds();
    assert!(scratch.read("run.log").contains("Say.0 - seen"));
}

#[test]
fn a_run_can_start_at_another_action() {
    let scratch = scratch();
    scratch.write("main.hwf", workflow(&[note("a"), note("b")], &["start > a > b"]));
    scratch.dryhop(&["run", "main.hwf", "-a", "b"]).succeeds();
    assert_eq!(scratch.read("notes"), "b");
}

#[test]
fn copying_one_file_respects_the_overwrite_flag_and_edits_the_result() {
    let scratch = scratch();
    scratch.write("a.txt", "new").write("to/a.txt", "old").write("to/b.csv", "");
    let actions = [
        transfer("COPY_FILES", "a.txt", "to", ""),
        action("ADD_RESULT_FILENAMES", "add", "<fields><field><name>to</name></field></fields>"),
        action("DELETE_RESULT_FILENAMES", "drop", &tags(&[("specify_wildcard", "Y"), ("wildcard", ".*txt")])),
        action("EVAL", "e", &tags(&[("script", "/^[^,]*b.csv$/.test(previous_result.getResultFilesList())")])),
    ];
    run(&scratch, &actions, &["start > COPY_FILES > add > drop > e"]).succeeds();
    assert_eq!(scratch.read("to/a.txt"), "old");
}

#[test]
fn folders_differ_if_a_file_lies_elsewhere_and_dates_are_found_in_a_list() {
    let scratch = scratch();
    scratch.write("x/1/f", "").write("x/2/g", "").write("y/1/g", "").write("y/2/f", "");
    let compare = tags(&[("filename1", "x"), ("filename2", "y"), ("include_subfolders", "Y"), ("compareonly", "all")]);
    let listed = tags(&[
        ("valuetype", "variable"),
        ("variablename", "$[32]"),
        ("fieldtype", "datetime"),
        ("mask", "d"),
        ("successnumbercondition", "inlist"),
        ("comparevalue", "1,2"),
    ]);
    run(
        &scratch,
        &[action("FOLDERS_COMPARE", "c", &compare), action("SIMPLE_EVAL", "d", &listed), note("a")],
        &["start > c ! d > a"],
    )
    .succeeds();
    assert!(scratch.exists("notes"));
}

#[test]
fn files_move_to_and_within_s3() {
    let server = S3Server::start();
    let scratch = scratch().with_environment(server.environment());
    scratch.write("in/a.txt", "a");
    let actions = [
        transfer("COPY_FILES", "in", "s3://data/new", ""),
        transfer("MOVE_FILES", "s3://data/new/a.txt", "s3://data/done", ""),
    ];
    run(&scratch, &actions, &["start > COPY_FILES > MOVE_FILES"]).succeeds();
    assert_eq!((server.get("new/a.txt"), server.get("done/a.txt")), (None, Some("a".into())));
}

/// A project whose test `doubles` feeds two rows past a bypassed filter and a formula.
fn tested_project(golden: &str) -> Scratch {
    let scratch = scratch();
    let formula = tags(&[("field_name", "twice"), ("formula", "[n] * ${FACTOR}"), ("value_type", "1")]);
    let transforms = [
        csv_input("read", "nowhere.csv", "n:Integer"),
        filter("none", "n < Integer:0"),
        transform("Formula", "double", &format!("<formulas><formula>{formula}</formula></formulas>")),
        text_output("write", "out.csv"),
    ];
    let data_set = |name: &str, field: &str, kind: u8| {
        format!(
            r#"{{"name":"{name}","base_filename":"{name}.csv","folder_name":null,"dataset_fields":[{{"field_name":"{field}","field_type":{kind}}}]}}"#
        )
    };
    let test = r#"{"name": "doubles", "pipeline_filename": "p.hpl", "test_type": "UNIT_TEST",
        "variableValues": [{"key": "FACTOR", "value": "2"}],
        "trans_test_tweaks": [{"transformName": "none", "tweak": "BYPASS_TRANSFORM"}],
        "input_data_sets": [{"transform_name": "read", "data_set_name": "in", "field_mappings": [{"transform_field": "n", "data_set_field": "i"}]}],
        "golden_data_sets": [{"transform_name": "write", "data_set_name": "golden", "field_order": ["g"],
            "field_mappings": [{"transform_field": "twice", "data_set_field": "g"}]}]}"#;
    scratch
        .write("project-config.json", r#"{"metadataBaseFolder":"${PROJECT_HOME}/metadata","unitTestsBasePath":"${PROJECT_HOME}","dataSetsCsvFolder":"${PROJECT_HOME}"}"#)
        .write("p.hpl", pipeline(&transforms, &["read > none > double > write"]))
        .write("metadata/dataset/in.json", data_set("in", "i", 5))
        .write("metadata/dataset/golden.json", data_set("golden", "g", 1))
        .write("metadata/unit-test/doubles.json", test)
        .write("in.csv", "i\n3\n1\n")
        .write("golden.csv", golden);
    scratch
}

#[test]
fn a_unit_test_passes_within_the_tolerance_and_writes_nothing() {
    let scratch = tested_project("g\n2.0000001\n6\n");
    scratch.dryhop(&["test"]).succeeds().says(&["ok   doubles", "1 passed, 0 failed"]);
    assert!(!scratch.exists("out.csv"));
    scratch.dryhop(&["test", "dubbles"]).fails(&["the nearest is 'doubles'"]);
}

#[test]
fn a_failed_unit_test_shows_its_rows_also_in_junit() {
    let scratch = tested_project("g\n2\n7\n9\n");
    let shown = ["gave 2 rows", "row 2, in twice", "expected g=7.0", "found    twice=6.0", "expected g=9.0"];
    scratch.dryhop(&["test", "DOUB", "--junit", "reports/junit.xml"]).fails(&shown);
    let report = dryhop_document::Document::parse_text(&scratch.read("reports/junit.xml")).unwrap();
    assert!(report.root.value("testcase/failure").contains("expected g=7.0"));
}

#[test]
fn golden_data_for_a_transform_that_is_gone_is_a_warning() {
    let scratch = tested_project("g\n");
    scratch.write("p.hpl", pipeline(&[dummy("read")], &[]));
    scratch.dryhop(&["test"]).succeeds().says(&["is not checked"]);
    scratch.dryhop(&["test", "--strict"]).fails(&["is not checked"]);
}

#[test]
fn start_repeats_the_workflow_until_it_aborts() {
    let actions = [action("FILE_EXISTS", "seen", "<filename>notes</filename>"), note("a"), action("ABORT", "end", "")];
    let schedule = tags(&[("repeat", "Y"), ("schedulerType", "1"), ("intervalSeconds", "1"), ("intervalMinutes", "0")]);
    let repeating = workflow(&actions, &["start > seen ! a", "seen > end"])
        .replace(&action("SPECIAL", "start", ""), &action("SPECIAL", "start", &schedule));
    let scratch = scratch();
    scratch.write("main.hwf", repeating).dryhop(&["run", "main.hwf"]).fails(&["Sleeping for 1 s"]);
    assert_eq!(scratch.read("notes"), "a");
}

#[test]
fn result_files_keep_their_order_and_have_no_comment() {
    let scratch = scratch();
    let add = transform("FilesToResult", "add", "<filename_field>file</filename_field>");
    scratch.write("add.hpl", pipeline(&[grid("rows", "file", &["c", "a", "b"]), add], &["rows > add"]));
    let list = [transform("FilesFromResult", "files", ""), text_output("out", "out.csv")];
    scratch.write("list.hpl", pipeline(&list, &["files > out"]));
    let actions = ["add", "list"].map(|name| action("PIPELINE", name, &format!("<filename>{name}.hpl</filename>")));
    run(&scratch, &actions, &["start > add > list"]).succeeds();
    let listed = scratch.read("out.csv");
    let column = |at| listed.lines().map(|line| line.split(',').nth(at).unwrap()).collect::<Vec<_>>();
    assert_eq!((column(1), column(5)), (vec!["filename", "c", "a", "b"], vec!["comment", "", "", ""]));
}

//! `dryhop run` as a stand-in for hop-run: flags, projects, exit codes and the log.

use dryhop_testkit::*;

use crate::scratch;

/// Writes one row to a file that variables name.
fn writes(name: &str) -> String {
    pipeline(&[grid("Rows", "v", &["x"]), text_output("Write", name)], &["Rows > Write"])
}

fn variables(pairs: &[(&str, &str)]) -> String {
    let list: Vec<_> =
        pairs.iter().map(|(name, value)| format!(r#"{{"name": "{name}", "value": "{value}"}}"#)).collect();
    format!(r#""variables": [{}]"#, list.join(","))
}

#[test]
fn exit_codes_are_hop_runs() {
    let scratch = scratch();
    scratch.write("ok.hpl", writes("out")).write("broken.hpl", "<pipeline>\n<order>").write("notes.txt", "");
    scratch.dryhop(&["run", "-f", "ok.hpl", "-r", "local", "-au"]).exits(0);
    scratch.dryhop(&["run", "--file=missing.hpl"]).fails(&["missing.hpl: there is no such file"]);
    scratch.dryhop(&["run", "broken.hpl"]).fails(&["broken.hpl:2", "not well formed"]);
    scratch.dryhop(&["run", "notes.txt"]).fails(&[".hpl"]);
    scratch.dryhop(&["run", "ok.hpl", "-r", "spark"]).fails(&["no pipeline run configuration 'spark'"]);
    scratch.dryhop(&["run", "-h"]).fails(&["--runconfig"]);
    scratch.dryhop(&["run"]).exits(9);
    scratch.dryhop(&["run", "ok.hpl", "--nonsense"]).exits(9);
}

#[test]
fn parameters_take_quotes_separators_and_defaults() {
    let scratch = scratch();
    let declared = "<info><parameters><parameter><name>C</name><default_value>default</default_value></parameter></parameters></info>";
    let main = writes("${A}-${B}-${C}").replace("<order>", &format!("{declared}<order>"));
    scratch.run(&main, &["-p", "A=1,B=\"x,y\""]).succeeds();
    scratch.run(&main, &["-ps", ";", "-p", "A=1,2;B=b=c", "-p", "C=given"]).succeeds();
    assert_eq!(scratch.list(""), ["1,2-b=c-given", "1-x,y-default", "main.hpl"]);
}

#[test]
fn variables_are_layered_as_in_hop() {
    let scratch = scratch().with_environment([("HOP_CONFIG_FOLDER", "settings"), ("G", "ignored")]);
    let projects = r#""projectsConfig": {
        "projectConfigurations": [{"projectName": "base", "projectHome": "base"}, {"projectName": "shop", "projectHome": "shop"}],
        "lifecycleEnvironments": [{"name": "dev", "projectName": "shop", "configurationFiles": ["${PROJECT_HOME}/dev.json"]}]}"#;
    let from =
        |first: usize, value: &str| variables(&["A", "B", "C", "D", "E", "F", "G"].map(|name| (name, value))[first..]);
    scratch
        .write("settings/hop-config.json", format!("{{{}, {projects}}}", from(1, "1")))
        .write("base/project-config.json", format!(r#"{{"config": {{{}}}}}"#, from(2, "2")))
        .write("shop/dev.json", format!("{{{}}}", from(3, "3")))
        .write(
            "shop/project-config.json",
            format!(r#"{{"parentProjectName": "base", "config": {{{}}}}}"#, from(4, "4")),
        )
        .write(
            "base/metadata/pipeline-run-configuration/fast.json",
            format!("{{{}}}", from(5, "5").replace("variables", "configurationVariables")),
        )
        .write("shop/jobs/a.hpl", writes("${PROJECT_HOME}/out/${A}${B}${C}${D}${E}${F}${G}"));
    scratch
        .dryhop(&["run", "-e", "dev", "-j", "base", "-r", "fast", "-s", "A=0,B=0", "-p", "G=6", "-f", "jobs/a.hpl"])
        .succeeds();
    assert_eq!(scratch.list("shop/out"), ["0123456"]);
    scratch.dryhop(&["run", "-e", "prod", "shop/jobs/a.hpl"]).fails(&["no environment 'prod'; the nearest is 'dev'"]);
}

#[test]
fn the_project_is_a_folder_or_the_nearest_above_the_file() {
    let scratch = scratch();
    scratch
        .write("near/project-config.json", "{}")
        .write("far/project-config.json", "{}")
        .write("near/a/b.hpl", writes("${PROJECT_HOME}/out"));
    scratch.dryhop(&["run", "near/a/b.hpl"]).succeeds();
    assert!(scratch.exists("near/out") && !scratch.exists("far/out"));
    scratch.dryhop(&["run", "near/a/b.hpl", "--project", "far"]).succeeds();
    assert!(scratch.exists("far/out"));
}

#[test]
fn the_log_has_hops_shape_and_ends_with_the_table() {
    let scratch = scratch();
    let main = pipeline(&[csv_input("Read", "in.csv", "a b"), dummy("End")], &["Read > End"]);
    let finished =
        scratch.write("in.csv", "a,b\n1,2\n3\n").run(&main, &["-lf", "run.log", "-o", "-p", "PASSWORD=hunter2"]);
    let finished = finished
        .succeeds()
        .says(&[" - Read.0 - WARNING: in.csv:3: transform 'Read': this row has 1 cells, not 2"])
        .never_says("hunter2");
    let table: Vec<Vec<_>> =
        finished.stdout.lines().rev().take(3).map(|line| line.split_whitespace().take(4).collect()).collect();
    assert_eq!(table, [["End", "2", "2", "0"], ["Read", "0", "2", "0"], ["Transform", "In", "Out", "Rejected"]]);
    assert!(scratch.read("run.log").contains(" - Read.0 - WARNING"));
    assert_eq!(scratch.run(&main, &["-l", "ERROR"]).succeeds().stdout, "");
}

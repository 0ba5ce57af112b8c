//! Pentaho Kettle's files: running, injecting, saving and importing them.

use dryhop_testkit::Scratch;

use crate::scratch;

fn project() -> Scratch {
    let scratch = scratch();
    scratch.copy_from("tests/kettle", "etl");
    scratch
}

const LOADED: &str = "sku;qty\nA1;3\nC3;12\n";

#[test]
fn a_transformation_injects_by_kettles_keys_and_variables() {
    let project = project();
    project.dryhop(&["run", "etl/inject.ktr", "--strict"]).succeeds();
    assert_eq!(project.read("etl/templates/loaded.csv"), LOADED);
}

#[test]
fn the_saved_file_is_kettles_and_runs_by_itself() {
    let project = project();
    project.dryhop(&["run", "etl/inject.ktr"]).succeeds();
    let saved = project.read("etl/injected.ktr");
    for kept in
        ["<transformation>", "<type>CsvInput</type>", "<extention>csv</extention>", "<slaveservers", "<name>qty</name>"]
    {
        assert!(saved.contains(kept), "{kept} is not in {saved}");
    }
    assert!(!saved.contains("<transform>"));
    project.dryhop(&["run", "etl/injected.ktr", "-p", "SOURCE=etl/stock.csv", "--strict"]).succeeds();
    assert_eq!(project.read("etl/loaded.csv"), LOADED);
}

#[test]
fn surplus_entries_of_a_list_stay() {
    let project = project();
    project.write("one.yaml", "version: 1\ninject:\n  Read:\n    INPUT_FIELDS:\n      - {FIELD_NAME: code}\n");
    project
        .dryhop(&["inject", "etl/templates/load.ktr", "--with", "one.yaml", "--no-run", "--save", "one.hpl"])
        .succeeds();
    let saved = project.read("one.hpl");
    assert!(saved.contains("<name>code</name>") && saved.contains("<name>second</name>"), "{saved}");
    assert!(saved.contains("<pipeline>") && !saved.contains("Internal.Transformation"), "{saved}");
}

#[test]
fn a_grid_takes_its_cells_row_by_row() {
    let project = project();
    project.write("grid.ktr", "<transformation><step><name>Grid</name><type>DataGrid</type></step></transformation>");
    project.write("grid.yaml", "version: 1\ninject:\n  Grid:\n    DATA_VALUE: [x, '1', y, '2']\n    NAME: [a, b]\n    TYPE: [String, String]\n");
    let read = project.dryhop(&["inject", "grid.ktr", "--with", "grid.yaml", "--read-from", "Grid", "--format", "csv"]);
    read.succeeds().says(&["a,b\nx,1\ny,2\n"]);
}

#[test]
fn an_option_that_hop_lacks_is_refused() {
    let project = project();
    let template = project.read("etl/templates/load.ktr").replace("<is_command>N", "<is_command>Y");
    project.write("etl/templates/load.ktr", template);
    project.dryhop(&["run", "etl/inject.ktr"]).fails(&["Kettle's option <is_command>", "load.ktr", "Write"]);
}

#[test]
fn a_job_runs_its_transformations() {
    let project = project();
    project.dryhop(&["check", "etl"]).succeeds().says(&["3 of 3 files will run"]);
    project.dryhop(&["run", "etl/nightly.kjb"]).succeeds();
    assert_eq!(project.read("etl/templates/loaded.csv"), LOADED);
}

#[test]
fn an_imported_project_gives_the_same_result() {
    let project = project();
    project.dryhop(&["import", "etl", "hop"]).succeeds().says(&["Files converted: 3", "Hop drops the rest"]);
    assert!(project.read("hop/inject.hpl").contains("<target_attribute_key>INPUT_NAME<"));
    assert!(project.read("hop/metadata/rdbms/warehouse.json").contains("\"hostname\": \"127.0.0.1\""));
    project.dryhop(&["run", "hop/nightly.hwf", "--strict"]).succeeds();
    assert_eq!(project.read("hop/templates/loaded.csv"), LOADED);
    project.dryhop(&["import", "etl", "hop"]).fails(&["not empty"]);
}

#[test]
fn a_conditions_constant_is_read_in_kettles_fixed_form_and_not_by_its_mask() {
    let project = project();
    let value = "<type>Date</type><text>2025/02/01 00:00:00.000</text><mask>dd/MM/yyyy</mask>";
    project.write(
        "dates.ktr",
        format!(
            "<transformation><order><hop><from>Days</from><to>Keep</to></hop></order>
            <step><name>Days</name><type>DataGrid</type>{}<data><line><item>31/01/2025</item></line><line><item>02/02/2025</item></line></data></step>
            <step><name>Keep</name><type>FilterRows</type><compare><condition><leftvalue>day</leftvalue><function>&gt;</function><value>{value}</value></condition></compare></step>
            </transformation>",
            dryhop_testkit::fields("day:Date:dd/MM/yyyy")
        ),
    );
    project.dryhop(&["preview", "dates.ktr", "Keep"]).succeeds().says(&["2025-02-02"]).never_says("2025-01-31");
}

#[test]
fn arguments_come_from_a_variable_or_from_the_job() {
    let info = "<step><name>Info</name><type>SystemInfo</type><fields><field><name>a</name>\
                <type>command line argument 2</type></field></fields></step>";
    let write = "<step><name>Write</name><type>TextFileOutput</type><file><name>out</name><extention/></file></step>";
    let hop = "<order><hop><from>Info</from><to>Write</to><enabled>Y</enabled></hop></order>";
    let entries = "<entry><name>Start</name><type>SPECIAL</type><start>Y</start></entry><entry><name>Run</name>\
                   <type>TRANS</type><filename>a.ktr</filename><argument0>one</argument0><argument1>two</argument1></entry>";
    let hops = "<hop><from>Start</from><to>Run</to><enabled>Y</enabled><unconditional>Y</unconditional></hop>";
    let scratch = scratch();
    scratch.write("a.ktr", format!("<transformation>{hop}{info}{write}</transformation>"));
    scratch.write("a.kjb", format!("<job><entries>{entries}</entries><hops>{hops}</hops></job>"));
    scratch.dryhop(&["run", "a.ktr"]).succeeds().says(&["WARNING", "DRYHOP_ARGUMENT_2"]);
    scratch.dryhop(&["run", "a.ktr", "-p", "DRYHOP_ARGUMENT_2=given"]).succeeds();
    assert_eq!(scratch.read("out").lines().last(), Some("given"));
    scratch.dryhop(&["run", "a.kjb"]).succeeds();
    assert_eq!(scratch.read("out").lines().last(), Some("two"));
}

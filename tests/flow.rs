//! Where the Flow transforms, JavaScript and Formula differ from Hop on purpose.

use dryhop_testkit::*;

use crate::scratch;

/// Sends two rows through a transform to `out.csv`.
fn through(kind: &str, settings: &str) -> String {
    let rows = grid("rows", "a b n:Integer", &["x|x|0", "x|y|2"]);
    pipeline(&[rows, transform(kind, "it", settings), text_output("out", "out.csv")], &["rows > it > out"])
}

fn script(source: &str) -> String {
    let script = tags(&[("jsScript_type", "0"), ("jsScript_name", "s"), ("jsScript_script", source)]);
    through("ScriptValueMod", &format!("<jsScripts><jsScript>{script}</jsScript></jsScripts>{}", fields("r")))
}

#[test]
fn fields_are_plain_values_in_a_script() {
    let scratch = scratch();
    scratch
        .run(script("var r = [a == b, !n, escapeXml(null)].join(' '); println('row ', n)"), &[])
        .succeeds()
        .says(&["it.0 - row 2"]);
    assert_eq!(scratch.read("out.csv"), "a,b,n,r\nx,x,0,true true \nx,y,2,false false \n");
    scratch.run(script("dateAdd(new Date(), 'days', 1)"), &[]).fails(&["no unit 'days'"]);
}

#[test]
fn java_and_runaway_scripts_fail_the_run() {
    let scratch = scratch();
    scratch
        .run(script("new java.io.File('x')"), &[])
        .fails(&["transform 'it'", "Java classes in scripts (java.io.File)"]);
    scratch.run(script("while (true);"), &["-p", "DRYHOP_SCRIPT_TIMEOUT=1"]).fails(&["more than 1 s"]);
    assert!(!scratch.exists("out.csv"));
}

#[test]
fn a_formula_converts_its_result_and_warns_of_error_values() {
    let formula = tags(&[("field_name", "r"), ("formula", "1 / [n]"), ("value_type", "2")]);
    let (scratch, main) =
        (scratch(), through("Formula", &format!("<formulas><formula>{formula}</formula></formulas>")));
    scratch.run(&main, &["--strict"]).fails(&["#DIV/0!"]);
    scratch.run(&main, &[]).succeeds().says(&["WARNING", "field 'r'", "#DIV/0!"]);
    assert_eq!(scratch.read("out.csv"), "a,b,n,r\nx,x,0,\nx,y,2,0.5\n");
}

#[test]
fn a_child_that_fails_unnoticed_is_a_warning() {
    let scratch = scratch();
    scratch.write("child.hpl", pipeline(&[csv_input("read", "nowhere.csv", "a")], &[]));
    scratch.write("child.hwf", "<workflow><actions><action><name>s</name><type>SPECIAL</type></action><action><name>a</name><type>ABORT</type></action></actions><hops><hop><from>s</from><to>a</to></hop></hops></workflow>");
    for (kind, file) in [("PipelineExecutor", "child.hpl"), ("WorkflowExecutor", "child.hwf")] {
        let main = through(kind, &tags(&[("filename", file)]));
        scratch.run(&main, &[]).succeeds().says(&["WARNING", &format!("{file} failed")]);
        scratch.run(&main, &["--strict"]).fails(&[&format!("{file} failed")]);
    }
}

#[test]
fn a_group_ends_with_its_file_and_gives_its_own_parameters() {
    let scratch = scratch();
    for name in ["x", "y"] {
        let transforms = [transform("RowsFromResult", "rows", ""), text_output("out", &format!("{name}-${{N}}.csv"))];
        scratch.write(name, pipeline(&transforms, &["rows > out"]));
    }
    let mapping = |variable, field| {
        format!("<variable_mapping>{}</variable_mapping>", tags(&[("variable", variable), ("field", field)]))
    };
    let settings = tags(&[("filenameInField", "Y"), ("filenameField", "b"), ("group_size", "0")]);
    let main = through(
        "PipelineExecutor",
        &format!("{settings}<parameters>{}{}</parameters>", mapping("N", "n"), mapping("M", "typo")),
    );
    scratch.run(main, &[]).succeeds().says(&["WARNING", "typo"]);
    assert_eq!((scratch.read("x-0.csv"), scratch.read("y-2.csv")), ("a,b,n\nx,x,0\n".into(), "a,b,n\nx,y,2\n".into()));
}

#[test]
fn waiting_for_a_transform_downstream_is_an_error() {
    let main =
        through("BlockUntilTransformsFinish", "<transforms><transform><name>out</name></transform></transforms>");
    scratch().run(main, &[]).fails(&["wait for ever"]);
}

#[test]
fn a_data_set_without_a_file_is_an_error() {
    let scratch = scratch();
    scratch.write("project-config.json", r#"{"metadataBaseFolder":"${PROJECT_HOME}/metadata"}"#);
    scratch.write("metadata/dataset/d.json", r#"{"name":"d","base_filename":"gone.csv"}"#);
    scratch
        .run(pipeline(&[transform("DataSetInput", "d", "<dataSetName>d</dataSetName>")], &[]), &[])
        .fails(&["gone.csv"]);
}

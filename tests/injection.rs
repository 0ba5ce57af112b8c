//! Metadata injection, end to end: the twelve features in order, and then the known faults of the field.

use dryhop_testkit::*;

use crate::scratch;

/// Reads, filters and writes; the layout and both files are left to be injected.
pub fn template() -> String {
    let transforms = [csv_input("Read", "", ""), filter("Keep", "n > Integer:0"), text_output("Write", "")];
    pipeline(&transforms, &["Read > Keep > Write"])
}

const INPUT: &str = "name,n\na,1\nb,0\nc,3\n";
const OUTPUT: &str = "name,n\na,1\nc,3\n";
const LAYOUT: [&str; 3] =
    ["Read.INPUT_NAME <- Layout.name", "Read.FIELD_TYPE <- Layout.type", "Read.FILENAME = in.csv"];

fn layout() -> String {
    grid("Layout", "name type", &["name|String", "n|Integer"])
}

fn prepared() -> Scratch {
    let scratch = scratch();
    scratch.write("template.hpl", template()).write("in.csv", INPUT);
    scratch
}

fn parent(template: &str, mappings: &[&str], settings: &[(&str, &str)]) -> String {
    let mappings = [&LAYOUT[..], &["Write.FILENAME = out.csv"], mappings].concat();
    pipeline(&[layout(), meta_inject("Inject", template, &mappings, settings)], &["Layout > Inject"])
}

#[test]
fn the_template_path_takes_variables_and_the_holders_folder() {
    let scratch = prepared();
    scratch
        .write("jobs/sub/t.hpl", template())
        .write("jobs/main.hpl", parent("${Internal.Transform.Current.Directory}/${WHERE}/t.hpl", &[], &[]));
    scratch.dryhop(&["run", "jobs/main.hpl", "-p", "WHERE=sub"]).succeeds();
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn a_saved_pipeline_names_its_template_as_hop_can() {
    let scratch = prepared();
    scratch
        .write("lib/middle.hpl", parent("${Internal.Transform.Current.Directory}/t.hpl", &[], &[]))
        .write("lib/t.hpl", template());
    let outer = meta_inject("Outer", "lib/middle.hpl", &[], &[("target_file", "saved.hpl"), ("no_execution", "Y")]);
    scratch.run(pipeline(&[outer], &[]), &[]).succeeds();
    assert!(scratch.read("saved.hpl").contains("<filename>${Internal.Entry.Current.Folder}/lib/t.hpl</filename>"));
    scratch.dryhop(&["run", "saved.hpl"]).succeeds();
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn sources_of_different_layouts_give_scalars_their_first_row_and_lists_all() {
    let scratch = prepared();
    let files = grid("Files", "n:Integer target header:Boolean", &["1|first.csv|N", "2|second.csv|Y"]);
    let mappings = [&LAYOUT[..], &["Write.FILENAME <- Files.target", "Write.HEADER <- Files.header"]].concat();
    let transforms = [layout(), files, meta_inject("Inject", "template.hpl", &mappings, &[])];
    scratch.run(pipeline(&transforms, &["Layout > Inject", "Files > Inject"]), &[]).succeeds();
    assert_eq!(scratch.read("first.csv"), "a,1\nc,3\n");
    assert!(!scratch.exists("second.csv"));
}

#[test]
fn constants_mix_text_parameters_and_internal_variables() {
    let scratch = prepared();
    let name = "Write.FILENAME = ${FILE_PREFIX}_${FILE_DATE}_${Internal.Transform.Unique.Count}${Internal.transform.Unique.Count}.txt";
    scratch.run(parent("template.hpl", &[name], &[]), &["-p", "FILE_PREFIX=acme,FILE_DATE=0131"]).succeeds();
    assert_eq!(scratch.read("acme_0131_11.txt"), OUTPUT);
}

/// An outer injection that gives `middle.hpl` its template and all its mappings.
fn nested(scratch: &Scratch, more_rows: &[&str], more_mappings: &[&str]) -> Finished {
    let middle = pipeline(&[layout(), meta_inject("Inner", "", &[], &[])], &["Layout > Inner"]);
    let rows = [
        "Layout|name|Read|INPUT_NAME",
        "Layout|type|Read|FIELD_TYPE",
        "|in.csv|Read|FILENAME",
        "|out.csv|Write|FILENAME",
    ];
    let mappings = [
        "Inner.FILE_NAME = template.hpl",
        "Inner.MAPPING_SOURCE_TRANSFORM <- Map.source",
        "Inner.MAPPING_SOURCE_FIELD <- Map.field",
        "Inner.MAPPING_TARGET_TRANSFORM <- Map.target",
        "Inner.MAPPING_TARGET_FIELD <- Map.key",
    ];
    let outer =
        meta_inject("Outer", "middle.hpl", &[&mappings, more_mappings].concat(), &[("target_file", "saved.hpl")]);
    let map = grid("Map", "source field target key", &[&rows, more_rows].concat());
    scratch.write("middle.hpl", middle).run(pipeline(&[map, outer], &["Map > Outer"]), &[])
}

#[test]
fn an_injection_can_be_injected() {
    let scratch = prepared();
    nested(&scratch, &[], &[]).succeeds().says(&["\nOuter ", "\n  Inner ", "\n    Read "]);
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn a_cycle_shows_its_chain_and_depth_has_a_limit() {
    let scratch = scratch();
    let calls = |template: &str| pipeline(&[meta_inject("Inject", template, &[], &[])], &[]);
    scratch.write("a.hpl", calls("b.hpl")).write("b.hpl", calls("a.hpl"));
    scratch.dryhop(&["run", "a.hpl"]).fails(&["cycle: a.hpl -> b.hpl -> a.hpl"]);
    for level in 0..40 {
        scratch.write(&format!("{level}.hpl"), calls(&format!("{}.hpl", level + 1)));
    }
    scratch.dryhop(&["run", "0.hpl"]).fails(&["deeper than the limit of 32"]);
}

#[test]
fn the_specification_method_can_only_be_filename() {
    let scratch = prepared();
    nested(&scratch, &[], &["Inner.PIPELINE_SPECIFICATION_METHOD = FILENAME"]).succeeds().never_says("WARNING");
    nested(&scratch, &[], &["Inner.PIPELINE_SPECIFICATION_METHOD = REPOSITORY_BY_NAME"])
        .fails(&["can only be FILENAME", "REPOSITORY_BY_NAME"]);
}

#[test]
fn a_key_may_be_written_with_its_group() {
    let scratch = prepared();
    scratch.run(parent("template.hpl", &["Write.OUTPUT_FIELDS.OUTPUT_FIELDNAME = n"], &[]), &["--strict"]).succeeds();
    assert_eq!(scratch.read("out.csv"), "n\n1\n3\n");
    nested(&scratch, &["|name|Write|OUTPUT_FIELDS.OUTPUT_FIELDNAME"], &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "name\na\nc\n");
    assert!(scratch.read("saved.hpl").contains(">OUTPUT_FIELDNAME<"), "Hop knows the key only without its group");
}

#[test]
fn a_group_tells_keys_of_one_name_apart_and_a_real_key_with_a_dot_wins() {
    let scratch = scratch();
    scratch.write(
        "t.hpl",
        pipeline(&[transform("WebServiceLookup", "Call", ""), transform("SwitchCase", "Switch", "")], &[]),
    );
    let mappings =
        ["Call.fieldsIn.name = sent", "Call.fieldsOut.name = received", "Switch.SWITCH_CASE_TARGET.CASE_VALUE = seven"];
    let inject = meta_inject("Inject", "t.hpl", &mappings, &[("target_file", "saved.hpl"), ("no_execution", "Y")]);
    scratch.run(pipeline(&[inject], &[]), &["--strict"]).succeeds();
    let saved: String = scratch.read("saved.hpl").split_whitespace().collect();
    for part in ["<fieldsIn><field><name>sent<", "<fieldsOut><field><name>received<", "<value>seven<"] {
        assert!(saved.contains(part), "{part} in {saved}");
    }
}

fn reading(declared: &str) -> String {
    let field = |word: &str| {
        let (name, kind) = word.split_once(':').unwrap();
        format!(
            "<source_output_field>{}</source_output_field>",
            tags(&[("source_output_field_name", name), ("source_output_field_type", kind)])
        )
    };
    let declared = format!(
        "<source_output_fields>{}</source_output_fields><mappings>",
        declared.split_whitespace().map(field).collect::<String>()
    );
    let mappings = [&LAYOUT[..], &["Write.FILENAME = out.csv"]].concat();
    let inject = meta_inject("Inject", "template.hpl", &mappings, &[("source_transform", "Keep")])
        .replace("<mappings>", &declared);
    pipeline(
        &[layout(), inject, filter("Large", "n > Integer:1"), text_output("Result", "result.csv")],
        &["Layout > Inject > Large > Result"],
    )
}

#[test]
fn the_parent_reads_from_a_template_transform() {
    let scratch = prepared();
    scratch.run(reading("name:String n:Integer"), &["--strict"]).succeeds();
    assert_eq!((scratch.read("result.csv").as_str(), scratch.read("out.csv").as_str()), ("name,n\nc,3\n", OUTPUT));
}

#[test]
fn declared_output_fields_that_differ_are_a_warning() {
    let scratch = prepared();
    scratch.run(reading("n:Number"), &[]).succeeds().says(&[
        "WARNING",
        "declared: n (Number)",
        "real: name (String), n (Integer)",
    ]);
    assert_eq!(scratch.read("result.csv"), "name,n\nc,3\n");
    scratch.run(reading("n:Number"), &["--strict"]).fails(&["declared output fields"]);
}

#[test]
fn the_saved_file_keeps_the_rest_and_runs_by_itself() {
    let scratch = prepared();
    let extra = "<!-- a remark --><info><parameters><parameter><name>P</name></parameter></parameters></info><future a=\"1\">kept</future>";
    scratch.write("template.hpl", template().replace("</pipeline>", &format!("{extra}</pipeline>")));
    scratch
        .run(parent("template.hpl", &[], &[("target_file", "new/saved.hpl"), ("create_parent_folder", "Y")]), &[])
        .succeeds();
    for kept in ["<!-- a remark -->", "<name>P</name>", "<future a=\"1\">kept</future>", "<filename>in.csv</filename>"]
    {
        assert!(scratch.read("new/saved.hpl").contains(kept), "{kept}");
    }
    scratch.write("out.csv", "old").dryhop(&["run", "new/saved.hpl"]).succeeds();
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn the_file_is_saved_even_if_the_run_fails_or_cannot_start() {
    let scratch = prepared();
    let main = parent("template.hpl", &[], &[("target_file", "saved.hpl")]);
    scratch
        .write("in.csv", "name,n\na,one\n")
        .run(&main, &[])
        .fails(&["in.csv:2: transform 'Read', field 'n'", "'one'"]);
    assert!(scratch.exists("saved.hpl") && !scratch.exists("out.csv"));

    scratch.write(
        "template.hpl",
        template().replace("</pipeline>", &(transform("MongoDbInput", "Mongo", "") + "</pipeline>")),
    );
    let main = parent("template.hpl", &["Mongo.COLLECTION = orders"], &[("target_file", "saved.hpl")]);
    scratch.run(main, &[]).fails(&["does not support the transform type 'MongoDbInput'"]);
    assert!(scratch.read("saved.hpl").contains("<collection>orders</collection>"));
}

#[test]
fn rows_stream_through_a_template_and_back() {
    let scratch = scratch();
    let input: String = (0..20_000).map(|n| format!("{n}\n")).collect();
    let template = pipeline(
        &[transform("Injector", "In", ""), filter("Keep", "n < Integer:0"), dummy("Out")],
        &["In > Keep > Out"],
    );
    let settings =
        [("stream_source_transform", "Read"), ("stream_target_transform", "In"), ("source_transform", "Out")];
    let inject =
        meta_inject("Inject", "t.hpl", &[&format!("Keep.CONDITION = {}", condition("n >= Integer:10"))], &settings);
    let main = pipeline(
        &[csv_input("Read", "in.csv", "n:Integer"), inject, text_output("Write", "out.csv")],
        &["Read > Inject > Write"],
    );
    scratch
        .write("t.hpl", template)
        .write("in.csv", format!("n\n{input}"))
        .run(main, &["--batch-size", "50"])
        .succeeds();
    assert_eq!(scratch.read("out.csv"), format!("n\n{}", &input[20..]));
}

#[test]
fn without_execution_it_only_saves() {
    let scratch = prepared();
    scratch.run(parent("template.hpl", &[], &[("target_file", "saved.hpl"), ("no_execution", "Y")]), &[]).succeeds();
    assert!(scratch.exists("saved.hpl") && !scratch.exists("out.csv"));
}

#[test]
fn stale_mappings_are_named_with_the_nearest_match() {
    let scratch = prepared();
    let main =
        parent("template.hpl", &["Read.DELIMETER = ;", "Raed.DELIMITER = ;", "Read.ENCLOSURE <- Layuot.name"], &[]);
    let nearest = [
        "the nearest is 'DELIMITER'",
        "no transform 'Raed'; the nearest is 'Read'",
        "'Layuot' is not an input with metadata; the nearest is 'Layout'",
    ];
    scratch.run(&main, &["--strict"]).fails(&nearest);
    assert!(!scratch.exists("out.csv"));
    scratch.run(&main, &[]).succeeds().says(&nearest);
    scratch
        .run(parent("template.hpl", &["Read.ENCLOSURE <- Layout.nmae"], &[]), &[])
        .fails(&["no field 'nmae' in 'Layout'", "nearest is 'name'"]);
}

#[test]
fn an_empty_stream_skips_or_runs_as_the_option_says() {
    let scratch = prepared();
    let main = |allowed| {
        let mappings = [&LAYOUT[..], &["Write.FILENAME = out.csv", "Write.SEPARATOR <- Nothing.text"]].concat();
        let inject = meta_inject("Inject", "template.hpl", &mappings, &[("allow_empty_stream_on_execution", allowed)]);
        pipeline(&[layout(), grid("Nothing", "text", &[]), inject], &["Layout > Inject", "Nothing > Inject"])
    };
    scratch
        .run(main("N"), &[])
        .succeeds()
        .says(&["WARNING", "no metadata rows came from 'Nothing', and empty streams are not allowed"]);
    assert!(!scratch.exists("out.csv"));
    scratch.run(main("Y"), &[]).succeeds().says(&["No rows came from 'Nothing'"]);
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn a_bad_value_names_where_its_mask_was_injected_from() {
    let scratch = prepared();
    let layout = grid("Layout", "name type mask", &["n|Integer|", "day|Date|dd/MM/yyyy"]);
    let mappings = [&LAYOUT[..], &["Read.INPUT_FORMAT <- Layout.mask", "Write.FILENAME = out.csv"]].concat();
    let main = pipeline(&[layout, meta_inject("Inject", "template.hpl", &mappings, &[])], &["Layout > Inject"]);
    scratch.write("in.csv", "n,day\n1,01/02/2025\n0,2025-02-01\n").run(main, &[]).fails(&[
        "in.csv:3: transform 'Read', field 'day': column 2: cannot read '2025-02-01' as Date (mask 'dd/MM/yyyy')",
        "'dd/MM/yyyy' was injected from the field 'mask' of 'Layout', row 2",
    ]);
}

#[test]
fn one_field_feeds_two_keys_and_old_spellings_work() {
    let scratch = prepared();
    let mappings = [
        "Read.FIELD_NAME <- Layout.name",
        "Write.OUTPUT_FIELDNAME <- Layout.name",
        LAYOUT[1],
        LAYOUT[2],
        "Write.FILENAME = out.csv",
    ];
    let main = pipeline(&[layout(), meta_inject("Inject", "template.hpl", &mappings, &[])], &["Layout > Inject"]);
    scratch.run(main, &["--strict"]).succeeds();
    assert_eq!(scratch.read("out.csv"), OUTPUT);
}

#[test]
fn the_example_gives_hops_output() {
    let scratch = scratch();
    scratch
        .copy_from("examples/suppliers", "project")
        .dryhop(&["run", "project/all-suppliers.hpl", "--strict"])
        .succeeds();
    assert_eq!(scratch.list("project/output"), ["acme.csv", "brandt.csv", "corvina.csv"]);
    for name in scratch.list("project/expected") {
        assert_eq!(scratch.read(&format!("project/output/{name}")), scratch.read(&format!("project/expected/{name}")));
    }
}

//! Faults that people have reported of metadata injection elsewhere, where no other test has them.

use dryhop_testkit::*;

use crate::scratch;

fn copy(reader: String) -> String {
    pipeline(&[reader, text_output("Write", "out.csv")], &["Read > Write"])
}

#[test]
fn a_partly_injected_list_keeps_the_templates_columns_and_gets_defaults() {
    let scratch = scratch();
    scratch.write("in.csv", "day,n,note\n31.01.2025,1,x\n");
    scratch.write("template.hpl", copy(csv_input("Read", "in.csv", "a:Date:dd.MM.yyyy b:Integer:000")));
    let inject = meta_inject(
        "Inject",
        "template.hpl",
        &["Read.INPUT_NAME <- Names.name", "Read.INPUT_GROUP = ${MARK}"],
        &[("target_file", "saved.hpl")],
    );
    scratch
        .run(pipeline(&[grid("Names", "name", &["day", "n", "note"]), inject], &["Names > Inject"]), &["-p", "MARK=_"])
        .succeeds();
    assert_eq!(scratch.read("out.csv"), "day,n,note\n31.01.2025,001,x\n");
    assert_eq!(scratch.read("saved.hpl").matches("<group>_</group>").count(), 3);
}

#[test]
fn kettles_keys_of_transforms_that_do_not_run_are_saved() {
    let scratch = scratch();
    scratch.write("template.hpl", pipeline(&[transform("Janino", "Java", ""), transform("Delete", "Delete", "")], &[]));
    let mappings = ["Java.NEW_FIELDNAME = total", "Java.JAVA_EXPRESSION = a + b", "Delete.TABLE_NAME_FIELD = id"];
    let inject =
        meta_inject("Inject", "template.hpl", &mappings, &[("target_file", "saved.hpl"), ("no_execution", "Y")]);
    scratch.run(pipeline(&[inject], &[]), &["--strict"]).succeeds();
    let saved = scratch.read("saved.hpl");
    assert!(
        ["<field_name>total<", "<formula_string>a + b<", "<field>id<"].iter().all(|part| saved.contains(part)),
        "{saved}"
    );
}

#[test]
fn file_metadata_gives_no_rows_for_none() {
    let scratch = scratch();
    let sniff = transform("FileMetadataPlugin", "Sniff", &tags(&[("filenameInField", "Y"), ("filenameField", "file")]));
    scratch.write("main.hpl", pipeline(&[grid("Files", "file", &[]), sniff], &["Files > Sniff"]));
    let counted = scratch.dryhop(&["sql", "select count(*) n from pipeline('main.hpl', 'Sniff')", "--format", "csv"]);
    assert_eq!(counted.succeeds().stdout, "n\n0\n");
}

#[test]
fn a_header_only_file_does_not_end_the_list() {
    let scratch = scratch();
    scratch.write("a.csv", "n\n1\n").write("b.csv", "n\n").write("c.csv", "n\n\"2\n\"\"3\"\"\"\n");
    let settings = [("filename_field", "file"), ("header", "Y"), ("rownum_field", "row"), ("enclosure", "\"")];
    let steps = [
        grid("Files", "file", &["a.csv", "b.csv", "c.csv"]),
        transform("CSVInput", "Read", &(tags(&settings) + &fields("n"))),
    ];
    scratch.write("main.hpl", pipeline(&steps, &["Files > Read"]));
    let rows = scratch.dryhop(&["preview", "main.hpl", "Read", "--format", "csv"]);
    assert_eq!(rows.succeeds().stdout, "n,row\n1,1\n\"2\n\"\"3\"\"\",1\n");
}

#[test]
fn each_extra_file_column_is_right_by_itself() {
    let columns = [
        ("shortFileFieldName", "in.csv"),
        ("extensionFieldName", "csv"),
        ("sizeFieldName", "2"),
        ("hiddenFieldName", "N"),
    ];
    for (tag, value) in columns {
        let scratch = scratch();
        let settings = tags(&[("file_type", "CSV"), ("separator", ","), ("format", "mixed"), (tag, "extra")]);
        let reader = transform(
            "TextFileInput2",
            "Read",
            &format!("{settings}<files><file><name>in.csv</name></file></files>{}", fields("n")),
        );
        scratch.write("in.csv", "x\n").run(copy(reader), &[]).succeeds();
        assert_eq!(scratch.read("out.csv").replace(' ', ""), format!("n,extra\nx,{value}\n"));
    }
}

//! Files as people save them, files that have drifted from their layout, and what becomes of bad rows.

use dryhop_testkit::*;

use crate::scratch;

const FIELDS: &str = "id:Integer:# name day:Date:yyyy-MM-dd";
const CLEAN: &str = "id,name,day\n1,Zoë,2025-01-31\n2,Al,2025-02-01\n";

/// CSV Input and Text File Input, set alike.
fn readers() -> [String; 2] {
    let settings = [
        ("file_type", "CSV"),
        ("separator", ","),
        ("enclosure", "\""),
        ("header", "Y"),
        ("format", "mixed"),
        ("noempty", "Y"),
    ];
    let file = "<files><file><name>in.csv</name></file></files>";
    [
        csv_input("Read", "in.csv", FIELDS),
        transform("TextFileInput2", "Read", &format!("{}{file}{}", tags(&settings), fields(FIELDS))),
    ]
}

fn load(reader: &str, content: impl AsRef<[u8]>, flags: &[&str]) -> (Scratch, Finished) {
    let scratch = scratch();
    let copy = pipeline(&[reader.to_owned(), text_output("Write", "out.csv")], &["Read > Write"]);
    let finished = scratch.write("in.csv", content).run(copy, flags);
    (scratch, finished)
}

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

#[test]
fn an_ordinary_variant_gives_the_clean_files_result() {
    let marked = format!("\u{feff}{CLEAN}");
    let variants = [
        marked.clone().into_bytes(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        CLEAN.replace('\n', "\r\n").into(),
        CLEAN.replace('\n', "\r").into(),
        CLEAN.replace('\n', "\n\n").into(),
        CLEAN.trim_end().into(),
        CLEAN.replace('\n', ",\n").into(),
        CLEAN.replace("id,name,day", " ID ,Name, Day").into(),
        format!("Orders of January\n\n{CLEAN}").into(),
        format!("sep=;\n{}", CLEAN.replace(',', ";")).into(),
    ];
    for (reader, variant) in readers().iter().flat_map(|reader| variants.iter().map(move |variant| (reader, variant))) {
        let (scratch, finished) = load(reader, variant, &[]);
        finished.succeeds();
        assert_eq!(scratch.read("out.csv"), CLEAN, "{}", String::from_utf8_lossy(variant));
    }
}

#[test]
fn drift_that_would_load_wrong_values_is_an_error_with_its_cause() {
    let cases: [(Vec<u8>, &str); 6] = [
        (CLEAN.replace(',', ";").into(), "the separator is ';'"),
        (b"id,name,day\n1,Zo\xeb,2025-01-31\n".into(), "not in the encoding UTF-8"),
        ("name,id,day\n7,1,2025-01-31\n".into(), "--match-columns"),
        ("id,city,name,day\n1,Ulm,Al,2025-01-31\n".into(), "city"),
        ("id,name,day\n1,\"Al,2025-01-31\n".into(), "never closed"),
        ("id,name,day\n1,Al,25-01-31\n".into(), "only two digits"),
    ];
    for reader in readers() {
        for (content, cause) in &cases {
            let (scratch, finished) = load(&reader, content, &[]);
            finished.fails(&["in.csv", "Read", cause]);
            assert!(!scratch.exists("out.csv"));
        }
    }
}

#[test]
fn drift_that_hop_tolerates_is_a_warning_and_strict_refuses_it() {
    let cases = [
        (format!("{CLEAN}3,Bo\n"), "has 2 cells, not 3"),
        (format!("{CLEAN}3,Bo,2025-01-01,x\n"), "has 4 cells, not 3"),
        (format!("{CLEAN},,\n"), "empty but for its separators"),
        ("id,name,day,city\n1,Al,2025-01-31,Ulm\n".to_owned(), "city"),
        ("id,name\n1,Al\n".to_owned(), "day"),
        (String::new(), "the file is empty"),
    ];
    for reader in readers() {
        for (content, cause) in &cases {
            load(&reader, content, &[]).1.succeeds().says(&["WARNING", cause]);
            load(&reader, content, &["--strict"]).1.fails(&[cause]);
        }
    }
}

#[test]
fn a_space_after_each_separator_is_a_warning_or_sniffed_away() {
    let spaced = "a, b\nx, y\n";
    load(&csv_input("Read", "in.csv", "a b"), spaced, &[]).1.succeeds().says(&["a space follows each separator"]);
    let scratch = scratch();
    scratch
        .write("main.hpl", pipeline(&[csv_input("Read", "", ""), text_output("Write", "out.csv")], &["Read > Write"]));
    for last in ["z, \"w\"", "z,\"w\""] {
        scratch.write("in.csv", format!("{spaced}{last}\n"));
        scratch
            .write("in.yaml", scratch.dryhop(&["sniff", "in.csv", "--for", "main.hpl", "--strict"]).succeeds().stdout);
        scratch.dryhop(&["inject", "main.hpl", "--with", "in.yaml", "--strict"]).succeeds();
        assert_eq!(scratch.read("out.csv"), "a,b\nx,y\nz,w\n");
    }
}

#[test]
fn columns_can_be_matched_by_name() {
    for reader in readers() {
        let (scratch, finished) =
            load(&reader, "day,extra,NAME,id\n2025-01-31,x,Zoë,1\n2025-02-01,y,Al,2\n", &["--match-columns"]);
        finished.succeeds();
        assert_eq!(scratch.read("out.csv"), CLEAN);
    }
}

#[test]
fn rows_read_are_rows_written_plus_rows_rejected() {
    let content = "id,name,day\n1,Zoë,2025-01-31\nx,\"B,o\",2025-01-01\n3,Cy\n2,Al,2025-02-01\n4,Di,2025-01-01,more\n";
    for reader in readers() {
        let (scratch, finished) = load(&reader, content, &["--rejects", "bad.csv"]);
        finished.succeeds().says(&["Rows rejected: 3"]);
        assert_eq!(scratch.read("out.csv"), CLEAN);
        let rejects = scratch.read("bad.csv");
        let lines: Vec<_> = rejects.lines().collect();
        assert_eq!((lines.len(), lines[0]), (4, "pipeline,transform,field,reason,row"));
        assert!(lines[1].contains("in.csv:3") && lines[1].ends_with(r#""x,""B,o"",2025-01-01""#), "{rejects}");
        assert!(lines[2].contains("has 2 cells") && lines[3].contains("has 4 cells"), "{rejects}");
    }
}

#[test]
fn an_error_hop_takes_short_and_long_rows() {
    for reader in readers() {
        let steps = [reader, text_output("Write", "out.csv"), text_output("Bad", "bad.csv")];
        let main = pipeline_with(&steps, &["Read > Write", "Read > Bad"], &error_hop("Read", "Bad"));
        let scratch = scratch();
        scratch.write("in.csv", format!("{CLEAN}3,Cy\n4,Di,2025-01-01,more\n")).run(main, &[]).succeeds();
        assert_eq!(scratch.read("out.csv"), CLEAN);
        let bad = scratch.read("bad.csv");
        assert!(bad.lines().count() == 3 && bad.contains("has 2 cells") && bad.contains("has 4 cells"), "{bad}");
    }
}

#[test]
fn a_later_transform_rejects_the_row_that_it_was_given() {
    let retype = "<fields><meta><name>n</name><rename>n</rename><type>Integer</type></meta></fields>";
    let steps = [
        grid("Rows", "n note", &["1|a", "two|b"]),
        transform("SelectValues", "Retype", retype),
        text_output("Write", "out.csv"),
    ];
    let scratch = scratch();
    scratch.run(pipeline(&steps, &["Rows > Retype > Write"]), &["--rejects", "bad.csv"]).succeeds();
    assert_eq!(scratch.read("out.csv").lines().count(), 2);
    assert!(
        scratch.read("bad.csv").ends_with("\"{\"\"n\"\":\"\"two\"\",\"\"note\"\":\"\"b\"\"}\"\n"),
        "{}",
        scratch.read("bad.csv")
    );
}

#[test]
fn a_lazily_converted_value_is_rejected_where_it_is_used() {
    let reader = transform(
        "CSVInput",
        "Read",
        &(tags(&[("filename", "in.csv"), ("header", "Y"), ("lazy_conversion", "Y")]) + &fields("id:Integer:#")),
    );
    let steps = [reader, filter("Keep", "id > Integer:1"), text_output("Write", "out.csv")];
    let scratch = scratch();
    scratch
        .write("in.csv", "id\n1\nx\n2\n")
        .run(pipeline(&steps, &["Read > Keep > Write"]), &["--rejects", "bad.csv"])
        .succeeds();
    assert_eq!(scratch.read("out.csv"), "id\n2\n");
    assert!(scratch.read("bad.csv").contains("\"Keep\",\"id\""));
}

#[test]
fn bad_metadata_is_never_set_aside_and_a_failed_run_keeps_the_old_rejects() {
    let scratch = scratch();
    scratch.write("bad.csv", "old").write("layout.csv", "name,length\na,1\nb,wide\n");
    scratch.write("template.hpl", pipeline(&[csv_input("Read", "layout.csv", "")], &[]));
    let steps = [
        csv_input("Layout", "layout.csv", "name length:Integer"),
        meta_inject("Inject", "template.hpl", &["Read.INPUT_NAME <- Layout.name"], &[]),
    ];
    scratch.run(pipeline(&steps, &["Layout > Inject"]), &["--rejects", "bad.csv"]).fails(&["wide"]);
    assert_eq!(scratch.read("bad.csv"), "old");
    assert_eq!(scratch.list("").len(), 4);
}

#[test]
fn a_decimal_comma_is_never_taken_for_grouping() {
    for lazy in ["N", "Y"] {
        let settings = tags(&[("filename", "in.csv"), ("separator", ";"), ("header", "Y"), ("lazy_conversion", lazy)]);
        let steps =
            [transform("CSVInput", "Read", &(settings + &fields("n:Number:#,##0.00"))), filter("Keep", "n > Number:0")];
        let (scratch, main) = (scratch(), pipeline(&steps, &["Read > Keep"]));
        scratch.write("in.csv", "n\n1,234.5\n12,34,567\n").run(&main, &[]).succeeds();
        scratch.write("in.csv", "n\n12,5\n").run(&main, &[]).fails(&["'12,5'", "where a decimal symbol would"]);
    }
}

#[test]
fn thousands_are_never_dropped_as_an_integer_s_decimals() {
    let reading = |layout| pipeline(&[csv_input("Read", "in.csv", layout), dummy("Out")], &["Read > Out"]);
    let scratch = scratch();
    scratch.write("in.csv", "n\n2.5\n0.001\n2001.000\n").run(reading("n:Integer:0"), &[]).succeeds();
    scratch.write("in.csv", "n\n2.001\n").run(reading("n:Integer:0.000"), &[]).succeeds();
    for layout in ["n:Integer", "n:Integer:0"] {
        scratch.run(reading(layout), &[]).fails(&["'2.001'", "where a grouping symbol would"]);
    }
}

#[test]
fn sniff_says_when_it_guesses_a_code_page_or_a_stray_value_makes_a_column_text() {
    let scratch = scratch();
    scratch.write("in.csv", b"n;name\n1;M\xfcller\n2;b\n3;c\n4;d\nTotal;e\n");
    scratch.dryhop(&["sniff", "in.csv"]).succeeds().says(&["is not in UTF-8", "because of 'Total'"]);
}

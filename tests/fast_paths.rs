//! The readers and writers that work on all cores give what their general paths do, in order.

use std::fmt::Write;

use dryhop_testkit::*;

use crate::scratch;

/// A limit, however high, keeps JSON Input on its general path.
const GENERAL: &str = "<limit>1000000000</limit>";

fn json_input(source: &str, limit: &str) -> String {
    let field = |(name, kind, path)| {
        let mask = if kind == "Date" { "yyyy-MM-dd" } else { "" };
        format!("<field>{}</field>", tags(&[("name", name), ("type", kind), ("path", path), ("format", mask)]))
    };
    let fields = [("n", "Integer", "$.n"), ("x", "Number", "$.at.x"), ("day", "Date", "day"), ("s", "String", "$.s")];
    let settings = format!("<ignoreMissingPath>Y</ignoreMissingPath><fields>{}</fields>", fields.map(field).concat());
    transform("JsonInput", "json", &format!("{source}{limit}{settings}"))
}

/// Enough records for two blocks, then `odd`, and one more.
fn json_lines(odd: &str) -> String {
    let mut text = String::new();
    for n in 0..3000 {
        let s = ["null", "\"a\\\"é\"", "1.50", "true", "{\"b\":[1]}"][n % 5];
        let unread = "u".repeat(400);
        writeln!(text, r#"{{"n":{n},"unread":"{unread}","at":{{"x":{n}.5e-1}},"day":"2024-02-29", "s":{s}}}"#).unwrap();
    }
    format!("{text}{odd}\n{{\"n\":-1}}\n")
}

#[test]
fn json_records_read_as_any_json_does() {
    let lines = tags(&[("filename", "in.json"), ("separator", "|"), ("enclosure", "")]) + &fields("line");
    let from_field = tags(&[("IsInFields", "Y"), ("valueField", "line"), ("removeSourceField", "Y")]);
    for odd in ["{}", r#"{"n":"7","at":{"x":2}} {"n":8.5}"#] {
        let scratch = scratch();
        scratch.write("in.json", json_lines(odd));
        let mut outputs = Vec::new();
        for limit in [GENERAL, ""] {
            let file = json_input("<files><file><name>in.json</name></file></files>", limit);
            let field = [transform("CSVInput", "lines", &lines), json_input(&from_field, limit)];
            for (steps, chain) in [(&[file][..], "json > out"), (&field[..], "lines > json > out")] {
                scratch.run(pipeline(&[steps, &[text_output("out", "out")]].concat(), &[chain]), &[]).succeeds();
                outputs.push(scratch.read("out"));
            }
        }
        assert!(outputs[0].lines().count() > 3002 && outputs.iter().all(|output| *output == outputs[0]));
    }
}

#[test]
fn a_fault_after_many_json_records_names_its_place() {
    let file = json_input("<files><file><name>in.json</name></file></files>", "");
    let main = pipeline(&[file, text_output("out", "out")], &["json > out"]);
    scratch().write("in.json", json_lines("{\"n\" 1}")).run(&main, &[]).fails(&["in.json:3001", "malformed"]);
    scratch().write("in.json", json_lines("{\"day\":\"x\"}")).run(&main, &[]).fails(&["at row 3001", "'day'"]);
}

#[test]
fn row_groups_and_gzip_pieces_keep_their_order() {
    let scratch = scratch();
    let rows = (0..70_000).fold("n,s\n".to_owned(), |text, n| text + &format!("{n},{}\n", "s".repeat(n % 20)));
    let settings = tags(&[("filename_base", "data"), ("filename_ext", "parquet"), ("row_group_size", "1")]);
    let write = [csv_input("in", "in.csv", "n:Integer s"), transform("ParquetFileOutput", "out", &settings)];
    scratch.write("in.csv", &rows).run(pipeline(&write, &["in > out"]), &[]).succeeds();

    let settings = tags(&[("filename_field", "file"), ("metadata_filename", "data.parquet")]);
    let read = [
        grid("name", "file", &["data.parquet"]),
        transform("ParquetFileInput", "in", &settings),
        transform("SelectValues", "only", "<fields><remove><name>file</name></remove></fields>"),
        text_output("out", "out").replace("<header>", "<compression>GZip</compression><header>"),
    ];
    for threads in ["1", "3"] {
        scratch.run(pipeline(&read, &["name > in > only > out"]), &["--threads", threads]).succeeds();
        let unpacked = flate2::read::GzDecoder::new(std::fs::File::open(scratch.path("out.gz")).unwrap());
        assert!(std::io::read_to_string(unpacked).unwrap() == rows);
    }
}

//! Spreadsheets, and where the readers and writers of JSON and XML differ from Hop on purpose.

use dryhop_formats::spreadsheet::{Cell, NewCell, SheetOptions, SheetWriter, XlsxWriter};
use dryhop_testkit::*;

use crate::scratch;

const COLUMNS: &str = "name n:Integer day:Date:yyyy-MM-dd ok:Boolean";
const ROWS: [&str; 3] = ["=1+1|1|2024-01-31|Y", "|2||N", "c|3|1999-12-31|"];

fn write_sheet(extension: &str, file_settings: &str, settings: &str) -> String {
    let file = tags(&[("name", "book"), ("extension", extension), ("sheetname", "Data")]);
    let writer = transform(
        "TypeExitExcelWriterTransform",
        "write",
        &format!("<header>Y</header><file>{file}{file_settings}</file>{settings}"),
    );
    pipeline(&[grid("rows", COLUMNS, &ROWS), writer], &["rows > write"])
}

/// Runs a source to `out.csv`.
fn read(kind: &str, settings: &str) -> String {
    pipeline(&[transform(kind, "read", settings), text_output("out", "out.csv")], &["read > out"])
}

fn read_sheet(file: &str, columns: &str, settings: &str) -> String {
    read("ExcelInput", &format!("<header>Y</header><file><name>{file}</name></file>{}{settings}", fields(columns)))
}

#[test]
fn workbooks_read_back_as_written() {
    for extension in ["xlsx", "ods"] {
        let scratch = scratch();
        scratch.run(write_sheet(extension, "", ""), &[]).succeeds();
        scratch.run(read_sheet(&format!("book.{extension}"), COLUMNS, ""), &["--batch-size", "2"]).succeeds();
        assert_eq!(scratch.read("out.csv"), "name,n,day,ok\n=1+1,1,2024-01-31,Y\n,2,,N\nc,3,1999-12-31,\n");
    }
}

#[test]
fn a_sheet_is_continued_and_files_are_split() {
    let scratch = scratch();
    let reuse = tags(&[("if_file_exists", "reuse"), ("if_sheet_exists", "reuse")]);
    for _ in 0..2 {
        scratch
            .run(write_sheet("xlsx", &reuse, &tags(&[("appendLines", "Y"), ("appendOmitHeader", "Y")])), &[])
            .succeeds();
    }
    scratch
        .run(read_sheet("book.xlsx", "name", "<sheetrownumfield>row</sheetrownumfield><limit>5</limit>"), &[])
        .succeeds();
    assert_eq!(scratch.read("out.csv").replace([' ', '0'], ""), "name,row\n=1+1,2\n,3\nc,4\n=1+1,5\n,6\n");
    scratch.run(write_sheet("xlsx", "<splitevery>2</splitevery>", ""), &[]).succeeds();
    assert!(scratch.exists("book_1.xlsx") && !scratch.exists("book_2.xlsx"));
}

#[test]
fn a_bad_cell_names_its_place_or_is_skipped() {
    let scratch = scratch();
    scratch.run(write_sheet("xlsx", "", ""), &[]).succeeds();
    scratch.run(read_sheet("book.xlsx", "name:Integer", ""), &[]).fails(&[
        "book.xlsx",
        "field 'name'",
        "sheet 'Data', row 2",
    ]);
    let lenient = tags(&[("error_ignored", "Y"), ("error_line_skipped", "Y")]);
    scratch.run(read_sheet("book.xlsx", "name:Integer n:Integer", &lenient), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "name,n\n,2\n");
}

#[test]
fn ignored_errors_are_listed_in_files() {
    let scratch = scratch();
    scratch.run(write_sheet("xlsx", "", ""), &[]).succeeds();
    let settings = tags(&[
        ("error_ignored", "Y"),
        ("line_number_files_destination_directory", "lines"),
        ("line_number_files_extension", "line"),
        ("error_line_files_destination_directory", "missing"),
    ]) + "<file><name>gone.xlsx</name><file_required>Y</file_required></file>";
    scratch.run(read_sheet("book.xlsx", "name:Integer n day:Boolean", &settings), &[]).succeeds();
    let (lines, missing) = (scratch.list("lines"), scratch.list("missing"));
    assert!(lines[0].starts_with("book.xlsx_Data.") && lines[0].ends_with(".line"), "{lines:?}");
    assert_eq!(scratch.read(&format!("lines/{}", lines[0])), "2\n4\n");
    assert!(missing[0].starts_with("gone.xlsx."), "{missing:?}");
}

#[test]
fn moved_columns_and_missing_sheets_are_noticed() {
    let scratch = scratch();
    scratch.run(write_sheet("xlsx", "", ""), &[]).succeeds();
    scratch.run(read_sheet("book.xlsx", "n:Integer", ""), &[]).fails(&["is number 2 in this file"]);
    scratch.run(read_sheet("book.xlsx", "n:Integer", ""), &["--match-columns"]).succeeds();
    assert_eq!(scratch.read("out.csv"), "n\n1\n2\n3\n");
    let other = read_sheet("book.xlsx", COLUMNS, "<sheets><sheet><name>Date</name></sheet></sheets>");
    scratch.run(other, &[]).succeeds().says(&["no sheet 'Date'; the nearest is 'Data'"]);
}

#[test]
fn what_a_workbook_cannot_hold_is_said() {
    let scratch = scratch();
    let with_rows = |from, to| write_sheet("xlsx", "", "").replace(from, to);
    scratch.run(with_rows("1999-12-31", "1850-01-01"), &[]).fails(&["C4", "before 1900"]);
    assert!(!scratch.exists("book.xlsx"));
    scratch.run(with_rows("<item>3<", "<item>9007199254740993<"), &[]).succeeds().says(&["cannot hold all digits"]);
    scratch.run(write_sheet("ods", "", &fields("n:Integer:0.0")), &[]).succeeds().says(&["not applied in an ods"]);
    scratch.run(write_sheet("xls", "", ""), &[]).fails(&["does not support", "xls"]);
}

#[test]
fn json_paths_have_functions_and_files_their_hidden_flag() {
    let scratch = scratch();
    let field = tags(&[("name", "count"), ("path", "$.a.length()")]);
    let settings = format!(
        "<files><file><name>.in</name></file></files><fields><field>{field}</field></fields><hiddenFieldName>hidden</hiddenFieldName>"
    );
    scratch.write(".in", r#"{"a":[1,2]}"#).run(read("JsonInput", &settings), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "count,hidden\n2,Y\n");
    let summed = read("JsonInput", &settings.replace("$.a.length()", "$..n.sum()"));
    scratch.write(".in", r#"[{"n":1},{"a":{"n":2}}]"#).run(summed, &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "count,hidden\n3,Y\n");
    scratch
        .write(".in", "{\n\"a\": }")
        .run(read("JsonInput", &settings), &[])
        .fails(&[".in:2", "a value should stand"]);
}

#[test]
fn xml_is_read_in_its_declared_encoding_and_default_namespace() {
    let scratch = scratch();
    let field = tags(&[("name", "b"), ("xPath", "b")]);
    let settings =
        format!("<file><name>in.xml</name></file><loopxpath>/a</loopxpath><fields><field>{field}</field></fields>");
    scratch.write("in.xml", b"<?xml version='1.0' encoding='ISO-8859-1'?><a xmlns='urn:a'><b>\xe9 &amp; x</b></a>");
    scratch.run(read("getXMLData", &settings), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "b\né & x\n");
    let stream = tags(&[
        ("filename", "in.xml"),
        ("encoding", ""),
        ("includeXmlDataValueField", "Y"),
        ("xmlDataValueField", "mine"),
    ]);
    scratch.run(read("XMLInputStream", &stream), &[]).succeeds();
    assert!(scratch.read("out.csv").starts_with("mine") && scratch.read("out.csv").contains("é & x"));
    let content = format!("<files><file><name>in.xml</name></file></files>{}", fields("text"));
    scratch.run(read("LoadFileInput", &content), &[]).fails(&["in.xml:1", "not valid"]);
}

#[test]
fn writers_keep_every_group_and_refuse_bad_names() {
    let scratch = scratch();
    let write = |kind, settings: &str| {
        pipeline(&[grid("rows", "k v:Integer", &["a|1", "b|2"]), transform(kind, "write", settings)], &["rows > write"])
    };
    let keyed = "<key_fields><key_field><key_field_name>k</key_field_name></key_field></key_fields><outputValue>of</outputValue>";
    let file = |more: &str| format!("<file><name>out</name>{more}</file>{keyed}{}", fields("v"));
    scratch.run(write("EnhancedJsonOutput", &file("")), &[]).succeeds();
    assert_eq!(scratch.read("out"), r#"[{"k":"a","of":{"v":1}},{"k":"b","of":{"v":2}}]"#);
    scratch.run(write("EnhancedJsonOutput", &file("<split_output_after>2</split_output_after>")), &[]).succeeds();
    assert_eq!(scratch.read("out_0"), r#"[{"v":1},{"v":2}]"#);
    scratch
        .run(
            write("JsonOutput", &tags(&[("fileName", "day/j"), ("dateInFilename", "Y"), ("createParentFolder", "Y")])),
            &[],
        )
        .succeeds();
    assert!(scratch.list("day")[0].starts_with("j_20"));
    let xml = "<file><name>out.xml</name></file><xml_repeat_element>a row</xml_repeat_element>";
    scratch.run(write("XMLOutput", xml), &[]).fails(&["'a row' cannot name"]);
}

/// A workbook of one sheet, whose cells are texts, numbers and `=formulas`, with `|` between.
fn workbook(rows: &[&str]) -> Vec<u8> {
    let options = SheetOptions { name: "Data".into(), ..SheetOptions::default() };
    let mut writer = Box::new(XlsxWriter::new(None, options, false, false).unwrap());
    for row in rows {
        let cell = |text: &str| match text.parse() {
            _ if text.is_empty() => Cell::Empty,
            _ if text.starts_with('=') => Cell::Formula(text.to_owned().into()),
            Ok(number) => Cell::Number(number),
            Err(_) => Cell::Text(text.to_owned().into()),
        };
        writer
            .write_row(
                &row.split('|').map(|text| NewCell { value: cell(text), ..NewCell::default() }).collect::<Vec<_>>(),
            )
            .unwrap();
    }
    let mut file = std::io::Cursor::new(Vec::new());
    writer.finish(&mut file).unwrap();
    file.into_inner()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut encoder, bytes).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn a_header_is_found_below_titles_and_numbers_become_days() {
    let scratch = scratch();
    scratch.write("in.gz", gzip(&workbook(&["Prices", "", "|from|us", "| SKU |Day|N", "|a|45322|1", "|b|20240213|2"])));
    scratch.run(read_sheet("in.gz", "sku day:Date:yyyyMMdd n:Integer", ""), &["--strict"]).succeeds();
    assert_eq!(scratch.read("out.csv"), "sku,day,n\na,20240131,1\nb,20240213,2\n");
}

#[test]
fn cells_without_a_value_are_null_with_a_warning() {
    let scratch = scratch();
    for (cell, cause) in [("=1+1", "B3 holds a formula without a stored result"), ("NaN", "B3 holds the error #NUM!")] {
        scratch.write("in.xlsx", workbook(&["a|n", "x|", &format!("y|{cell}")]));
        scratch.run(read_sheet("in.xlsx", "a n:Integer", ""), &[]).succeeds().says(&["WARNING", cause]);
        assert_eq!(scratch.read("out.csv"), "a,n\nx,\ny,\n");
    }
}

#[test]
fn bad_values_of_every_reader_go_to_the_error_hop() {
    let scratch = scratch();
    scratch.write("in.xlsx", workbook(&["n", "1", "x", "3"])).write("in.json", "{n:1}\n{n:'x'}\n{n:3}");
    scratch.write("in.xml", "<a><n>1</n><n>x</n><n>3</n></a>");
    let field = format!(
        "<fields><field>{}</field></fields>",
        tags(&[("name", "n"), ("type", "Integer"), ("path", "n"), ("xPath", ".")])
    );
    for (kind, file, settings) in [
        ("ExcelInput", "in.xlsx", "<header>Y</header>"),
        ("JsonInput", "in.json", ""),
        ("getXMLData", "in.xml", "<loopxpath>//n</loopxpath>"),
    ] {
        let reader = transform(kind, "read", &format!("<file><name>{file}</name></file>{field}{settings}"));
        let transforms = [reader, text_output("out", "out.csv"), text_output("bad", "bad.csv")];
        scratch
            .run(pipeline_with(&transforms, &["read > out", "read > bad"], &error_hop("read", "bad")), &[])
            .succeeds();
        assert_eq!(scratch.read("out.csv"), "n\n1\n3\n");
        let bad = scratch.read("bad.csv");
        assert!(bad.lines().count() == 2 && bad.contains(file) && bad.contains("'x'"), "{bad}");
    }
}

#[test]
fn json_and_xml_come_marked_or_compressed() {
    let field = format!("<fields><field>{}</field></fields>", tags(&[("name", "a"), ("path", "a"), ("xPath", "a")]));
    let utf16 = |text: &str| format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>();
    for (kind, text, other) in
        [("JsonInput", r#"{"a":"é"}"#, "[1]"), ("getXMLData", "<r><a>é</a></r>", "<other>1</other>")]
    {
        let (scratch, main) = (
            scratch(),
            read(
                kind,
                &format!(
                    "<file><name>in</name></file><loopxpath>/r</loopxpath><ignoreMissingPath>Y</ignoreMissingPath>{field}"
                ),
            ),
        );
        for bytes in [format!("\u{feff}{text}").into_bytes(), utf16(text), gzip(&utf16(text))] {
            scratch.write("in", bytes).run(&main, &["--strict"]).succeeds();
            assert_eq!(scratch.read("out.csv"), "a\né\n");
        }
        scratch.write("in", other).run(&main, &[]).succeeds().says(&["WARNING", "finds"]);
    }
}

#[test]
fn xml_reads_no_other_file_and_is_not_misread_as_a_code_page() {
    let scratch = scratch();
    let field = format!("<fields><field>{}</field></fields>", tags(&[("name", "a"), ("xPath", ".")]));
    let main = |encoding| {
        read(
            "getXMLData",
            &format!("<file><name>in</name></file><loopxpath>/a</loopxpath>{field}<encoding>{encoding}</encoding>"),
        )
    };
    scratch.write("other.txt", "private").write("in", r#"<!DOCTYPE a [<!ENTITY x SYSTEM "other.txt">]><a>&x;</a>"#);
    scratch.run(main("UTF-8"), &[]).fails(&["entity"]).never_says("private");
    scratch.write("in", "<?xml version='1.0' encoding='ISO-8859-1'?><a>é</a>").run(main("UTF-8"), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "a\né\n");
    scratch.run(main("windows-1252"), &[]).fails(&["in the encoding UTF-8"]);
}

#[test]
fn a_streamed_text_is_one_row_and_the_limit_is_exact() {
    let scratch = scratch();
    let settings = tags(&[
        ("filename", "in.xml"),
        ("rowLimit", "3"),
        ("includeXmlDataValueField", "Y"),
        ("xmlDataValueField", "value"),
    ]);
    scratch.write("in.xml", "<a>x &amp; y<b>z</b></a>").run(read("XMLInputStream", &settings), &[]).succeeds();
    assert_eq!(Vec::from_iter(scratch.read("out.csv").lines().map(str::trim_end)), ["value", "", "", "x & y"]);
}

#[test]
fn added_xml_keeps_characters_outside_its_encoding() {
    let scratch = scratch();
    let settings = tags(&[("encoding", "US-ASCII"), ("valueName", "xml"), ("xml_repeat_element", "r")]);
    let transforms = [
        grid("rows", "a", &["€"]),
        transform("AddXML", "add", &(settings + &fields("a"))),
        text_output("out", "out.csv"),
    ];
    scratch.run(pipeline(&transforms, &["rows > add > out"]), &[]).succeeds();
    assert!(scratch.read("out.csv").contains("<r><a>€</a></r>"));
}

#[test]
fn listed_json_files_are_read_for_each_input_row() {
    let scratch = scratch();
    let field = tags(&[("name", "b"), ("path", "$.b")]);
    let settings = format!("<files><file><name>in.json</name></file></files><fields><field>{field}</field></fields>");
    let transforms =
        [grid("rows", "a", &["x", "y"]), transform("JsonInput", "read", &settings), text_output("out", "out.csv")];
    scratch.write("in.json", r#"{"b":"z"}"#).run(pipeline(&transforms, &["rows > read > out"]), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "a,b\nx,z\ny,z\n");
}

#[test]
fn an_ods_sheet_ends_with_its_last_value() {
    let scratch = scratch();
    let ends_empty = write_sheet("ods", "", "")
        .replace(&grid("rows", COLUMNS, &ROWS), &grid("rows", COLUMNS, &[ROWS[0], ROWS[1], "|||"]));
    scratch.run(ends_empty, &[]).succeeds();
    scratch.run(read_sheet("book.ods", "name n:Integer", "<noempty>N</noempty>"), &[]).succeeds();
    assert_eq!(scratch.read("out.csv"), "name,n\n=1+1,1\n,2\n");
}

#[test]
fn json_is_really_compressed() {
    let settings = tags(&[("fileName", "out"), ("extension", "json"), ("fileCompression", "GZip"), ("jsonBloc", "b")]);
    let member = "<fields><field><name>a</name><element>a</element></field></fields>";
    let (scratch, steps) =
        (scratch(), [grid("rows", "a", &["x"]), transform("JsonOutput", "write", &(settings + member))]);
    scratch.run(pipeline(&steps, &["rows > write"]), &[]).succeeds();
    let file = flate2::read::GzDecoder::new(std::fs::File::open(scratch.path("out.json.gz")).unwrap());
    assert_eq!(std::io::read_to_string(file).unwrap(), r#"{"b":[{"a":"x"}]}"#);
}

#[test]
fn a_schema_is_found_beside_its_document_and_never_at_a_url() {
    let schema = |content: &str| {
        format!("<schema xmlns='http://www.w3.org/2001/XMLSchema' targetNamespace='urn:a'>{content}</schema>")
    };
    let document = |location: &str, value: &str| {
        format!(
            "<a xmlns='urn:a' xmlns:i='http://www.w3.org/2001/XMLSchema-instance' i:schemaLocation='urn:a {location}'>{value}</a>"
        )
    };
    let field = format!("<fields><field>{}</field></fields>", tags(&[("name", "a"), ("xPath", ".")]));
    let main = read(
        "getXMLData",
        &format!("<file><name>in/a.xml</name></file><loopxpath>/a</loopxpath>{field}<validating>Y</validating>"),
    );
    let scratch = scratch();
    scratch
        .write("in/a.xsd", schema("<include schemaLocation='b.xsd'/>"))
        .write("in/b.xsd", schema("<element name='a' type='int'/>"));
    scratch.write("in/a.xml", document("a.xsd", "7")).run(&main, &["--strict"]).succeeds();
    assert_eq!(scratch.read("out.csv"), "a\n7\n");
    scratch.write("in/a.xml", document("a.xsd", "x")).run(&main, &[]).fails(&["a.xml:1", "does not fit its schema"]);
    scratch.write("in/a.xml", document("none://host/a.xsd", "7")).run(&main, &[]).fails(&["not a URL"]);
    scratch.write("in/a.xml", "<a/>").run(&main, &[]).fails(&["names no schema"]);
    scratch.write("in/a.xsd", schema("<element name='a' type='int' default='1'/>"));
    scratch.write("in/a.xml", document("a.xsd", "7")).run(&main, &[]).succeeds().says(&["default values"]);
}

use std::io::Cursor;

use super::package::{MAIN, content_type};
use super::*;

fn options(name: &str) -> SheetOptions {
    SheetOptions { name: name.into(), ..SheetOptions::default() }
}

fn write(workbook: Option<&[u8]>, options: SheetOptions, cells: &[NewCell]) -> Vec<u8> {
    let mut writer = Box::new(XlsxWriter::new(workbook, options, true, false).unwrap());
    cells.chunks(1).for_each(|row| writer.write_row(row).unwrap());
    let mut file = Cursor::new(Vec::new());
    writer.finish(&mut file).unwrap();
    file.into_inner()
}

fn formula(text: &str) -> NewCell<'_> {
    NewCell { value: Cell::Formula(text.into()), ..NewCell::default() }
}

fn noted(comment: &str) -> NewCell<'_> {
    NewCell { value: Cell::Number(1.0), comment, author: comment, link: "https://example.com", ..NewCell::default() }
}

fn edited(workbook: &[u8], edit: impl FnOnce(&mut Package)) -> Vec<u8> {
    let (mut package, mut file) = (Package::read(workbook).unwrap(), Cursor::new(Vec::new()));
    edit(&mut package);
    package.write("", &mut std::io::empty(), &mut file).unwrap();
    file.into_inner()
}

fn part(workbook: &[u8], name: &str) -> String {
    String::from_utf8(Package::read(workbook).unwrap().bytes(name).to_vec()).unwrap()
}

#[track_caller]
fn assert_holds(workbook: &[u8], name: &str, wanted: &[&str]) {
    let text = part(workbook, name);
    wanted.iter().for_each(|wanted| assert!(text.contains(wanted), "no {wanted} in {text}"));
}

const SHEET: &str = "xl/worksheets/sheet1.xml";

fn with_table(workbook: &[u8]) -> Vec<u8> {
    edited(workbook, |package| {
        let table = format!(r#"<table xmlns="{MAIN}" id="1" name="Sales" displayName="Sales" ref="A1:A3"/>"#);
        let table = package.add("xl/tables/table", "xml", &content_type("spreadsheetml.table+xml"), table.into());
        package.relate(SHEET, [("table", table.unwrap().as_str())]).unwrap();
    })
}

#[test]
fn only_references_are_rewritten() {
    let moved = |text| references::copied(text, (0, 0), (2, 1));
    assert_eq!(moved("LOG10(A1)+$A$1+a$2+SUM(A:B,1:2)*1E5+2"), "LOG10(B3)+$A$1+B$2+SUM(B:C,3:4)*1E5+2");
    assert_eq!(
        moved(r#""A1 ""B2"""&'A1 ''x'!A1&Q1!A1&Tax[[A1]]&TRUE"#),
        r#""A1 ""B2"""&'A1 ''x'!B3&Q1!B3&Tax[[A1]]&TRUE"#
    );
}

#[test]
fn what_refers_to_rows_follows_them_down() {
    let cells = [formula("SUM(A2:A3)+Other!A3"), formula("1"), noted("old"), formula("X"), formula("Y")];
    let book = write(None, options("My data"), &cells);
    let book = write(Some(&book), options("Other"), &[formula("'my data'!$A$3+A3+[1]Data!A3")]);
    let book = edited(&with_table(&book), |package| {
        package.edit_text(SHEET, |sheet| {
            sheet
                .replace("<f>X", r#"<f t="shared" si="0" ref="A4:A5">B2"#)
                .replace("<f>Y", r#"<f t="shared" si="0">"#)
                .replace("</sheetData>", r#"</sheetData><mergeCells><mergeCell ref="B4:C4"/></mergeCells>"#)
        });
    });
    let pushed = SheetOptions { start: (2, 0), push_down: true, ..options("My data") };
    let book = write(Some(&book), pushed, &[formula("A3"), noted("new")]);
    let formulas = ["<f>SUM(A2:A5)+Other!A3<", "<f>A3<", "<f>B2<", "<f>B5<"];
    assert_holds(&book, SHEET, &[&formulas[..], &[r#"ref="B6:C6""#, r#"<hyperlink ref="A5""#]].concat());
    assert_holds(&book, "xl/worksheets/sheet2.xml", &["'my data'!$A$5+A3+[1]Data!A3"]);
    assert_holds(&book, "xl/tables/table1.xml", &[r#"ref="A1:A5""#]);
    assert_holds(&book, "xl/comments1.xml", &[r#"ref="A5" authorId="0""#, r#"ref="A4" authorId="1""#]);
    assert_holds(&book, "xl/drawings/vmlDrawing1.vml", &["1,0,4,0,4,0,8,0", "<x:Row>4<", "<x:Row>3<"]);
}

#[test]
fn a_comment_or_link_replaces_the_one_in_its_cell() {
    let book =
        write(Some(&write(None, options("S"), &[noted("first"), noted("second")])), options("S"), &[noted("third")]);
    let comments = part(&book, "xl/comments1.xml");
    assert!(!comments.contains("first</t>") && comments.contains("second</t>") && comments.contains("third</t>"));
    assert_eq!(part(&book, "xl/drawings/vmlDrawing1.vml").matches("<x:Row>").count(), 2);
    assert_eq!(part(&book, SHEET).matches("<hyperlink ").count(), 2);
}

#[test]
fn the_copy_of_a_sheet_gets_tables_and_charts_of_its_own() {
    let book = with_table(&write(None, options("T"), &[formula("SUM(Sales[n])")]));
    let book = edited(&book, |package| {
        let drawing = package.add("xl/drawings/drawing", "xml", "", "<wsDr/>".into()).unwrap();
        let chart = package.add("xl/charts/chart", "xml", "", "<chart><f>(T!A1,U!A1)</f></chart>".into()).unwrap();
        package.relate(SHEET, [("drawing", drawing.as_str())]).unwrap();
        package.relate(&drawing, [("chart", chart.as_str())]).unwrap();
    });
    let book = write(Some(&book), SheetOptions { template_sheet: Some("T".into()), ..options("S") }, &[]);
    assert_holds(&book, "xl/tables/table2.xml", &[r#"id="2""#, r#"displayName="Sales_2""#]);
    assert_holds(&book, "xl/worksheets/sheet2.xml", &["SUM(Sales_2[n])"]);
    assert_holds(&book, "xl/charts/chart2.xml", &["('S'!A1,U!A1)"]);
    assert_holds(&book, SHEET, &["SUM(Sales[n])"]);
}

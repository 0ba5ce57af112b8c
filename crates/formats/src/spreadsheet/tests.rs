use std::io::Cursor;
use std::ops::ControlFlow;

use super::*;

fn write(mut writer: Box<dyn SheetWriter>, rows: &[&[Cell]]) -> Vec<u8> {
    for row in rows {
        let format = |cell: &Cell| if matches!(cell, Cell::Date(_)) { "yyyy-mm-dd" } else { "" };
        writer
            .write_row(
                &row.iter()
                    .map(|cell| NewCell { value: cell.clone(), format: format(cell), ..NewCell::default() })
                    .collect::<Vec<_>>(),
            )
            .unwrap();
    }
    let mut file = Cursor::new(Vec::new());
    writer.finish(&mut file).unwrap();
    file.into_inner()
}

fn read(bytes: &[u8], sheet: &str) -> Vec<String> {
    let mut rows = Vec::new();
    let visit = |_, cells: &[Cell]| {
        rows.push(format!("{cells:?}"));
        Ok(ControlFlow::Continue(()))
    };
    Workbook::open(bytes.to_vec().into()).unwrap().read_sheet(sheet, visit).unwrap();
    rows
}

fn sheet(name: &str) -> SheetOptions {
    SheetOptions { name: name.into(), ..SheetOptions::default() }
}

fn add(workbook: Option<&[u8]>, options: SheetOptions, numbers: &[f64]) -> Vec<u8> {
    let rows: Vec<_> = numbers.iter().map(|&number| [Cell::Number(number)]).collect();
    write(
        Box::new(XlsxWriter::new(workbook, options, true, false).unwrap()),
        &rows.iter().map(|row| &row[..]).collect::<Vec<_>>(),
    )
}

#[test]
fn cells_read_back_as_written() {
    let row = [
        Cell::Empty,
        Cell::Text(" =1  <_x0041_>\né".into()),
        Cell::Number(0.1),
        Cell::Boolean(true),
        Cell::Date(1_706_706_000_123),
    ];
    let options = SheetOptions { start: (1, 1), fit_columns: true, ..sheet("S") };
    let writers: [Box<dyn SheetWriter>; 2] = [
        Box::new(XlsxWriter::new(None, options, false, false).unwrap()),
        Box::new(OdsWriter::new("S", (1, 1)).unwrap()),
    ];
    for writer in writers {
        assert_eq!(read(&write(writer, &[&row[1..]]), "S"), ["[]".into(), format!("{row:?}")]);
    }
}

#[test]
fn rows_are_appended_overwritten_or_pushed_in() {
    let first = add(None, sheet("S"), &[1.0, 2.0]);
    let numbers = |options| read(&add(Some(&first), options, &[9.0]), "S").concat().replace("Number", "");
    assert_eq!(numbers(SheetOptions { append: true, append_empty: 1, ..sheet("S") }), "[(1.0)][(2.0)][][(9.0)]");
    assert_eq!(numbers(SheetOptions { start: (0, 1), ..sheet("s") }), "[(1.0), (9.0)][(2.0)]");
    assert_eq!(numbers(SheetOptions { start: (1, 0), push_down: true, ..sheet("S") }), "[(1.0)][(9.0)][(2.0)]");
}

#[test]
fn a_template_sheet_is_copied_and_left_as_it_was() {
    let template = add(None, sheet("T"), &[1.0]);
    let options = SheetOptions { template_sheet: Some("T".into()), hide_template: true, start: (1, 0), ..sheet("S") };
    let both = add(Some(&template), options, &[2.0]);
    assert_eq!((read(&both, "T").len(), read(&both, "S").len()), (1, 2));
}

#[test]
fn references_and_bad_files() {
    assert_eq!((reference(2, 27), parse_reference("$ab$3").unwrap()), ("AB3".into(), (2, 27)));
    assert!(parse_reference("A0").is_err() && parse_reference("ZZZZ1").is_err());
    assert!(Workbook::open("PK nonsense".into()).is_err());
    assert!(XlsxWriter::new(None, sheet("a/b"), false, false).is_err());
}

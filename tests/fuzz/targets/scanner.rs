#![no_main]

use dryhop_document::Result;
use dryhop_text::{
    ColumnRule, Dialect, EmptyLines, HeaderOptions, NullRule, Scanner, SniffOptions, Stitcher, TextEncoding,
    TextSource, read_header, sniff,
};
use dryhop_values::{Field, Value, ValueType};

const KINDS: [ValueType; 3] = [ValueType::String, ValueType::Integer, ValueType::Number];

fn open(file: &[u8]) -> Result<TextSource> {
    TextSource::open(Box::new(std::io::Cursor::new(file.to_vec())), TextEncoding::Utf8, &mut |_| {})
}

fn read(file: &[u8], flags: u8, block_size: usize) -> Result<Vec<String>> {
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let dialect = Dialect {
        bare_newlines: flag(0),
        drops_cr: flag(1),
        escape: if flag(2) { "\\" } else { "" }.to_owned(),
        empty_lines: if flag(3) { EmptyLines::Keep } else { EmptyLines::Skip },
        ..Dialect::delimited(if flag(4) { "é;" } else { ";" }, if flag(5) { "" } else { "\"" })
    };
    let (names, mut source) = (["a", "b", "c"].map(String::from), open(file)?);
    let options = HeaderOptions { names: &names, header_lines: flag(6).into(), by_name: false, trims: false };
    let layout = read_header(&mut source, &dialect, &options, &mut |_| {})?;
    let rules =
        KINDS.iter().map(|kind| ColumnRule::new(Field::new("f", *kind), NullRule::default())).collect::<Result<_>>()?;
    let scanner = Scanner {
        layout,
        encoding: source.encoding,
        rules,
        wanted: vec![0, 1, 2],
        checks_all: true,
        rejects_ragged: flag(7),
    };
    let (mut stitcher, mut rows) = (Stitcher::starting_at(source.line_number()), Vec::new());
    while let Some(block) = source.next_block(scanner.dialect(), block_size)? {
        let guess = scanner.scan(&block);
        let scanned = stitcher.push(&scanner, block, guess)?;
        for row in 0..scanned.rows {
            let values: Vec<_> =
                scanned.columns.iter().zip(KINDS).map(|(column, kind)| Value::at(column, kind, row)).collect();
            rows.push(format!("{values:?}"));
        }
    }
    Ok(rows)
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let [flags, size, file @ ..] = data else { return };
    assert_eq!(read(file, *flags, usize::from(*size) + 1).ok(), read(file, *flags, 1 << 16).ok());
    if *flags == 0 {
        let _ = open(file).and_then(|mut source| sniff(&mut source, &SniffOptions::default()));
    }
});

//! Lookups and changes go to a server by batch, and give what they give row by row.

use dryhop_testkit::*;

use crate::databases::{Database, by_id, databases, output, step_with};
use crate::scratch;

/// Runs it a row at a time and by batch, after `prepare` each, and gives what `observe` sees both times.
fn singly_and_by_batch(database: &Database, prepare: &str, main: &str, observe: impl Fn() -> String) -> String {
    let [singly, by_batch] = ["1", "8192"].map(|size| {
        database.execute(prepare);
        database.run(main, &["--batch-size", size]).succeeds();
        observe()
    });
    assert_eq!(singly, by_batch);
    by_batch
}

#[test]
fn mysql_gives_the_same_values_by_batch() {
    let columns = [
        ("TINYINT(1)", "2"),
        ("BIT(1)", "1"),
        ("BIT(12)", "b'100000000001'"),
        ("INT(5) ZEROFILL", "7"),
        ("BIGINT UNSIGNED", "18446744073709551615"),
        ("YEAR", "2024"),
        ("DECIMAL(30, 10)", "-12345678901234567890.0123456789"),
        ("DOUBLE", "0.1e0 + 0.2e0"),
        ("DATE", "'0001-02-03'"),
        ("DATE", "'0000-00-00'"),
        ("DATETIME(3)", "'2024-02-29 01:02:03.04'"),
        ("TIME(2)", "'-838:00:01.5'"),
        ("ENUM('007', 'b')", "'007'"),
        ("VARCHAR(9)", "'é😀 '"),
        ("VARBINARY(9)", "x'00ff41'"),
        ("FLOAT", "1234567"),
        ("DOUBLE(9, 2)", "1.13"),
    ];
    let declared: Vec<_> = columns.iter().enumerate().map(|(at, (kind, _))| format!("c{at} {kind}")).collect();
    let table = format!("typed (id INTEGER, {})", declared.join(", "));
    let values = columns.map(|(_, value)| value).join(", ");
    let prepare = format!(
        "SET sql_mode = ''; DELETE FROM typed; INSERT INTO typed VALUES (29, {values}); INSERT INTO typed (id) VALUES (28)"
    );
    for database in databases(&[]).iter().filter(|database| database.is_mysql()) {
        database.execute(&format!("DROP TABLE IF EXISTS typed; CREATE TABLE {table}"));
        let exact = (0..15).map(|at| format!("c{at}")).collect::<Vec<_>>().join(", ");
        for (selected, expected) in [
            (exact.replace("c2,", "hex(c2),").replace("c14", "hex(c14)"), "0.30000000000000004"),
            (exact, "18446744073709551615"),
            ("c15".to_owned(), "1234567"),
            ("c16 / 7".to_owned(), "0.16142857"),
        ] {
            let sql = format!("SELECT {selected} FROM typed WHERE id = ?");
            let join = step_with(
                "DBJoin",
                "join",
                &[("sql", &sql)],
                &format!("<parameter><field>{}</field></parameter>", tags(&[("name", "id")])),
            );
            let main = pipeline(&[database.numbers(0..30), join, output("out")], &["in > join > out"]);
            let written =
                || String::from_utf8_lossy(&std::fs::read(database.scratch.path("out")).unwrap()).into_owned();
            let found = singly_and_by_batch(database, &prepare, &main, written);
            assert!(found.contains(expected) && found.lines().count() == 3, "{found}");
        }
    }
}

#[test]
fn changes_by_batch_bind_every_type_and_refuse_exactly() {
    let layout = "id:Integer name n:Number:0.0# d:Date:yyyy-MM-dd'T'HH:mm:ss.SSS";
    let names = |row: usize| match row {
        // The column must be unique and may not be null.
        20 | 700 => "007".to_owned(),
        21 | 22 | 1100 => String::new(),
        _ => format!("{row}'; \\ é😀 ?"),
    };
    let row = |row: usize| format!("{}|{}|{row}.1|2024-02-29T01:02:03.{:03}", row % 1000, names(row), row % 1000);
    let rows: Vec<_> = (0..1200).map(row).collect();
    for database in databases(&[]) {
        let time = if database.is_mysql() { "DATETIME(3)" } else { "TIMESTAMP" };
        let prepare = format!(
            "DROP TABLE IF EXISTS changed; CREATE TABLE changed \
             (id INTEGER PRIMARY KEY, name VARCHAR(30) NOT NULL UNIQUE, n DOUBLE PRECISION, d {time})"
        );
        let to =
            step_with("InsertUpdate", "to", &[("commit", "5000")], &by_id("changed", "=", &["id", "name", "n", "d"]));
        let transforms = [grid("in", layout, &rows.iter().map(String::as_str).collect::<Vec<_>>()), to, output("bad")];
        let main = pipeline_with(&transforms, &["in > to > bad"], &error_hop("to", "bad"));
        let found = singly_and_by_batch(&database, &prepare, &main, || {
            let bad = database.scratch.read("bad");
            let refused: Vec<_> = bad.lines().filter_map(|line| line.split(',').next()?.parse::<u32>().ok()).collect();
            assert_eq!(refused, [21, 22, 700, 100]);
            database.query("SELECT * FROM changed ORDER BY id")
        });
        assert!(found.contains(" 199,1199'; \\ é😀 ?,1199.1,") && found.contains(":03.199"), "{found}");
    }
}

#[test]
fn mysql_is_not_asked_row_by_row() {
    for database in databases(&["counted (id INTEGER PRIMARY KEY)"]).iter().filter(|database| database.is_mysql()) {
        let (login, place) = database.url.rsplit_once('@').unwrap();
        let (address, name) = place.split_once('/').unwrap();
        let relay = CountingRelay::start(address.parse().unwrap());
        let relayed = Database { scratch: scratch(), url: format!("{login}@{}/{name}", relay.address) };
        let transforms = [
            relayed.numbers(0..3000),
            step_with("InsertUpdate", "to", &[], &by_id("counted", "=", &["id"])),
            step_with("DBLookup", "find", &[], &by_id("counted", "=", &["id"]).replace("<update>Y</update>", "")),
            output("out"),
            step_with("Delete", "delete", &[], &by_id("counted", "=", &[])),
        ];
        relayed.run(&pipeline(&transforms, &["in > to > find > out > delete"]), &[]).succeeds();
        assert!(relayed.rows("out").ends_with(" 2998,2998 2999,2999"));
        assert_eq!(database.query("SELECT count(*) FROM counted"), "0");
        assert!((1..300).contains(&relay.round_trips()), "{}", relay.round_trips());
    }
}

#[test]
fn mysql_binds_bytes_and_wide_rows_by_batch() {
    let join = |name, sql: &str, field, copies| {
        let parameters = format!("<field>{}</field>", tags(&[("name", field)])).repeat(copies);
        step_with("DBJoin", name, &[("sql", sql)], &format!("<parameter>{parameters}</parameter>"))
    };
    for database in databases(&[]).iter().filter(|database| database.is_mysql()) {
        let transforms = [
            database.numbers(0..200),
            join("wide", &format!("SELECT greatest({}) AS same", vec!["?"; 100].join(", ")), "id", 100),
            join("bytes", "SELECT unhex(concat('00FF0', hex(1000000 + ?))) AS bytes", "same", 1),
            join("hex", "SELECT hex(?) AS digits", "bytes", 1),
            output("out"),
        ];
        database.run(&pipeline(&transforms, &["in > wide > bytes > hex > out"]), &[]).succeeds();
        let written = String::from_utf8_lossy(&std::fs::read(database.scratch.path("out")).unwrap()).into_owned();
        assert!((1_000_000..1_000_200).all(|number| written.contains(&format!(",00FF{number:06X}\n"))), "{written}");
    }
}

#[test]
fn mysql_keeps_a_rows_statements_together_and_sends_a_large_row_alone() {
    let sql = "DELETE FROM together WHERE n = -1; INSERT INTO together VALUES (length(?)), (-1); \
               UPDATE together SET n = 1000 * ROW_COUNT() WHERE n = -1";
    let argument = format!("<arguments><argument>{}</argument></arguments>", tags(&[("name", "text")]));
    let each = step_with("ExecSql", "sql", &[("sql", sql), ("execute_each_row", "Y"), ("set_params", "Y")], &argument);
    let main = pipeline(&[csv_input("in", "in.csv", "text"), each], &["in > sql"]);
    let rows = "a\n".repeat(200);
    for database in databases(&["together (n INTEGER)"]).iter().filter(|database| database.is_mysql()) {
        database.scratch.write("in.csv", format!("text\n{rows}{}\n{rows}", "b".repeat(2 << 20)));
        database.run(&main, &["--batch-size", "100000"]).succeeds();
        let counts = database.query("SELECT n, count(*) FROM together GROUP BY n ORDER BY n");
        assert_eq!(counts, "1,400 2000,401 2097152,1");
    }
}

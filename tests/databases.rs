//! Each test runs on SQLite, and on the servers whose URLs `.ci/databases` puts in `DRYHOP_TEST_DATABASES`.
//! `hop/cases/databases.py` compares the transforms' options with Hop.

use dryhop_testkit::*;

use crate::scratch;

pub struct Database {
    pub scratch: Scratch,
    pub url: String,
}

fn servers() -> Vec<String> {
    std::env::var("DRYHOP_TEST_DATABASES").unwrap_or_default().split_whitespace().map(str::to_owned).collect()
}

/// The servers are shared, so each test has tables of its own. They are made as `name (columns)` says.
pub fn databases(tables: &[&str]) -> Vec<Database> {
    let open = |url| {
        let database = Database { scratch: scratch(), url };
        for table in tables {
            database
                .execute(&format!("DROP TABLE IF EXISTS {}; CREATE TABLE {table}", table.split(' ').next().unwrap()));
        }
        database
    };
    servers().into_iter().chain(["sqlite:test.db".to_owned()]).map(open).collect()
}

impl Database {
    pub fn is_mysql(&self) -> bool {
        self.url.starts_with("mariadb:") || self.url.starts_with("mysql:")
    }

    pub fn run(&self, pipeline: &str, flags: &[&str]) -> Finished {
        println!("on {}", self.url);
        self.scratch.run(pipeline, &[&["--connection", &format!("db={}", self.url)], flags].concat())
    }

    pub fn execute(&self, sql: &str) {
        self.run(&pipeline(&[step("ExecSql", "sql", &[("sql", sql)])], &[]), &[]).succeeds();
    }

    /// The rows, with a blank between them.
    pub fn query(&self, sql: &str) -> String {
        self.run(&pipeline(&[step("TableInput", "in", &[("sql", sql)]), output("out")], &["in > out"]), &[]).succeeds();
        self.rows("out")
    }

    pub fn rows(&self, file: &str) -> String {
        self.scratch.read(file).lines().skip(1).collect::<Vec<_>>().join(" ")
    }

    /// A source of the field `id`.
    pub fn numbers(&self, numbers: impl Iterator<Item = usize>) -> String {
        self.scratch.write("in.csv", numbers.fold("id\n".to_owned(), |text, number| text + &format!("{number}\n")));
        csv_input("in", "in.csv", "id:Integer")
    }
}

fn step(kind: &str, name: &str, settings: &[(&str, &str)]) -> String {
    step_with(kind, name, settings, "")
}

pub fn step_with(kind: &str, name: &str, settings: &[(&str, &str)], more: &str) -> String {
    transform(kind, name, &(tags(&[("connection", "db")]) + &tags(settings) + more))
}

pub fn output(name: &str) -> String {
    text_output_with(name, name, "<fast_dump>Y</fast_dump>")
}

pub fn by_id(table: &str, condition: &str, values: &[&str]) -> String {
    let value = |name: &&str| format!("<value>{}</value>", tags(&[("name", name), ("rename", name), ("update", "Y")]));
    let key = tags(&[("name", "id"), ("field", "id"), ("condition", condition)]);
    format!(
        "<lookup>{}<key>{key}</key>{}</lookup>",
        tags(&[("table", table)]),
        values.iter().map(value).collect::<String>()
    )
}

#[test]
fn every_type_comes_back_as_it_went() {
    let layout = "s i:Integer n:Number:0.0# b:BigNumber:0.0# d:Date:yyyy-MM-dd'T'HH:mm:ss.SSS f:Boolean";
    let row = "é\t\\N'😀|-9223372036854775807|0.1|12345678901234567890.123456789|1969-12-31T23:59:59.999|Y";
    for database in databases(&["types (x INTEGER)"]) {
        // A few rows are inserted, and many are loaded.
        for copies in [1, 50] {
            let settings =
                [("table", "types"), ("auto_update_table_structure", "Y"), ("always_drop_and_recreate", "Y")];
            let transforms = [grid("in", layout, &[row, "|||||"].repeat(copies)), step("TableOutput", "to", &settings)];
            database.run(&pipeline(&transforms, &["in > to"]), &[]).succeeds();
            let read = [
                step("TableInput", "in", &[("sql", "SELECT DISTINCT * FROM types WHERE f")]),
                transform(
                    "TextFileOutput",
                    "out",
                    &format!(
                        "<separator>|</separator><format>UNIX</format><file><name>out</name></file>{}",
                        fields(&layout.replace("0.0#", "0.0#########"))
                    ),
                ),
            ];
            database.run(&pipeline(&read, &["in > out"]), &[]).succeeds();
            assert_eq!(database.scratch.read("out").trim_end(), row);
            assert_eq!(database.query("SELECT count(*) FROM types WHERE s IS NULL AND d IS NULL"), copies.to_string());
        }
    }
}

#[test]
fn an_error_hop_gets_exactly_the_refused_rows() {
    for database in databases(&["refusing (id INTEGER PRIMARY KEY CHECK (id % 1000 <> 7))"]) {
        for (kind, more) in [("TableOutput", String::new()), ("InsertUpdate", by_id("refusing", "=", &["id"]))] {
            database.execute("DELETE FROM refusing");
            let to = step_with(kind, "to", &[("table", "refusing"), ("commit", "100")], &more);
            let transforms = [database.numbers(0..3000), to, output("good"), output("bad")];
            database
                .run(&pipeline_with(&transforms, &["in > to > good", "to > bad"], &error_hop("to", "bad")), &[])
                .succeeds();
            let bad = database.scratch.read("bad");
            assert_eq!(
                Vec::from_iter(bad.lines().filter_map(|line| line.split(',').next()?.parse::<u32>().ok())),
                [7, 1007, 2007]
            );
            assert_eq!(database.scratch.read("good").lines().count(), 1 + 2997);
            assert_eq!(database.query("SELECT count(*) FROM refusing"), "2997");
        }
    }
}

#[test]
fn a_failed_run_keeps_only_what_it_was_told_to_commit() {
    for database in databases(&["committing (id INTEGER CHECK (id <> 2500))"]) {
        for (commit, batch_size, kept) in
            [("1000", "8192", "2000"), ("1000", "7", "2000"), ("0", "100", "2000"), ("1", "100", "2500")]
        {
            let to = step("TableOutput", "to", &[("table", "committing"), ("commit", commit), ("truncate", "Y")]);
            let transforms = [database.numbers(0..5000), to, output("file")];
            database
                .run(&pipeline(&transforms, &["in > to > file"]), &["--batch-size", batch_size])
                .fails(&["row 2501"]);
            assert_eq!(database.query("SELECT count(*) FROM committing"), kept, "{commit}");
            assert!(!database.scratch.exists("file"));
        }
    }
}

#[test]
fn a_failure_further_on_rolls_back() {
    for database in databases(&["aborted (id INTEGER)"]) {
        let to = step("TableOutput", "to", &[("table", "aborted"), ("commit", "1000")]);
        let abort = transform("Abort", "abort", &tags(&[("abort_option", "ABORT_WITH_ERROR")]));
        database.run(&pipeline(&[database.numbers(0..10), to, abort], &["in > to > abort"]), &[]).fails(&[]);
        assert_eq!(database.query("SELECT count(*) FROM aborted"), "0");
    }
}

#[test]
fn the_bulk_loader_loads_all_or_nothing_unless_it_has_an_error_hop() {
    for database in databases(&["bulk (id INTEGER CHECK (id <> 70))"]) {
        database.execute("INSERT INTO bulk VALUES (-1)");
        let mapping = format!("<mapping>{}</mapping>", tags(&[("stream_name", "id"), ("field_name", "id")]));
        let load = step_with("PGBulkLoader", "to", &[("table", "bulk"), ("load_action", "TRUNCATE")], &mapping);
        let transforms = [database.numbers(0..100), load, dummy("bad")];
        database.run(&pipeline(&transforms, &["in > to"]), &[]).fails(&["row 71"]);
        assert_eq!(database.query("SELECT id FROM bulk"), "-1");
        database.run(&pipeline_with(&transforms, &["in > to > bad"], &error_hop("to", "bad")), &[]).succeeds();
        assert_eq!(database.query("SELECT count(*) FROM bulk"), "99");
    }
}

#[test]
fn scripts_run_first_in_hop_order_and_a_query_waits_for_its_input() {
    for database in databases(&["ordered (x INTEGER)"]) {
        let transforms = [
            step("ExecSql", "second", &[("sql", "CREATE TABLE ordered (id INTEGER)")]),
            step("ExecSql", "first", &[("sql", "DROP TABLE ordered")]),
            database.numbers(0..5),
            step("TableOutput", "to", &[("table", "ordered")]),
            step("TableInput", "count", &[("sql", "SELECT count(id) FROM ordered")]),
            output("out"),
        ];
        database.run(&pipeline(&transforms, &["first > second", "in > to > count > out"]), &[]).succeeds();
        assert_eq!(database.rows("out"), "5");
    }
}

#[test]
fn transforms_on_one_database_see_and_never_block_each_other() {
    for database in databases(&["first (id INTEGER PRIMARY KEY)", "second (id INTEGER PRIMARY KEY)"]) {
        database
            .run(
                &pipeline(&[database.numbers(0..300), step("TableOutput", "to", &[("table", "first")])], &["in > to"]),
                &[],
            )
            .succeeds();
        let transforms = [
            step("TableInput", "in", &[("sql", "SELECT id FROM first")]),
            step("TableOutput", "to", &[("table", "second"), ("truncate", "Y")]),
            step_with(
                "DBLookup",
                "find",
                &[],
                &by_id("second", "=", &["id"])
                    .replace("</lookup>", "<eat_row_on_failure>Y</eat_row_on_failure></lookup>")
                    .replace("<update>Y</update>", ""),
            ),
            step_with("Delete", "delete", &[], &by_id("first", "=", &[])),
        ];
        database.run(&pipeline(&transforms, &["in > to > find > delete"]), &["--batch-size", "10"]).succeeds();
        assert_eq!(database.query("SELECT (SELECT count(*) FROM first) AS a, count(*) AS b FROM second"), "0,300");
    }
}

#[test]
fn later_rows_see_earlier_ones_and_every_match_is_updated() {
    for database in databases(&["upserted (id INTEGER, name VARCHAR(9))"]) {
        database.execute("INSERT INTO upserted VALUES (1, 'a'), (1, 'A'), (NULL, 'n')");
        let rows = grid("in", "id:Integer name", &["2|x", "2|y", "1|a", "|m"]);
        let to = step_with("InsertUpdate", "to", &[], &by_id("upserted", "= ~NULL", &["id", "name"]));
        database.run(&pipeline(&[rows, to], &["in > to"]), &[]).succeeds();
        assert_eq!(database.query("SELECT * FROM upserted ORDER BY name"), "1,a 1,a ,m 2,y");
    }
}

#[test]
fn injected_names_and_values_are_never_sql() {
    let (table, column) = ("odd\"`; DROP TABLE bystander; --", "a'b\"c`?d");
    for database in databases(&["bystander (id INTEGER)"]) {
        let to = step(
            "TableOutput",
            "to",
            &[("auto_update_table_structure", "Y"), ("truncate", "Y"), ("specify_fields", "Y")],
        );
        database
            .scratch
            .write("template.hpl", pipeline(&[grid("in", "v", &["'); DROP TABLE bystander; --\\"]), to], &["in > to"]));
        let mappings = [
            &format!("to.TARGET_TABLE = {table}"),
            &format!("to.DATABASE_FIELDNAME = {column}"),
            "to.STREAM_FIELDNAME = v",
        ];
        let inject =
            pipeline(&[meta_inject("inject", "${Internal.Entry.Current.Folder}/template.hpl", &mappings, &[])], &[]);
        database.run(&inject, &[]).succeeds();
        let mark = if database.is_mysql() { "`" } else { "\"" };
        let stored = database.query(&format!("SELECT * FROM {mark}{}{mark}", table.replace(mark, &mark.repeat(2))));
        assert_eq!(stored, "'); DROP TABLE bystander; --\\");
        let delete = step_with("Delete", "to", &[], &by_id("bystander", "= 1 OR 1 =", &[]));
        database.run(&pipeline(&[database.numbers(0..1), delete], &["in > to"]), &[]).fails(&["has the condition"]);
        assert_eq!(database.query("SELECT count(*) FROM bystander"), "0");
    }
}

#[test]
fn the_database_makes_keys() {
    for database in databases(&["keyed (x INTEGER)"]) {
        let serial = match &database.url[..3] {
            "pos" => "SERIAL PRIMARY KEY",
            "mar" | "mys" => "INTEGER AUTO_INCREMENT PRIMARY KEY",
            _ => "INTEGER PRIMARY KEY",
        };
        database.execute(&format!("DROP TABLE keyed; CREATE TABLE keyed (id INTEGER, made {serial})"));
        let to = step("TableOutput", "to", &[("table", "keyed"), ("return_keys", "Y"), ("return_field", "key")]);
        database.run(&pipeline(&[database.numbers(7..9), to, output("out")], &["in > to > out"]), &[]).succeeds();
        assert_eq!(database.rows("out"), "7,1 8,2");
        let keys = "<fields><key><name>id</name><lookup>id</lookup></key><return><name>made</name><creation_method>autoinc</creation_method></return></fields>";
        let find = step_with("CombinationLookup", "to", &[("table", "keyed")], keys);
        database
            .run(&pipeline(&[database.numbers([9, 8, 9].into_iter()), find, output("out")], &["in > to > out"]), &[])
            .succeeds();
        assert_eq!(database.rows("out"), "9,3 8,2 9,3");

        let create =
            step("ExecSql", "sql", &[("sql", "DROP SEQUENCE IF EXISTS numbers; CREATE SEQUENCE numbers START WITH 5")]);
        let add = step(
            "Sequence",
            "add",
            &[("use_database", "Y"), ("use_counter", "N"), ("seqname", "numbers"), ("valuename", "n")],
        );
        if !database.url.starts_with("sqlite:") && !database.url.starts_with("mysql:") {
            database
                .run(&pipeline(&[create, database.numbers(0..2), add, output("out")], &["in > add > out"]), &[])
                .succeeds();
            assert_eq!(database.rows("out"), "0,5 1,6");
        }
    }
}

#[test]
fn a_check_or_preview_changes_nothing() {
    for database in databases(&["untouched (id INTEGER)"]) {
        let script = step("ExecSql", "sql", &[("sql", "INSERT INTO untouched VALUES (1)")]);
        let transforms =
            [script, database.numbers(0..3), step("TableOutput", "to", &[("table", "untouched"), ("commit", "1")])];
        database.scratch.write("look.hpl", pipeline(&transforms, &["in > to"]));
        for command in [&["check", "look.hpl"][..], &["preview", "look.hpl", "to"]] {
            database.scratch.dryhop(&[command, &["--connection", &format!("db={}", database.url)]].concat()).succeeds();
        }
        assert_eq!(database.query("SELECT count(*) FROM untouched"), "0");
    }
}

#[test]
fn mistakes_are_named() {
    for database in databases(&["customers (id INTEGER)"]) {
        let write = |table, field| {
            pipeline(&[grid("in", field, &["1"]), step("TableOutput", "to", &[("table", table)])], &["in > to"])
        };
        database.run(&write("custmers", "id"), &[]).fails(&["no table 'custmers'", "customers"]);
        database.run(&write("customers", "idd"), &[]).fails(&["no column 'idd'"]);
        database.run(&pipeline(&[step("TableInput", "in", &[("sql", "SELECT ?")])], &[]), &[]).fails(&["1 markers"]);
        database
            .run(&pipeline(&[step("ExecSql", "broken", &[("sql", "DELETE FROM nowhere")])], &[]), &[])
            .fails(&["broken", "nowhere"]);
    }
}

#[test]
fn ignored_refusals_and_sqlite_misfits_are_not_silent() {
    let database = Database { scratch: scratch(), url: "sqlite:test.db".into() };
    database.execute("CREATE TABLE loose (id INTEGER UNIQUE); INSERT INTO loose VALUES (1), ('one')");
    database
        .run(&pipeline(&[step("TableInput", "in", &[("sql", "SELECT id FROM loose")])], &[]), &[])
        .fails(&["'one'"]);
    let to = step("TableOutput", "to", &[("table", "loose"), ("ignore_errors", "Y")]);
    database.run(&pipeline(&[database.numbers(0..3), to], &["in > to"]), &[]).succeeds().says(&["WARNING", "UNIQUE"]);
}

#[test]
fn an_h2_connection_is_an_error_that_a_url_mends() {
    let scratch = scratch();
    scratch
        .write("project-config.json", "{}")
        .write("metadata/rdbms/db.json", r#"{"name": "db", "rdbms": {"H2": {"databaseName": "x"}}}"#);
    let select = pipeline(&[step("TableInput", "in", &[("sql", "SELECT 1")])], &[]);
    scratch.run(&select, &[]).fails(&["H2", "--connection db=URL"]);
    scratch.run(&select, &["--connection", "db=sqlite::memory:"]).succeeds();
    scratch
        .run(&select, &["--connection", "postgres://me:secret@127.0.0.1/x?a=b"])
        .fails(&["NAME=URL"])
        .never_says("secret");
}

#[test]
fn servers_take_metadata_with_variables_hidden_passwords_and_tls() {
    let hidden = "Encrypted 2be98afc802c882bbbb18bd63c99dbdde";
    for url in servers() {
        let (kind, rest) = url.split_once("://").unwrap();
        let (port, name) = rest.rsplit(':').next().unwrap().split_once('/').unwrap();
        let (kind, scratch, certificate) =
            (kind.to_uppercase(), scratch(), std::env::var("DRYHOP_TEST_CERTIFICATE").unwrap());
        let encrypted = match kind.as_str() {
            "POSTGRESQL" => "SELECT count(*) FROM pg_stat_ssl WHERE ssl AND pid = pg_backend_pid()",
            _ => {
                "SELECT count(*) FROM information_schema.session_status WHERE variable_name = 'SSL_CIPHER' AND variable_value <> ''"
            }
        };
        let select = pipeline(&[step("TableInput", "in", &[("sql", encrypted)]), output("out")], &["in > out"]);
        let run = |password: &str, root: &str| {
            let option = |name| format!("EXTRA_OPTION_{kind}.{name}");
            let attributes = serde_json::json!({option("sslmode"): "verify-full", option("sslrootcert"): root});
            let settings = serde_json::json!({"hostname": "127.0.0.1", "port": "${PORT}", "databaseName": name, "username": "hop_user", "password": password, "attributes": attributes});
            scratch.write("project-config.json", "{}");
            scratch.write(
                "metadata/rdbms/db.json",
                serde_json::json!({"name": "db", "rdbms": {&kind: settings}}).to_string(),
            );
            scratch.run(&select, &["-p", &format!("PORT={port}")])
        };
        run(hidden, &certificate).succeeds();
        assert!(scratch.read("out").ends_with("\n1\n"));
        run(hidden, "").fails(&["cannot connect", "certificate"]);
        run("wrong secret", &certificate).fails(&["cannot connect"]).never_says("wrong secret");
    }
}

#[test]
fn postgresql_takes_a_client_certificate() {
    for url in servers().iter().filter(|url| url.starts_with("postgresql:")) {
        let certificate = std::env::var("DRYHOP_TEST_CERTIFICATE").unwrap();
        let url = format!("postgresql://dryhop@{}?sslmode=require", url.rsplit('@').next().unwrap());
        let without = Database { scratch: scratch(), url: url.clone() };
        without
            .run(&pipeline(&[step("ExecSql", "sql", &[("sql", "SELECT 1")])], &[]), &[])
            .fails(&["client certificate"]);
        let url = format!("{url}&sslcert={certificate}&sslkey={}", certificate.replace("certificate.pem", "key.pem"));
        assert_eq!(Database { url, ..without }.query("SELECT CAST(current_user AS text)"), "dryhop");
    }
}

#[test]
fn the_example_copies_every_table() {
    for database in databases(&[]) {
        let (scratch, target) = (&database.scratch, format!("target={}", database.url));
        scratch.copy_from("examples/copy-tables", ".");
        scratch.dryhop(&["run", "demo.hwf", "--connection", &target]).succeeds();
        assert_eq!(database.query("SELECT count(*) FROM order_lines"), "4");
        assert_eq!(database.query("SELECT name FROM products WHERE price > 10"), "Teapot");
    }
}

#[test]
fn a_script_queries_a_connection() {
    for database in databases(&["scripted (id INTEGER, name VARCHAR(9))"]) {
        database.execute("INSERT INTO scripted VALUES (1, 'a'), (2, NULL)");
        let source = "var rows = fireToDB('db', 'SELECT * FROM scripted ORDER BY id'), found = JSON.stringify(rows);";
        let script = format!("<jsScripts><jsScript>{}</jsScript></jsScripts>", tags(&[("jsScript_script", source)]));
        let steps =
            [grid("in", "k", &["x"]), transform("ScriptValueMod", "js", &(script + &fields("found"))), output("out")];
        database.run(&pipeline(&steps, &["in > js > out"]), &[]).succeeds();
        assert_eq!(database.rows("out"), r#"x,"[[1,""a""],[2,null]]""#);
    }
}

#[test]
fn kettle_files_carry_their_connections() {
    for database in databases(&["carried (id INTEGER)"]) {
        database.execute("INSERT INTO carried VALUES (7)");
        let (kind, rest) = database.url.split_once(':').unwrap();
        let (port, name) = rest.rsplit(':').next().unwrap().split_once('/').unwrap_or(("-1", rest));
        let connection = tags(&[
            ("name", "own"),
            ("server", "127.0.0.1"),
            ("type", &kind.to_uppercase()),
            ("access", "Native"),
            ("database", name),
            ("port", port),
            ("username", "hop_user"),
            ("password", "Encrypted 2be98afc802c882bbbb18bd63c99dbdde"),
        ]);
        let read = tags(&[
            ("name", "In"),
            ("type", "TableInput"),
            ("connection", "own"),
            ("sql", "SELECT id + 1 AS id FROM carried"),
        ]);
        let write = tags(&[("name", "Out"), ("type", "TableOutput"), ("connection", "own"), ("table", "carried")]);
        let hop = "<order><hop><from>In</from><to>Out</to><enabled>Y</enabled></hop></order>";
        let file = format!(
            "<transformation><connection>{connection}</connection>{hop}<step>{read}</step><step>{write}</step></transformation>"
        );
        database.scratch.write("etl/a.ktr", file).dryhop(&["run", "etl/a.ktr"]).succeeds();
        assert_eq!(database.query("SELECT id FROM carried ORDER BY id"), "7 8");
        database.scratch.dryhop(&["import", "etl", "hop"]).succeeds();
        database.scratch.dryhop(&["run", "hop/a.hpl"]).succeeds();
        assert_eq!(database.query("SELECT count(*) FROM carried"), "4");
    }
}

//! `dryhop sql`.

use dryhop_testkit::*;

use crate::{scratch, tutorial};

const ACME: &str = "inject('template.hpl', 'acme.yaml', 'Write')";

fn query(scratch: &Scratch, sql: &str) -> String {
    scratch.dryhop(&["sql", sql]).succeeds().stdout
}

#[test]
fn pipelines_join_each_other_and_files_and_write_no_output() {
    let scratch = tutorial();
    scratch.write("weights.csv", "product,kg\nAnvil,50\nLathe,900\n");
    scratch.write("b.hpl", pipeline(&[csv_input("Read", "${PROJECT_HOME}/${NAME}.csv", "product kg:Integer")], &[]));
    let sql = format!(
        "SELECT a.product, a.amount + b.amount AS total, w.kg + p.kg AS kg FROM {ACME} a JOIN inject('template.hpl', 'brandt.yaml', 'Compute') b USING (product)
         JOIN 'weights.csv' w ON w.product = a.product JOIN pipeline('b.hpl', 'Read', 'NAME=weights') p ON p.product = a.product
          WHERE a.order_date > '2026-01-10' ORDER BY 1"
    );
    assert_eq!(query(&scratch, &sql), "product,total,kg\nLathe,6140.01,1800\n");
    assert!(!scratch.exists("output"));
}

#[test]
fn projections_filters_and_limits_reach_the_templates_scan() {
    let scratch = tutorial();
    scratch
        .dryhop(&[
            "inject",
            "template.hpl",
            "--with",
            "acme.yaml",
            "--read-from",
            "Write",
            "--save-parent",
            "parent.hpl",
        ])
        .succeeds();
    for table in [ACME, "pipeline('parent.hpl', 'Inject')"] {
        let sql = format!("SELECT product FROM {table} WHERE quantity > 4 LIMIT 2");
        let plan = query(&scratch, &format!("EXPLAIN {sql}"));
        let scan = plan.lines().find(|line| line.contains("ScanExec: Read (csv)")).unwrap_or_else(|| panic!("{plan}"));
        let (projection, rest) = scan.split_once("], filter=").unwrap_or_else(|| panic!("{plan}"));
        assert!(projection.contains("[product#") && projection.matches('#').count() == 1, "{scan}");
        assert!(rest.contains("quantity#") && rest.contains("status#") && rest.contains("limit=2"), "{scan}");
        assert_eq!(query(&scratch, &sql), "product\nAnvil\nRope\n");
    }
}

#[test]
fn a_query_fails_only_on_the_values_that_it_needs() {
    let scratch = scratch();
    scratch
        .write("in.csv", "a,b\n1,x\n")
        .write("p.hpl", pipeline(&[csv_input("Read", "in.csv", "a:Integer b:Integer")], &[]));
    assert_eq!(query(&scratch, "SELECT a FROM pipeline('p.hpl', 'Read')"), "a\n1\n");
    scratch
        .dryhop(&["sql", "SELECT b FROM pipeline('p.hpl', 'Read')"])
        .fails(&["in.csv:2: transform 'Read', field 'b'"]);
    scratch.dryhop(&["sql", "SELECT * FROM pipeline('p.hpl')"]).fails(&["write pipeline('file.hpl', 'Transform')"]);
}

#[test]
fn dates_keep_their_day_in_any_zone_and_big_numbers_their_digits() {
    let scratch = scratch().with_environment([("TZ", "Europe/Berlin")]);
    scratch.write(
        "p.hpl",
        pipeline(
            &[grid(
                "Rows",
                "d:Date:yyyy-MM-dd b:BigNumber fine:BigNumber",
                &["2026-01-01|12345678901234567890.05|1E-30"],
            )],
            &[],
        ),
    );
    assert_eq!(
        query(&scratch, "SELECT date_part('day', d) AS d, b + 1 AS b FROM pipeline('p.hpl', 'Rows')"),
        "d,b\n1,12345678901234567891.0500000000\n"
    );
    scratch.dryhop(&["sql", "SELECT fine FROM pipeline('p.hpl', 'Rows')"]).fails(&["field 'fine'", "does not fit"]);
}

#[test]
fn copy_writes_local_and_s3_files_from_a_script() {
    let server = S3Server::start();
    let scratch = tutorial().with_environment(server.environment());
    let script = format!(
        "CREATE VIEW acme AS SELECT order_id FROM {ACME}; COPY acme TO 's3://data/ids.parquet';
         COPY (SELECT max(order_id) AS last FROM 's3://data/ids.parquet') TO 'last.csv'"
    );
    scratch.dryhop_with_input(&["sql"], script.as_bytes()).succeeds();
    assert_eq!(scratch.read("last.csv"), "last\n1005\n");
}

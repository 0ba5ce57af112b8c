//! With little memory, every operator that holds rows gives the same output, and leaves no file behind.

use dryhop_testkit::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::scratch;

const FIELDS: &str = "key:Integer text amount:Number";

fn list(tag: &str, entries: &[&[(&str, &str)]]) -> String {
    let entries: String = entries.iter().map(|pairs| format!("<field>{}</field>", tags(pairs))).collect();
    format!("<{tag}>{entries}</{tag}>")
}

fn sort(name: &str, keys: &[(&str, &str)]) -> String {
    let keys: Vec<_> =
        keys.iter().map(|(name, up)| [("name", *name), ("ascending", up), ("case_sensitive", "Y")]).collect();
    transform("SortRows", name, &list("fields", &keys.iter().map(|key| &key[..]).collect::<Vec<_>>()))
}

fn group(name: &str, functions: &[(&str, &str)]) -> String {
    let wanted: Vec<_> =
        functions.iter().map(|(kind, of)| [("aggregate", *kind), ("type", kind), ("subject", of)]).collect();
    let aggregates = list("fields", &wanted.iter().map(|one| &one[..]).collect::<Vec<_>>());
    transform("MemoryGroupBy", name, &(list("group", &[&[("name", "key")], &[("name", "text")]]) + &aggregates))
}

/// Each operator that can spill, with an output of its name.
fn operators() -> (String, [&'static str; 8]) {
    let lookup = "<from>Other</from><lookup><key><name>text</name><field>text</field></key>\
        <value><name>amount</name><rename>found</rename><default>-1</default><type>Number</type></value></lookup>";
    let merge = "<join_type>FULL OUTER</join_type><transform1>Sort</transform1><transform2>Few</transform2>\
        <keys_1><key>key</key></keys_1><keys_2><key>key</key></keys_2>";
    let names = ["Sort", "Sums", "Lists", "Unique", "Lookup", "Merge", "Cross", "Block"];
    let mut transforms = vec![
        csv_input("Read", "in.csv", FIELDS),
        csv_input("Other", "other.csv", FIELDS),
        grid("Few", "key:Integer side", &["0|a", "0|b", "0|c", "2|d", "1000000|e"]),
        sort("Sort", &[("key", "Y"), ("text", "N")]),
        group(
            "Sums",
            &[("SUM", "amount"), ("MAX", "text"), ("MIN", "amount"), ("LAST", "amount"), ("COUNT_ANY", "key")],
        ),
        group("Lists", &[("CONCAT_COMMA", "amount"), ("MEDIAN", "amount"), ("COUNT_DISTINCT", "amount")]),
        transform("UniqueRowsByHashSet", "Unique", &list("fields", &[&[("name", "text")]])),
        transform("StreamLookup", "Lookup", lookup),
        transform("MergeJoin", "Merge", merge),
        transform("JoinRows", "Cross", "<main>Few</main>"),
        transform("BlockingTransform", "Block", "<pass_all_rows>Y</pass_all_rows>"),
    ];
    transforms.extend(names.map(|name| text_output(&format!("Write {name}"), &format!("${{OUT}}/{name}"))));
    let mut hops = Vec::from(names.map(|name| format!("{name} > Write {name}")));
    hops.extend(names.iter().filter(|name| **name != "Merge").map(|name| format!("Read > {name}")));
    hops.extend(["Other > Lookup", "Sort > Merge", "Few > Merge", "Few > Cross"].map(String::from));
    (pipeline(&transforms, &hops.iter().map(String::as_str).collect::<Vec<_>>()), names)
}

type Row = (Option<u16>, String, i32);

fn rows() -> impl Strategy<Value = Vec<Row>> {
    let key = prop::option::weighted(0.95, prop_oneof![0..3_u16, 0..2000_u16]);
    let text = "(|a beginning that is the same for more than thirty-two bytes )[a-dé]{0,3}";
    prop::collection::vec((key, text, -999..999), 200..1500)
}

fn file(rows: &[Row]) -> String {
    let line = |(key, text, amount): &Row| {
        format!("{},{text},{amount}.1\n", key.map(|key| key.to_string()).unwrap_or_default())
    };
    format!("key,text,amount\n{}", rows.iter().map(line).collect::<String>())
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 8, max_shrink_iters: 0, ..ProptestConfig::default() })]

    #[test]
    fn the_memory_limit_never_changes_an_output(
        (mut rows, others) in (rows(), rows()),
        limit in prop::sample::select(&["1", "20K", "100K"][..]),
        (threads, batch_size) in (1..5_usize, prop::sample::select(&["5", "64"][..])),
    ) {
        let (scratch, (main, names)) = (scratch(), operators());
        scratch.write("in.csv", file(&rows)).write("other.csv", file(&others));
        for folder in ["free", "tight", "temp"] {
            std::fs::create_dir(scratch.path(folder)).unwrap();
        }
        scratch.run(&main, &["-p", "OUT=free"]).succeeds();
        let tight = ["--memory-limit", limit, "--threads", &threads.to_string(), "--batch-size", batch_size];
        scratch.run(&main, &[&["-p", "OUT=tight", "--temp-dir", "temp"], &tight[..]].concat()).succeeds();

        for name in names {
            prop_assert_eq!(scratch.read(&format!("tight/{name}")), scratch.read(&format!("free/{name}")), "{}", name);
        }
        rows.sort_by(|one, other| one.0.cmp(&other.0).then(other.1.cmp(&one.1)));
        prop_assert_eq!(scratch.read("free/Sort"), file(&rows));
        prop_assert!(scratch.list("temp").is_empty());
    }
}

/// With a temporary folder that is not there, a run fails exactly if it spills.
#[test]
fn rows_go_to_disk_only_past_the_limit() {
    let scratch = scratch().with_environment([("TMPDIR", "/no/such/folder")]);
    let rows: Vec<Row> = (0..20_000).map(|n| (Some(n), format!("text {n}"), 1)).collect();
    scratch.write("in.csv", file(&rows)).write("out", "old");
    let unique = transform("UniqueRowsByHashSet", "Hold", "");
    for holder in [sort("Hold", &[("key", "N")]), group("Hold", &[("SUM", "amount")]), unique] {
        let main = pipeline(
            &[csv_input("Read", "in.csv", FIELDS), holder, text_output("Write", "out")],
            &["Read > Hold > Write"],
        );
        let before = scratch.read("out");
        let tight = ["--memory-limit", "400K", "--batch-size", "100", "--threads", "1"];
        scratch.run(&main, &tight).fails(&["transform 'Hold'", "temporary folder /no/such/folder", "--temp-dir"]);
        assert_eq!(scratch.read("out"), before);
        scratch.run(&main, &[]).succeeds();
    }
}

#[test]
fn sql_spills_into_the_chosen_folder() {
    let scratch = scratch().with_environment([("TMPDIR", "/no/such/folder")]);
    std::fs::create_dir(scratch.path("temp")).unwrap();
    let query = "SELECT count(*) AS n FROM (SELECT DISTINCT value * 7 FROM generate_series(1, 1000000))";
    let flags = ["sql", query, "--memory-limit", "12M", "--threads", "1"];
    scratch.dryhop(&flags).exits(1);
    assert_eq!(scratch.dryhop(&[&flags[..], &["--temp-dir", "temp"]].concat()).succeeds().stdout, "n\n1000000\n");
    assert!(scratch.list("temp").is_empty());
}

#[test]
fn a_bad_size_or_folder_is_refused() {
    let (scratch, main) = (scratch(), pipeline(&[dummy("Nothing")], &[]));
    scratch.run(&main, &["--memory-limit", "lots"]).exits(9).says(&["as in 300M"]);
    scratch.run(&main, &["--temp-dir", "absent"]).fails(&["no temporary file can be made in absent"]);
}

//! What recorded cases cannot show: warnings, log lines, and values that depend on chance or the clock.

use dryhop_testkit::*;

use crate::scratch;

fn listed(entries: &[&[(&str, &str)]]) -> String {
    format!(
        "<fields>{}</fields>",
        entries.iter().map(|entry| format!("<field>{}</field>", tags(entry))).collect::<String>()
    )
}

/// The rows that `transforms` send to `out`, as cells.
fn rows_of(transforms: &[String], chains: &[&str]) -> Vec<Vec<String>> {
    let scratch = scratch();
    scratch.run(pipeline(&[transforms, &[text_output("out", "out")]].concat(), chains), &[]).succeeds();
    scratch
        .read("out")
        .lines()
        .skip(1)
        .map(|line| line.split(',').map(|cell| cell.trim().to_owned()).collect())
        .collect()
}

#[test]
fn what_hop_loses_in_silence_is_a_warning_and_with_strict_an_error() {
    let calculate = |function| {
        let settings = [("field_name", "c"), ("calc_type", function), ("field_a", "a"), ("field_b", "b")];
        transform("Calculator", "step", &format!("<calculation>{}</calculation>", tags(&settings)))
    };
    let join = "<join_type>INNER</join_type><transform1>in</transform1><transform2>side</transform2>\
                <keys_1><key>a</key></keys_1><keys_2><key>k</key></keys_2>";
    let lookup = "<from>side</from><lookup><key><name>a</name><field>k</field></key>\
                  <value><name>k</name><default>x</default><type>Integer</type></value></lookup>";
    let parquet = "<filename_base>data</filename_base><filename_ext>parquet</filename_ext>";
    for (layout, rows, step, warning) in [
        ("a:Integer b:Integer", &["9223372036854775807|1"][..], calculate("ADD"), "overflowed"),
        ("a:Integer b:Number:0.0", &["2|1.5"], calculate("MULTIPLY"), "lost its fraction"),
        ("a:Integer", &["2", "1"], transform("MergeJoin", "step", join), "sorted"),
        ("a:Integer", &["1"], transform("StreamLookup", "step", lookup), "the default 'x'"),
        (
            "a:Timestamp",
            &["2024-02-29 01:02:03.000004"],
            transform("ParquetFileOutput", "step", parquet),
            "millisecond",
        ),
    ] {
        let chains: &[_] = if step.contains("side") { &["in > step", "side > step"] } else { &["in > step"] };
        let main = pipeline(&[grid("in", layout, rows), grid("side", "k:Integer", &["1", "2"]), step], chains);
        scratch().run(&main, &[]).succeeds().says(&["WARNING", warning]);
        scratch().run(&main, &["--strict"]).fails(&[warning]);
    }
}

#[test]
fn write_to_log_and_abort_keep_the_shape_of_hops_lines() {
    let log =
        transform("WriteToLog", "log", &tags(&[("displayHeader", "Y"), ("logmessage", "seen"), ("loglevel", "Basic")]));
    let abort = transform(
        "Abort",
        "abort",
        &tags(&[("row_threshold", "1"), ("abort_option", "ABORT_WITH_ERROR"), ("message", "too many")]),
    );
    let main = pipeline(&[grid("in", "name", &["a", "b"]), log, abort], &["in > log > abort"]);
    scratch().run(main, &[]).fails(&["log.0 - name = a", "log.0 - seen", "Row nr 2 causing abort", "too many"]);
}

#[test]
fn random_values_have_their_form_and_differ() {
    let kinds =
        listed(&[&[("name", "id"), ("type", "random uuid4")], &[("name", "mac"), ("type", "random machmacsha256")]]);
    let rows =
        rows_of(&[grid("in", "a", &["1", "2"]), transform("RandomValue", "random", &kinds)], &["in > random > out"]);
    assert_eq!((rows[0][1].len(), rows[0][1].as_bytes()[14], rows[0][2].len()), (36, b'4', 64));
    assert!(rows[0][1] != rows[1][1] && rows[0][2] != rows[1][2]);
}

#[test]
fn periods_enclose_the_present() {
    let codes =
        ["this year start", "this month start", "today start", "system date (fixed)", "today end", "next month end"];
    let entries = codes.map(|code| [("name", code), ("type", code)]);
    let info = transform("SystemInfo", "info", &listed(&Vec::from_iter(entries.iter().map(|entry| &entry[..]))));
    let dates = rows_of(&[info], &["info > out"]).remove(0);
    assert!(dates.is_sorted(), "{dates:?}");
    assert!(dates[0].ends_with("/01/01 00:00:00.000") && dates[4].ends_with("23:59:59.999"), "{dates:?}");
}

#[test]
fn sequences_of_one_name_share_their_counter() {
    let settings = tags(&[
        ("valuename", "n"),
        ("use_counter", "Y"),
        ("start_at", "1"),
        ("increment_by", "1"),
        ("max_value", "99"),
    ]);
    let transforms = [
        grid("in", "a", &["x", "y"]),
        transform("Sequence", "one", &settings),
        transform("Sequence", "two", &settings),
    ];
    let mut numbers: Vec<_> =
        rows_of(&transforms, &["in > one > out", "in > two > out"]).into_iter().map(|mut row| row.remove(1)).collect();
    numbers.sort();
    assert_eq!(numbers, ["1", "2", "3", "4"]);
}

#[test]
fn a_safe_stop_ends_a_generator_that_never_would() {
    let endless = tags(&[
        ("never_ending", "Y"),
        ("interval_in_ms", "1"),
        ("row_time_field", "now"),
        ("last_time_field", "before"),
    ]);
    let stop = tags(&[("row_threshold", "2"), ("abort_option", "SAFE_STOP")]);
    let transforms = [transform("RowGenerator", "in", &endless), transform("Abort", "stop", &stop)];
    assert!(rows_of(&transforms, &["in > out", "in > stop"]).len() >= 3);
}

#[test]
fn number_range_needs_its_field() {
    let range = transform("NumberRange", "range", &tags(&[("inputField", "amont"), ("outputField", "size")]));
    scratch()
        .run(pipeline(&[grid("in", "amount:Integer", &["1"]), range], &["in > range"]), &[])
        .fails(&["amont", "amount"]);
}

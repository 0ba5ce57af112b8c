//! The engine's invariants: row order, fan-out, error hops and outputs that appear whole.

use dryhop_testkit::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::scratch;

fn numbers(count: usize) -> String {
    (0..count).fold("n\n".to_owned(), |text, n| text + &format!("{n}\n"))
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 12, max_shrink_iters: 20, ..ProptestConfig::default() })]

    #[test]
    fn order_holds_at_any_thread_count_and_batch_size(
        rows in prop::collection::vec((0..9_u8, "[a-c]{1,3}(,\n[a-c])?"), 1..3000),
        threads in 1..6_usize,
        batch_size in prop::sample::select(&[1, 7, 100, 8192][..]),
    ) {
        let line = |(key, text): &(u8, String)| if text.contains(',') { format!("{key},\"{text}\"\n") } else { format!("{key},{text}\n") };
        let file = |rows: &[(u8, String)]| format!("key,text\n{}", rows.iter().map(line).collect::<String>());
        let sort = transform("SortRows", "Sort", "<fields><field><name>key</name><ascending>Y</ascending></field></fields>");
        let transforms = [csv_input("Read", "in.csv", "key:Integer text"), filter("Keep", "key > Integer:2"), sort, text_output("A", "kept.csv"), text_output("B", "sorted.csv")];
        let scratch = scratch();
        let flags = ["--threads", &threads.to_string(), "--batch-size", &batch_size.to_string()];
        scratch.write("in.csv", file(&rows)).run(pipeline(&transforms, &["Read > Keep > A", "Read > Sort > B"]), &flags).succeeds();

        let (mut sorted, mut kept) = (rows.clone(), rows);
        sorted.sort_by_key(|(key, _)| *key);
        kept.retain(|(key, _)| *key > 2);
        prop_assert_eq!(scratch.read("sorted.csv"), file(&sorted));
        prop_assert_eq!(std::fs::read_to_string(scratch.path("kept.csv")).unwrap_or_else(|_| file(&[])), file(&kept));
    }
}

#[test]
fn a_diamond_that_outgrows_its_queue_neither_deadlocks_nor_loses_rows() {
    let scratch = scratch();
    let transforms =
        [csv_input("Read", "in.csv", "n:Integer"), dummy("Left"), dummy("Right"), text_output("Write", "out.csv")];
    let main = pipeline(&transforms, &["Read > Left > Write", "Read > Right > Write"]);
    let input = numbers(40_000);
    scratch.write("in.csv", &input).run(main, &["--batch-size", "2"]).succeeds().says(&["Read           0  40000"]);
    assert_eq!(scratch.read("out.csv"), input.clone() + &input[2..]);
}

#[test]
fn a_bad_value_fails_the_run_in_a_column_and_row_that_nothing_uses() {
    let scratch = scratch();
    let select = transform("SelectValues", "Drop", "<fields><remove><name>unused</name></remove></fields>");
    let transforms = [
        csv_input("Read", "in.csv", "n:Integer unused:Integer"),
        filter("Keep", "n = Integer:1"),
        select,
        text_output("Write", "out.csv"),
    ];
    let main = pipeline(&transforms, &["Read > Keep > Drop > Write"]);
    scratch.write("in.csv", "n,unused\n1,1\n2,x\n").run(&main, &[]).fails(&["in.csv:3", "field 'unused'", "'x'"]);
    scratch
        .run(
            main.replace(
                "<header>Y</header><fields>",
                "<header>Y</header><lazy_conversion>Y</lazy_conversion><fields>",
            ),
            &[],
        )
        .succeeds();
    assert_eq!(scratch.read("out.csv"), "n\n1\n");
}

#[test]
fn a_conversion_that_nothing_reads_still_fails() {
    let convert =
        transform("SelectValues", "Convert", "<fields><meta><name>v</name><type>Integer</type></meta></fields>");
    let main = pipeline(&[grid("Rows", "v", &["1", "two"]), convert, dummy("End")], &["Rows > Convert > End"]);
    scratch().run(main, &[]).fails(&["main.hpl:", "transform 'Convert', field 'v': cannot read 'two' as Integer"]);
}

#[test]
fn an_error_hop_gets_exactly_the_bad_rows() {
    let scratch = scratch();
    let transforms =
        [csv_input("Read", "in.csv", "n:Integer"), text_output("Good", "good.csv"), text_output("Bad", "bad.csv")];
    let main = pipeline_with(&transforms, &["Read > Good", "Read > Bad"], &error_hop("Read", "Bad"));
    scratch.write("in.csv", "n\n1\nx\n3\n").run(main, &[]).succeeds();
    assert_eq!(scratch.read("good.csv"), "n\n1\n3\n");
    assert_eq!(scratch.read("bad.csv"), "n,reason\n,in.csv:3: field 'n': column 1: cannot read 'x' as Integer\n");
}

#[test]
fn a_late_failure_leaves_every_target_as_it_was() {
    let scratch = scratch();
    let transforms = [
        csv_input("Read", "in.csv", "n:Integer"),
        grid("Other", "v", &["1"]),
        text_output("Replace", "old.csv"),
        text_output_with("Append", "log.csv", "<append>Y</append>"),
        text_output("Independent", "new/folder/other.csv"),
    ];
    let main = pipeline(&transforms, &["Read > Replace > Append", "Other > Independent"]);
    scratch.write("old.csv", "old").write("log.csv", "n\n7\n").write("in.csv", numbers(5000) + "x\n");
    scratch.run(&main, &["--batch-size", "10"]).fails(&["in.csv:5002"]);
    assert_eq!(scratch.list(""), ["in.csv", "log.csv", "main.hpl", "old.csv"]);
    assert_eq!((scratch.read("old.csv"), scratch.read("log.csv")), ("old".into(), "n\n7\n".into()));

    scratch.write("in.csv", numbers(2)).run(&main, &[]).succeeds();
    assert_eq!((scratch.read("old.csv"), scratch.read("log.csv")), ("n\n0\n1\n".into(), "n\n7\n0\n1\n".into()));
}

#[test]
fn a_file_can_be_rewritten_from_itself_but_not_written_twice() {
    let scratch = scratch();
    let transforms = [
        csv_input("Read", "f.csv", "n:Integer"),
        filter("Keep", "n > Integer:0"),
        text_output("A", "f.csv"),
        text_output("B", "./f.csv"),
    ];
    scratch
        .write("f.csv", numbers(3))
        .run(pipeline(&transforms, &["Read > Keep > A > B"]), &[])
        .fails(&["writes the file twice"]);
    scratch.run(pipeline(&transforms[..3], &["Read > Keep > A"]), &[]).succeeds();
    assert_eq!(scratch.read("f.csv"), "n\n1\n2\n");
}

#[test]
fn every_unsupported_transform_and_option_is_named_before_a_row_moves() {
    let partitioned = transform("Dummy", "Parts", "<partitioning><method>ModPartitioner</method></partitioning>");
    let transforms = [csv_input("Read", "missing.csv", "a"), transform("KafkaProducerOutput", "Send", ""), partitioned];
    let finished = scratch().run(pipeline(&transforms, &["Read > Send", "Read > Parts"]), &[]);
    finished
        .fails(&["transform 'Send': dryhop does not support the transform type", "partitioning by 'ModPartitioner'"])
        .never_says("missing.csv");
}

#[test]
fn mistakes_in_the_graph_are_errors() {
    let scratch = scratch();
    scratch.run(pipeline(&[dummy("A"), dummy("B")], &["A > B > A"]), &[]).fails(&["form a loop"]);
    scratch
        .run(pipeline(&[dummy("A"), dummy("Beta")], &["A > Bta"]), &[])
        .fails(&["main.hpl:3", "the nearest is 'Beta'"]);
    let typo = [grid("Rows", "amount:Integer", &["1"]), filter("Keep", "amout > Integer:0")];
    scratch
        .run(pipeline(&typo, &["Rows > Keep"]), &[])
        .fails(&["no field 'amout' in the input; the nearest is 'amount'"]);
    let mixed = [grid("A", "v", &["x"]), grid("B", "v:Integer", &["1"]), text_output("Write", "out.csv")];
    scratch.run(pipeline(&mixed, &["A > Write", "B > Write"]), &[]).fails(&["different layouts"]);
}

#[test]
fn compressed_output_reads_back_and_a_truncated_archive_is_refused() {
    for (compression, name) in [("GZip", "out.csv.gz"), ("Zip", "out.csv.zip"), ("Snappy", "out.csv")] {
        let scratch = scratch();
        let write = text_output("Write", "out.csv")
            .replace("<file>", &format!("<compression>{compression}</compression><file>"));
        let copy =
            |from: &str, write: String| pipeline(&[csv_input("Read", from, "n:Integer"), write], &["Read > Write"]);
        scratch.write("in.csv", numbers(20_000)).run(copy("in.csv", write), &[]).succeeds();
        scratch.run(copy(name, text_output("Write", "back.csv")), &[]).succeeds();
        assert_eq!(scratch.read("back.csv"), numbers(20_000));
        let whole = std::fs::read(scratch.path(name)).unwrap();
        scratch.write(name, &whole[..whole.len() / 2]).dryhop(&["run", "main.hpl"]).fails(&[name, "truncated"]);
    }
}

#[test]
fn a_very_wide_and_a_very_long_pipeline_keep_their_values() {
    let names: Vec<_> = (0..1200).map(|at| format!("c{at}")).collect();
    let row = |from: usize| (from..from + names.len()).map(|n| n.to_string()).collect::<Vec<_>>().join(",");
    let sum = tags(&[
        ("field_name", "x"),
        ("calc_type", "ADD"),
        ("field_a", "c0"),
        ("field_b", "c1"),
        ("value_type", "Integer"),
    ]);
    for (width, rounds) in [(names.len(), 1), (2, 30)] {
        let mut steps = vec![csv_input("T0", "in.csv", &(names[..width].join(":Integer:# ") + ":Integer:#"))];
        for _ in 0..rounds {
            let name = |offset: usize| format!("T{}", steps.len() + offset);
            steps.extend([
                transform("Calculator", &name(0), &format!("<calculation>{sum}</calculation>")),
                filter(&name(1), "x > Integer:1"),
                transform("SelectValues", &name(2), "<fields><remove><name>x</name></remove></fields>"),
            ]);
        }
        steps.push(text_output(&format!("T{}", steps.len()), "out.csv"));
        let chain = (0..steps.len()).map(|at| format!("T{at}")).collect::<Vec<_>>().join(" > ");
        let scratch = scratch();
        scratch.write("in.csv", format!("{}\n{}\n{}\n", names.join(","), row(0), row(7)));
        scratch.run(pipeline(&steps, &[&chain]), &[]).succeeds();
        let kept = |line: String| line.split(',').take(width).collect::<Vec<_>>().join(",");
        assert_eq!(scratch.read("out.csv"), format!("{}\n{}\n", kept(names.join(",")), kept(row(7))));
    }
}

//! The public library.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use arrow::array::{ArrayRef, AsArray, Int32Array, RecordBatch, StringArray};
use arrow::datatypes::{Int64Type, SchemaRef};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::prelude::SessionContext;
use dryhop::{CustomTransform, Engine, Injection, Settings};
use dryhop_testkit::*;
use futures::{StreamExt, TryStreamExt};

use crate::{injection, scratch};

fn path(scratch: &Scratch, name: &str) -> String {
    scratch.path(name).to_str().unwrap().to_owned()
}

#[tokio::test]
async fn injects_batches_and_values_then_runs_saves_and_registers() {
    let scratch = scratch();
    scratch.write("t.hpl", injection::template()).write("in.csv", "name,n\na,1\nb,0\nc,3\n");
    let layout =
        RecordBatch::try_from_iter([("INPUT_NAME", Arc::new(StringArray::from(vec!["name", "n"])) as ArrayRef)])
            .unwrap();
    let values = Injection::new().batch("Read", &layout).list("Read", "FIELD_TYPE", ["String", "Integer"]);
    let values = values.set("Read", "FILENAME", "${DIR}/in.csv").set("Write", "FILENAME", "${DIR}/out.csv");
    let engine = Engine::builder().variable("DIR", path(&scratch, "")).build().unwrap();
    let template = engine.load("${DIR}/t.hpl").await.unwrap();
    let pipeline = template.inject(values.clone()).await.unwrap();

    let context = SessionContext::new();
    pipeline.register(&context, "kept", "Write").await.unwrap();
    pipeline.save(&path(&scratch, "saved.hpl")).await.unwrap();
    engine.register_functions(&context);
    let sql = "SELECT sum(a.n * b.n) FROM kept a JOIN pipeline('${DIR}/saved.hpl', 'Read') b USING (name)";
    let sum = context.sql(sql).await.unwrap().collect().await.unwrap();
    assert_eq!(sum[0].column(0).as_primitive::<Int64Type>().value(0), 10);
    assert!(!scratch.exists("out.csv"));

    let report = pipeline.run().await.unwrap();
    assert_eq!(
        (report.rows_read, report.files, scratch.read("out.csv")),
        (3, vec![path(&scratch, "out.csv")], "name,n\na,1\nc,3\n".into())
    );

    let unknown = template.inject(values.set("Read", "FILNAME", "x")).await.err().unwrap();
    assert!(unknown.message().ends_with("the nearest is 'FILENAME'"));
    scratch.write("in.csv", "name,n\na,x\n");
    let bad = pipeline.run().await.unwrap_err();
    assert_eq!((bad.line(), bad.transform(), bad.field()), (Some(2), Some("Read"), Some("n")));
}

struct Repeat;

impl CustomTransform for Repeat {
    fn schema(&self, _: &Settings, input: &SchemaRef) -> datafusion::error::Result<SchemaRef> {
        Ok(Arc::clone(input))
    }

    fn apply(&self, settings: &Settings, input: RecordBatch) -> datafusion::error::Result<RecordBatch> {
        let times = settings.get("times").unwrap().parse().unwrap();
        Ok(arrow::compute::concat_batches(input.schema_ref(), std::iter::repeat_n(&input, times))?)
    }
}

#[tokio::test]
async fn an_endless_stream_is_fed_with_back_pressure_through_a_custom_transform() {
    let scratch = scratch();
    let transforms = [
        transform("Injector", "In", ""),
        filter("Keep", "n > Integer:0"),
        transform("Repeat", "Twice", "<times>${N}</times>"),
    ];
    scratch.write("t.hpl", pipeline(&transforms, &["In > Keep > Twice"]));
    let row =
        |n: usize| RecordBatch::try_from_iter([("n", Arc::new(Int32Array::from(vec![n as i32])) as ArrayRef)]).unwrap();
    let pulled = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&pulled);
    let endless = futures::stream::repeat_with(move || Ok(row(counter.fetch_add(1, SeqCst))));

    let engine = Engine::builder().threads(2).transform("Repeat", Repeat).build().unwrap();
    let pipeline = engine.load(&path(&scratch, "t.hpl")).await.unwrap().variable("N", "2");
    let fed = pipeline.feed("In", Box::pin(RecordBatchStreamAdapter::new(row(0).schema(), endless))).unwrap();
    let first: Vec<_> = fed.stream("Twice").await.unwrap().take(2).try_collect().await.unwrap();
    let values: Vec<_> =
        first.iter().flat_map(|rows| rows.column(0).as_primitive::<Int64Type>().values().to_vec()).collect();
    assert_eq!(values, [1, 1, 2, 2]);
    assert!(pulled.load(SeqCst) < 20);
}

#[tokio::test]
async fn injections_of_one_shape_share_a_plan_and_keep_their_own_values() {
    let scratch = scratch();
    scratch.write(
        "t.hpl",
        pipeline(&[csv_input("Read", "", "n:Integer"), filter("Keep", "n > Integer:0")], &["Read > Keep"]),
    );
    let project = dryhop_document::Project::default();
    let workspace =
        dryhop_workbench::Workspace::new(project, Default::default(), Default::default(), &[], Default::default())
            .unwrap();
    let template = workspace.load(&path(&scratch, "t.hpl")).await.unwrap();
    for (limit, file) in ["n\n1\n", "n\n1\n2\n3\n", "n\n2\n3\n4\n5\n"].into_iter().enumerate() {
        let name = format!("{limit}.csv");
        let settings = [
            format!("Read.FILENAME={}", path(scratch.write(&name, file), &name)),
            format!("Keep.CONDITION={}", condition(&format!("n > Integer:{limit}"))),
        ];
        let injected = dryhop_workbench::injection::Sources::new(vec![], settings.into(), vec![])
            .inject(&template, &workspace)
            .await
            .unwrap();
        let job =
            dryhop_engine::Job { reads: vec!["Keep".into()], ..workspace.job(injected.sound().unwrap()).unwrap() };
        assert_eq!(job.run(&workspace.session).await.tables[0].row_count(), limit + 1);
    }
    assert_eq!(workspace.session.plan_cache_counts(), (1, 2));
}

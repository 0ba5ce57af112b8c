//! Injects a layout from a RecordBatch, queries the result in the caller's own context, and then runs the template.
//! Run it from the root of the checkout with `cargo run --example embed`.

use std::sync::Arc;

use dryhop::arrow::array::{ArrayRef, RecordBatch, StringArray};
use dryhop::datafusion::prelude::SessionContext;
use dryhop::{Engine, Injection};

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let column = |values: [&str; 5]| Arc::new(StringArray::from(values.to_vec())) as ArrayRef;
    let layout = RecordBatch::try_from_iter([
        ("INPUT_NAME", column(["order_id", "quantity", "product", "unit_price", "order_date"])),
        ("FIELD_TYPE", column(["Integer", "Integer", "String", "Number", "Date"])),
        ("INPUT_FORMAT", column(["", "", "", "#,##0.00", "dd.MM.yyyy"])),
    ])?;
    let injection = Injection::new()
        .batch("Read", &layout)
        .set("Read", "FILENAME", "${PROJECT_HOME}/input/brandt.csv")
        .set("Read", "DELIMITER", ";")
        .set("Read", "INPUT_DECIMAL", ",")
        .set("Read", "INPUT_GROUP", ".");
    let engine = Engine::builder().build()?;
    let orders = engine.load("examples/tutorial/template.hpl").await?.inject(injection).await?;

    let context = SessionContext::new();
    orders.register(&context, "orders", "Compute").await?;
    context.sql("SELECT product, amount FROM orders ORDER BY amount DESC").await?.show().await?;

    let report = orders.run().await?;
    println!("{} rows read, and written to {}", report.rows_read, report.files.join(", "));
    Ok(())
}

//! Feeds a stream through a transform of your own. Run it with `cargo run --example custom_transform`.

use std::sync::Arc;

use dryhop::arrow::array::{AsArray, RecordBatch, StringArray};
use dryhop::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use dryhop::datafusion::error::Result;
use dryhop::datafusion::prelude::SessionContext;
use dryhop::{CustomTransform, Engine, Settings};

/// Keeps only the first field, with all but its last characters hidden.
struct Redact;

impl CustomTransform for Redact {
    fn schema(&self, _: &Settings, _: &SchemaRef) -> Result<SchemaRef> {
        Ok(Arc::new(Schema::new(vec![Field::new("redacted", DataType::Utf8, true)])))
    }

    fn apply(&self, settings: &Settings, input: RecordBatch) -> Result<RecordBatch> {
        let shown = settings.get("shown").and_then(|count| count.parse().ok()).unwrap_or(0);
        let redact = |text: &str| {
            format!("****{}", text.chars().skip(text.chars().count().saturating_sub(shown)).collect::<String>())
        };
        let redacted: StringArray = input.column(0).as_string_view().iter().map(|text| text.map(redact)).collect();
        Ok(RecordBatch::try_new(self.schema(settings, input.schema_ref())?, vec![Arc::new(redacted)])?)
    }
}

#[tokio::main]
async fn main() -> Result<(), Box<dyn std::error::Error>> {
    let accounts = SessionContext::new().sql("VALUES ('12345678'), ('87654321')").await?.execute_stream().await?;
    let engine = Engine::builder().transform("Redact", Redact).build()?;
    let pipeline = engine.load(concat!(env!("CARGO_MANIFEST_DIR"), "/examples/redact.hpl")).await?;
    pipeline.feed("Accounts", accounts)?.dataframe("Hide").await?.show().await?;
    Ok(())
}

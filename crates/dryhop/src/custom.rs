use std::collections::HashMap;
use std::sync::Arc;

use arrow::array::{RecordBatch, RecordBatchOptions};
use arrow::datatypes::SchemaRef;
use datafusion::error::Result as DataFusionResult;
use dryhop_document::{Error, Result};
use dryhop_engine::{Context, Descriptor, Internal, Output, Rows, Step, Transform};
use dryhop_workbench::arrow_bridge::{BigNumbers, export, import_batch, import_fields};

/// A transform of your own, which turns each batch of its input into a batch of output.
///
/// Batches are worked on at the same time on several threads, and the results keep their order. Text comes as
/// `Utf8View`. What you give back is converted to Hop's types.
pub trait CustomTransform: Send + Sync + 'static {
    /// The output's fields. It is called before any row moves, so an error here is found by planning.
    fn schema(&self, settings: &Settings, input: &SchemaRef) -> DataFusionResult<SchemaRef>;

    /// The output for one batch, with any number of rows.
    fn apply(&self, settings: &Settings, input: RecordBatch) -> DataFusionResult<RecordBatch>;
}

/// What a pipeline says about one custom transform.
pub struct Settings(Context);

impl Settings {
    /// The text of the element at a path such as `file/name` below `<transform>`, with variables resolved.
    pub fn get(&self, path: &str) -> Option<String> {
        self.0.resolve(self.0.element()?.find(path)?.text()).ok()
    }
}

/// By type id in lower case.
#[derive(Default)]
pub(crate) struct CustomTransforms(HashMap<String, (&'static str, Arc<dyn CustomTransform>)>);

impl CustomTransforms {
    pub fn add(&mut self, type_id: &'static str, transform: Arc<dyn CustomTransform>) {
        self.0.insert(type_id.to_lowercase(), (type_id, transform));
    }

    pub fn descriptors(&self) -> Vec<Descriptor> {
        self.0
            .values()
            .map(|(type_id, _)| {
                Descriptor::new::<Custom>(Box::leak(Box::new([*type_id])), type_id, "").reading_own_settings()
            })
            .collect()
    }
}

#[derive(serde::Deserialize)]
struct Custom {
    #[serde(rename = "type")]
    type_id: String,
}

impl Transform for Custom {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let known = step.run.extensions.get::<CustomTransforms>();
        let found = known.and_then(|known| known.0.get(&self.type_id.to_lowercase()).cloned());
        let (_, transform) =
            found.ok_or_else(|| Error::unsupported("custom transforms in a pipeline that another one executes"))?;
        let (mut rows, settings) = (step.input()?, Settings(step.context.clone()));
        let input = export(&mut rows, BigNumbers::AsDecimals)?;
        let fields = import_fields(&*transform.schema(&settings, &input).internal()?)?;
        let (context, layout) = (step.context.clone(), fields.clone());
        let apply = move |rows: RecordBatch| {
            let count = RecordBatchOptions::new().with_row_count(Some(rows.num_rows()));
            let named =
                RecordBatch::try_new_with_options(Arc::clone(&input), rows.columns().to_vec(), &count).internal()?;
            import_batch(&layout, &transform.apply(&settings, named).internal()?)
        };
        Ok(Rows::operate(step, "Custom", vec![rows], fields, move |mut inputs| {
            context.map_in_parallel(inputs.remove(0), apply)
        })?
        .into())
    }
}

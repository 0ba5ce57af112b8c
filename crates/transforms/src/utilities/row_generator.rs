use std::time::Duration;

use dryhop_engine::{Batches, batch};
use futures::StreamExt;

use crate::prelude::*;
use crate::shared::counts::resolve_count;
use crate::shared::field_spec::FieldSpec;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<RowGenerator>(
    &["RowGenerator"],
    "Generate Rows",
    "Gives a number of equal rows, or one row at each interval without end.

The limit takes variables and forms such as `10k`; the values take neither. A field without a type is left out.",
);

#[derive(Deserialize)]
struct RowGenerator {
    never_ending: bool,
    interval_in_ms: String,
    row_time_field: String,
    last_time_field: String,
    limit: String,
    #[serde(rename = "fields/field")]
    fields: Vec<Generated>,
}

#[derive(Deserialize)]
struct Generated {
    #[serde(rename = "")]
    spec: FieldSpec,
    #[serde(rename = "type")]
    type_name: String,
    #[serde(rename = "nullif")]
    text: String,
    set_empty_string: bool,
}

impl Transform for RowGenerator {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = if self.never_ending { self.endless(step)? } else { self.counted(step)? };
        for generated in self.fields.iter().filter(|generated| !generated.type_name.is_empty()) {
            let field = generated.spec.field();
            let value = match generated.text.as_str() {
                _ if generated.set_empty_string => Value::parse("", &field),
                "" => Ok(Value::Null),
                text => Value::parse(text, &field),
            };
            let value = value.map_err(|cause| Error::from(cause).in_field(&field.name))?;
            let column = rows.constant(field, &value)?;
            rows.push(column);
        }
        Ok(rows.into())
    }
}

impl RowGenerator {
    fn counted(&self, context: &Context) -> Result<Rows> {
        let limit = resolve_count(context, "the limit", &self.limit)?.and_then(|limit| usize::try_from(limit).ok());
        let (limit, size) = (limit.ok_or_else(|| Error::new("the limit must be zero or more"))?, context.batch_size());
        let batches = (0..limit).step_by(size).map(move |start| Ok(batch(Vec::new(), size.min(limit - start))));
        Rows::source(context, "generated", Vec::new(), futures::stream::iter(batches).boxed())
    }

    fn endless(&self, context: &Context) -> Result<Rows> {
        let pause = resolve_count(context, "the interval", &self.interval_in_ms)?.unwrap_or(0).max(0);
        let fields = [&self.row_time_field, &self.last_time_field].map(|name| Field::new(name, ValueType::Date));
        let mut rows = Rows::source(context, "ticks", fields.into(), ticks(Duration::from_millis(pause as u64)))?;
        rows.columns.retain(|column| !column.field.name.is_empty());
        Ok(rows)
    }
}

/// Rows of the present time and that of the row before.
fn ticks(pause: Duration) -> Batches {
    let tick = move |before: Value| async move {
        if before.is_null() || pause.is_zero() {
            tokio::task::yield_now().await
        } else {
            tokio::time::sleep(pause).await
        }
        let now = Value::Date(chrono::Utc::now().timestamp_millis());
        Some((Ok(batch([&now, &before].map(|time| Value::array(ValueType::Date, [time])).into(), 1)), now))
    };
    futures::stream::unfold(Value::Null, tick).boxed()
}

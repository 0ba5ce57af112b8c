use std::time::Duration;

use dryhop_engine::Batches;
use futures::{StreamExt, TryStreamExt, stream};

use crate::prelude::*;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<Delay>(
    &["Delay"],
    "Delay Row",
    "Waits before each row, for a fixed time or for one that fields give. A unit in a field is `ms`, `s`, `m` or `h`, \
     or spelled out.",
);

#[derive(Deserialize)]
struct Delay {
    timeout: String,
    timeout_field: String,
    scaletime: String,
    scaletime_from_field: bool,
    scaletime_field: String,
}

fn unit_millis(unit: &str) -> Option<u64> {
    match unit.trim().to_lowercase().as_str() {
        "ms" | "msec" | "millisecond" | "milliseconds" => Some(1),
        "" | "s" | "sec" | "secs" | "second" | "seconds" => Some(1000),
        "m" | "min" | "mins" | "minute" | "minutes" => Some(60_000),
        "h" | "hr" | "hour" | "hours" => Some(3_600_000),
        _ => None,
    }
}

impl Transform for Delay {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let amount = Field::new("delay", ValueType::Number);
        let amount = if self.timeout_field.is_empty() {
            let timeout = step.resolve_integer("timeout", &self.timeout)?.unwrap_or(0).max(0);
            rows.constant(amount, &Value::Number(timeout as f64))?
        } else {
            let column = rows.column(&self.timeout_field)?;
            rows.convert(&column, amount)?
        };
        let unit = if self.scaletime_from_field {
            let column = rows.column(&self.scaletime_field)?;
            rows.text(&column)?
        } else {
            rows.constant(Field::new("unit", ValueType::String), &Value::String(self.scaletime.clone()))?
        };
        let (fields, width) = (rows.fields(), rows.columns.len());
        rows.columns.extend([amount, unit]);
        let body = move |mut inputs: Vec<Batches>| {
            let single = inputs
                .remove(0)
                .map_ok(|batch| stream::iter(0..batch.num_rows()).map(move |row| Ok(batch.slice(row, 1))));
            let delayed = single.try_flatten().and_then(move |row| async move {
                let amount = arrays::numbers(row.column(width)).iter().flatten().next().unwrap_or(0.0).round();
                let unit = arrays::strings(row.column(width + 1)).iter().flatten().next().unwrap_or_default();
                let unit = unit_millis(unit).ok_or_else(|| Error::new(format!("'{unit}' is not a unit of time")))?;
                if amount < 0.0 {
                    return Err(Error::new(format!("it cannot wait for {amount}")));
                } else if amount > 0.0 {
                    tokio::time::sleep(Duration::from_millis((amount as u64).saturating_mul(unit))).await;
                }
                Ok(dryhop_engine::batch(row.columns()[..width].to_vec(), 1))
            });
            delayed.boxed()
        };
        Ok(Rows::operate(step, "delay", vec![rows], fields, body)?.into())
    }
}

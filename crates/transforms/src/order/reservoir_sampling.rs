use futures::TryStreamExt;

use crate::grouping::aggregate::Measure;
use crate::grouping::operator::Rule;
use crate::prelude::*;
use crate::shared::counts::resolve_count;
use crate::shared::generate::{operate, take};
use crate::shared::java_random::JavaRandom;

pub const DESCRIPTOR: Descriptor = Descriptor::new::<ReservoirSampling>(
    &["ReservoirSampling"],
    "Reservoir Sampling",
    "Keeps a random sample of a fixed number of rows. A seed gives the same sample as in Hop.

A size of 0 passes all rows on, and a negative size none.",
);

#[derive(Deserialize)]
struct ReservoirSampling {
    #[serde(rename = "reservoir_sampling/sample_size")]
    size: String,
    #[serde(rename = "reservoir_sampling/seed")]
    seed: String,
}

impl Transform for ReservoirSampling {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let rows = step.input()?;
        let unset = |setting| Error::new(format!("the {setting} is not set"));
        let size = match resolve_count(step, "the sample size", &self.size)?.ok_or_else(|| unset("sample size"))? {
            0 => return Ok(rows.into()),
            size => size.clamp(0, u32::MAX.into()) as usize,
        };
        let mut random = JavaRandom::new(step.resolve_integer("the seed", &self.seed)?.ok_or_else(|| unset("seed"))?);
        // Hop throws the first hundred numbers away.
        for _ in 0..100 {
            random.double();
        }
        // A place in the sample is a group whose last row stays.
        let mut places: Vec<_> =
            rows.columns.iter().map(|column| Measure::carried(column, Rule::Last).accumulator).collect();
        let fields = rows.fields();
        let rows = operate(rows, "Sample", fields, move |mut input, mut out| async move {
            let mut seen = 0;
            while let Some(batch) = input.try_next().await? {
                let place = |row: usize| match seen + row {
                    number if number < size => Some((row as u32, number as u32)),
                    number => (random.double() < size as f64 / number as f64)
                        .then(|| (row as u32, (size as f64 * random.double()) as u32)),
                };
                let (chosen, groups): (Vec<_>, Vec<_>) = (0..batch.num_rows()).filter_map(place).unzip();
                seen += batch.num_rows();
                for (places, values) in places.iter_mut().zip(take(batch.columns(), chosen)?) {
                    places.add(&[values], &groups, seen.min(size))?;
                }
            }
            let count = seen.min(size);
            out.send(places.iter_mut().map(|places| places.finish(count)).collect::<Result<_>>()?, count).await;
            Ok(())
        })?;
        Ok(rows.into())
    }
}

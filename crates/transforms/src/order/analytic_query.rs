use arrow::array::UInt32Array;
use futures::TryStreamExt;

use crate::grouping::running::count_within_runs;
use crate::prelude::*;
use crate::shared::columns::{Named, equality_keys, named};
use crate::shared::generate::{compact, concatenate, operate, take, with_fields};

pub const DESCRIPTOR: Descriptor = Descriptor::new::<AnalyticQuery>(
    &["AnalyticQuery"],
    "Analytic Query",
    "Adds values from rows before (`LAG`) or after (`LEAD`) each row, within runs of equal keys.

Past the end of a run the value is null.",
);

#[derive(Deserialize)]
struct AnalyticQuery {
    #[serde(rename = "group/field")]
    keys: Vec<Named>,
    #[serde(rename = "fields/field")]
    shifts: Vec<Shift>,
}

#[derive(Deserialize)]
struct Shift {
    aggregate: String,
    subject: String,
    #[serde(rename = "type")]
    direction: Direction,
    #[serde(rename = "valuefield")]
    distance: i32,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "UPPERCASE")]
enum Direction {
    Lead,
    Lag,
}

impl Transform for AnalyticQuery {
    async fn lower(&self, step: &mut Step) -> Result<Output> {
        let mut rows = step.input()?;
        let columns = named(&mut rows, &self.keys)?;
        let keys = equality_keys(&mut rows, &columns)?;
        let (mut shifts, mut added) = (Vec::new(), Vec::new());
        for shift in &self.shifts {
            let at = rows.position(&shift.subject)?;
            shifts.push((at, if shift.direction == Direction::Lead { 1 } else { -1 } * shift.distance as isize));
            added.push(Field { origin: String::new(), ..rows.columns[at].field.clone().with_name(&shift.aggregate) });
        }
        let (width, fields) = (rows.columns.len(), with_fields(rows.fields(), added));
        let positions = count_within_runs(&mut rows, &keys, Field::new("position", ValueType::Integer), 0, 1)?;
        rows.columns.push(positions);
        let reach = |sign: isize| shifts.iter().map(|(_, by)| (by * sign).max(0) as usize).max().unwrap_or(0);
        let (ahead, behind) = (reach(1), reach(-1));
        let rows = operate(rows, "LagAndLead", fields, move |mut input, mut out| async move {
            // The rows that are still to be sent, after `sent` earlier ones that they may look back at.
            let (mut window, mut sent) = (Vec::new(), 0);
            loop {
                let batch = input.try_next().await?;
                if let Some(batch) = &batch {
                    window = concatenate(&window, batch.columns())?;
                }
                let Some(positions) = window.last().map(|column| arrays::integers(column).values()) else {
                    return Ok(());
                };
                let ready = positions.len().saturating_sub(if batch.is_some() { ahead } else { 0 }).max(sent);
                let mut columns: Vec<_> =
                    window[..width].iter().map(|column| column.slice(sent, ready - sent)).collect();
                for (at, by) in &shifts {
                    let in_run = |row: usize| {
                        let other = row.checked_add_signed(*by)?;
                        (positions.get(other)? - positions[row] == *by as i64).then_some(other as u32)
                    };
                    columns.extend(take(&window[*at..=*at], (sent..ready).map(in_run).collect::<UInt32Array>())?);
                }
                out.send(columns, ready - sent).await;
                if batch.is_none() {
                    return Ok(());
                }
                let dropped = ready.saturating_sub(behind);
                window = window.iter().map(|column| compact(&column.slice(dropped, column.len() - dropped))).collect();
                sent = ready - dropped;
            }
        })?;
        Ok(rows.into())
    }
}

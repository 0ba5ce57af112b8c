//! Aggregates of the rows so far in a run of equal keys.

use std::collections::VecDeque;

use arrow::array::{Float64Array, Int64Array};
use arrow::buffer::BooleanBuffer;
use bigdecimal::BigDecimal;
use dryhop_engine::Extension;
use dryhop_values::arrays::{big_number_array, big_numbers, integers, numbers};

use super::accumulate::WRAPPED;
use super::aggregate::{Aggregate, Function, warner};
use crate::prelude::*;
use crate::shared::columns::as_kind;
use crate::shared::decimal;
use crate::shared::distinct::RunStarts;

pub fn running(
    rows: &mut Rows,
    keys: &[Column],
    aggregate: &Aggregate,
    subject: &Column,
    field: Field,
) -> Result<Column> {
    let (subject, warn) = (as_kind(rows, subject, field.kind)?, warner(rows.context(), &field));
    let averaged = aggregate.function == Function::CumAvg;
    match field.kind {
        _ if aggregate.function == Function::MovingAvg => {
            let width = rows
                .context()
                .resolve_integer("the width of a moving average", &aggregate.parameter)?
                .unwrap_or(1)
                .max(1) as usize;
            scan(rows, keys, &subject, field, move |window: &mut VecDeque<f64>, starts, values| {
                Ok(Arc::new(Float64Array::from_iter(restarting(window, starts, numbers(values), |window, value| {
                    window.push_back(value?);
                    window.drain(..window.len().saturating_sub(width));
                    (window.len() == width).then(|| window.iter().sum::<f64>() / width as f64)
                }))))
            })
        }
        ValueType::Number => scan(rows, keys, &subject, field, move |state: &mut (f64, f64), starts, values| {
            Ok(Arc::new(Float64Array::from_iter(restarting(state, starts, numbers(values), |(sum, count), value| {
                value.inspect(|value| (*sum, *count) = (*sum + value, *count + 1.0));
                (*count > 0.0).then(|| if averaged { *sum / *count } else { *sum })
            }))))
        }),
        ValueType::Integer => scan(rows, keys, &subject, field, move |state: &mut Option<i128>, starts, values| {
            let sums = restarting(state, starts, integers(values), |sum, value| {
                *sum = value.map(|value| sum.unwrap_or(0) + i128::from(value)).or(*sum);
                *sum
            });
            sums.iter().flatten().any(|sum| i64::try_from(*sum).is_err()).then(|| warn(WRAPPED)).transpose()?;
            Ok(Arc::new(sums.into_iter().map(|sum| Some(sum? as i64)).collect::<Int64Array>()))
        }),
        _ => scan(rows, keys, &subject, field, move |state: &mut (BigDecimal, i64), starts, values| {
            let mut lossy = false;
            let results = restarting(state, starts, big_numbers(values), |(sum, count), value| {
                value.inspect(|value| (*sum, *count) = (decimal::add(sum, value), *count + 1));
                match averaged {
                    true => decimal::divide(sum, &(*count).into())
                        .inspect(|mean| lossy |= mean.lossy)
                        .map(|mean| mean.value),
                    false => (*count > 0).then(|| sum.clone()),
                }
            });
            lossy.then(|| warn(decimal::LOSSY)).transpose()?;
            Ok(Arc::new(big_number_array(results)))
        }),
    }
}

/// Counts the rows of each run of equal keys from `start`.
pub fn count_within_runs(rows: &mut Rows, keys: &[Column], field: Field, start: i64, increment: i64) -> Result<Column> {
    let (mut starts, mut next) = (RunStarts::default(), start);
    let mut added = rows.extend("CountWithinRuns", &Vec::from_iter(keys), vec![field], move |keys, count| {
        let starts = starts.of(keys, count)?;
        let numbers = starts.iter().map(|starts| {
            let number = if starts { start } else { next };
            next = number.wrapping_add(increment);
            number
        });
        Ok(Extension::columns(vec![Arc::new(Int64Array::from_iter_values(numbers))]))
    })?;
    Ok(added.remove(0))
}

fn scan<S: Default + Send + 'static>(
    rows: &mut Rows,
    keys: &[Column],
    subject: &Column,
    field: Field,
    step: impl Fn(&mut S, &BooleanBuffer, &ArrayRef) -> Result<ArrayRef> + Send + 'static,
) -> Result<Column> {
    let (mut starts, mut state) = (RunStarts::default(), S::default());
    let arguments: Vec<_> = [subject].into_iter().chain(keys).collect();
    let mut added = rows.extend("RunningAggregate", &arguments, vec![field], move |x, count| {
        Ok(Extension::columns(vec![step(&mut state, &starts.of(&x[1..], count)?, &x[0])?]))
    })?;
    Ok(added.remove(0))
}

fn restarting<S: Default, V, R>(
    state: &mut S,
    starts: &BooleanBuffer,
    values: impl IntoIterator<Item = V>,
    mut step: impl FnMut(&mut S, V) -> R,
) -> Vec<R> {
    let next = |(starts, value)| {
        if starts {
            *state = S::default();
        }
        step(state, value)
    };
    starts.iter().zip(values).map(next).collect()
}

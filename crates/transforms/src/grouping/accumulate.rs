//! Aggregates over numbered groups. Each sees its group's rows in order, so sums round as Hop's do.

use std::collections::BTreeMap;

use arrow::array::{Float64Array, Int64Array, StringViewArray};
use bigdecimal::BigDecimal;
use dryhop_engine::Internal;
use dryhop_values::arrays::{big_number_array, big_numbers, integers, numbers, strings};

use crate::prelude::*;
use crate::shared::decimal;
use crate::shared::key_table::row_converter;

pub(super) const WRAPPED: &str = "a sum of Integers overflowed and wrapped around, as in Hop; use BigNumber";

pub trait Accumulator: Send {
    /// `groups` has each row's group, all below `count`.
    fn add(&mut self, arguments: &[ArrayRef], groups: &[u32], count: usize) -> Result<()>;

    /// The results of the first `count` groups. The others move down.
    fn finish(&mut self, count: usize) -> Result<ArrayRef>;

    /// The memory that it holds, unless it `keeps_values`.
    fn bytes(&self) -> usize;

    /// Whether a group grows with each of its rows.
    fn keeps_values(&self) -> bool {
        false
    }
}

/// Reports a result that is Hop's but not the true one.
pub type Warn = Box<dyn Fn(&str) -> Result<()> + Send>;

struct Fold<S, A, F> {
    states: Vec<S>,
    add: A,
    finish: F,
    keeps_values: bool,
}

impl<S, A, F> Accumulator for Fold<S, A, F>
where
    S: Default + Send,
    A: FnMut(&mut [S], &[ArrayRef], &[u32]) -> Result<()> + Send,
    F: Fn(Vec<S>) -> Result<ArrayRef> + Send,
{
    fn add(&mut self, arguments: &[ArrayRef], groups: &[u32], count: usize) -> Result<()> {
        self.states.resize_with(count, S::default);
        (self.add)(&mut self.states, arguments, groups)
    }

    fn finish(&mut self, count: usize) -> Result<ArrayRef> {
        self.states.resize_with(self.states.len().max(count), S::default);
        let rest = self.states.split_off(count);
        (self.finish)(std::mem::replace(&mut self.states, rest))
    }

    fn bytes(&self) -> usize {
        // A state with memory of its own, as a BigNumber has, takes about as much again.
        size_of_val(self.states.as_slice()) * (1 + usize::from(std::mem::needs_drop::<S>()))
    }

    fn keeps_values(&self) -> bool {
        self.keeps_values
    }
}

fn fold<S: Default + Send + 'static>(
    add: impl FnMut(&mut [S], &[ArrayRef], &[u32]) -> Result<()> + Send + 'static,
    finish: impl Fn(Vec<S>) -> Result<ArrayRef> + Send + 'static,
) -> Box<dyn Accumulator> {
    Box::new(Fold { states: Vec::new(), add, finish, keeps_values: false })
}

/// As `fold`, with a state that holds the group's values.
fn gather<S: Default + Send + 'static>(
    add: impl FnMut(&mut [S], &[ArrayRef], &[u32]) -> Result<()> + Send + 'static,
    finish: impl Fn(Vec<S>) -> Result<ArrayRef> + Send + 'static,
) -> Box<dyn Accumulator> {
    Box::new(Fold { states: Vec::new(), add, finish, keeps_values: true })
}

/// Gives each value that is not null to its group's state.
fn each<S, V>(
    states: &mut [S],
    values: impl IntoIterator<Item = Option<V>>,
    groups: &[u32],
    mut add: impl FnMut(&mut S, V),
) -> Result<()> {
    for (value, group) in values.into_iter().zip(groups) {
        if let Some(value) = value {
            add(&mut states[*group as usize], value);
        }
    }
    Ok(())
}

fn collect<A: Array + FromIterator<Option<R>> + 'static, S, R>(
    states: Vec<S>,
    result: impl FnMut(S) -> Option<R>,
) -> Result<ArrayRef> {
    Ok(Arc::new(states.into_iter().map(result).collect::<A>()))
}

/// Takes no argument.
pub fn count() -> Box<dyn Accumulator> {
    fold::<i64>(
        |counts, _, groups| each(counts, groups.iter().map(Some), groups, |count, _| *count += 1),
        |counts| Ok(Arc::new(Int64Array::from(counts))),
    )
}

/// The sum, or the average in the same type.
pub fn sum(kind: ValueType, averaged: bool, warn: Warn) -> Box<dyn Accumulator> {
    let divisor = move |count: i64| (count > 0).then_some(if averaged { count } else { 1 });
    match kind {
        ValueType::Integer => fold::<(i128, i64)>(
            |sums, x, groups| {
                each(sums, integers(&x[0]), groups, |(sum, count), value| {
                    (*sum, *count) = (*sum + i128::from(value), *count + 1)
                })
            },
            move |sums| {
                if sums.iter().any(|(sum, _)| i64::try_from(*sum).is_err()) {
                    warn(WRAPPED)?;
                }
                collect::<Int64Array, _, _>(sums, |(sum, count)| Some(sum as i64 / divisor(count)?))
            },
        ),
        ValueType::Number => fold::<(f64, i64)>(
            |sums, x, groups| {
                each(sums, numbers(&x[0]), groups, |(sum, count), value| {
                    (*sum, *count) = (if *count == 0 { value } else { *sum + value }, *count + 1)
                })
            },
            move |sums| collect::<Float64Array, _, _>(sums, |(sum, count)| Some(sum / divisor(count)? as f64)),
        ),
        _ => fold::<(BigDecimal, i64)>(
            |sums, x, groups| {
                each(sums, big_numbers(&x[0]), groups, |(sum, count), value| {
                    (*sum, *count) = (decimal::add(sum, &value), *count + 1)
                })
            },
            move |sums| {
                let mut lossy = false;
                let results = big_number_array(sums.into_iter().map(|(sum, count)| match divisor(count)? {
                    1 => Some(sum),
                    count => {
                        decimal::divide(&sum, &count.into()).inspect(|mean| lossy |= mean.lossy).map(|mean| mean.value)
                    }
                }));
                lossy.then(|| warn(decimal::LOSSY)).transpose()?;
                Ok(Arc::new(results))
            },
        ),
    }
}

/// Of Numbers, by Welford's method.
pub fn deviation(of_sample: bool) -> Box<dyn Accumulator> {
    fold::<(f64, f64, f64)>(
        |moments, x, groups| {
            each(moments, numbers(&x[0]), groups, |(count, mean, squares), value| {
                let distance = value - *mean;
                *count += 1.0;
                *mean += distance / *count;
                *squares += distance * (value - *mean);
            })
        },
        move |moments| {
            let lost = f64::from(u8::from(of_sample));
            collect::<Float64Array, _, _>(moments, |(count, _, squares)| {
                (count > 0.0).then(|| (squares / (count - lost)).sqrt())
            })
        },
    )
}

/// Of Numbers: interpolated at position p(n+1)/100, or else the value of the nearest rank.
pub fn percentile(percent: f64, interpolated: bool) -> Box<dyn Accumulator> {
    let of = move |mut values: Vec<f64>| {
        values.retain(|value| !value.is_nan());
        values.sort_unstable_by(f64::total_cmp);
        let count = values.len() as f64;
        let Some(last) = values.last() else { return interpolated.then_some(f64::NAN) };
        let position = if interpolated { percent / 100.0 * (count + 1.0) } else { (percent / 100.0 * count).ceil() };
        Some(match position as usize {
            0 => values[0],
            rank if rank >= values.len() => *last,
            rank if interpolated => values[rank - 1] + position.fract() * (values[rank] - values[rank - 1]),
            rank => values[rank - 1],
        })
    };
    gather::<Vec<f64>>(
        |all, x, groups| each(all, numbers(&x[0]), groups, Vec::push),
        move |all| collect::<Float64Array, _, _>(all, of),
    )
}

/// Of texts.
pub fn join(separator: String) -> Box<dyn Accumulator> {
    gather::<String>(
        move |joined, x, groups| {
            each(joined, strings(&x[0]), groups, |joined, text| {
                joined.push_str(if joined.is_empty() { "" } else { &separator });
                joined.push_str(text);
            })
        },
        |joined| collect::<StringViewArray, _, _>(joined, Some),
    )
}

/// Each group's distinct keys in order, with the text of each if that is the second argument.
type Distinct = BTreeMap<Box<[u8]>, Box<str>>;

fn add_distinct(seen: &mut [Distinct], x: &[ArrayRef], groups: &[u32]) -> Result<()> {
    let keys = row_converter(&x[..1])?.convert_columns(&x[..1]).internal()?;
    let rows = (0..groups.len()).map(|row| x[0].is_valid(row).then_some(row));
    each(seen, rows, groups, |seen, row| {
        if !seen.contains_key(keys.row(row).data()) {
            seen.insert(keys.row(row).data().into(), x.get(1).map_or("", |texts| strings(texts).value(row)).into());
        }
    })
}

/// Takes keys. `if_none` is the result for a group of nulls.
pub fn count_distinct(if_none: Option<i64>) -> Box<dyn Accumulator> {
    gather(add_distinct, move |all| {
        collect::<Int64Array, _, _>(all, |seen| if seen.is_empty() { if_none } else { Some(seen.len() as i64) })
    })
}

/// Takes keys and texts.
pub fn join_distinct(separator: String) -> Box<dyn Accumulator> {
    gather(add_distinct, move |all| {
        collect::<StringViewArray, _, _>(all, |seen| Some(Vec::from_iter(seen.into_values()).join(&separator)))
    })
}

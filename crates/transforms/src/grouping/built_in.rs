//! Memory Group By as DataFusion's own Aggregate node, which can spill, wherever that means what Hop means.

use arrow::array::{AsArray, Float64Array, Int64Array};
use datafusion::functions_aggregate::expr_fn::{count, max, min, sum};
use datafusion::prelude::{cast, lit};

use super::accumulate::WRAPPED;
use super::aggregate::{Function, warner, zero};
use crate::prelude::*;
use crate::shared::columns::hash_keys;

/// A function, its subject and its result.
pub type Wanted = (Function, Column, Field);

pub fn covers(context: &Context, keys: &[Column], wanted: &[Wanted]) -> bool {
    use ValueType as T;
    let is_exact = |kind| matches!(kind, T::Integer | T::Date | T::Timestamp | T::Boolean);
    let has_built_in = |(function, subject, _): &Wanted| match function {
        Function::CountAny => true,
        Function::CountAll => subject.field.kind != T::String,
        Function::Sum | Function::Average => matches!(subject.field.kind, T::Integer | T::Number),
        Function::Min if context.variables.flag("HOP_AGGREGATION_MIN_NULL_IS_VALUED") => false,
        Function::Min | Function::Max => is_exact(subject.field.kind),
        _ => false,
    };
    // Without keys DataFusion adds Numbers in lanes, not in the order of the rows.
    !keys.is_empty()
        && keys.iter().all(|key| key.field.kind == T::String || is_exact(key.field.kind))
        && zero(context, T::Integer).is_null()
        && wanted.iter().all(has_built_in)
}

pub fn aggregate(mut rows: Rows, columns: &[Column], wanted: Vec<Wanted>) -> Result<Rows> {
    let keys = hash_keys(&mut rows, columns)?;
    let mut calls = Vec::new();
    let mut positions = Vec::new();
    for (function, subject, field) in &wanted {
        let values = rows.expr(subject)?;
        let (counted, estimated) = (Field::new("count", ValueType::Integer), Field::new("estimate", ValueType::Number));
        let mut parts = vec![match function {
            Function::CountAny => (field.clone(), count(lit(1))),
            Function::CountAll => (field.clone(), count(values.clone())),
            Function::Min => (field.clone(), min(values.clone())),
            Function::Max => (field.clone(), max(values.clone())),
            _ => (field.clone(), sum(values.clone())),
        }];
        parts.extend((*function == Function::Average).then(|| (counted, count(values.clone()))));
        // The same sum in doubles tells whether the Integer one has wrapped around.
        let may_wrap = matches!(function, Function::Sum | Function::Average) && field.kind == ValueType::Integer;
        parts.extend(may_wrap.then(|| (estimated, sum(cast(values, ValueType::Number.data_type())))));
        positions.push((calls.len(), may_wrap));
        calls.extend(parts);
    }
    let mut rows = rows.aggregate(&keys, calls)?;
    let mut results = std::mem::take(&mut rows.columns);
    for key in results.drain(..keys.len()) {
        let text = |x: &[ArrayRef]| {
            Arc::new(x[0].as_binary_view().clone().to_string_view().expect("keys of text")) as ArrayRef
        };
        let key = if key.field.kind == ValueType::String {
            rows.derive("text", key.field.clone(), &[&key], text)?
        } else {
            key
        };
        rows.push(key);
    }
    for ((function, _, field), (at, may_wrap)) in wanted.into_iter().zip(positions) {
        let averaged = function == Function::Average;
        if may_wrap {
            let warn = warner(rows.context(), &field);
            rows.extend("WatchOverflow", &[&results[at + 1 + usize::from(averaged)]], Vec::new(), move |x, _| {
                let wrapped = arrays::numbers(&x[0]).iter().flatten().any(|sum| sum.abs() > i64::MAX as f64);
                wrapped.then(|| warn(WRAPPED)).transpose().map(|_| Default::default())
            })?;
        }
        let result = if averaged {
            rows.derive("average", field, &[&results[at], &results[at + 1]], divide)?
        } else {
            results[at].clone()
        };
        rows.push(result);
    }
    Ok(rows)
}

fn divide(x: &[ArrayRef]) -> ArrayRef {
    let counts = arrays::integers(&x[1]).values().iter();
    match x[0].as_any().downcast_ref::<Int64Array>() {
        Some(sums) => Arc::new(sums.iter().zip(counts).map(|(sum, count)| Some(sum? / count)).collect::<Int64Array>()),
        None => Arc::new(
            arrays::numbers(&x[0])
                .iter()
                .zip(counts)
                .map(|(sum, count)| Some(sum? / *count as f64))
                .collect::<Float64Array>(),
        ),
    }
}

//! Splitting and joining streams.

use std::sync::Arc;

use arrow::array::new_null_array;
use datafusion::logical_expr::Expr;
use dryhop_values::Field;
use futures::StreamExt;

use super::{Column, Extension, Rows};
use crate::fanout::FanOut;
use crate::{Batches, Context, Error, Input, Result, batch};

impl Rows {
    /// The same rows `count` times, computed once. Every `Column` stays valid in each.
    pub fn share(mut self, count: usize) -> Result<Vec<Self>> {
        if count == 0 {
            self.discard();
            return Ok(Vec::new());
        }
        if count == 1 {
            return Ok(vec![self]);
        }
        self.settle(None)?;
        let stored = |field: &Arc<arrow::datatypes::Field>| Column {
            field: Field::default(),
            lazy: None,
            expr: Expr::Column(datafusion::common::Column::new_unqualified(field.name())),
            data_type: field.data_type().clone(),
        };
        let all: Vec<_> = self.plan.schema().fields().iter().map(stored).collect();
        let layout = std::mem::replace(&mut self.columns, all.clone());
        let (context, parameters) = (self.context.clone(), self.bindings.parameters.clone());
        let (rejected_layout, layout_unknown) = (self.rejected_layout.clone(), self.layout_unknown);
        let read = |branch: crate::fanout::Branch| {
            let mut rows =
                Self::scan_columns(&context, "shared", all.clone(), Box::new(|columns| branch.open(columns)))?;
            rows.bindings.parameters.clone_from(&parameters);
            Ok(Self { columns: layout.clone(), rejected_layout: rejected_layout.clone(), layout_unknown, ..rows })
        };
        FanOut::split(self, count).into_iter().map(read).collect()
    }

    /// Deals the rows round robin, one at a time.
    pub(crate) fn deal(self, hands: usize) -> Result<Vec<Self>> {
        let mut shares = self.share(hands)?;
        for (hand, share) in shares.iter_mut().enumerate().filter(|_| hands > 1) {
            let mut dealt = 0;
            share.extend(&format!("Distribute {} of {hands}", hand + 1), &[], Vec::new(), move |_, rows| {
                let first = (hand + hands - dealt % hands) % hands;
                dealt += rows;
                Ok(Extension::taking((first as u32..rows as u32).step_by(hands).collect::<Vec<_>>(), Vec::new()))
            })?;
        }
        Ok(shares)
    }

    /// The inputs one after the other, by position, in the layout of the first that has one. Hop would pass on rows
    /// of another layout and misread them, so here they are an error, though only if there are any.
    pub fn union(context: &Context, mut inputs: Vec<Input>) -> Result<Self> {
        let Some(model) =
            inputs.iter().position(|input| !input.rows.layout_unknown).or((!inputs.is_empty()).then_some(0))
        else {
            return Self::unknown(context, Vec::new());
        };
        if inputs.len() == 1 {
            return Ok(inputs.remove(0).rows);
        }
        let laziness = |input: &Input| input.rows.columns.iter().map(|column| column.lazy.clone()).collect::<Vec<_>>();
        if inputs.iter().any(|input| laziness(input) != laziness(&inputs[model])) {
            let decode = |input: Input| Ok(Input { rows: input.rows.decoded()?, ..input });
            inputs = inputs.into_iter().map(decode).collect::<Result<_>>()?;
        }
        let columns = inputs[model].rows.columns.clone();
        let misfits: Vec<_> = inputs.iter().map(|input| misfit(&inputs[model], input)).collect();
        let types: Arc<[_]> = columns.iter().map(|column| column.data_type.clone()).collect();
        let checker = context.clone();
        let concatenate = move |streams: Vec<Batches>| {
            let checked = streams.into_iter().zip(misfits).map(move |(stream, misfit)| {
                let (context, types) = (checker.clone(), Arc::clone(&types));
                stream.map(move |rows| match (rows?, &misfit) {
                    (rows, None) => Ok(rows),
                    (_, Some(Misfit::Types(error))) => Err(error.clone()),
                    (rows, Some(Misfit::Names(warning))) => {
                        context.warn(warning.clone())?;
                        let column = |(at, kind)| {
                            rows.columns().get(at).map_or_else(|| new_null_array(kind, rows.num_rows()), Arc::clone)
                        };
                        Ok(batch(types.iter().enumerate().map(column).collect(), rows.num_rows()))
                    }
                })
            });
            futures::stream::iter(checked).flatten().boxed()
        };
        let inputs = inputs.into_iter().map(|input| input.rows).collect();
        Ok(Self::operate_stored(context, "Union", inputs, &columns, concatenate)?.handed_to(context))
    }
}

enum Misfit {
    /// The values cannot be read in the other layout.
    Types(Error),
    /// They can, but under other names, or with some missing or left over.
    Names(Error),
}

fn misfit(model: &Input, input: &Input) -> Option<Misfit> {
    let (expected, actual) = (model.rows.fields(), input.rows.fields());
    let describe = |fields: &[Field]| {
        fields.iter().map(|field| format!("{} ({})", field.name, field.kind)).collect::<Vec<_>>().join(", ")
    };
    let problem = || {
        Error::new(format!(
            "the rows from '{}' and '{}' have different layouts, and mix by position",
            model.transform, input.transform
        ))
        .with_note(format!("{}: {}", model.transform, describe(&expected)))
        .with_note(format!("{}: {}", input.transform, describe(&actual)))
    };
    let pairs = || expected.iter().zip(&actual);
    if pairs().any(|(left, right)| left.kind != right.kind && !(left.kind.is_textual() && right.kind.is_textual())) {
        return Some(Misfit::Types(problem()));
    }
    let same_names =
        expected.len() == actual.len() && pairs().all(|(left, right)| left.name.eq_ignore_ascii_case(&right.name));
    (!same_names).then(|| Misfit::Names(problem()))
}

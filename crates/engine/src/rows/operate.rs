//! Operators that see the batches in order and may keep state.

use std::sync::Arc;

use arrow::array::{ArrayRef, RecordBatch, UInt32Array};
use dryhop_values::Field;
use futures::{FutureExt, StreamExt};

use super::{Column, Rejections, Rows};
use crate::plan::{Binding, Bindings, Body, Operator};
use crate::{Batches, Context, Internal, Result, batch, batches_from};

/// What [`Rows::extend`] makes of one batch.
#[derive(Default)]
pub struct Extension {
    /// For each output row, the input row that it continues. `None` keeps the rows as they are.
    pub take: Option<UInt32Array>,
    /// One value per output row for each new field.
    pub columns: Vec<ArrayRef>,
    /// By output row. They go to the error hop, or else fail the run.
    pub rejections: Rejections,
}

impl Extension {
    pub fn columns(columns: Vec<ArrayRef>) -> Self {
        Self { columns, ..Self::default() }
    }

    pub fn taking(rows: impl Into<UInt32Array>, columns: Vec<ArrayRef>) -> Self {
        Self { take: Some(rows.into()), columns, ..Self::default() }
    }
}

impl Rows {
    /// Gives `step` the `arguments` and row count of each batch in order. It may add columns, and drop or repeat rows;
    /// the other columns follow by themselves. Returns the new columns, which are not yet in the layout.
    pub fn extend(
        &mut self,
        label: &str,
        arguments: &[&Column],
        fields: Vec<Field>,
        step: impl FnMut(&[ArrayRef], usize) -> Result<Extension> + Send + 'static,
    ) -> Result<Vec<Column>> {
        self.extend_with(label, arguments, Vec::new(), fields, |_| std::future::ready(Ok(step)))
    }

    /// As `extend`, after `prepare` has had the layouts of `sides` as streams: a lookup, say.
    pub fn extend_with<S, F>(
        &mut self,
        label: &str,
        arguments: &[&Column],
        sides: Vec<Self>,
        fields: Vec<Field>,
        prepare: impl FnOnce(Vec<Batches>) -> F + Send + 'static,
    ) -> Result<Vec<Column>>
    where
        F: Future<Output = Result<S>> + Send + 'static,
        S: FnMut(&[ArrayRef], usize) -> Result<Extension> + Send + 'static,
    {
        let prepare = |sides| prepare(sides).map(|step| Ok(Box::new(step?) as Stepper)).boxed();
        self.extend_boxed(label, arguments, sides, fields, Box::new(prepare))
    }

    fn extend_boxed(
        &mut self,
        label: &str,
        arguments: &[&Column],
        sides: Vec<Self>,
        fields: Vec<Field>,
        prepare: Preparation,
    ) -> Result<Vec<Column>> {
        let rejects = self.context.can_divert();
        let mut added: Vec<_> = fields.into_iter().map(|field| Column::own(&self.context, field)).collect();
        added.extend(rejects.then(|| Rejections::column(&self.context)));
        let body = move |mut inputs: Vec<Batches>, positions: Vec<usize>| {
            batches_from(async move {
                let input = inputs.remove(0);
                let mut step = prepare(inputs).await?;
                Ok(input.map(move |input| extend_batch(&input?, &positions, &mut step, rejects)).boxed())
            })
        };
        self.pass_through(label, arguments, sides, &added, Box::new(body))?;
        self.rejections.extend(added.pop_if(|_| rejects));
        Ok(added)
    }

    /// Passes the rows on, and gives `consume` a stream of their `arguments`, with back-pressure. The rows end only
    /// when `consume` has. This is how an output is written. In a run without effects, `consume` is never called.
    pub fn tap<F>(
        &mut self,
        label: &str,
        arguments: &[&Column],
        consume: impl FnOnce(Batches) -> F + Send + 'static,
    ) -> Result<()>
    where
        F: Future<Output = Result<()>> + Send + 'static,
    {
        let context = self.context.clone();
        if context.run.mode == crate::Mode::Query {
            return Ok(());
        }
        let body = move |mut inputs: Vec<Batches>, positions| {
            if !context.run.has_effects() {
                return inputs.remove(0);
            }
            crate::tap::tap(context, inputs.remove(0), positions, Box::new(|batches| consume(batches).boxed()))
        };
        self.pass_through(label, arguments, Vec::new(), &[], Box::new(body))
    }

    /// Lets `gate` delay the stream, for instance until another transform has finished. It must give every batch back
    /// with its columns as they are.
    pub fn gate(&mut self, label: &str, gate: impl FnOnce(Batches) -> Batches + Send + 'static) -> Result<()> {
        self.pass_through(label, &[], Vec::new(), &[], Box::new(|mut inputs, _| gate(inputs.remove(0))))
    }

    pub(super) fn pass_through(
        &mut self,
        label: &str,
        arguments: &[&Column],
        sides: Vec<Self>,
        added: &[Column],
        body: Body,
    ) -> Result<()> {
        let arguments = arguments.iter().map(|argument| Ok(self.materialize(argument)?.expr)).collect::<Result<_>>()?;
        self.settle(None)?;
        let mut inputs = vec![self.take_plan()];
        for side in sides {
            let (plan, bindings) = side.decoded()?.into_projection()?;
            inputs.push(plan);
            self.bindings.merge(bindings);
        }
        let slot = self.bind(Binding::Operator(self.context.clone(), body));
        let added = added.iter().map(Column::arrow_field).collect();
        self.plan = Operator::new(label.to_owned(), slot, inputs, Some(arguments), added).internal()?.into_plan();
        Ok(())
    }

    /// The most general operator: `body` gets the layout of each input as a stream, and gives batches of `fields`.
    /// An input that it stops reading is drained for it.
    pub fn operate(
        context: &Context,
        label: &str,
        inputs: Vec<Self>,
        fields: Vec<Field>,
        body: impl FnOnce(Vec<Batches>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = fields.into_iter().map(|field| Column::own(context, field)).collect();
        let inputs = inputs.into_iter().map(Self::decoded).collect::<Result<_>>()?;
        Self::operate_columns(context, label, inputs, columns, Box::new(|inputs, _| body(inputs)))
    }

    /// As `operate`, with one more output column after the fields: [`Rejections::into_array`]. Without an error hop,
    /// the first rejection fails the run.
    pub fn operate_rejecting(
        context: &Context,
        label: &str,
        inputs: Vec<Self>,
        fields: Vec<Field>,
        body: impl FnOnce(Vec<Batches>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = fields.into_iter().map(|field| Column::own(context, field)).chain([Rejections::column(context)]);
        let inputs = inputs.into_iter().map(Self::decoded).collect::<Result<_>>()?;
        let mut rows =
            Self::operate_columns(context, label, inputs, columns.collect(), Box::new(|inputs, _| body(inputs)))?;
        let rejections = rows.columns.pop().expect("it was added above");
        rows.reject(rejections)?;
        Ok(rows)
    }

    /// As `operate`, for a body that only moves values: lazy columns stay text, in the inputs and in the output, whose
    /// layout is like `columns`.
    pub fn operate_stored(
        context: &Context,
        label: &str,
        inputs: Vec<Self>,
        columns: &[Column],
        body: impl FnOnce(Vec<Batches>) -> Batches + Send + 'static,
    ) -> Result<Self> {
        let columns = columns.iter().map(|column| column.stored_anew(context)).collect();
        Self::operate_columns(context, label, inputs, columns, Box::new(|inputs, _| body(inputs)))
    }

    fn operate_columns(
        context: &Context,
        label: &str,
        inputs: Vec<Self>,
        columns: Vec<Column>,
        body: Body,
    ) -> Result<Self> {
        let mut rows = Self::new(context, Default::default(), Bindings::default(), columns);
        rows.layout_unknown = !inputs.is_empty() && inputs.iter().all(|input| input.layout_unknown);
        let mut plans = Vec::new();
        for input in inputs {
            let (plan, bindings) = input.into_projection()?;
            plans.push(plan);
            rows.bindings.merge(bindings);
        }
        let slot = rows.bind(Binding::Operator(context.clone(), body));
        let added = rows.columns.iter().map(Column::arrow_field).collect();
        rows.plan = Operator::new(label.to_owned(), slot, plans, None, added).internal()?.into_plan();
        Ok(rows)
    }
}

type Stepper = Box<dyn FnMut(&[ArrayRef], usize) -> Result<Extension> + Send>;
type Preparation = Box<dyn FnOnce(Vec<Batches>) -> futures::future::BoxFuture<'static, Result<Stepper>> + Send>;

fn extend_batch(input: &RecordBatch, positions: &[usize], step: &mut Stepper, rejects: bool) -> Result<RecordBatch> {
    let arguments: Vec<_> = positions.iter().map(|at| Arc::clone(input.column(*at))).collect();
    let Extension { take, columns: added, rejections } = step(&arguments, input.num_rows())?;
    let (mut columns, rows) = match &take {
        Some(take) => (arrow::compute::take_arrays(input.columns(), take, None).internal()?, take.len()),
        None => (input.columns().to_vec(), input.num_rows()),
    };
    columns.extend(added);
    match rejects {
        true => columns.push(rejections.into_array(rows)),
        false => rejections.check()?,
    }
    Ok(batch(columns, rows))
}

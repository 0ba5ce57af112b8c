//! Lowers a pipeline's transforms one by one, and routes their rows along the hops.

mod formats;
mod fragments;
mod graph;
mod placing;
mod routing;

use std::sync::Arc;

use dryhop_document::{Pipeline, Variables, paths};
use futures::FutureExt;
use futures::future::BoxFuture;
use graph::Graph;
pub use graph::check_support;
pub use placing::Place;
use routing::Routes;

use crate::context::ContextData;
use crate::rows::{Destination, Diverted};
use crate::{Compiled, Context, Counter, Error, Input, Meter, Mode, Output, Result, Rows, Step};

/// How deep templates, mappings and executed pipelines may nest.
const MAX_DEPTH: usize = 32;

/// A pipeline to compile into a run.
pub struct Splice {
    pub pipeline: Arc<Pipeline>,
    /// Final: the parameters and internal variables are set.
    pub variables: Variables,
    /// Rows that become one more input of the named transforms.
    pub feeds: Vec<(String, Rows)>,
    /// The transforms whose rows are wanted.
    pub reads: Vec<String>,
}

/// Gives the rows of `reads`. All other ends of the pipeline become roots of the run.
pub(crate) fn compile(owner: &Context, splice: Splice) -> BoxFuture<'_, Result<Vec<Rows>>> {
    async move {
        let Splice { pipeline, variables, feeds, reads } = splice;
        check_nesting(owner, &pipeline)?;
        let mut problems = Vec::new();
        let mut graph = Graph::read(&pipeline, &variables, &owner.session().registry, &mut problems)?;
        let order = graph.planning_order().map_err(|error| error.in_file(&pipeline.location))?;
        graph.collapse_copies(&pipeline, &order);
        let locate = |name: &str| {
            pipeline.transform(name)?;
            graph.find(name).ok_or_else(|| Error::new(format!("'{name}' does not run, as all its hops are disabled")))
        };
        let reads = reads.iter().map(|name| locate(name)).collect::<Result<Vec<_>>>()?;
        let fed = feeds.iter().map(|(transform, _)| locate(transform)).collect::<Result<Vec<_>>>()?;
        let mut needed =
            if owner.run.mode == Mode::Query { graph.upstream_of(reads.clone()) } else { vec![true; order.len()] };
        problems.retain(|problem| {
            problem.transform.as_deref().and_then(|name| graph.find(name)).is_none_or(|at| needed[at])
        });

        let mut compiler = Compiler::new(owner, &pipeline, &graph, &variables, &order);
        let layout =
            fragments::Layout { graph: &graph, order: &order, contexts: &compiler.contexts, fed: &fed, reads: &reads };
        let places = layout.place(owner, &mut needed)?;
        for &at in order.iter().filter(|at| needed[**at]) {
            let context = &compiler.contexts[at][0];
            let found = graph.nodes[at].transform.inspect(context).await.into_iter().chain(kettle_problems(context));
            problems.extend(found.map(|problem| context.claim(problem)));
        }
        if owner.run.mode != Mode::Check {
            fail_with(owner, &problems)?;
        }
        let mut routes = Routes::new(&graph, needed.clone(), &places, reads);
        for (at, (_, rows)) in fed.into_iter().zip(feeds) {
            routes.feed(at, Input { transform: owner.name().to_owned(), rows });
        }
        for &at in order.iter().filter(|at| needed[**at]) {
            let would_move_rows = graph.nodes[at].transform.runs_inputs_to_plan() && owner.run.mode != Mode::Check;
            if would_move_rows && !problems.is_empty() {
                break;
            }
            // What follows a transform that fails here gets no input, takes any field, and so shows only its own problems.
            problems.extend(compiler.lower(at, &mut routes).await.err());
        }
        owner.run.add_compiled(Compiled {
            pipeline: Arc::clone(&pipeline),
            owner: Arc::clone(&owner.meter),
            layouts: compiler.layouts,
            places: graph.nodes.iter().map(|node| node.name.clone()).zip(places.iter().copied()).collect(),
        });
        fail_with(owner, &problems)?;
        routes.into_reads(owner)
    }
    .boxed()
}

pub(crate) fn planned_files(owner: &Context) -> Result<Vec<String>> {
    let graph = Graph::read(&owner.pipeline, &owner.variables, &owner.session().registry, &mut Vec::new())?;
    let compiler = Compiler::new(owner, &owner.pipeline, &graph, &owner.variables, &[]);
    let copies = graph
        .nodes
        .iter()
        .zip(&compiler.contexts)
        .flat_map(|(node, copies)| copies.iter().map(move |copy| (node, copy)));
    let files =
        copies.map(|(node, context)| node.transform.planned_files(context).map_err(|error| context.claim(error)));
    Ok(files.collect::<Result<Vec<_>>>()?.iter().flatten().map(|file| paths::normalize(file)).collect())
}

fn kettle_problems(context: &Context) -> Vec<Error> {
    let step = context.element().filter(|_| context.pipeline.kettle.is_some());
    let judge = |(problem, is_refused): (Error, bool)| match is_refused {
        true => Some(problem),
        false => context.warn(problem.with_note("Hop has no such option, so it is ignored")).err(),
    };
    step.into_iter().flat_map(dryhop_inject::kettle::foreign_options).filter_map(judge).collect()
}

/// Reports every problem to the run, and fails with the first.
fn fail_with(owner: &Context, problems: &[Error]) -> Result<()> {
    problems.iter().for_each(|problem| owner.run.report(problem.clone()));
    problems.first().cloned().map_or(Ok(()), Err)
}

fn check_nesting(owner: &Context, pipeline: &Pipeline) -> Result<()> {
    let chain = || {
        let files =
            owner.chain.iter().map(AsRef::as_ref).chain([pipeline]).map(|link| paths::file_name(&link.location));
        files.collect::<Vec<_>>().join(" -> ")
    };
    // A template may inject into itself with other settings, so only the same content is a cycle.
    if owner.chain.iter().any(|outer| **outer == *pipeline) {
        return Err(Error::new(format!("the pipelines form a cycle: {}", chain())));
    }
    if owner.depth >= MAX_DEPTH {
        return Err(Error::new(format!("pipelines nest deeper than the limit of {MAX_DEPTH}: {}", chain())));
    }
    Ok(())
}

struct Compiler<'a> {
    graph: &'a Graph,
    /// By node and copy.
    contexts: Vec<Vec<Context>>,
    layouts: Vec<(String, Vec<dryhop_values::Field>)>,
}

impl<'a> Compiler<'a> {
    fn new(
        owner: &Context,
        pipeline: &Arc<Pipeline>,
        graph: &'a Graph,
        variables: &Variables,
        order: &[usize],
    ) -> Self {
        let chain: Vec<_> = owner.chain.iter().chain([pipeline]).cloned().collect();
        let gives_metadata = graph.metadata_sources();
        let context = |at: usize, node: &graph::Node, copy: usize| {
            let mut variables = variables.clone();
            variables.set("Internal.Transform.Name", &node.name);
            for name in ["Internal.Transform.CopyNr", "Internal.Transform.Unique.Number"] {
                variables.set(name, &copy.to_string());
            }
            for name in ["Internal.Transform.Unique.Count", "Internal.transform.Unique.Count"] {
                variables.set(name, &node.declared_copies.to_string());
            }
            variables.set("Internal.Transform.Current.Directory", &paths::uri(&paths::parent(&pipeline.location)));
            // Unlike Hop's, Kettle's templates know their own folder.
            if pipeline.kettle.is_some() {
                pipeline.set_internal_variables(&mut variables);
            }
            let handling = graph.error_target(node).and(node.error_handling.clone());
            let gives_metadata = owner.gives_metadata || gives_metadata[at];
            // A layout that lacks a row would shift the columns, so bad metadata still fails the run.
            let lists_rejects = owner.session().options.rejects.is_some() && owner.run.has_effects() && !gives_metadata;
            let destination = handling
                .map(|handling| Destination::Hop(Box::new(handling)))
                .or(lists_rejects.then_some(Destination::RejectsFile));
            Context::new(ContextData {
                run: Arc::clone(&owner.run),
                pipeline: Arc::clone(pipeline),
                variables,
                meter: Arc::new(Meter::new(&node.name, node.descriptor.ids[0], copy)),
                pipeline_meter: Arc::clone(&owner.meter),
                copy,
                copies: node.copies,
                depth: owner.depth + usize::from(owner.position.is_some()),
                chain: chain.clone(),
                parent: Some(owner.clone()),
                position: Some(node.position),
                diverted: destination.map(|destination| Diverted { destination, rows: Some(Vec::new()) }.into()),
                gives_metadata,
                error_code: node.descriptor.error_code,
                site: Default::default(),
                relays: Default::default(),
            })
        };
        let contexts: Vec<Vec<_>> = graph
            .nodes
            .iter()
            .enumerate()
            .map(|(at, node)| (0..node.copies).map(|copy| context(at, node, copy)).collect())
            .collect();
        order.iter().flat_map(|at| &contexts[*at]).for_each(|context| owner.meter.adopt(Arc::clone(&context.meter)));
        Self { graph, contexts, layouts: Vec::new() }
    }

    async fn lower(&mut self, at: usize, routes: &mut Routes<'_>) -> Result<()> {
        let lowered = self.lower_copies(at, routes).await;
        if lowered.is_err() {
            routes.send_nothing(at, &self.contexts[at][0])?;
        }
        lowered
    }

    async fn lower_copies(&mut self, at: usize, routes: &mut Routes<'_>) -> Result<()> {
        for context in self.contexts[at].clone() {
            let lowered = self.lower_copy(at, &context, routes).await;
            // Also after a failure, since these rows refer back to the context.
            let rejected = context.diverted.as_ref().and_then(|diverted| diverted.lock().rows.take());
            lowered
                .and_then(|output| routes.send(at, &context, output, rejected))
                .map_err(|error| context.claim(error))?;
        }
        Ok(())
    }

    async fn lower_copy(&mut self, at: usize, context: &Context, routes: &mut Routes<'_>) -> Result<Output> {
        let node = &self.graph.nodes[at];
        let mut inputs = Vec::new();
        for input in routes.take_inputs(at, context.copy) {
            let mut rows = input.rows.handed_to(context);
            rows.settle((!context.is_counted_by_client(&input.transform)).then_some(Counter::Read))?;
            rows.shed()?;
            inputs.push(Input { rows, ..input });
        }
        let next_transforms: Vec<_> =
            routes.regular_next(at).iter().map(|next| self.graph.nodes[*next].name.clone()).collect();
        let has_readers = !next_transforms.is_empty() || routes.is_read(at);
        let mut step = Step { context: context.clone(), inputs, next_transforms, has_readers };
        let mut output = node.transform.lower(&mut step).await?;
        output.main.iter_mut().filter(|_| node.previous.is_empty()).try_for_each(Rows::await_tasks)?;
        step.inputs.drain(..).for_each(|input| input.rows.discard());
        let mut streams: Vec<_> =
            output.main.iter_mut().chain(output.targets.iter_mut().map(|(_, rows)| rows)).collect();
        streams.iter_mut().try_for_each(|rows| rows.settle(Some(Counter::Written)))?;
        match streams.first() {
            Some(rows) if context.copy == 0 => self.layouts.push((node.name.clone(), rows.fields())),
            Some(_) => {}
            None => context.meter.mark_finished(),
        }
        Ok(output)
    }
}

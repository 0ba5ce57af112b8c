//! Hop's rules for which copy of which transform gets which rows.

use dryhop_document::{same_name, suggestion};

use super::Place;
use super::graph::Graph;
use crate::{Context, Error, Input, Output, Result, Rows};

pub(super) struct Routes<'a> {
    graph: &'a Graph,
    needed: Vec<bool>,
    /// Empty without a cluster.
    places: &'a [Place],
    /// By node and copy: the inputs so far, each with the place of its hop among the node's.
    inboxes: Vec<Vec<Vec<(usize, Input)>>>,
    /// The nodes whose rows the caller reads, with those rows by copy.
    reads: Vec<(usize, Vec<Input>)>,
}

impl<'a> Routes<'a> {
    pub fn new(graph: &'a Graph, needed: Vec<bool>, places: &'a [Place], reads: Vec<usize>) -> Self {
        let inboxes = graph.nodes.iter().map(|node| (0..node.copies).map(|_| Vec::new()).collect()).collect();
        Self { graph, needed, places, inboxes, reads: reads.into_iter().map(|at| (at, Vec::new())).collect() }
    }

    pub fn feed(&mut self, at: usize, input: Input) {
        self.inboxes[at][0].push((usize::MAX, input));
    }

    pub fn take_inputs(&mut self, at: usize, copy: usize) -> Vec<Input> {
        let mut inputs = std::mem::take(&mut self.inboxes[at][copy]);
        inputs.sort_by_key(|(hop, _)| *hop);
        inputs.into_iter().map(|(_, input)| input).collect()
    }

    pub fn is_read(&self, at: usize) -> bool {
        self.reads.iter().any(|(read, _)| *read == at)
    }

    /// The next nodes without the one at the end of the error hop.
    pub fn regular_next(&self, at: usize) -> Vec<usize> {
        let node = &self.graph.nodes[at];
        node.next.iter().copied().filter(|next| Some(*next) != self.graph.error_target(node)).collect()
    }

    pub fn send(&mut self, at: usize, context: &Context, output: Output, rejected: Option<Vec<Rows>>) -> Result<()> {
        let node = &self.graph.nodes[at];
        let layout = output
            .main
            .iter()
            .chain(output.targets.iter().map(|(_, rows)| rows))
            .next()
            .map(Rows::fields)
            .unwrap_or_default();
        if let (Some(target), Some(rejected)) = (self.graph.error_target(node), rejected) {
            let parts = rejected.into_iter().map(|rows| Input { transform: node.name.clone(), rows }).collect();
            self.deliver(at, context, &[target], true, Rows::union(context, parts)?)?;
        }
        let mut regular = self.regular_next(at);
        let has_targets = !output.targets.is_empty();
        for (name, rows) in output.targets {
            let target = node.next.iter().copied().find(|next| same_name(&self.graph.nodes[*next].name, &name));
            if target.is_none()
                && !context
                    .pipeline
                    .hops()
                    .iter()
                    .any(|hop| same_name(&hop.from, &node.name) && same_name(&hop.to, &name))
            {
                let nearest = suggestion(&name, node.next.iter().map(|next| self.graph.nodes[*next].name.as_str()));
                let lost = Error::new(format!("no hop leads to the target '{name}'{nearest}"));
                // Hop forgets a target that is no transform at all, and fails on one without a hop.
                if context.pipeline.transform(&name).is_ok() { return Err(lost) } else { context.warn(lost)? }
            }
            regular.retain(|next| Some(*next) != target);
            self.deliver(at, context, target.as_slice(), true, rows)?;
        }
        let readers: Vec<_> = (0..self.reads.len()).filter(|read| self.reads[*read].0 == at).collect();
        let main = match output.main {
            Some(rows) => rows,
            None if regular.is_empty() && readers.is_empty() => return Ok(()),
            None => {
                if has_targets && !readers.is_empty() {
                    context.warn(Error::new(
                        "it sends all its rows to named targets, so none can be read from it; read from a target",
                    ))?;
                }
                Rows::unknown(context, layout)?
            }
        };
        let mut shares = main.share(readers.len() + usize::from(!regular.is_empty()))?;
        for (read, rows) in readers.iter().zip(shares.drain(..readers.len())) {
            let rows = self.carried(at, None, rows)?;
            self.reads[*read].1.extend(rows.map(|rows| Input { transform: node.name.clone(), rows }));
        }
        shares.pop().map_or(Ok(()), |rows| self.deliver(at, context, &regular, node.distributes, rows))
    }

    /// Stands in for a transform that could not be lowered.
    pub fn send_nothing(&mut self, at: usize, context: &Context) -> Result<()> {
        for &to in &self.graph.nodes[at].next {
            for inbox in &mut self.inboxes[to] {
                inbox.push((
                    0,
                    Input { transform: context.name().to_owned(), rows: Rows::unknown(context, Vec::new())? },
                ));
            }
        }
        Ok(())
    }

    fn deliver(
        &mut self,
        from: usize,
        context: &Context,
        targets: &[usize],
        distribute: bool,
        rows: Rows,
    ) -> Result<()> {
        let nodes = &self.graph.nodes;
        let copies_reached = |to: usize| match nodes[to].copies == nodes[from].copies {
            true => context.copy..context.copy + 1,
            false => 0..nodes[to].copies,
        };
        let lanes: Vec<_> = targets.iter().flat_map(|&to| copies_reached(to).map(move |copy| (to, copy))).collect();
        let shares = if distribute { rows.deal(lanes.len())? } else { rows.share(lanes.len())? };
        for ((to, copy), rows) in lanes.into_iter().zip(shares) {
            let Some(rows) = self.carried(from, Some(to), rows)?.filter(|_| self.needed[to]) else { continue };
            let hop = nodes[to].previous.iter().position(|previous| *previous == from).unwrap_or(0);
            self.inboxes[to][copy].push((hop, Input { transform: nodes[from].name.clone(), rows }));
        }
        Ok(())
    }

    /// The rows as they arrive at a node or at the caller. Those that leave a cluster's task do not.
    fn carried(&self, from: usize, to: Option<usize>, rows: Rows) -> Result<Option<Rows>> {
        let is_distributed = |at: usize| matches!(self.places.get(at), Some(Place::Executors(_)));
        if is_distributed(from) && !to.is_some_and(is_distributed) { rows.leave_fragment() } else { Ok(Some(rows)) }
    }

    pub fn into_reads(self, owner: &Context) -> Result<Vec<Rows>> {
        self.reads.into_iter().map(|(_, copies)| Rows::union(owner, copies)).collect()
    }
}

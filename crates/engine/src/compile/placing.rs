//! Which transforms of a pipeline run on a cluster's executors, and why the others do not.

use std::fmt;

use dryhop_document::{is_secret_name, same_name};

use super::graph::Graph;
use crate::Context;
use crate::cluster::{Placement, mentioned_variables};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Place {
    /// With the reason.
    Client(&'static str),
    /// In the fragment of the reader at that node.
    Executors(usize),
    /// It feeds a lookup on the executors.
    Both,
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Client(reason) => write!(f, "on the client: {reason}"),
            Self::Executors(_) => f.write_str("on the executors, split by split"),
            Self::Both => f.write_str("on the client, and whole in every task"),
        }
    }
}

pub(super) struct Placing<'a> {
    graph: &'a Graph,
    /// What each node could do on an executor, whatever its inputs.
    able: Vec<Result<Placement, &'static str>>,
    pub places: Vec<Place>,
}

impl<'a> Placing<'a> {
    /// `obstacle` gives the caller's reason to keep a node on the client.
    pub fn new(
        graph: &'a Graph,
        order: &[usize],
        contexts: &[Vec<Context>],
        obstacle: impl Fn(usize) -> Option<&'static str>,
    ) -> Self {
        let able = |at: usize| obstacle(at).map_or_else(|| ability(graph, at, &contexts[at][0]), Err);
        let mut placing =
            Self { graph, able: (0..order.len()).map(able).collect(), places: vec![Place::Both; order.len()] };
        let mut feeds_lookup = vec![false; order.len()];
        order.iter().filter_map(|at| placing.helpers_of(*at)).flatten().for_each(|helper| feeds_lookup[helper] = true);
        for &at in order {
            placing.places[at] = match feeds_lookup[at] {
                true => Place::Client("it feeds a lookup"),
                false => placing.place(at).map_or_else(Place::Client, Place::Executors),
            };
        }
        for reader in placing.readers() {
            placing.helpers(reader).into_iter().for_each(|helper| placing.places[helper] = Place::Both);
        }
        placing
    }

    /// The first node of each fragment.
    pub fn readers(&self) -> Vec<usize> {
        (0..self.places.len()).filter(|at| self.places[*at] == Place::Executors(*at)).collect()
    }

    /// The nodes that feed the lookups of a fragment.
    pub fn helpers(&self, reader: usize) -> Vec<usize> {
        let members = (0..self.places.len()).filter(|at| self.places[*at] == Place::Executors(reader));
        let mut helpers: Vec<_> = members.filter_map(|at| self.helpers_of(at)).flatten().collect();
        helpers.sort_unstable();
        helpers.dedup();
        helpers
    }

    pub fn reads_splits(&self, at: usize) -> bool {
        self.able[at] == Ok(Placement::ReadsSplits)
    }

    /// The reader of the node's fragment.
    fn place(&self, at: usize) -> Result<usize, &'static str> {
        let (placement, looked_up) = (self.able[at].clone()?, self.looked_up(at));
        if looked_up.is_some() && self.helpers_of(at).is_none() {
            return Err("what it looks up is made on the client");
        }
        let inputs: Vec<_> = self.graph.nodes[at].previous.iter().filter(|from| Some(**from) != looked_up).collect();
        match (placement, inputs.as_slice()) {
            (Placement::ReadsSplits, []) => Ok(at),
            (Placement::ReadsSplits, _) => Err("its files are named by its input"),
            (Placement::Constant, _) | (_, []) => Err("it reads no file"),
            (_, [from]) => match self.places[**from] {
                Place::Executors(reader) => Ok(reader),
                _ => Err("its input is there"),
            },
            _ => Err("it takes several inputs, one after the other"),
        }
    }

    fn looked_up(&self, at: usize) -> Option<usize> {
        let Ok(Placement::LooksUp(name)) = &self.able[at] else { return None };
        self.graph.nodes[at].previous.iter().copied().find(|from| same_name(&self.graph.nodes[*from].name, name))
    }

    /// All that a lookup's second input comes from, if a task can run all of it.
    fn helpers_of(&self, lookup: usize) -> Option<Vec<usize>> {
        let upstream = self.graph.upstream_of(vec![self.looked_up(lookup)?]);
        let helpers: Vec<_> = (0..upstream.len()).filter(|at| upstream[*at]).collect();
        let can_help = |at: &usize| match &self.able[*at] {
            Ok(Placement::ReadsSplits) => self.graph.nodes[*at].previous.is_empty(),
            able => able.as_ref().is_ok_and(|placement| *placement != Placement::WritesParts),
        };
        helpers.iter().all(can_help).then_some(helpers)
    }
}

fn ability(graph: &Graph, at: usize, context: &Context) -> Result<Placement, &'static str> {
    let node = &graph.nodes[at];
    let placement = node.transform.placement(context);
    let error_target = graph.error_target(node);
    let limits = node.error_handling.iter().filter(|_| error_target.is_some());
    let mut limits = limits.flat_map(|handling| [&handling.max_errors, &handling.max_pct_errors]);
    let hops = node.next.iter().filter(|next| Some(**next) != error_target).count();
    let variables = context.element().map(|settings| mentioned_variables(settings, &context.variables));
    let obstacles = [
        (context.gives_metadata, "its rows are metadata"),
        (placement == Placement::Client, "with these settings it cannot work on one split at a time"),
        (node.copies > 1, "it runs in several copies"),
        (node.next.iter().any(|next| graph.nodes[*next].copies > 1), "it deals its rows to several copies"),
        (node.distributes && hops > 1 && placement != Placement::Routes, "it deals its rows to its hops in turn"),
        (limits.any(|limit| !matches!(limit.trim(), "" | "0")), "its error handling counts the rejected rows"),
        (variables.into_iter().flatten().any(is_secret_name), "it uses a variable whose name suggests a secret"),
    ];
    obstacles.into_iter().find(|(holds, _)| *holds).map_or(Ok(placement), |(_, reason)| Err(reason))
}

//! Gives the transforms of each fragment their site: the client's dispatch, or an executor's assignment.

use std::sync::Arc;

use super::graph::Graph;
use super::placing::{Place, Placing};
use crate::cluster::{Assignment, Dispatch, Fragment, Site};
use crate::{Context, Mode, Result};

/// A pipeline that is about to be lowered.
pub(super) struct Layout<'a> {
    pub graph: &'a Graph,
    pub order: &'a [usize],
    pub contexts: &'a [Vec<Context>],
    /// The nodes that get rows from the caller, and those whose rows the caller reads.
    pub fed: &'a [usize],
    pub reads: &'a [usize],
}

impl Layout<'_> {
    /// The place of each node; none without a cluster. In a task, no node outside the fragment is `needed`.
    pub fn place(&self, owner: &Context, needed: &mut [bool]) -> Result<Vec<Place>> {
        if let Some(assignment) = owner.run.extensions.get::<Assignment>() {
            return Ok(self.place_in_task(&assignment, needed));
        }
        let Some(cluster) = &owner.session().options.cluster else { return Ok(Vec::new()) };
        let obstacle = |at: usize| {
            (!needed[at]).then_some("it is not needed").or(self.fed.contains(&at).then_some("rows are fed to it there"))
        };
        let placing = Placing::new(self.graph, self.order, self.contexts, obstacle);
        for reader in placing.readers().into_iter().filter(|_| owner.run.mode != Mode::Check) {
            let is_member = |at: &&usize| placing.places[**at] == Place::Executors(reader);
            let (helpers, dispatch) = (placing.helpers(reader), Arc::new(Dispatch::default()));
            let fragment = Fragment::new(
                &self.contexts[reader][0],
                self.names(self.order.iter().filter(is_member)),
                self.names(&helpers),
                self.names(self.reads.iter().filter(is_member)),
            )?;
            let as_reader = |at: usize| (self.contexts[at][0].clone(), Arc::clone(&self.graph.nodes[at].transform));
            let helper_readers = helpers.into_iter().filter(|at| placing.reads_splits(*at)).map(as_reader).collect();
            dispatch.plan(Arc::clone(cluster), fragment, as_reader(reader), helper_readers);
            for &at in self.order.iter().filter(is_member) {
                self.contexts[at][0].site.get_or_init(|| Site::Client(Arc::clone(&dispatch)));
            }
            owner.run.add_dispatch(dispatch);
        }
        Ok(placing.places)
    }

    fn place_in_task(&self, assignment: &Arc<Assignment>, needed: &mut [bool]) -> Vec<Place> {
        let Fragment { members, helpers, .. } = &assignment.fragment;
        let reader = members.first().and_then(|name| self.graph.find(name)).unwrap_or_default();
        let place = |(at, needed): (usize, &mut bool)| {
            let name = &self.graph.nodes[at].name;
            *needed = members.contains(name) || helpers.contains(name);
            self.contexts[at][0].site.get_or_init(|| Site::Executor(Arc::clone(assignment)));
            match *needed {
                true if members.contains(name) => Place::Executors(reader),
                true => Place::Both,
                false => Place::Client(""),
            }
        };
        needed.iter_mut().enumerate().map(place).collect()
    }

    fn names<'b>(&self, nodes: impl IntoIterator<Item = &'b usize>) -> Vec<String> {
        nodes.into_iter().map(|at| self.graph.nodes[*at].name.clone()).collect()
    }
}

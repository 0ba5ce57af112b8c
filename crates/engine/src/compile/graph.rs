//! Which transforms run, in how many copies, and in which order they are planned.

use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

use dryhop_document::{Element, ErrorHandling, Pipeline, Variables, is_yes, same_name};

use crate::{AnyTransform, Descriptor, Error, Registry, Result};

const MAX_COPIES: usize = 1024;

pub(super) struct Node {
    pub name: String,
    /// Among the children of the pipeline's root.
    pub position: usize,
    pub descriptor: Descriptor,
    pub transform: Arc<dyn AnyTransform>,
    pub copies: usize,
    /// The copies that the file asks for, which may be more than are needed.
    pub declared_copies: usize,
    pub distributes: bool,
    pub error_handling: Option<ErrorHandling>,
    /// The nodes that enabled hops come from and go to, in the file's order.
    pub previous: Vec<usize>,
    pub next: Vec<usize>,
}

pub(super) struct Graph {
    pub nodes: Vec<Node>,
}

/// The transforms that Hop starts: those with an enabled hop, and those with no hop at all.
fn active_transforms(pipeline: &Pipeline) -> Vec<(usize, &Element)> {
    let mut enabled: HashMap<String, bool> = HashMap::new();
    for hop in pipeline.hops() {
        [&hop.from, &hop.to]
            .into_iter()
            .for_each(|name| *enabled.entry(name.to_lowercase()).or_default() |= hop.enabled);
    }
    let transforms = pipeline.root().elements().iter().enumerate().filter(|(_, element)| element.is("transform"));
    transforms.filter(|(_, element)| enabled.get(&element.value("name").to_lowercase()) != Some(&false)).collect()
}

/// An error for each transform that would run and whose type dryhop does not have.
pub fn check_support(pipeline: &Pipeline, registry: &Registry) -> Vec<Error> {
    let unknown =
        |(_, element): (usize, &Element)| Some(element.claim(&pipeline.location, descriptor(element, registry).err()?));
    active_transforms(pipeline).into_iter().filter_map(unknown).collect()
}

fn descriptor(element: &Element, registry: &Registry) -> Result<Descriptor> {
    let type_id = element.value("type");
    registry.get(type_id).copied().ok_or_else(|| Error::unsupported(format!("the transform type '{type_id}'")))
}

impl Graph {
    /// Reads every transform. One that cannot be read is reported and replaced by one that fails to lower.
    pub fn read(
        pipeline: &Pipeline,
        variables: &Variables,
        registry: &Registry,
        problems: &mut Vec<Error>,
    ) -> Result<Self> {
        let handlers = pipeline.error_handling()?;
        let mut nodes = Vec::new();
        let mut by_name = HashMap::new();
        for (position, element) in active_transforms(pipeline) {
            let name = element.value("name");
            let place = |error| element.claim(&pipeline.location, error);
            if by_name.insert(name.to_lowercase(), nodes.len()).is_some() {
                return Err(place(Error::new("another transform has the same name")));
            }
            let sound = super::formats::without_bad_formats(element, &mut |error| problems.push(place(error)));
            let element = sound.as_ref();
            let read = descriptor(element, registry)
                .and_then(|descriptor| Ok((descriptor, descriptor.read(element)?, copies(element, variables)?)));
            let (descriptor, transform, copies) = read.unwrap_or_else(|error| {
                let error = place(error);
                problems.push(error.clone());
                (Descriptor::new::<Unreadable>(&[""], "", ""), Box::new(Unreadable { cause: Some(error) }), 1)
            });
            let handling =
                handlers.iter().find(|handling| handling.is_enabled && same_name(&handling.source_transform, name));
            nodes.push(Node {
                name: name.to_owned(),
                position,
                descriptor,
                transform: transform.into(),
                copies,
                declared_copies: copies,
                distributes: element.find("distribute").is_none_or(|flag| is_yes(flag.text())),
                error_handling: handling.cloned(),
                previous: Vec::new(),
                next: Vec::new(),
            });
        }
        for hop in pipeline.hops().iter().filter(|hop| hop.enabled) {
            let end = |name: &str| {
                let missing = || pipeline.transform(name).err().unwrap_or_else(|| Error::new("a hop has no end"));
                by_name
                    .get(&name.to_lowercase())
                    .copied()
                    .ok_or_else(|| missing().at_line(hop.line.into()).in_file(&pipeline.location))
            };
            let (from, to) = (end(&hop.from)?, end(&hop.to)?);
            if !nodes[from].next.contains(&to) {
                nodes[from].next.push(to);
                nodes[to].previous.push(from);
            }
        }
        Ok(Self { nodes })
    }

    pub fn find(&self, name: &str) -> Option<usize> {
        self.nodes.iter().position(|node| same_name(&node.name, name))
    }

    /// The node at the end of a node's error hop, if that hop is live.
    pub fn error_target(&self, node: &Node) -> Option<usize> {
        self.find(&node.error_handling.as_ref()?.target_transform).filter(|target| node.next.contains(target))
    }

    /// Every node after those that feed it.
    pub fn planning_order(&self) -> Result<Vec<usize>> {
        let rank = |at: usize| (self.nodes[at].transform.runs_inputs_to_plan(), at);
        let mut waiting: Vec<_> = self.nodes.iter().map(|node| node.previous.len()).collect();
        let mut ready: BTreeSet<_> = (0..self.nodes.len()).filter(|at| waiting[*at] == 0).map(rank).collect();
        let mut order = Vec::new();
        while let Some((_, at)) = ready.pop_first() {
            order.push(at);
            for &next in &self.nodes[at].next {
                waiting[next] -= 1;
                ready.extend((waiting[next] == 0).then(|| rank(next)));
            }
        }
        match waiting.iter().position(|inputs| *inputs > 0) {
            Some(at) => Err(Error::new(format!("the hops form a loop that leads to '{}'", self.nodes[at].name))),
            None => Ok(order),
        }
    }

    /// Marks the given nodes and all that they depend on.
    pub fn upstream_of(&self, mut todo: Vec<usize>) -> Vec<bool> {
        let mut marked = vec![false; self.nodes.len()];
        while let Some(at) = todo.pop() {
            if !std::mem::replace(&mut marked[at], true) {
                todo.extend(&self.nodes[at].previous);
            }
        }
        marked
    }

    /// Marks the nodes whose rows end up as another's settings.
    pub fn metadata_sources(&self) -> Vec<bool> {
        let inputs = self.nodes.iter().flat_map(|node| node.previous.iter().map(move |from| (node, *from)));
        let metadata = inputs.filter(|(node, from)| node.transform.takes_as_metadata(&self.nodes[*from].name));
        self.upstream_of(metadata.map(|(_, from)| from).collect())
    }

    /// Copies that only add speed in Hop become one, which uses all cores anyway and keeps the order.
    pub fn collapse_copies(&mut self, pipeline: &Pipeline, order: &[usize]) {
        for &at in order.iter().rev() {
            let node = &self.nodes[at];
            if node.copies == 1 || !node.transform.is_row_wise() || node.previous.is_empty() {
                continue;
            }
            let gets_each_row_once =
                |from: &Node| from.copies == node.copies || (from.distributes && from.next.len() == 1);
            if node.previous.iter().all(|from| gets_each_row_once(&self.nodes[*from]))
                && node.next.iter().all(|to| self.nodes[*to].copies == 1)
                && (node.next.len() <= 1 || !node.distributes)
                && !pipeline.root().elements()[node.position].mentions("Internal.Transform.")
            {
                self.nodes[at].copies = 1;
            }
        }
    }
}

fn copies(element: &Element, variables: &Variables) -> Result<usize> {
    let method = element.value("partitioning/method");
    if !method.is_empty() && !method.eq_ignore_ascii_case("none") {
        return Err(Error::unsupported(format!("partitioning by '{method}'")));
    }
    if let custom @ [_, ..] = element.value("custom_distribution").as_bytes() {
        return Err(Error::unsupported(format!("the row distribution '{}'", String::from_utf8_lossy(custom))));
    }
    match variables.resolve(element.value("copies"))?.trim() {
        "" => Ok(1),
        text => text
            .parse()
            .ok()
            .filter(|copies| (1..=MAX_COPIES).contains(copies))
            .ok_or_else(|| Error::new(format!("the number of copies must be from 1 to {MAX_COPIES}, not '{text}'"))),
    }
}

#[derive(serde::Deserialize)]
struct Unreadable {
    #[serde(skip)]
    cause: Option<Error>,
}

impl crate::Transform for Unreadable {
    async fn lower(&self, _: &mut crate::Step) -> Result<crate::Output> {
        Err(self.cause.clone().unwrap_or_else(|| Error::new("the transform cannot be read")))
    }
}

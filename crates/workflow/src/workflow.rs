//! An `.hwf` file, read into actions and hops.

use dryhop_document::{Document, Element, Parameter, Variables, is_yes, kettle, paths, same_name, suggestion};
use dryhop_engine::{Error, Result, Session};
use dryhop_inject::{Catalogue, modernize};

use crate::action::AnyAction;
use crate::actions;

pub struct Workflow {
    /// Normalized.
    pub location: String,
    pub document: Document,
    is_kettle: bool,
}

pub(crate) struct Node {
    pub name: String,
    pub type_id: String,
    /// `None` for one that no hop reaches.
    pub action: Option<Box<dyn AnyAction>>,
    pub line: u32,
    /// Its next actions run at the same time.
    pub forks: bool,
    /// The enabled hops, in the file's order.
    pub hops: Vec<Hop>,
}

pub(crate) struct Hop {
    pub to: usize,
    /// The outcome that it is followed on; `None` for any.
    pub on_success: Option<bool>,
}

impl Workflow {
    pub async fn load(session: &Session, location: &str) -> Result<Self> {
        Document::check_size(session.storage.require(location).await?.size).map_err(|error| error.in_file(location))?;
        let mut document =
            Document::parse(&session.storage.read(location).await?).map_err(|error| error.in_file(location))?;
        let is_kettle = document.root.is("job") && kettle::to_hop(&mut document.root);
        match document.root.name.as_str() {
            "workflow" => Ok(Self { location: paths::normalize(location), document, is_kettle }),
            other => Err(Error::new(format!("this is not a Hop workflow: it starts with <{other}>, not <workflow>"))
                .in_file(location)),
        }
    }

    pub fn name(&self) -> &str {
        let root = &self.document.root;
        match root.value("name") {
            name if name.is_empty() || flag(root, "name_sync_with_filename", true) => paths::stem(&self.location),
            name => name,
        }
    }

    pub fn parameters(&self) -> Result<Vec<Parameter>> {
        self.document.root.find_all("parameters/parameter").into_iter().map(Element::read).collect()
    }

    /// The problems that can be found without running anything.
    pub fn check(&self) -> Vec<Error> {
        self.graph(None).err().unwrap_or_default()
    }

    pub(crate) fn set_internal_variables(&self, variables: &mut Variables) {
        let folder = paths::uri(&paths::parent(&self.location));
        variables.set("Internal.Workflow.Name", self.name());
        variables.set("Internal.Workflow.Filename.Name", paths::file_name(&self.location));
        variables.set("Internal.Workflow.Filename.Folder", &folder);
        variables.set("Internal.Entry.Current.Folder", &folder);
        if let Some(parent) = variables.get("Internal.Workflow.ID").map(str::to_owned) {
            variables.set("Internal.Workflow.ParentID", &parent);
        }
        variables.set("Internal.Workflow.ID", &uuid::Uuid::new_v4().to_string());
        if self.is_kettle {
            kettle::mirror_variables(variables);
        }
    }

    /// The actions and the place of the first. Every action that can be reached is read, so that none fails midway for
    /// want of support.
    pub(crate) fn graph(&self, start: Option<&str>) -> Result<(Vec<Node>, usize), Vec<Error>> {
        let elements = self.document.root.find_all("actions/action");
        let find = |name: &str| {
            elements.iter().position(|action| same_name(action.value("name"), name)).ok_or_else(|| {
                let nearest = suggestion(name, elements.iter().map(|action| action.value("name")));
                vec![Error::new(format!("there is no action '{name}'{nearest}")).in_file(&self.location)]
            })
        };
        let node = |element: &&Element| Node {
            name: element.value("name").into(),
            type_id: element.value("type").into(),
            action: None,
            line: element.line,
            forks: flag(element, "parallel", false),
            hops: Vec::new(),
        };
        let mut nodes: Vec<Node> = elements.iter().map(node).collect();
        for hop in self.document.root.find_all("hops/hop").into_iter().filter(|hop| flag(hop, "enabled", true)) {
            let on_success = (!flag(hop, "unconditional", false)).then(|| flag(hop, "evaluation", true));
            nodes[find(hop.value("from"))?].hops.push(Hop { to: find(hop.value("to"))?, on_success });
        }
        let first = match start {
            Some(name) => find(name)?,
            None => {
                (elements.iter().position(|action| action.value("type") == "SPECIAL" && !flag(action, "dummy", false)))
                    .ok_or_else(|| vec![Error::new("the workflow has no Start action").in_file(&self.location)])?
            }
        };

        let (mut problems, mut seen, mut todo) = (Vec::new(), vec![false; nodes.len()], vec![first]);
        while let Some(at) = todo.pop() {
            if !std::mem::replace(&mut seen[at], true) {
                todo.extend(nodes[at].hops.iter().map(|hop| hop.to));
                match read_action(elements[at]) {
                    Ok(action) => nodes[at].action = Some(action),
                    Err(error) => problems.push(self.claim(&nodes[at], error)),
                }
            }
        }
        if problems.is_empty() { Ok((nodes, first)) } else { Err(problems) }
    }

    /// Places an error in an action, unless it has a place already.
    pub(crate) fn claim(&self, node: &Node, error: Error) -> Error {
        match error.file {
            Some(_) => error.with_note(format!("in the action '{}' of {}", node.name, paths::display(&self.location))),
            None => error
                .at_line(node.line.into())
                .in_file(&self.location)
                .with_note(format!("in the action '{}'", node.name)),
        }
    }
}

fn flag(element: &Element, path: &str, if_missing: bool) -> bool {
    element.find(path).map_or(if_missing, |found| is_yes(found.text()))
}

fn read_action(element: &Element) -> Result<Box<dyn AnyAction>> {
    let type_id = element.value("type");
    let (_, read) = (actions::ALL.iter().find(|(id, _)| id.eq_ignore_ascii_case(type_id)))
        .ok_or_else(|| Error::unsupported(format!("actions of the type {type_id}")))?;
    let mut element = element.clone();
    // Files from before the setting existed always waited.
    if element.find("wait_until_finished").is_none() {
        element.push(Element::leaf("wait_until_finished", "Y"));
    }
    modernize(&mut element, Catalogue::action(type_id));
    read(&element)
}

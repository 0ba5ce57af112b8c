//! What injection changed, each transform's fields, and the plans. Nothing is written.

mod diagram;
mod html;
mod text;

use std::sync::Arc;
use std::time::Duration;

use dryhop_document::{Element, paths, same_name};
use dryhop_engine::{Compiled, Counter, Explanation, Log, Meter, Mode, Place, Run};
use dryhop_inject::Change;
use dryhop_values::Field;

use crate::injection::Injected;
use crate::{Error, Result, Workspace};

pub struct Explained {
    /// The pipeline itself, and then each template in it.
    pub pipelines: Vec<PipelineView>,
    pub plans: Vec<Explanation>,
    pub errors: Vec<Error>,
    pub warnings: Vec<Error>,
}

pub struct PipelineView {
    pub file: String,
    /// The transform that it is spliced into.
    pub within: Option<String>,
    pub transforms: Vec<TransformView>,
    /// Places in `transforms`, and the kind of hop.
    pub hops: Vec<(usize, usize, HopKind)>,
}

#[derive(Clone, Copy, PartialEq)]
pub enum HopKind {
    Rows,
    Errors,
    Disabled,
}

pub struct TransformView {
    pub name: String,
    pub type_name: String,
    /// Where it was drawn.
    pub position: Option<(i64, i64)>,
    pub changes: Vec<Change>,
    pub fields: Vec<Field>,
    pub measured: Option<Measured>,
    /// Where it runs, if there is a cluster.
    pub place: Option<Place>,
}

pub struct Measured {
    pub read: u64,
    pub written: u64,
    pub rejected: u64,
    pub busy: Duration,
}

/// With `analyze`, every row is computed too.
pub async fn explain(injected: Injected, analyze: bool, workspace: &Workspace) -> Result<Explained> {
    let mut job = workspace.job(injected.pipeline)?;
    (job.mode, job.log) = (Mode::Check, Log::default());
    let execution = job.prepare(&workspace.session).await;
    let run = Arc::clone(&execution.run);
    match run.has_failed() || !injected.errors.is_empty() {
        true => drop(execution),
        false if analyze => drop(execution.finish(async { Ok(()) }).await),
        false => execution.plan().await?,
    }
    run.add_changes(&run.meter, injected.changes);
    let mut pipelines = Vec::new();
    add_views(&run, &run.compiled(), &run.meter, analyze, &mut pipelines);
    let (errors, warnings) = run.problems();
    Ok(Explained { pipelines, plans: run.explanations(), errors: [injected.errors, errors].concat(), warnings })
}

fn add_views(run: &Run, all: &[Compiled], owner: &Arc<Meter>, analyze: bool, views: &mut Vec<PipelineView>) {
    let Some(Compiled { pipeline, layouts, places, .. }) =
        all.iter().find(|compiled| Arc::ptr_eq(&compiled.owner, owner))
    else {
        return;
    };
    let (changes, meters) = (run.changes(owner), owner.children());
    let transform = |element: &Element| {
        let (name, type_id) = (element.value("name"), element.value("type"));
        let copies = || meters.iter().filter(|meter| meter.name == name);
        let count = |counter| copies().map(|meter| meter.get(counter)).sum();
        TransformView {
            name: name.to_owned(),
            type_name: run.session.registry.get(type_id).map_or(type_id, |descriptor| descriptor.name).to_owned(),
            position: element
                .value("GUI/xloc")
                .parse::<i32>()
                .ok()
                .zip(element.value("GUI/yloc").parse::<i32>().ok())
                .map(|(x, y)| (x.into(), y.into())),
            changes: changes.iter().filter(|change| change.transform == name).cloned().collect(),
            fields: layouts.iter().find(|(of, _)| of == name).map(|(_, fields)| fields.clone()).unwrap_or_default(),
            place: places.iter().find(|(of, _)| of == name).map(|(_, place)| *place),
            measured: analyze.then(|| Measured {
                read: count(Counter::Read),
                written: count(Counter::Written),
                rejected: count(Counter::Rejected),
                busy: copies().map(|meter| meter.busy()).sum(),
            }),
        }
    };
    let handlers = pipeline.error_handling().unwrap_or_default();
    let place = |name: &str| pipeline.transform_names().position(|known| same_name(known, name));
    let hop = |hop: dryhop_document::Hop| {
        let takes_errors = handlers.iter().any(|on| {
            on.is_enabled && same_name(&on.source_transform, &hop.from) && same_name(&on.target_transform, &hop.to)
        });
        let kind = if !hop.enabled {
            HopKind::Disabled
        } else if takes_errors {
            HopKind::Errors
        } else {
            HopKind::Rows
        };
        Some((place(&hop.from)?, place(&hop.to)?, kind))
    };
    views.push(PipelineView {
        file: paths::display(&pipeline.location),
        within: (!Arc::ptr_eq(owner, &run.meter)).then(|| owner.name.clone()),
        transforms: pipeline.transforms().map(transform).collect(),
        hops: pipeline.hops().into_iter().filter_map(hop).collect(),
    });
    meters.iter().for_each(|meter| add_views(run, all, meter, analyze, views));
}

impl Measured {
    fn summary(&self) -> String {
        let rejected = if self.rejected > 0 { format!(", {} rejected", self.rejected) } else { String::new() };
        format!("{} in, {} out{rejected}, {:.3} s", self.read, self.written, self.busy.as_secs_f64())
    }
}

/// A setting's values on one line; a condition as it reads.
pub fn shown_values(values: &[String], is_list: bool) -> String {
    let shown = |value: &String| match dryhop_document::Document::parse_text(value) {
        Ok(xml) if xml.root.is("condition") => condition_text(&xml.root),
        _ => format!("{value:?}"),
    };
    let joined = values.iter().map(shown).collect::<Vec<_>>().join(", ");
    if is_list { format!("[{joined}]") } else { joined }
}

fn condition_text(condition: &Element) -> String {
    let parts = condition.find_all("conditions/condition");
    let text = if parts.is_empty() {
        let constant = condition
            .find("value/text")
            .filter(|_| !condition.value("function").contains("NULL"))
            .map(|text| format!("{:?}", text.text()));
        let right = Some(condition.value("rightvalue").to_owned())
            .filter(|field| !field.is_empty())
            .or(constant)
            .unwrap_or_default();
        [condition.value("leftvalue"), condition.value("function"), &right].join(" ").trim().to_owned()
    } else {
        let link = |(at, part): (usize, &&Element)| {
            format!("{} {}", if at == 0 { "" } else { part.value("operator") }, condition_text(part))
        };
        format!("({})", parts.iter().enumerate().map(link).collect::<Vec<_>>().join(" ").trim())
    };
    if dryhop_document::is_yes(condition.value("negated")) { format!("NOT {text}") } else { text }
}

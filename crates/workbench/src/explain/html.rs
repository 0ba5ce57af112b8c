//! One self-contained page. Every text from a pipeline is escaped, and the script holds none.

use super::{Explained, TransformView, diagram, shown_values};

pub(super) fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

impl Explained {
    pub fn to_html(&self) -> String {
        let (mut main, mut panels) = (String::new(), String::new());
        for (class, problems) in [("error", &self.errors), ("warning", &self.warnings)] {
            main.extend(
                problems
                    .iter()
                    .map(|problem| format!(r#"<pre class="{class}">{class}: {}</pre>"#, escape(&problem.to_string()))),
            );
        }
        for (id, pipeline) in self.pipelines.iter().enumerate() {
            let within = pipeline
                .within
                .as_ref()
                .map(|owner| format!(" <small>within {}</small>", escape(owner)))
                .unwrap_or_default();
            main += &format!(
                r#"<section><h2>{}{within}</h2><div class="graph">{}</div></section>"#,
                escape(&pipeline.file),
                diagram::draw(pipeline, id)
            );
            let panel = |(at, transform)| {
                format!(r#"<div class="panel" id="panel-{id}-{at}" hidden>{}</div>"#, panel(transform))
            };
            panels.extend(pipeline.transforms.iter().enumerate().map(panel));
        }
        for plan in &self.plans {
            let [transform, logical, physical] =
                [&plan.transform, &plan.logical, &plan.physical].map(|text| escape(text));
            main += &format!(
                "<details><summary>Plan that ends in {transform}</summary><h4>Logical</h4><pre>{logical}</pre><h4>Physical</h4><pre>{physical}</pre></details>"
            );
        }
        let title = escape(self.pipelines.first().map_or("", |pipeline| &pipeline.file));
        format!(
            include_str!("page.html"),
            title = title,
            style = include_str!("page.css"),
            main = main,
            panels = panels,
            script = include_str!("page.js")
        )
    }
}

fn panel(transform: &TransformView) -> String {
    let mut html = format!("<h2>{} <small>{}</small></h2>", escape(&transform.name), escape(&transform.type_name));
    html.extend(transform.measured.iter().map(|measured| format!("<p>{}</p>", measured.summary())));
    html.extend(transform.place.map(|place| format!("<p>It runs {place}.</p>")));
    if !transform.changes.is_empty() {
        html += "<h3>Injected</h3>";
    }
    for change in &transform.changes {
        let [old, new] =
            [&change.old, &change.new].map(|values| escape(&shown_values(values, change.setting.list().is_some())));
        html += &format!(
            r#"<div class="change"><b>{}</b> <small>from {}</small><br><del>{old}</del> <ins>{new}</ins></div>"#,
            change.setting.key,
            escape(&change.origin)
        );
    }
    let row = |field: &dryhop_values::Field| {
        format!(
            "<tr><td>{}<td>{}<td><code>{}</code>",
            escape(&field.name),
            field.type_description(),
            escape(&field.mask)
        )
    };
    match transform.fields.iter().map(row).collect::<String>() {
        rows if rows.is_empty() => html + "<p>It gives no fields.</p>",
        rows => format!("{html}<h3>Fields</h3><table><tr><th>Name<th>Type<th>Mask{rows}</table>"),
    }
}

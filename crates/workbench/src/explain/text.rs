use super::{Explained, TransformView, shown_values};

impl Explained {
    pub fn to_text(&self) -> String {
        let mut text = String::new();
        for pipeline in &self.pipelines {
            let within = pipeline.within.as_ref().map(|owner| format!(", within '{owner}'")).unwrap_or_default();
            text += &format!("Pipeline {}{within}\n", pipeline.file);
            text.extend(pipeline.transforms.iter().map(describe));
            text.push('\n');
        }
        let indented = |plan: &str| plan.lines().map(|line| format!("    {line}\n")).collect::<String>();
        for plan in &self.plans {
            text += &format!(
                "Plan that ends in '{}'\n  Logical\n{}  Physical\n{}\n",
                plan.transform,
                indented(&plan.logical),
                indented(&plan.physical)
            );
        }
        text
    }
}

fn describe(transform: &TransformView) -> String {
    let measured = transform.measured.as_ref().map(|measured| format!(": {}", measured.summary())).unwrap_or_default();
    let mut text = format!("  {} ({}){measured}\n", transform.name, transform.type_name);
    text.extend(transform.place.map(|place| format!("    runs {place}\n")));
    for change in &transform.changes {
        let [old, new] = [&change.old, &change.new].map(|values| shown_values(values, change.setting.list().is_some()));
        text += &format!("    {}: {old} -> {new}, from {}\n", change.setting.key, change.origin);
    }
    let fields: Vec<_> =
        transform.fields.iter().map(|field| format!("{} {}", field.name, field.type_description())).collect();
    if fields.is_empty() { text } else { format!("{text}    fields: {}\n", fields.join(", ")) }
}

//! Small pipelines as text. A list of fields is written `name name:Type name:Type:mask`.

pub fn escape(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;")
}

/// Elements with text.
pub fn tags(pairs: &[(&str, &str)]) -> String {
    pairs.iter().map(|(tag, text)| format!("<{tag}>{}</{tag}>", escape(text))).collect()
}

/// Hops are chains like `a > b > c`. `extra` is more XML for the root.
pub fn pipeline_with(transforms: &[String], chains: &[&str], extra: &str) -> String {
    let hops = |chain: &&str| {
        let names: Vec<_> = chain.split('>').map(str::trim).collect();
        names
            .windows(2)
            .map(|pair| format!("<hop>{}</hop>\n", tags(&[("from", pair[0]), ("to", pair[1]), ("enabled", "Y")])))
            .collect::<String>()
    };
    format!(
        "<pipeline>\n<order>\n{}</order>\n{}{extra}</pipeline>\n",
        chains.iter().map(hops).collect::<String>(),
        transforms.concat()
    )
}

pub fn pipeline(transforms: &[String], chains: &[&str]) -> String {
    pipeline_with(transforms, chains, "")
}

/// A transform that copies its rows to every hop, unless `settings` has `<distribute>Y`.
pub fn transform(kind: &str, name: &str, settings: &str) -> String {
    let copies = if settings.contains("<distribute>") { "" } else { "<distribute>N</distribute>" };
    format!("<transform>\n{}{copies}\n{settings}\n</transform>\n", tags(&[("name", name), ("type", kind)]))
}

pub fn dummy(name: &str) -> String {
    transform("Dummy", name, "")
}

pub fn fields(list: &str) -> String {
    let field = |word: &str| {
        let mut parts = word.splitn(3, ':');
        let (name, kind, mask) = (parts.next().unwrap(), parts.next().unwrap_or("String"), parts.next().unwrap_or(""));
        format!(
            "<field>{}</field>\n",
            tags(&[("name", name), ("type", kind), ("format", mask), ("length", "-1"), ("precision", "-1")])
        )
    };
    format!("<fields>\n{}</fields>", list.split_whitespace().map(field).collect::<String>())
}

/// Each row is its cells with `|` between.
pub fn grid(name: &str, list: &str, rows: &[&str]) -> String {
    let line =
        |row: &&str| format!("<line>{}</line>", row.split('|').map(|cell| tags(&[("item", cell)])).collect::<String>());
    transform("DataGrid", name, &format!("{}<data>{}</data>", fields(list), rows.iter().map(line).collect::<String>()))
}

/// Reads a file with commas and a header.
pub fn csv_input(name: &str, file: &str, list: &str) -> String {
    transform("CSVInput", name, &(tags(&[("filename", file), ("header", "Y")]) + &fields(list)))
}

/// Writes a file with commas and a header. `file_settings` go into `<file>`.
pub fn text_output_with(name: &str, file: &str, file_settings: &str) -> String {
    let settings = tags(&[("separator", ","), ("header", "Y"), ("format", "UNIX"), ("enclosure_fix_disabled", "N")]);
    transform("TextFileOutput", name, &format!("{settings}<file>{}{file_settings}</file>", tags(&[("name", file)])))
}

pub fn text_output(name: &str, file: &str) -> String {
    text_output_with(name, file, "")
}

/// `field function Type:constant`, as in `amount > Integer:5`.
pub fn condition(text: &str) -> String {
    let [field, function, constant] = text.splitn(3, ' ').collect::<Vec<_>>()[..] else { panic!("{text}") };
    let (kind, value) = constant.split_once(':').unwrap();
    format!(
        "<condition>{}<value>{}</value></condition>",
        tags(&[("leftvalue", field), ("function", function)]),
        tags(&[("type", kind), ("text", value)])
    )
}

pub fn filter(name: &str, text: &str) -> String {
    transform("FilterRows", name, &format!("<compare>{}</compare>", condition(text)))
}

/// Each mapping is `Target.KEY <- Source.field` or `Target.KEY = constant`.
pub fn meta_inject(name: &str, template: &str, mappings: &[&str], settings: &[(&str, &str)]) -> String {
    let mapping = |text: &&str| {
        let (target, (source, field)) = match text.split_once(" <- ") {
            Some((target, source)) => (target, source.split_once('.').unwrap()),
            None => text.split_once(" = ").map(|(target, constant)| (target, ("", constant))).unwrap(),
        };
        let (transform, key) = target.split_once('.').unwrap();
        let parts = [
            ("target_transform_name", transform),
            ("target_attribute_key", key),
            ("source_transform", source),
            ("source_field", field),
        ];
        format!("<mapping>{}</mapping>\n", tags(&parts))
    };
    let mappings: String = mappings.iter().map(mapping).collect();
    transform(
        "MetaInject",
        name,
        &format!("{}{}<mappings>\n{mappings}</mappings>", tags(&[("filename", template)]), tags(settings)),
    )
}

/// The `extra` of a pipeline whose `source` has an error hop to `target`, with the field `reason`.
pub fn error_hop(source: &str, target: &str) -> String {
    let settings = [
        ("source_transform", source),
        ("target_transform", target),
        ("is_enabled", "Y"),
        ("descriptions_valuename", "reason"),
    ];
    format!("<transform_error_handling><error>{}</error></transform_error_handling>", tags(&settings))
}

//! Pentaho Kettle's files, which Hop's descend from. They are read into Hop's vocabulary and keep their line numbers.
//! Texts stay as they are: Kettle's variables are defined when such a file runs.

use crate::{Element, Variables, paths};

/// Tags that differ by more than `step` for `transform`.
const TAGS: &[(&str, &str)] = &[
    ("transformation", "pipeline"),
    ("trans_type", "pipeline_type"),
    ("trans_version", "pipeline_version"),
    ("trans_status", "pipeline_status"),
    ("job", "workflow"),
    ("job_version", "workflow_version"),
    ("job_status", "workflow_status"),
    ("entries", "actions"),
    ("accept_stepname", "accept_transform_name"),
    ("executors_output_step", "executors_output_transform"),
];

/// The ids of steps and job entries that Hop renamed.
const TYPES: &[(&str, &str)] = &[
    ("CsvInput", "CSVInput"),
    ("ParallelGzipCsvInput", "CSVInput"),
    ("TextFileInput", "TextFileInput2"),
    ("OldTextFileInput", "TextFileInput2"),
    ("TextFileOutputLegacy", "TextFileOutput"),
    ("BlockingStep", "BlockingTransform"),
    ("BlockUntilStepsFinish", "BlockUntilTransformsFinish"),
    ("TypeExitExcelWriterStep", "TypeExitExcelWriterTransform"),
    ("StepMetastructure", "TransformMetaStructure"),
    ("StreamSchemaStep", "StreamSchema"),
    ("CoalesceStep", "Coalesce"),
    ("TransExecutor", "PipelineExecutor"),
    ("JobExecutor", "WorkflowExecutor"),
    ("Mapping", "SimpleMapping"),
    ("TRANS", "PIPELINE"),
    ("JOB", "WORKFLOW"),
];

/// A type, the path of one of its settings in Kettle, and that in Hop.
const MOVED: &[(&str, &str, &str)] = &[
    ("TextFileInput2", "fields/field[]/nullif", "fields/field[]/null_string"),
    ("TextFileInput2", "fields/field[]/ifnull", "fields/field[]/if_null_value"),
    ("TypeExitExcelWriterTransform", "file/extention", "file/extension"),
    ("XMLOutput", "file/extention", "file/extension"),
    ("EnhancedJsonOutput", "file/extention", "file/extension"),
    ("JsonOutput", "file/name", "fileName"),
    ("JsonOutput", "file/extention", "extension"),
    ("JsonOutput", "file/append", "fileAppended"),
    ("JsonOutput", "file/split", "transformNrInFilename"),
    ("JsonOutput", "file/haspartno", "partNrInFilename"),
    ("JsonOutput", "file/add_date", "dateInFilename"),
    ("JsonOutput", "file/add_time", "timeInFilename"),
    ("JsonOutput", "file/create_parent_folder", "createParentFolder"),
    ("JsonOutput", "file/DoNotOpenNewFileInit", "doNotOpenNewFileInit"),
    ("ConcatFields", "enclosure_forced", "force_enclosure"),
    ("ExcelInput", "rownum_field", "rownumfield"),
    ("GetTableNames", "schenameNameField", "schemaNameField"),
    ("PGBulkLoader", "dbname_override", "db_override"),
];

/// A tag, one of Kettle's codes for it, and Hop's.
const CODES: &[(&str, &str, &str)] = &[
    ("variable_type", "CURRENT_JOB", "CURRENT_WORKFLOW"),
    ("variable_type", "PARENT_JOB", "PARENT_WORKFLOW"),
    ("variable_type", "GP_JOB", "GP_WORKFLOW"),
    ("variable_type", "ROOT_JOB", "ROOT_WORKFLOW"),
    ("spreadsheet_type", "JXL", "POI"),
    ("run_configuration", "Pentaho local", "local"),
    ("type", "transformation name", "pipeline name"),
    ("type", "transformation file name", "pipeline file name"),
    ("type", "job start date range", "workflow start date range"),
    ("type", "job end date range", "workflow end date range"),
    ("type", "copy of step", "copy of transform"),
];

/// Kettle's variables, and Hop's for the same.
pub const VARIABLES: &[(&str, &str)] = &[
    ("Internal.Entry.Current.Directory", "Internal.Entry.Current.Folder"),
    ("Internal.Transformation.Filename.Directory", "Internal.Pipeline.Filename.Directory"),
    ("Internal.Transformation.Filename.Name", "Internal.Pipeline.Filename.Name"),
    ("Internal.Transformation.Name", "Internal.Pipeline.Name"),
    ("Internal.Job.Filename.Directory", "Internal.Workflow.Filename.Folder"),
    ("Internal.Job.Filename.Name", "Internal.Workflow.Filename.Name"),
    ("Internal.Job.Name", "Internal.Workflow.Name"),
    ("Internal.Step.Name", "Internal.Transform.Name"),
    ("Internal.Step.CopyNr", "Internal.Transform.CopyNr"),
    ("Internal.Step.Unique.Count", "Internal.Transform.Unique.Count"),
    ("Internal.Step.Unique.Number", "Internal.Transform.Unique.Number"),
];

/// Whether a file's name says that it is Kettle's.
pub fn is_kettle_name(location: &str) -> bool {
    ["ktr", "kjb"].iter().any(|extension| paths::extension(location).eq_ignore_ascii_case(extension))
}

/// Gives Kettle's variables the values that Hop's have now.
pub fn mirror_variables(variables: &mut Variables) {
    for (kettle, hop) in VARIABLES {
        if let Some(value) = variables.get(hop).map(str::to_owned) {
            variables.set(kettle, &value);
        }
    }
}

/// Rewrites the root of a transformation or job. False if it is neither.
pub fn to_hop(root: &mut Element) -> bool {
    if !root.is("transformation") && !root.is("job") {
        return false;
    }
    // Kettle's names do not follow the file's.
    root.ensure(if root.is("job") { "name_sync_with_filename" } else { "info/name_sync_with_filename" }).set_text("N");
    root.visit_mut(&mut |element| {
        let renamed = TAGS.iter().find(|(kettle, _)| element.is(kettle)).map(|(_, hop)| (*hop).to_owned());
        element.name = renamed.unwrap_or_else(|| element.name.replace("step", "transform"));
        if let Some((.., hop)) =
            CODES.iter().find(|(tag, kettle, _)| element.name.ends_with(tag) && element.text() == *kettle)
        {
            element.set_text(hop);
        }
    });
    constants_to_hop(root);
    root.children_mut("transform").for_each(step_to_hop);
    root.find_mut("actions").into_iter().flat_map(|actions| actions.children_mut("entry")).for_each(entry_to_hop);
    true
}

/// Kettle saves a condition's dates and numbers in fixed forms, whatever their mask. Hop reads them by the mask.
pub fn constants_to_hop(within: &mut Element) {
    const DATE: &str = "yyyy/MM/dd HH:mm:ss.SSS";
    within.visit_mut(&mut |element| {
        let is_condition = element.is("condition");
        let Some(constant) = element.find_mut("value").filter(|_| is_condition) else { return };
        let text = constant.value("text").trim().to_owned();
        let fits =
            |(given, wanted): (u8, u8)| given == wanted || (given.is_ascii_digit() && wanted.is_ascii_alphabetic());
        let mask = match constant.value("type") {
            "Date" if text.len() == DATE.len() && text.bytes().zip(DATE.bytes()).all(fits) => DATE,
            "Integer" | "Number" | "BigNumber" if text.parse::<f64>().is_ok() => "0.#",
            _ => return,
        };
        constant.ensure("text").set_text(&text);
        constant.ensure("mask").set_text(mask);
    });
}

fn rename_type(element: &mut Element) {
    if let Some((_, hop)) = TYPES.iter().find(|(kettle, _)| element.value("type") == *kettle) {
        element.ensure("type").set_text(hop);
    }
}

fn step_to_hop(step: &mut Element) {
    rename_type(step);
    name_repository_file(step);
    moved_in(step).for_each(|(_, kettle, hop)| step.relocate(kettle, hop));
    match step.value("type") {
        "Abort" if step.find("abort_option").is_none() => {
            let fails = step.find("abort_with_error").is_none_or(|flag| crate::is_yes(flag.text()));
            step.ensure("abort_option").set_text(if fails { "ABORT_WITH_ERROR" } else { "ABORT" });
        }
        "PipelineExecutor" => rename_children(step.ensure("parameters"), "variablemapping", "variable_mapping"),
        "SimpleMapping" => {
            ["mappings/input", "mappings/output"].into_iter().for_each(|side| unwrap_mapping(step.ensure(side)))
        }
        "Formula" => {
            let mut formulas = step.take_children("formula");
            formulas.iter_mut().for_each(formula_to_hop);
            step.ensure("formulas").replace_children("formula", formulas);
        }
        _ => {}
    }
}

fn moved_in(step: &Element) -> impl Iterator<Item = &'static (&'static str, &'static str, &'static str)> + use<> {
    let type_id = step.value("type").to_owned();
    MOVED.iter().filter(move |(of, ..)| *of == type_id)
}

fn entry_to_hop(entry: &mut Element) {
    "action".clone_into(&mut entry.name);
    rename_type(entry);
    name_repository_file(entry);
    if entry.value("type") == "SPECIAL" && crate::is_yes(entry.value("dummy")) {
        entry.ensure("type").set_text("DUMMY");
    }
    if entry.value("type") == "EVAL" {
        let script = entry.value("script").replace("parent_job", "parent_workflow");
        entry.ensure("script").set_text(&script);
    }
    if matches!(entry.value("type"), "PIPELINE" | "WORKFLOW") {
        pass_arguments(entry);
    }
}

/// With a number from 1 after it, the variable that stands for one of Kettle's command-line arguments.
pub const ARGUMENT_VARIABLE: &str = "DRYHOP_ARGUMENT_";

fn pass_arguments(entry: &mut Element) {
    for at in 0.. {
        let Some(argument) = entry.take_children(&format!("argument{at}")).pop() else { break };
        let mut parameter = Element::new("parameter");
        parameter.ensure("name").set_text(&format!("{ARGUMENT_VARIABLE}{}", at + 1));
        parameter.ensure("value").set_text(argument.text());
        entry.ensure("parameters").elements_mut().push(parameter);
    }
}

/// A file that was named by its place in a repository is looked for at that place below the project's home.
fn name_repository_file(element: &mut Element) {
    let first = |tags: &[&str]| tags.iter().map(|tag| element.value(tag)).find(|text| !text.is_empty()).unwrap_or("");
    let (folder, transformation, job) =
        (first(&["directory_path", "directory"]), first(&["trans_name", "transname"]), first(&["job_name", "jobname"]));
    if element.value("specification_method") == "rep_name" && !(transformation.is_empty() && job.is_empty()) {
        let home = if folder.starts_with("${") { "" } else { "${PROJECT_HOME}/" };
        let location = format!("{home}{folder}/{transformation}{job}.{}", if job.is_empty() { "ktr" } else { "kjb" });
        element.ensure("filename").set_text(&location);
    }
}

fn rename_children(parent: &mut Element, old: &str, new: &str) {
    parent.children_mut(old).for_each(|child| new.clone_into(&mut child.name));
}

/// Kettle wraps each side's settings in a `<mapping>`. Several stay as they are, to be refused.
fn unwrap_mapping(side: &mut Element) {
    if side.children("mapping").count() == 1 {
        let mut mapping = side.take_children("mapping").remove(0);
        side.elements_mut().append(mapping.elements_mut());
    }
}

/// Kettle parts arguments with `;`, and names the result's type where Hop numbers it.
fn formula_to_hop(formula: &mut Element) {
    rename_children(formula, "formula_string", "formula");
    let mut closing = None;
    let comma_for_semicolon = |c: char| {
        closing = match (closing, c) {
            (None, '"') => Some('"'),
            (None, '[') => Some(']'),
            (open, _) => open.filter(|closing| *closing != c),
        };
        if c == ';' && closing.is_none() { ',' } else { c }
    };
    let text: String = formula.value("formula").chars().map(comma_for_semicolon).collect();
    formula.ensure("formula").set_text(&text);
    let id = FORMULA_TYPES.iter().position(|name| name.eq_ignore_ascii_case(formula.value("value_type")));
    formula.ensure("value_type").set_text(&id.unwrap_or(0).to_string());
}

const FORMULA_TYPES: [&str; 10] =
    ["None", "Number", "String", "Date", "Boolean", "Integer", "BigNumber", "Serializable", "Binary", "Timestamp"];

/// Undoes `to_hop` for one step, which takes its type from the `original`.
pub fn step_to_kettle(step: &mut Element, original: &Element) {
    // Some Kettle releases already had Hop's tag.
    moved_in(step)
        .filter(|(.., hop)| original.find(hop).is_none())
        .for_each(|(_, kettle, hop)| step.relocate(hop, kettle));
    match step.value("type") {
        "PipelineExecutor" => rename_children(step.ensure("parameters"), "variable_mapping", "variablemapping"),
        "SimpleMapping" => {
            for side in ["mappings/input", "mappings/output"] {
                let mut mapping = Element::new("mapping");
                std::mem::swap(mapping.elements_mut(), step.ensure(side).elements_mut());
                step.ensure(side).push(mapping);
            }
        }
        "Formula" => {
            let mut formulas = step.take_children("formulas").pop().unwrap_or_default().take_children("formula");
            for formula in &mut formulas {
                rename_children(formula, "formula", "formula_string");
                let name = formula.value("value_type").parse().ok().and_then(|id: usize| FORMULA_TYPES.get(id));
                formula.ensure("value_type").set_text(name.unwrap_or(&"None"));
            }
            step.replace_children("formula", formulas);
        }
        _ => {}
    }
    step.visit_mut(&mut |element| {
        let code = CODES.iter().find(|(tag, kettle, hop)| {
            element.name.ends_with(tag)
                && element.text() == *hop
                && (*tag != "spreadsheet_type" || original.mentions(kettle))
        });
        code.into_iter().for_each(|(_, kettle, _)| element.set_text(kettle));
        let renamed = TAGS.iter().find(|(_, hop)| element.is(hop)).map(|(kettle, _)| (*kettle).to_owned());
        element.name = renamed.unwrap_or_else(|| element.name.replace("transform", "step"));
    });
    step.ensure("type").set_text(original.value("type"));
}

/// The connections that a file carries within it, as Hop's `rdbms` metadata.
pub fn connections(root: &Element) -> impl Iterator<Item = serde_json::Value> {
    root.children("connection").map(|connection| {
        let attributes = connection.find_all("attributes/attribute").into_iter();
        let attributes: serde_json::Map<_, _> =
            attributes.map(|entry| (entry.value("code").to_owned(), entry.value("attribute").into())).collect();
        let kind = connection.value("type");
        let settings = serde_json::json!({
            "pluginId": kind,
            "accessType": 0,
            "hostname": connection.value("server"),
            "port": Some(connection.value("port")).filter(|port| *port != "-1").unwrap_or(""),
            "databaseName": connection.value("database"),
            "username": connection.value("username"),
            "password": connection.value("password"),
            "manualUrl": attributes.get("CUSTOM_URL").cloned().unwrap_or_else(|| "".into()),
            "attributes": attributes,
        });
        serde_json::json!({ "name": connection.value("name"), "rdbms": { kind: settings } })
    })
}

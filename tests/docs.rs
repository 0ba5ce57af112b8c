//! Keeps the manual true: generated pages match the code, and the tutorial's commands give what it shows.
//! `UPDATE_DOCS=1 cargo test --test integration docs` writes the generated pages again.

use std::collections::BTreeMap;
use std::fs;

use dryhop_engine::Descriptor;
use dryhop_inject::Catalogue;
use dryhop_testkit::repository;
use dryhop_workbench::keys::Key;

use crate::tutorial;

const GENERATED: &str = "<!-- Generated from the code: UPDATE_DOCS=1 cargo test --test integration docs -->";

fn families() -> Vec<(&'static str, Vec<Descriptor>)> {
    let mut families: Vec<_> = dryhop_workbench::families().map(|(title, members)| (title, members.to_vec())).collect();
    families.iter_mut().for_each(|(_, members)| members.sort_by_key(|member| member.name));
    families
}

fn page_name(transform: &Descriptor) -> String {
    let words = transform.name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty());
    words.collect::<Vec<_>>().join("-").to_lowercase() + ".md"
}

fn cell(text: &str) -> String {
    text.replace('|', "\\|")
}

fn bullets(sentences: &[&str]) -> String {
    sentences.iter().map(|sentence| format!("- {sentence}\n")).collect()
}

fn reference_page(transform: &Descriptor) -> String {
    let mut page = format!(
        "{GENERATED}\n# {}\n\n{}\n\nIts `<type>` is `{}`.\n",
        transform.name,
        transform.manual.trim(),
        transform.ids.join("` or `")
    );
    if !transform.differences.is_empty() {
        page += &format!("\n## Differences from Hop\n\n{}", bullets(transform.differences));
    }
    let row = |setting: &'static dryhop_inject::Setting| {
        let Key { key, group, kind, allowed, description, .. } = Key::of(setting);
        let choices = if kind == "choice" { format!(": `{}`", allowed.join("`, `")) } else { String::new() };
        let note = if transform.no_effect.contains(&setting.path) { " (no effect here)" } else { "" };
        format!("| `{key}` | {} | {kind} | {} |\n", group.unwrap_or(""), cell(&format!("{description}{choices}{note}")))
    };
    match Catalogue::transform(transform.ids[0]).keys().map(row).collect::<String>() {
        rows if rows.is_empty() => page,
        rows => format!("{page}\n## Injection keys\n\n| Key | List | Kind | Meaning |\n|---|---|---|---|\n{rows}"),
    }
}

fn support_table() -> String {
    let mut page = format!("{GENERATED}\n# Transforms\n");
    for (title, members) in families() {
        let summary =
            |member: &Descriptor| cell(&member.manual.trim().split("\n\n").next().unwrap().replace('\n', " "));
        let rows: String = members
            .iter()
            .map(|member| format!("| [{}]({}) | {} |\n", member.name, page_name(member), summary(member)))
            .collect();
        page += &format!("\n## {title}\n\n| Transform | What it does |\n|---|---|\n{rows}");
    }
    let runs =
        |type_id: &str| families().iter().flat_map(|(_, members)| members).any(|member| member.ids.contains(&type_id));
    let others: Vec<_> =
        Catalogue::all_transforms().map(|catalogue| catalogue.type_id).filter(|type_id| !runs(type_id)).collect();
    let intro = "These types can be injected and saved. Running one is an error that `dryhop check` reports.";
    format!("{page}\n## Injected, but not run\n\n{intro}\n\n`{}`\n", others.join("`, `"))
}

fn differences(current: &str) -> String {
    let section = |transform: Descriptor| {
        format!(
            "\n### [{}](transforms/{})\n\n{}",
            transform.name,
            page_name(&transform),
            bullets(transform.differences)
        )
    };
    let differing =
        families().into_iter().flat_map(|(_, members)| members).filter(|member| !member.differences.is_empty());
    format!("{}{GENERATED}\n{}", current.split(GENERATED).next().unwrap(), differing.map(section).collect::<String>())
}

#[test]
fn generated_pages_are_current() {
    let docs = repository().join("docs");
    let mut pages = BTreeMap::from([
        (docs.join("transforms/README.md"), support_table()),
        (docs.join("differences.md"), differences(&fs::read_to_string(docs.join("differences.md")).unwrap())),
    ]);
    for transform in families().iter().flat_map(|(_, members)| members) {
        assert!(pages.insert(docs.join("transforms").join(page_name(transform)), reference_page(transform)).is_none());
    }
    if std::env::var_os("UPDATE_DOCS").is_some() {
        let _ = fs::remove_dir_all(docs.join("transforms"));
        fs::create_dir(docs.join("transforms")).unwrap();
        pages.iter().for_each(|(path, text)| fs::write(path, text).unwrap());
    }
    let stale: Vec<_> = pages
        .iter()
        .filter(|(path, text)| fs::read_to_string(path).ok().as_ref() != Some(text))
        .map(|(path, _)| path)
        .collect();
    assert!(stale.is_empty(), "{stale:?} are stale; run UPDATE_DOCS=1 cargo test --test integration docs");
    assert_eq!(fs::read_dir(docs.join("transforms")).unwrap().count(), pages.len() - 1);
}

#[test]
fn links_lead_to_files() {
    let pages =
        ["", "docs", "docs/transforms"].into_iter().flat_map(|folder| fs::read_dir(repository().join(folder)).unwrap());
    for page in pages
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
    {
        for rest in fs::read_to_string(&page).unwrap().split("](").skip(1).filter(|rest| !rest.starts_with("http")) {
            let target = rest.split([')', '#']).next().unwrap();
            assert!(page.parent().unwrap().join(target).exists(), "{page:?} links to {target}");
        }
    }
}

/// A `console` block holds commands after `$ `, each followed by lines that its output has. A command that is meant
/// to fail ends in `# fails`.
#[cfg(unix)]
#[test]
fn the_tutorials_commands_give_what_it_shows() {
    let (scratch, text) = (tutorial(), fs::read_to_string(repository().join("docs/tutorial.md")).unwrap());
    let program = std::path::Path::new(env!("CARGO_BIN_EXE_dryhop"));
    let path = format!("{}:{}", program.parent().unwrap().display(), std::env::var("PATH").unwrap());
    let blocks = text.split("```console").skip(1).map(|rest| rest.split("\n```").next().unwrap());
    let steps: Vec<_> =
        blocks.flat_map(|block| block.split("\n$ ").skip(1)).map(|step| step.replace("\\\n", "")).collect();
    assert!(steps.len() >= 10);
    for step in steps {
        let (command, shown) = step.split_once('\n').unwrap_or((&step, ""));
        let mut shell = std::process::Command::new("sh");
        shell.args(["-c", &format!("exec 2>&1; {command}")]).current_dir(scratch.path(""));
        let finished = shell.env_clear().envs([("PATH", path.as_str()), ("TZ", "UTC")]).output().unwrap();
        let output = String::from_utf8_lossy(&finished.stdout);
        assert_eq!(finished.status.success(), !command.ends_with("# fails"), "{command}\n{output}");
        for line in shown.lines().map(|line| line.trim_end_matches("...").trim()) {
            assert!(output.contains(line), "{command}\nlacks {line:?} in\n{output}");
        }
    }
}

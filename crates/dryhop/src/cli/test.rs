//! `dryhop test`.

use std::time::Duration;

use clap::Args;
use dryhop_document::{Error, Result, suggestion};
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Level, Log};
use dryhop_transforms::flow::exchange::LogText;
use dryhop_values::escape;
use dryhop_workbench::Workspace;
use dryhop_workflow::UnitTest;
use tokio_util::sync::CancellationToken;

use super::common::Common;
use super::{Exit, console};

#[derive(Args)]
pub struct Arguments {
    /// A test's name, or a part of the names of several [default: all but the development ones]
    name: Option<String>,
    /// Also write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<String>,
}

struct Verdict {
    name: String,
    /// JUnit's word for it, and the report: a `failure` has differing rows, and an `error` could not run.
    problem: Option<(&'static str, String)>,
    log: String,
    elapsed: Duration,
}

pub async fn execute(arguments: Arguments, common: &Common, stop: CancellationToken) -> Result<Exit> {
    let workspace = common.open(Some("."), Log::default(), stop)?;

    let mut verdicts = Vec::new();
    for name in choose(&workspace, arguments.name.as_deref())? {
        let verdict = run(&workspace, name).await;
        if workspace.stop.is_cancelled() {
            return Ok(Exit::Interrupted);
        }
        let mut text = format!("{} {}\n", if verdict.problem.is_some() { "FAIL" } else { "ok  " }, verdict.name);
        // A passing test shows only its warnings.
        let log = verdict.log.lines().filter(|line| verdict.problem.is_some() || line.contains("WARNING"));
        log.chain(verdict.problem.iter().flat_map(|(_, report)| report.lines()))
            .for_each(|line| text.extend(["     ", line, "\n"]));
        console::print(&text);
        verdicts.push(verdict);
    }
    let failed = verdicts.iter().filter(|verdict| verdict.problem.is_some()).count();
    console::print(&format!("\n{} passed, {failed} failed\n", verdicts.len() - failed));
    if let Some(file) = &arguments.junit {
        let options = WriteOptions { append: false, create_parents: true };
        workspace.session.storage.write(file, junit(&verdicts).into(), options).await?;
    }
    Ok(if failed == 0 { Exit::Success } else { Exit::Failure })
}

fn choose(workspace: &Workspace, wanted: Option<&str>) -> Result<Vec<String>> {
    let all = UnitTest::names(&workspace.session);
    let is_chosen = |name: &&String| match wanted {
        Some(wanted) if all.iter().any(|name| name == wanted) => *name == wanted,
        Some(part) => name.to_lowercase().contains(&part.to_lowercase()),
        None => !UnitTest::load(&workspace.session, name).is_ok_and(|test| test.is_for_development()),
    };
    let chosen: Vec<String> = all.iter().filter(is_chosen).cloned().collect();
    match wanted {
        _ if !chosen.is_empty() => Ok(chosen),
        Some(name) => Err(Error::new(format!(
            "there is no unit test '{name}'{}",
            suggestion(name, all.iter().map(String::as_str))
        ))),
        None => Err(Error::new("there are no unit tests")
            .with_note("they are in a project's metadata/unit-test; see --project")),
    }
}

async fn run(workspace: &Workspace, name: String) -> Verdict {
    let text = LogText::default();
    let level = if workspace.log.level == Level::Basic { Level::Minimal } else { workspace.log.level };
    let log = text.listen(Log::default().with_level(level));
    let Workspace { session, variables, stop, .. } = workspace.clone();
    let (problem, elapsed) = match async { UnitTest::load(&session, &name)?.run(&session, variables, log, stop).await }
        .await
    {
        Ok(report) => ((!report.failures.is_empty()).then(|| ("failure", report.failures.join("\n"))), report.elapsed),
        Err(error) => (Some(("error", error.to_string())), Duration::ZERO),
    };
    Verdict { name, problem, log: text.take(), elapsed }
}

fn junit(verdicts: &[Verdict]) -> String {
    let count = |kind| {
        verdicts.iter().filter(|verdict| verdict.problem.as_ref().is_some_and(|problem| problem.0 == kind)).count()
    };
    let mut xml = format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuite name=\"dryhop\" tests=\"{}\" failures=\"{}\" errors=\"{}\" time=\"{:.3}\">\n",
        verdicts.len(),
        count("failure"),
        count("error"),
        verdicts.iter().map(|verdict| verdict.elapsed).sum::<Duration>().as_secs_f64()
    );
    for Verdict { name, problem, log, elapsed } in verdicts {
        xml += &format!(
            "  <testcase classname=\"unit-test\" name=\"{}\" time=\"{:.3}\">\n",
            escape::xml(name),
            elapsed.as_secs_f64()
        );
        if let Some((kind, report)) = problem {
            let message = escape::xml(report.lines().next().unwrap_or_default());
            xml += &format!("    <{kind} message=\"{message}\">{}</{kind}>\n", escape::xml(report));
        }
        if !log.is_empty() {
            xml += &format!("    <system-out>{}</system-out>\n", escape::xml(log));
        }
        xml += "  </testcase>\n";
    }
    xml + "</testsuite>\n"
}

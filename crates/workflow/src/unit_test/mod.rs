//! Hop's pipeline unit tests: data sets go in at some transforms, and the rows at others must equal golden ones.

mod golden;
mod tweak;

use std::sync::Arc;
use std::time::{Duration, Instant};

use dryhop_document::{Variables, paths, same_name, suggestion};
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Error, Feed, Job, Level, Log, Result, Session, Table};
use dryhop_transforms::flow::data_set;
use dryhop_transforms::flow::exchange::{Exchange, RunResult};
use dryhop_values::find_field;
use serde::Deserialize;
use tokio_util::sync::CancellationToken;

use crate::action::Step;

#[derive(Default, Deserialize)]
#[serde(default)]
pub struct UnitTest {
    #[serde(skip)]
    pub name: String,
    pub pipeline_filename: String,
    test_type: String,
    #[serde(rename = "basePath")]
    base_path: String,
    persist_filename: String,
    input_data_sets: Vec<Binding>,
    golden_data_sets: Vec<Binding>,
    trans_test_tweaks: Vec<tweak::Tweak>,
    #[serde(rename = "variableValues")]
    variables: Vec<Variable>,
}

/// A data set at a transform.
#[derive(Default, Deserialize)]
#[serde(default)]
struct Binding {
    transform_name: String,
    data_set_name: String,
    field_mappings: Vec<FieldMapping>,
    /// Fields of the data set to sort by.
    field_order: Vec<String>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct FieldMapping {
    transform_field: String,
    data_set_field: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Variable {
    key: String,
    value: String,
}

pub struct TestReport {
    /// Empty if the test passed.
    pub failures: Vec<String>,
    pub elapsed: Duration,
}

/// What a test takes from whoever runs it.
struct Surroundings {
    variables: Variables,
    exchange: Exchange,
    log: Log,
    stop: CancellationToken,
    depth: usize,
}

impl UnitTest {
    pub fn names(session: &Session) -> Vec<String> {
        session.project.metadata.names("unit-test")
    }

    pub fn load(session: &Session, name: &str) -> Result<Self> {
        let mut definition = session.project.metadata.load("unit-test", name)?;
        drop_nulls(&mut definition);
        let test = Self::deserialize(definition)
            .map_err(|cause| Error::new(format!("the unit test '{name}' is malformed: {cause}")))?;
        Ok(Self { name: name.to_owned(), ..test })
    }

    /// Whether it is only there to feed a pipeline while that is being drawn.
    pub fn is_for_development(&self) -> bool {
        self.test_type == "DEVELOPMENT"
    }

    /// An error means that the test could not be run.
    pub async fn run(
        &self,
        session: &Arc<Session>,
        variables: Variables,
        log: Log,
        stop: CancellationToken,
    ) -> Result<TestReport> {
        self.run_in(session, Surroundings { variables, exchange: Exchange::default(), log, stop, depth: 0 }).await
    }

    pub(crate) async fn run_in_workflow(&self, step: &Step, previous: &RunResult) -> Result<TestReport> {
        let (variables, log, stop) = (step.variables.clone(), step.log.clone(), step.run.stop.clone());
        let around =
            Surroundings { variables, exchange: Exchange::new(None, previous), log, stop, depth: step.run.depth + 1 };
        match self.run_in(&step.run.session, around).await {
            Err(error) if !error.unsupported => {
                Ok(TestReport { failures: vec![error.to_string()], elapsed: Duration::ZERO })
            }
            report => report,
        }
    }

    async fn run_in(&self, session: &Arc<Session>, around: Surroundings) -> Result<TestReport> {
        let (started, mut variables) = (Instant::now(), around.variables);
        let base = Some(variables.resolve(&self.base_path)?).filter(|base| !base.is_empty());
        let base = base.or(variables.get("HOP_UNIT_TESTS_FOLDER").map(str::to_owned)).unwrap_or(".".into());
        let location = paths::resolve_against(&base, &variables.resolve(&self.pipeline_filename)?);
        let pipeline = Arc::new(self.tweaked(&*session.load(&location).await?));
        for Variable { key, value } in self.variables.iter().filter(|variable| !variable.key.is_empty()) {
            let (key, value) = (variables.resolve(key)?, variables.resolve(value)?);
            variables.set(&key, &value);
        }
        if !self.persist_filename.is_empty() {
            let xml = pipeline.document.to_xml();
            session
                .storage
                .write(&variables.resolve(&self.persist_filename)?, xml.into(), WriteOptions::default())
                .await?;
        }

        let job = Job::new(Arc::clone(&pipeline), variables.clone(), |name| variables.get(name).map(str::to_owned))?;
        let mut job = Job { log: around.log.clone(), stop: around.stop.child_token(), depth: around.depth, ..job };
        let exists =
            |binding: &&Binding| pipeline.transform_names().any(|name| same_name(name, &binding.transform_name));
        for input in self.input_data_sets.iter().filter(exists) {
            let mut table = input.sorted(input.read(session, &job.variables).await?)?;
            table
                .fields
                .iter_mut()
                .zip(&input.field_mappings)
                .for_each(|(field, to)| field.name.clone_from(&to.transform_field));
            job.feeds.push(Feed {
                transform: input.transform_name.clone(),
                fields: table.fields.clone(),
                batches: table.into_batches(),
            });
        }
        let (goldens, lost): (Vec<_>, Vec<_>) = self.golden_data_sets.iter().partition(exists);
        for Binding { transform_name, data_set_name, .. } in lost {
            let warning = format!(
                "the golden data set '{data_set_name}' is not checked: there is no transform '{transform_name}'"
            );
            if session.options.strict {
                return Err(Error::new(warning));
            }
            around.log.write(Level::Minimal, &self.name, &format!("WARNING: {warning}"));
        }
        job.reads = goldens.iter().map(|golden| golden.transform_name.clone()).collect();

        let variables = job.variables.clone();
        let (result, tables) = around.exchange.run(job, session).await?;
        let mut failures = Vec::new();
        if !result.succeeded || tables.len() != goldens.len() || around.stop.is_cancelled() {
            failures.push(format!("the pipeline {} did not run to its end", paths::display(&location)));
        } else {
            for (golden, found) in goldens.into_iter().zip(tables) {
                failures.extend(golden::differences(golden, golden.read(session, &variables).await?, found)?);
            }
        }
        Ok(TestReport { failures, elapsed: started.elapsed() })
    }
}

impl Binding {
    /// The mapped fields of the data set, in the mappings' order.
    async fn read(&self, session: &Session, variables: &Variables) -> Result<Table> {
        let table = data_set::read(session, variables, &self.data_set_name).await?;
        let names = self.field_mappings.iter().map(|mapping| mapping.data_set_field.as_str());
        select(&table, names, &format!("the data set '{}'", self.data_set_name))
    }

    /// Sorts a table that has a field for each mapping.
    fn sorted(&self, table: Table) -> Result<Table> {
        let place = |name: &String| {
            let found = self.field_mappings.iter().position(|mapping| same_name(&mapping.data_set_field, name));
            found.ok_or_else(|| {
                Error::new(format!("the test sorts '{}' by '{name}', which it does not map", self.data_set_name))
            })
        };
        let keys =
            self.field_order.iter().take_while(|name| !name.is_empty()).map(place).collect::<Result<Vec<_>>>()?;
        golden::sort(table, &keys)
    }
}

fn select<'a>(table: &Table, names: impl Iterator<Item = &'a str>, owner: &str) -> Result<Table> {
    let place = |name| {
        find_field(&table.fields, name).ok_or_else(|| {
            let nearest = suggestion(name, table.fields.iter().map(|field| field.name.as_str()));
            Error::new(format!("{owner} has no field '{name}'{nearest}"))
        })
    };
    let places = names.map(place).collect::<Result<Vec<_>>>()?;
    let columns = places.iter().map(|&at| table.column(at)).collect::<Result<_>>()?;
    let fields = places.iter().map(|&at| table.fields[at].clone()).collect();
    Ok(Table { fields, batches: vec![dryhop_engine::batch(columns, table.row_count())] })
}

/// Hop saves an unset value as null.
fn drop_nulls(value: &mut serde_json::Value) {
    if let Some(object) = value.as_object_mut() {
        object.retain(|_, member| !member.is_null());
        object.values_mut().for_each(drop_nulls);
    } else if let Some(array) = value.as_array_mut() {
        array.retain(|item| !item.is_null());
        array.iter_mut().for_each(drop_nulls);
    }
}

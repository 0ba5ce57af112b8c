//! A run has one connection to each database, and so one transaction. Its transforms take turns on it, which keeps
//! them from waiting for each other's locks.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

use dryhop_database::{Connection, Counts, Definition};
use dryhop_engine::Pending;
use futures::FutureExt;
use futures::future::BoxFuture;
use parking_lot::Mutex;
use tokio::sync::{MappedMutexGuard, MutexGuard};

use crate::prelude::*;

pub struct Link {
    pub definition: Definition,
    read_only: bool,
    connection: tokio::sync::Mutex<Option<Connection>>,
    scripts: Mutex<Vec<Arc<Script>>>,
    has_writers: AtomicBool,
    /// Some writer wants all of its rows or none.
    commits_only_at_end: AtomicBool,
}

/// SQL that runs before anything else uses the database.
pub struct Script {
    owner: Context,
    sql: String,
    as_one: bool,
    pub outcome: OnceLock<Result<Counts>>,
}

#[derive(Default)]
struct Links(Mutex<Vec<Arc<Link>>>);

impl Pending for Links {
    fn commit(&self) -> BoxFuture<'_, Result<()>> {
        let links = self.0.lock().clone();
        async move {
            for link in links.iter().filter(|link| link.has_writers()) {
                if let Some(connection) = link.connection.lock().await.as_mut() {
                    let note = || format!("it happened in committing to '{}'", link.definition.name);
                    connection.commit().await.map_err(|error| error.with_note(note()))?;
                }
            }
            Ok(())
        }
        .boxed()
    }

    fn release(&self) {
        // A connection that is still in use closes when its cancelled task is dropped.
        for link in self.0.lock().drain(..) {
            drop(link.connection.try_lock().map(|mut connection| connection.take()));
        }
    }
}

impl Link {
    pub fn definition(context: &Context, name: &str) -> Result<Definition> {
        Definition::named(&context.session().project.metadata, context.pipeline.root(), name, &context.variables)
    }

    pub fn named(context: &Context, name: &str) -> Result<Arc<Self>> {
        Ok(Self::to(context, Self::definition(context, name)?))
    }

    /// It connects when it is first locked.
    pub fn to(context: &Context, definition: Definition) -> Arc<Self> {
        let links = context.run.pending::<Links>();
        let mut links = links.0.lock();
        if let Some(link) = links.iter().find(|link| link.definition.is_same_as(&definition)) {
            return Arc::clone(link);
        }
        let link = Arc::new(Self {
            definition,
            read_only: !context.run.has_effects(),
            connection: tokio::sync::Mutex::default(),
            scripts: Mutex::default(),
            has_writers: AtomicBool::new(false),
            commits_only_at_end: AtomicBool::new(false),
        });
        links.push(Arc::clone(&link));
        link
    }

    pub fn has_writers(&self) -> bool {
        self.has_writers.load(Relaxed)
    }

    pub fn add_writer(&self, commits_only_at_end: bool) {
        self.has_writers.store(true, Relaxed);
        self.commits_only_at_end.fetch_or(commits_only_at_end, Relaxed);
    }

    pub fn may_commit(&self) -> bool {
        !self.commits_only_at_end.load(Relaxed)
    }

    /// A transform that asks twice gets the same script.
    pub fn add_script(&self, context: &Context, sql: String, as_one: bool) -> Arc<Script> {
        self.add_writer(false);
        let mut scripts = self.scripts.lock();
        if let Some(script) = scripts.iter().find(|script| Arc::ptr_eq(&script.owner.meter, &context.meter)) {
            return Arc::clone(script);
        }

        let script = Arc::new(Script { owner: context.clone(), sql, as_one, outcome: OnceLock::new() });
        scripts.push(Arc::clone(&script));
        script
    }

    /// While rows flow, lock only within `in_task`: a stream that nobody polls must not hold the connection.
    pub async fn lock(&self) -> Result<MappedMutexGuard<'_, Connection>> {
        let mut slot = self.connection.lock().await;
        let connection = match slot.take() {
            Some(connection) => connection,
            None => Connection::open(&self.definition, self.read_only).await?,
        };
        let mut connection = MutexGuard::map(slot, |slot| slot.insert(connection));
        let scripts = self.scripts.lock().clone();
        for script in scripts {
            if script.outcome.get().is_none() {
                let outcome = connection.run_script(&script.sql, script.as_one).await.flatten();

                script.outcome.get_or_init(|| outcome.map_err(|error| script.owner.claim(error)));
            }
            script.outcome.get().cloned().transpose()?;
        }
        Ok(connection)
    }
}

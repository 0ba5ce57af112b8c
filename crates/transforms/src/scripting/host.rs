//! The variables, log, files, databases and programs that a script reaches. Scripts run on a blocking thread, so this may wait.

use std::process::{Command, Stdio};
use std::time::UNIX_EPOCH;

use dryhop_database::Statement;
use dryhop_document::paths;
use dryhop_engine::storage::WriteOptions;
use dryhop_engine::{Level, Log, Session};
use dryhop_script::{FileInfo, Host, HostResult, ScriptError};
use tokio::runtime::Handle;
use tokio_util::sync::CancellationToken;

use crate::databases::Link;
use crate::flow::exchange::Scope;
use crate::prelude::*;

pub struct ScriptHost {
    pub session: Arc<Session>,
    /// The variables of the transform or workflow that runs the script.
    pub scope: Arc<Scope>,
    pub log: Log,
    pub subject: String,
    pub stop: CancellationToken,
    /// False in a query, which changes nothing.
    pub has_effects: bool,
    /// That of a transform. A workflow's script has none, and no function that needs one.
    pub context: Option<Context>,
}

impl ScriptHost {
    fn wait<T>(&self, work: impl Future<Output = Result<T>>) -> HostResult<T> {
        let done = Handle::current().block_on(self.stop.run_until_cancelled(work)).ok_or("the run was stopped")?;
        done.map_err(|error| error.to_string())
    }

    fn change(&self, work: impl Future<Output = Result<()>>) -> HostResult<()> {
        if self.has_effects { self.wait(work) } else { Ok(()) }
    }
}

pub fn to_error(error: ScriptError) -> Error {
    error.message.strip_prefix("dryhop does not support ").map_or_else(|| Error::new(&error), Error::unsupported)
}

impl Host for ScriptHost {
    fn log(&self, level: char, message: &str) {
        let level = match level {
            'e' => Level::Error,
            'm' => Level::Minimal,
            'b' => Level::Basic,
            'l' => Level::Detailed,
            'd' => Level::Debug,
            _ => Level::Rowlevel,
        };
        self.log.write(level, &self.subject, message);
    }

    fn variable(&self, name: &str) -> Option<String> {
        self.scope.variables().get(name).map(str::to_owned)
    }

    fn resolve(&self, text: &str) -> HostResult<String> {
        self.scope.variables().resolve(text).map_err(|error| error.to_string())
    }

    fn set_variable(&self, name: &str, value: &str, scope: char) {
        self.scope.set(name, value, "cpg".find(scope).unwrap_or(usize::MAX));
    }

    fn is_stopped(&self) -> bool {
        self.stop.is_cancelled()
    }

    fn file_info(&self, location: &str) -> HostResult<Option<FileInfo>> {
        Ok(self.wait(self.session.storage.stat(location))?.map(|info| FileInfo {
            is_folder: info.is_folder,
            size: info.size,
            modified_ms: info.modified.duration_since(UNIX_EPOCH).unwrap_or_default().as_millis() as i64,
        }))
    }

    fn read_file(&self, location: &str) -> HostResult<Vec<u8>> {
        self.wait(self.session.storage.read(location)).map(Vec::from)
    }

    fn write_file(&self, location: &str, content: &[u8], append: bool) -> HostResult<()> {
        self.change(async {
            // A script may append for every row, and staging would copy the file each time.
            if let Some(path) = paths::local_path(location).filter(|_| append) {
                let file = std::fs::File::options().create(true).append(true).open(path);
                let written = file.and_then(|mut file| std::io::Write::write_all(&mut file, content));
                return written.map_err(|cause| Error::new(cause).in_file(location));
            }
            self.session
                .storage
                .write(location, content.to_vec().into(), WriteOptions { append, create_parents: true })
                .await
        })
    }

    fn delete_file(&self, location: &str) -> HostResult<()> {
        self.change(self.session.storage.delete(location))
    }

    fn create_folder(&self, location: &str) -> HostResult<()> {
        self.change(self.session.storage.create_folder(location))
    }

    fn parent_folder(&self, location: &str) -> String {
        paths::parent(location)
    }

    fn query(&self, connection: &str, sql: &str) -> HostResult<Vec<Vec<Value>>> {
        let context = self.context.as_ref().ok_or("only a transform's script can query a database")?;
        let fetch =
            async { Link::named(context, connection)?.lock().await?.fetch(Statement::of_user(sql, Vec::new())).await };
        let (fields, found) = self.wait(fetch)?;
        let row =
            |row| fields.iter().zip(&found.columns).map(|(field, column)| Value::at(column, field.kind, row)).collect();
        Ok((0..found.rows).map(row).collect())
    }

    fn execute(&self, program: &str, arguments: &[&str]) -> HostResult<String> {
        if !self.has_effects {
            return Err("a query or check may not start programs".into());
        }
        let mut command = Command::new(program);
        command.args(arguments).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut child = command.spawn().map_err(|cause| format!("cannot start '{program}': {cause}"))?;
        let mut output = child.stdout.take().expect("it is piped");
        let printed = self.wait(async {
            let read = tokio::task::spawn_blocking(move || {
                let mut bytes = Vec::new();
                std::io::Read::read_to_end(&mut output, &mut bytes).map(|_| bytes)
            });
            Ok(read.await.map_err(Error::new)??)
        });
        // As in Hop, it ends with its output.
        let _ = child.kill().and_then(|()| child.wait());
        Ok(String::from_utf8_lossy(&printed?).into_owned())
    }
}

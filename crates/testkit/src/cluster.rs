use std::fs::{self, File};
use std::net::TcpListener;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

const PATIENCE: Duration = Duration::from_secs(120);

/// A scheduler and executors on loopback, as processes that run in another folder than the client.
pub struct Cluster {
    pub address: String,
    program: PathBuf,
    folder: tempfile::TempDir,
    /// The scheduler is the first.
    processes: Vec<Child>,
}

impl Cluster {
    /// Without executors. `dryhop-cluster` must have been built beside `dryhop`.
    pub fn start(dryhop: &str) -> Self {
        let (program, folder) = (Path::new(dryhop).with_file_name("dryhop-cluster"), tempfile::tempdir().unwrap());
        let mut cluster = Self { address: String::new(), program, folder, processes: Vec::new() };
        cluster.spawn(&["scheduler", "--port", "0", "--executor-timeout", "8"], &[]);
        cluster.wait_until(|cluster| cluster.log(0).ends_with('\n'));
        cluster.address = cluster.log(0).split_whitespace().last().unwrap().to_owned();
        cluster
    }

    /// One that runs a task at a time.
    pub fn with_executor(mut self, environment: &[(&str, String)]) -> Self {
        let port = TcpListener::bind("127.0.0.1:0").unwrap().local_addr().unwrap().port().to_string();
        let (scheduler, number) = (self.address.clone(), self.processes.len());
        self.spawn(&["executor", "--scheduler", &scheduler, "--port", &port, "--threads", "1"], environment);
        self.wait_until(|cluster| cluster.log(number).contains("tasks at once"));
        self
    }

    fn spawn(&mut self, arguments: &[&str], environment: &[(&str, String)]) {
        let log = File::create(self.folder.path().join(self.processes.len().to_string())).unwrap();
        let mut command = Command::new(&self.program);
        command.args(arguments).current_dir(self.folder.path()).env_clear().env("TMPDIR", self.folder.path());
        command.envs([("TZ", "UTC"), ("LC_ALL", "C.UTF-8")]).envs(environment.iter().cloned());
        command.stdin(Stdio::null()).stdout(log.try_clone().unwrap()).stderr(log);
        self.processes.push(command.spawn().expect("dryhop-cluster has been built"));
    }

    fn log(&self, process: usize) -> String {
        fs::read_to_string(self.folder.path().join(process.to_string())).unwrap()
    }

    /// Executors count from 1.
    pub fn tasks_done_by(&self, executor: usize) -> usize {
        self.log(executor).matches("Read bytes").count()
    }

    #[track_caller]
    pub fn wait_until(&self, holds: impl Fn(&Self) -> bool) {
        let started = Instant::now();
        while !holds(self) {
            let logs = || (0..self.processes.len()).map(|process| self.log(process)).collect::<String>();
            assert!(started.elapsed() < PATIENCE, "waited in vain:\n{}", logs());
            std::thread::sleep(Duration::from_millis(5));
        }
    }

    /// As `kill -9`. The scheduler is 0.
    pub fn kill(&mut self, process: usize) {
        self.processes[process].kill().unwrap();
        self.processes[process].wait().unwrap();
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        (0..self.processes.len()).for_each(|process| self.kill(process));
    }
}

use std::net::{IpAddr, SocketAddr};
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::Arc;

use ballista_core::config::TaskSchedulingPolicy;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use clap::Args;
use dryhop_document::ProjectChoice;
use dryhop_engine::{Error, Log, Memory, Options, Result, STACK_BYTES};
use dryhop_workbench::cluster::parse_address;
use dryhop_workbench::{Workspace, open_project, parse_size};

use crate::submit::wait_for_scheduler;
use crate::tasks::{Codec, Worker};

#[derive(Args)]
pub struct Arguments {
    /// The scheduler to work for
    #[arg(long, value_name = "df://HOST:PORT", value_parser = parse_address)]
    scheduler: (String, u16),
    /// The port that clients fetch results from
    #[arg(long, default_value_t = 50051, value_parser = clap::value_parser!(u16).range(1..))]
    port: u16,
    /// The address to listen on
    #[arg(long, default_value = crate::LOOPBACK, value_name = "ADDRESS")]
    bind: IpAddr,
    /// The name that clients reach this machine by [default: the address that it listens on]
    #[arg(long, value_name = "NAME")]
    host: Option<String>,
    /// How many tasks to run at once [default: one per core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// For all tasks together, as in 4G [default: 3/4 of the machine's or container's]
    #[arg(long, value_name = "SIZE", value_parser = parse_size)]
    memory_limit: Option<usize>,
    /// The folder for spilled rows and for results that wait to be fetched [default: the system's]
    #[arg(long, value_name = "FOLDER")]
    temp_dir: Option<PathBuf>,
    /// A project, for its S3 and MinIO connections
    #[arg(short = 'j', long, value_name = "FOLDER|NAME")]
    project: Option<String>,
    /// An environment in hop-config.json, which decides the project
    #[arg(short, long, value_name = "NAME")]
    environment: Option<String>,
    /// What Hop takes as JVM properties, as A=1,B=2
    #[arg(short, long, value_delimiter = ',', value_name = "NAME=VALUE")]
    system_properties: Vec<String>,
}

pub async fn serve(arguments: Arguments) -> Result<()> {
    if arguments.bind.is_unspecified() && arguments.host.is_none() {
        return Err(Error::new(format!(
            "with --bind {}, --host must say how clients reach this machine",
            arguments.bind
        )));
    }
    arguments.temp_dir.as_deref().map_or(Ok(()), dryhop_engine::spill::use_folder)?;
    let address = SocketAddr::new(arguments.bind, arguments.port);
    // Ballista would find a taken port only after it had asked for work.
    std::net::TcpListener::bind(address).map_err(|cause| Error::new(format!("cannot listen on {address}: {cause}")))?;
    let bind_host = if address.is_ipv6() { format!("[{}]", arguments.bind) } else { arguments.bind.to_string() };
    let host = arguments.host.clone().unwrap_or_else(|| bind_host.clone());
    let threads = arguments.threads.map_or(Options::default().threads, Into::into);

    // Tasks have threads of their own, so that they never keep the executor from telling that it is alive.
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime =
        Box::leak(Box::new(builder.worker_threads(threads).thread_stack_size(STACK_BYTES).enable_all().build()?));
    let name = format!("{host}:{}", arguments.port);
    let worker =
        Worker { session: arguments.workspace()?.session, runtime: runtime.handle().clone(), name: name.clone() };
    let results = tempfile::Builder::new().prefix("dryhop-executor-").tempdir()?;
    wait_for_scheduler(&arguments.scheduler).await?;
    println!("The executor {name} runs {threads} tasks at once");
    let config = ExecutorProcessConfig {
        bind_host,
        external_host: Some(host),
        port: arguments.port,
        scheduler_host: arguments.scheduler.0,
        scheduler_port: arguments.scheduler.1,
        vcores: threads,
        task_scheduling_policy: TaskSchedulingPolicy::PullStaged,
        work_dir: Some(results.path().to_string_lossy().into_owned()),
        override_physical_codec: Some(Arc::new(Codec::running_on(worker))),
        ..ExecutorProcessConfig::default()
    };
    start_executor_process(Arc::new(config)).await.map_err(Error::new)
}

impl Arguments {
    fn workspace(&self) -> Result<Workspace> {
        let pairs = self.system_properties.iter().map(|pair| pair.split_once('=').unwrap_or((pair, "")));
        let project = open_project(&ProjectChoice {
            project: self.project.clone(),
            environment: self.environment.clone(),
            file: None,
            system_properties: pairs.map(|(name, value)| (name.to_owned(), value.to_owned())).collect(),
        })?;
        let memory = Arc::new(self.memory_limit.map(Memory::limited_to).unwrap_or_default());
        let (variables, options) = (project.variables.clone(), Options { threads: 1, memory, ..Options::default() });
        Workspace::new(project, variables, options, &[], Log::default())
    }
}

use std::io::Write;
use std::time::{Duration, Instant};

use arrow::array::AsArray;
use ballista_core::config::BALLISTA_SCHEDULER_MAX_PARTITIONS_PER_TASK;
use ballista_core::execution_plans::execute_physical_plan;
use ballista_core::extension::SessionConfigExt;
use clap::Args;
use datafusion::error::DataFusionError;
use datafusion::prelude::SessionConfig;
use datafusion_proto::protobuf::PhysicalPlanNode;
use dryhop_engine::cluster::Request;
use dryhop_engine::{Error, Result, from_datafusion};
use dryhop_workbench::cluster::parse_address;
use futures::TryStreamExt;
use tokio::io::{AsyncReadExt, AsyncWriteExt};

use crate::tasks::{Codec, TasksExec};

/// How long to wait for a server that may just be starting.
const PATIENCE: Duration = Duration::from_secs(10);

type Address = (String, u16);

#[derive(Args)]
pub struct Arguments {
    #[arg(long, value_parser = parse_address)]
    scheduler: Address,
}

pub async fn submit(Arguments { scheduler }: Arguments) -> Result<()> {
    let mut line = String::new();
    std::io::stdin().read_line(&mut line)?;
    let request: Request = serde_json::from_str(&line).map_err(Error::new)?;
    let client_gone = tokio::task::spawn_blocking(|| std::io::copy(&mut std::io::stdin(), &mut std::io::sink()));
    tokio::select! {
        end = run(&scheduler, request) => end,
        _ = client_gone => Err(Error::new("the client has gone")),
    }
}

async fn run(scheduler: &Address, request: Request) -> Result<()> {
    // Ballista would queue the request for ever.
    let started = Instant::now();
    while !has_executors(scheduler).await? {
        if started.elapsed() > PATIENCE {
            return Err(Error::new(format!("the scheduler at {} has no executor", shown(scheduler))));
        }
        tokio::time::sleep(PATIENCE / 100).await;
    }
    if request.tasks.is_empty() {
        return Ok(());
    }
    let failed = |cause: DataFusionError| {
        Error::new(format!("the cluster at {} failed: {}", shown(scheduler), from_datafusion(cause)))
    };
    let config = SessionConfig::new_with_ballista().set_usize(BALLISTA_SCHEDULER_MAX_PARTITIONS_PER_TASK, 1);
    let (plan, codec) = (TasksExec::of(request).map_err(failed)?, Codec::default());
    let (url, session) = (format!("http://{}:{}", scheduler.0, scheduler.1), ballista_core::ids::new_instance_id());
    let output =
        execute_physical_plan::<PhysicalPlanNode>(url, &config.ballista_config(), plan, &codec, session, config).await;
    let (mut output, mut stdout) = (output.map_err(failed)?, std::io::stdout());
    while let Some(batch) = output.try_next().await.map_err(failed)? {
        batch.column(0).as_binary::<i32>().iter().flatten().try_for_each(|bytes| stdout.write_all(bytes))?;
    }
    Ok(stdout.flush()?)
}

pub async fn wait_for_scheduler(scheduler: &Address) -> Result<()> {
    let started = Instant::now();
    loop {
        match has_executors(scheduler).await {
            Err(_) if started.elapsed() < PATIENCE => tokio::time::sleep(PATIENCE / 100).await,
            answer => return answer.map(drop),
        }
    }
}

/// Asks Ballista's readiness probe.
async fn has_executors(scheduler: &Address) -> Result<bool> {
    let ask = async {
        let mut socket = tokio::net::TcpStream::connect(format!("{}:{}", scheduler.0, scheduler.1)).await?;
        socket.write_all(b"GET /readyz HTTP/1.0\r\n\r\n").await?;
        let mut start = [0; "HTTP/1.0 200".len()];
        socket.read_exact(&mut start).await.map(|_| start)
    };
    let unreachable = |cause: &dyn std::fmt::Display| {
        Error::new(format!("cannot reach the scheduler at {}: {cause}", shown(scheduler)))
    };
    match tokio::time::timeout(PATIENCE, ask).await.map_err(|_| unreachable(&"it does not answer"))? {
        Ok(start) if start.ends_with(b" 200") || start.ends_with(b" 503") => Ok(start.ends_with(b" 200")),
        Ok(_) => Err(unreachable(&"something else answers there")),
        Err(cause) => Err(unreachable(&cause)),
    }
}

fn shown((host, port): &Address) -> String {
    format!("df://{host}:{port}")
}

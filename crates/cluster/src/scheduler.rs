use std::net::{IpAddr, SocketAddr};
use std::sync::Arc;

use ballista_core::config::TaskSchedulingPolicy;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::SchedulerConfig;
use ballista_scheduler::scheduler_process::{create_scheduler, start_grpc_service_with_listener};
use clap::Args;
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use dryhop_engine::{Error, Result};

use crate::tasks::Codec;

#[derive(Args)]
pub struct Arguments {
    /// The port for clients and executors; 0 takes a free one
    #[arg(long, default_value_t = 50050)]
    port: u16,
    /// The address to listen on
    #[arg(long, default_value = crate::LOOPBACK, value_name = "ADDRESS")]
    bind: IpAddr,
    /// After this long without a word from an executor, its tasks go to others. A busy one reports every 5 seconds
    #[arg(long, default_value_t = 15, value_name = "SECONDS", value_parser = clap::value_parser!(u64).range(7..))]
    executor_timeout: u64,
}

pub async fn serve(Arguments { port, bind, executor_timeout }: Arguments) -> Result<()> {
    let wanted = SocketAddr::new(bind, port);
    let listener = tokio::net::TcpListener::bind(wanted).await;
    let listener = listener.map_err(|cause| Error::new(format!("cannot listen on {wanted}: {cause}")))?;
    let address = listener.local_addr()?;
    let config = SchedulerConfig {
        bind_host: bind.to_string(),
        bind_port: address.port(),
        // Executors ask for work when they have room, and so need only one port.
        scheduling_policy: TaskSchedulingPolicy::PullStaged,
        executor_timeout_seconds: executor_timeout,
        no_executors_grace_period_seconds: executor_timeout,
        expire_dead_executor_interval_seconds: 1,
        override_physical_codec: Some(Arc::new(Codec::default())),
        ..SchedulerConfig::default()
    };
    let cluster = BallistaCluster::new_from_config(&config).await.map_err(Error::new)?;
    let scheduler = create_scheduler::<LogicalPlanNode, PhysicalPlanNode>(cluster, Arc::new(config)).await;
    println!("The scheduler is at df://{address}");
    start_grpc_service_with_listener(listener, scheduler.map_err(Error::new)?).await.map_err(Error::new)
}

//! dryhop on Apache DataFusion Ballista: its scheduler, its executors, and the client's way to them.

mod executor;
mod scheduler;
mod submit;
mod tasks;

use std::process::ExitCode;

use clap::Parser;
use dryhop_engine::Result;

#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

/// The address that servers bind unless they are told otherwise.
const LOOPBACK: &str = "127.0.0.1";

/// The servers for `dryhop --cluster`. They trust whoever can reach them
#[derive(Parser)]
#[command(name = "dryhop-cluster", version)]
enum Command {
    /// Hand out tasks to executors
    Scheduler(scheduler::Arguments),
    /// Run tasks
    Executor(executor::Arguments),
    /// What dryhop calls: takes a request on standard input, and writes the output of its tasks
    #[command(hide = true)]
    Submit(submit::Arguments),
}

fn main() -> ExitCode {
    match run(Command::parse()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        }
    }
}

fn run(command: Command) -> Result<()> {
    let runtime = tokio::runtime::Builder::new_multi_thread().worker_threads(2).enable_all().build()?;
    let end = match command {
        Command::Scheduler(arguments) => runtime.block_on(scheduler::serve(arguments)),
        Command::Executor(arguments) => runtime.block_on(executor::serve(arguments)),
        Command::Submit(arguments) => runtime.block_on(submit::submit(arguments)),
    };
    // Waiting for the threads could hang on a read of standard input, so they end with the process.
    std::mem::forget(runtime);
    end
}

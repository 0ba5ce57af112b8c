//! The integration tests. They run the real program in scratch folders.

mod command;
mod documents;
mod engine;
mod flow;
mod injection;
mod recorded;
mod s3;

fn scratch() -> dryhop_testkit::Scratch {
    dryhop_testkit::Scratch::new(env!("CARGO_BIN_EXE_dryhop"))
}
mod inject_command;
mod inspect;
mod library;
mod sql;
mod workflows;

/// A copy of the tutorial's project.
fn tutorial() -> dryhop_testkit::Scratch {
    let scratch = scratch();
    scratch.copy_from("examples/tutorial", ".");
    scratch
}

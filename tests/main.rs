//! The integration tests. They run the real program in scratch folders.

mod cluster;
mod command;
mod databases;
mod databases_by_batch;
mod docs;
mod documents;
mod engine;
mod fast_paths;
mod field_cases;
mod flow;
mod inject_command;
mod injection;
mod inspect;
mod kettle;
mod keys;
mod library;
mod limits;
mod recorded;
mod s3;
mod s3_requests;
mod spilling;
mod sql;
mod storage_faults;
mod stores;
mod supplier_files;
mod transforms;
mod workflows;

fn scratch() -> dryhop_testkit::Scratch {
    dryhop_testkit::Scratch::new(env!("CARGO_BIN_EXE_dryhop"))
}

/// A copy of the tutorial's project.
fn tutorial() -> dryhop_testkit::Scratch {
    let scratch = scratch();
    scratch.copy_from("examples/tutorial", ".");
    scratch
}

//! Hop's workflows and pipeline unit tests.

mod action;
mod actions;
mod run;
mod unit_test;
mod workflow;
mod workflow_executor;

pub use dryhop_transforms::flow::exchange::RunResult;
pub use run::WorkflowJob;
pub use unit_test::{TestReport, UnitTest};
pub use workflow::Workflow;

/// The transforms that run workflows, and so cannot live with the others.
pub const TRANSFORMS: &[dryhop_engine::Descriptor] = &[workflow_executor::DESCRIPTOR];

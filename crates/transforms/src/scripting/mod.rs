mod formula;
pub mod host;
mod javascript;

pub const ALL: &[dryhop_engine::Descriptor] = &[formula::DESCRIPTOR, javascript::DESCRIPTOR];

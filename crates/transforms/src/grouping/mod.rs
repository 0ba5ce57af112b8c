mod accumulate;
pub mod aggregate;
mod by_hash;
mod group_by;
mod memory_group_by;
pub mod operator;
mod pick;
pub mod running;

pub const ALL: &[dryhop_engine::Descriptor] = &[group_by::DESCRIPTOR, memory_group_by::DESCRIPTOR];

mod meta_inject;
mod saving;

pub use meta_inject::{Mapping, given, read_mappings};
pub use saving::{portable_path, save_injected};

pub const ALL: &[dryhop_engine::Descriptor] = &[meta_inject::DESCRIPTOR];

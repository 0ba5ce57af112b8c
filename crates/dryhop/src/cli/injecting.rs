//! The flags that say what to inject.

use clap::Args;
use dryhop_workbench::injection::Sources;

#[derive(Args, Clone)]
pub struct Injecting {
    /// An injection file in YAML or JSON. A later one replaces the keys that it shares with an earlier one
    #[arg(long, value_name = "FILE")]
    with: Vec<String>,
    /// One value, which wins over the files. Repeat it for the rows of a list
    #[arg(long, value_name = "TRANSFORM.KEY=VALUE")]
    set: Vec<String>,
}

impl Injecting {
    pub fn sources(self) -> Sources {
        Sources::new(self.with, self.set, Vec::new())
    }
}

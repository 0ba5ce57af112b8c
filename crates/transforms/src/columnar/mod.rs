mod decoder;
mod parquet_input;
mod parquet_output;
mod parquet_types;
mod ranges;
mod row_groups;

pub const ALL: &[dryhop_engine::Descriptor] = &[parquet_input::DESCRIPTOR, parquet_output::DESCRIPTOR];

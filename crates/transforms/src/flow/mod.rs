mod block_until;
mod blocking;
pub mod data_set;
mod delay;
mod detect_empty_stream;
pub mod exchange;
pub mod executor;
mod mapping;
mod pipeline_executor;
mod results;
mod set_variables;
mod switch_case;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    block_until::DESCRIPTOR,
    blocking::DESCRIPTOR,
    data_set::DESCRIPTOR,
    delay::DESCRIPTOR,
    detect_empty_stream::DESCRIPTOR,
    mapping::INPUT,
    mapping::OUTPUT,
    mapping::SIMPLE_MAPPING,
    pipeline_executor::DESCRIPTOR,
    results::FILES_FROM_RESULT,
    results::FILES_TO_RESULT,
    results::ROWS_FROM_RESULT,
    results::ROWS_TO_RESULT,
    set_variables::DESCRIPTOR,
    switch_case::DESCRIPTOR,
];

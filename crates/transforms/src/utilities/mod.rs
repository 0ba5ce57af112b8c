mod abort;
mod get_variables;
mod row_generator;
mod sequence;
mod write_to_log;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    abort::DESCRIPTOR,
    get_variables::DESCRIPTOR,
    row_generator::DESCRIPTOR,
    sequence::DESCRIPTOR,
    write_to_log::DESCRIPTOR,
];

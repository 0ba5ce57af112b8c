mod analytic_query;
mod detect_last_row;
mod fields_change_sequence;
mod reservoir_sampling;
mod unique_rows;
mod unique_rows_by_hash;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    analytic_query::DESCRIPTOR,
    detect_last_row::DESCRIPTOR,
    fields_change_sequence::DESCRIPTOR,
    reservoir_sampling::DESCRIPTOR,
    unique_rows::DESCRIPTOR,
    unique_rows_by_hash::DESCRIPTOR,
];

mod constant;
mod data_grid;
mod dummy;
mod filter_rows;
mod injector;
mod select_values;
mod sort_rows;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    constant::DESCRIPTOR,
    data_grid::DESCRIPTOR,
    dummy::DESCRIPTOR,
    filter_rows::DESCRIPTOR,
    injector::DESCRIPTOR,
    select_values::DESCRIPTOR,
    sort_rows::DESCRIPTOR,
];

mod calculator;
mod checksum;
mod coalesce;
mod if_null;
mod null_if;
mod number_range;
mod random_value;
mod regex_evaluation;
mod replace_in_string;
mod set_field_value;
mod set_value_constant;
mod string_cut;
mod string_operations;
mod system_info;
mod validator;
mod value_mapper;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    calculator::DESCRIPTOR,
    checksum::DESCRIPTOR,
    coalesce::DESCRIPTOR,
    if_null::DESCRIPTOR,
    null_if::DESCRIPTOR,
    number_range::DESCRIPTOR,
    random_value::DESCRIPTOR,
    regex_evaluation::DESCRIPTOR,
    replace_in_string::DESCRIPTOR,
    set_field_value::DESCRIPTOR,
    set_value_constant::DESCRIPTOR,
    string_cut::DESCRIPTOR,
    string_operations::DESCRIPTOR,
    system_info::DESCRIPTOR,
    validator::DESCRIPTOR,
    value_mapper::DESCRIPTOR,
];

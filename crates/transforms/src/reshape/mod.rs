mod clone_row;
mod concat_fields;
mod denormaliser;
mod flattener;
mod metadata_structure;
mod normaliser;
mod repeat_fields;
mod schema_mapping;
mod split_field_to_rows;
mod split_fields;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    clone_row::DESCRIPTOR,
    concat_fields::DESCRIPTOR,
    denormaliser::DESCRIPTOR,
    flattener::DESCRIPTOR,
    metadata_structure::DESCRIPTOR,
    normaliser::DESCRIPTOR,
    repeat_fields::DESCRIPTOR,
    schema_mapping::DESCRIPTOR,
    split_field_to_rows::DESCRIPTOR,
    split_fields::DESCRIPTOR,
];

mod add_xml;
mod blocking;
mod collector;
mod documents;
mod enhanced_json_output;
mod excel_header;
mod excel_input;
mod excel_writer;
mod file_exists;
mod get_file_names;
mod get_subfolders;
mod json_input;
mod json_output;
mod json_records;
mod listing;
mod load_file_content;
mod process_files;
mod writing;
mod xml_input;
mod xml_output;
mod xml_schemas;
mod xml_stream;

pub const ALL: &[dryhop_engine::Descriptor] = &[
    add_xml::DESCRIPTOR,
    enhanced_json_output::DESCRIPTOR,
    excel_input::DESCRIPTOR,
    excel_writer::DESCRIPTOR,
    file_exists::DESCRIPTOR,
    json_input::DESCRIPTOR,
    json_output::DESCRIPTOR,
    get_file_names::DESCRIPTOR,
    get_subfolders::DESCRIPTOR,
    load_file_content::DESCRIPTOR,
    process_files::DESCRIPTOR,
    xml_input::DESCRIPTOR,
    xml_output::DESCRIPTOR,
    xml_stream::DESCRIPTOR,
];

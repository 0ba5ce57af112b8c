mod csv_input;
mod cursor;
mod file_metadata;
mod line_rows;
mod lines;
mod output_files;
mod packed_file;
pub mod reader;
mod splits;
mod text_file_input;
mod text_file_output;

pub const ALL: &[dryhop_engine::Descriptor] =
    &[csv_input::DESCRIPTOR, file_metadata::DESCRIPTOR, text_file_input::DESCRIPTOR, text_file_output::DESCRIPTOR];
